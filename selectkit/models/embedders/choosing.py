"""From an embedder's name or settings to the embedder, and `embed`."""

import functools
import logging
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from selectkit.core.options import Choice, Settings, preset, preset_names
from selectkit.core.plugin import AUTO, name_of
from selectkit.core.texts import as_texts
from selectkit.core.validation import build
from selectkit.errors import InputError
from selectkit.models.cache import identity
from selectkit.models.embedders.automatic import (
    FAST_FOR_PICTURES,
    FOR_ENGLISH,
    FOR_PICTURES,
    ByLanguage,
    is_auto,
    language_notes,
)
from selectkit.models.embedders.base import EMBEDDERS, SOURCE, Embedder, defined
from selectkit.models.embedders.decoding import Picture, has_picture_ending, is_pillow_image
from selectkit.models.embedders.fast_images import FastImageEncoder
from selectkit.models.embedders.images import ImageEncoder
from selectkit.models.embedders.languages import Languages, languages_of, sample_of
from selectkit.models.embedders.texts import Encoder
from selectkit.models.embedders.tfidf import Tfidf
from selectkit.models.loading import is_cpu

OF_THE_MODEL = "lm"

log = logging.getLogger("selectkit")


def make_embedder(
    choice: Choice | Embedder, device: str = "auto", languages: Callable[[], Languages] = Languages
) -> Embedder:
    """For texts: from a config's name, a hub id or folder, a plugin, or settings. `auto` goes by the `languages`."""
    if plugin := _plugin(settings := _settings(choice)):
        return plugin
    if is_auto(settings):
        english = build(Encoder, {"device": device, **settings, **preset("embedder", FOR_ENGLISH)}, "embedder")
        return ByLanguage(english, languages)
    if settings.get("name") == "tfidf":
        return build(Tfidf, settings, "embedder")
    if _is(settings, OF_THE_MODEL):
        raise InputError("embedder=lm needs a language model: pass model= to select, score, check or finetune.")
    if _is(settings, FOR_PICTURES):
        raise InputError(f"The embedder {FOR_PICTURES} reads pictures, not texts. image= names a column of them.")
    return build(Encoder, {"device": device, **settings}, "embedder")


def make_image_embedder(choice: Choice | Embedder, device: str = "auto") -> Embedder:
    if plugin := _plugin(settings := _settings(choice)):
        return plugin
    if is_auto(settings):
        is_fast = settings.get("precision", AUTO) == AUTO and is_cpu(str(settings.get("device", device)))
        model = preset("embedder", FAST_FOR_PICTURES if is_fast else FOR_PICTURES)
        settings = {**model, **settings, "name": model["name"]}
    elif _is(settings, FOR_ENGLISH):  # the default of `embed`, and the one that earlier releases stored
        settings = {**settings, **preset("embedder", FOR_PICTURES)}
    elif _is_for_texts(settings):
        raise InputError(f"The embedder {settings['name']} reads texts, not pictures. Take embedder={FOR_PICTURES}.")
    return build(FastImageEncoder if "merged" in settings else ImageEncoder, {"device": device, **settings}, "embedder")


def trusted(stored: Settings, asked: Choice | Embedder | None = None) -> Settings:
    """The settings of a file from anywhere. No module is imported on its word: the caller asks, or has installed it."""
    name = str(stored.get("name"))
    if asked is not None:
        given = _settings(asked)
        if not (_is_path(name) and (plugin := _plugin({**stored, **given}))):
            raise InputError("embedder= only names the plugin of a model that was made with one. Leave it out.")
        return {"name": plugin}
    if _is_path(name) and name not in defined:
        EMBEDDERS.all()  # which defines those that are installed
        if name not in defined:
            raise InputError(
                f"The model needs the embedder {name}, and no code is run on a file's word. Install its package or, "
                f"if you trust that module, pass embedder={name}."
            )
    return stored


def is_list(choice: object) -> bool:
    return isinstance(choice.get("name") if isinstance(choice, Mapping) else choice, list | tuple)


def listed_in(choice: Choice) -> list[Settings]:
    """The settings of each that a list names. Options beside the list go to all that are pretrained."""
    shared = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if not (named := [_settings(one) for one in shared.pop("name")]):
        raise InputError("embedder=[] names no embedder. Leave it out, or name some, as in embedder=[minilm,e5].")
    if any(is_auto(one) or _is(one, OF_THE_MODEL) for one in named):
        raise InputError("auto and lm cannot be in a list of embedders. Name models, as in embedder=[minilm,e5].")
    named = [one if _plugin(one) or _is(one, "tfidf") else {**shared, **one} for one in named]
    return [one for at, one in enumerate(named) if one not in named[:at]]


def is_of_the_model(choice: Choice | Embedder) -> bool:
    return not is_list(choice) and _settings(choice) == preset("embedder", OF_THE_MODEL)


def embed(texts: Iterable[Any], embedder: Choice | Embedder = FOR_ENGLISH, *, device: str = "auto") -> np.ndarray:
    """An n×d float32 matrix for n texts or pictures. Each is embedded once, and then comes from the disk cache.

    `embedder` is minilm, bert, gtr, mpnet, e5, multilingual, tfidf, dinov2, a hub id, a folder, an `Embedder`, or
    settings such as `{"name": "intfloat/e5-small-v2", "prefix": "query: ", "precision": "float32"}`. tfidf is fitted
    on the texts of each call, and auto goes by their language, so with those embed all that you will compare in one.

    Pictures are paths, the bytes of files, or Pillow images. They get dinov2 unless another embedder is named.
    On a CPU, auto and the commands take dinov2_fast, which is quicker. Never mix the vectors of the two.
    """
    if isinstance(texts, str | bytes | os.PathLike | Mapping) or hasattr(texts, "columns") or is_pillow_image(texts):
        raise InputError(f"texts must be a list of texts, or one column of them, not a {type(texts).__name__}.")
    rows = texts.to_pylist() if hasattr(texts, "to_pylist") else list(texts)
    if not rows:
        raise InputError("There are no texts to embed.")
    if _are_pictures(rows, _settings(embedder)):
        return make_image_embedder(embedder, device)([_picture(value, row) for row, value in enumerate(rows)])
    checked = as_texts(rows, "texts", None)
    languages = functools.cache(lambda: languages_of([checked[row]] for row in sample_of(len(checked))))
    model = make_embedder(embedder, device, languages)
    vectors = model([text if text.isascii() else text.encode(errors="replace").decode() for text in checked])
    if model.facts.get("truncated"):
        log.warning("%d of %d texts are longer than the embedder's window.", model.facts["truncated"], len(rows))
    for note in language_notes(model, languages):
        log.warning(note)
    return vectors


def _settings(choice: Choice | Embedder) -> Settings:
    if is_list(choice):
        raise InputError(
            "A list of embedders names candidates for labels to choose among, so it is for campaigns, simulate and "
            "check, on texts. Name one here, as in embedder=minilm."
        )
    if isinstance(choice, Mapping) or choice in preset_names("embedder"):
        return preset("embedder", choice)
    if not isinstance(choice, str | os.PathLike):
        return {"name": choice}
    is_own = re.search("[/:]", name := os.fspath(choice)) or identity(name) != name or name in EMBEDDERS.names()
    return {"name": name} if is_own else preset("embedder", name)


def _is_path(name: str) -> bool:
    return bool(re.fullmatch(r"[\w.]+:[\w.<>]+", name))


def _plugin(settings: Settings) -> Embedder | None:
    name = settings.get("name", "")
    if isinstance(name, str):
        if not (
            _is_path(name) or ("/" not in name and name not in preset_names("embedder") and name in EMBEDDERS.names())
        ):
            return None
        name = defined.get(name, name)
    plugin = EMBEDDERS.create(name, **{key: value for key, value in settings.items() if key not in ("name", SOURCE)})
    if settings.get(SOURCE) and plugin.settings()[SOURCE] not in (None, settings[SOURCE]):
        warnings.warn(
            f"The code of the embedder {name_of(plugin)} has changed since it made the vectors that were learnt from. "
            "If it now gives others, the results for new rows are wrong: restore the code, or start a new campaign.",
            stacklevel=2,
        )
    return plugin


def _is(settings: Settings, name: str) -> bool:
    return settings.get("name") == preset("embedder", name)["name"]


def _is_for_texts(settings: Settings) -> bool:
    others = (AUTO, FOR_ENGLISH, FOR_PICTURES, FAST_FOR_PICTURES)
    return any(_is(settings, name) for name in preset_names("embedder") if name not in others)


def _are_pictures(rows: list[Any], settings: Settings) -> bool:
    """Names such as cat.jpg are texts, unless such files are there."""
    if not isinstance(rows[0], str):
        return _is_picture(rows[0]) or _is(settings, FOR_PICTURES)
    are_files = all(map(has_picture_ending, rows)) and any(os.path.isfile(os.path.expanduser(row)) for row in rows)
    return _is(settings, FOR_PICTURES) or (are_files and not _is_for_texts(settings))


def _is_picture(value: object) -> bool:
    is_encoded = isinstance(value, dict) and "bytes" in value
    return isinstance(value, bytes | bytearray | memoryview | os.PathLike) or is_encoded or is_pillow_image(value)


def _picture(value: object, row: int) -> Picture:
    if not (isinstance(value, str) or _is_picture(value)):
        raise InputError(f"Row {row} is {value!r:.80}, not a path, a file's bytes or a Pillow image.")
    return Picture.of(value["bytes"] or value.get("path") if isinstance(value, dict) else value, f"in row {row}")
