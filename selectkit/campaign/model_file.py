"""A model as one file: an uncompressed zip archive of JSON and .npy arrays.

The arrays are `head/` (the weights, with their calibration), `tfidf/` (`terms` as lines of UTF-8, `idf`, and the
`components` that reduce them) and `views/` (each view's fit, under its fingerprint). The keys of `model.json` are:

- format, version, written_by: the version is 3 with views besides the first, 2 for pictures, and otherwise 1.
- task, classes: the classes are in the order of the head's outputs.
- never_empty: with several labels a row, whether the likeliest is given where none passes the threshold. That is a
  half, unless `head/threshold.npy` has another.
- features: the `layout` of the columns, the `width`, whether vectors are `given`, and the `embedder` or a table's
  `encoder`.
- views: each one's name, kind, width, fingerprint and embedder, in place of `features.embedder`.
- arrays: the names of the other members.

A file is refused if its version is newer, a checksum fails, it was compressed, or an array holds Python objects.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import Annotated, Any

import numpy as np

from selectkit import tasks
from selectkit.campaign.featurizer import Featurizer
from selectkit.campaign.model import Guesser, Model, parts_of
from selectkit.campaign.store import Store
from selectkit.campaign.training import form_of
from selectkit.columns.formats.base import trusted_format
from selectkit.core.options import Choice, File, Help, Options, Settings
from selectkit.core.result import Result
from selectkit.core.version import __version__
from selectkit.errors import InputError
from selectkit.files.writing.atomic import STDOUT, check_output, replacing
from selectkit.modalities.text_views import Features
from selectkit.modalities.view_sets import ViewSet
from selectkit.models.embedders.choosing import trusted

FORMAT, FORMAT_VERSION = "selectkit model", 3
WITH_VIEWS = 3
MANIFEST = "model.json"
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError, EOFError, OSError)

Allowed = Choice | Sequence[Choice] | None  # the plugins that the caller trusts


@dataclass(frozen=True, kw_only=True)
class Saving(Options):
    out: Annotated[File | None, Help("where to write the model; by default CAMPAIGN.model")] = None


@dataclass(frozen=True, kw_only=True)
class Saved(Result):
    task: str
    class_count: int | None = None
    columns: str
    embedder: str | None = None
    bytes: int
    out: str
    next: str


def save(store: Store, saving: Saving) -> Saved:
    out = Path(saving.out or f"{store.path.parent.resolve().name}.model").expanduser()
    _check_out(out)
    head, featurizer = parts_of(store)
    if head.weights is None:
        raise InputError(
            "This campaign's model cannot be stored: a model file holds numbers and no code.",
            hint="Use `campaign predict data=`, or start a campaign with head=auto from the labels of "
            "`campaign export`.",
        )
    version = WITH_VIEWS if featurizer.views else featurizer.modality.file_version
    manifest = {"format": FORMAT, "version": version, "written_by": __version__, "task": head.task.name}
    manifest |= {"classes": head.classes, "never_empty": head.never_empty, "features": featurizer.settings()}
    groups = {"head": head.weights.arrays(), "tfidf": featurizer.tfidf}
    if featurizer.views:
        manifest["views"], groups["views"] = featurizer.views.settings(), featurizer.views.arrays()
    arrays = {f"{group}/{name}.npy": array for group in groups for name, array in groups[group].items()}
    with replacing(out) as (file,), zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has no date, so that the same model is the same file.
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest | {"arrays": list(arrays)}, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    has_one_class = head.task.exclusive and len(head.classes) == 1
    return Saved(
        message="Wrote the model.",
        task=head.task.name,
        class_count=len(head.classes) or None,
        columns="vectors, as given" if featurizer.given else str(featurizer.modality),
        embedder=", ".join(dict.fromkeys(one["name"] for one in featurizer.embedders)) or None,
        bytes=out.stat().st_size,
        out=str(out),
        next=f"selectkit predict {out} FILE{' embeddings=VECTORS.npy' * featurizer.given}",
        notes=["the model has met one class only, and gives it to every row"] * has_one_class + _outside(featurizer),
    )


def load(path: File, *, cache: bool = False, embedder: Allowed = None, format: str | None = None) -> Model:
    """The model that `selectkit campaign model` wrote, as a fitted scikit-learn estimator.

    cache: keep the embeddings of new rows on disk. Without it, predicting writes nothing.
    embedder, format: the `module:Class` of a plugin that the model was made with, if no installed package offers it;
        a list, if it uses several embedders of that kind.
    """
    return Model(*read_model(path, embedder, format), cache)


def read_model(path: File, embedder: Allowed = None, format: str | None = None) -> tuple[Guesser, Featurizer]:
    asked: list[Any] = list(embedder) if isinstance(embedder, list | tuple) else [embedder] * (embedder is not None)
    with _opened(path := Path(path).expanduser()) as (archive, manifest):
        if manifest["version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {manifest['version']}, from a newer selectkit; this one knows "
                f"{FORMAT_VERSION}. Upgrade selectkit."
            )
        weights = form_of(_arrays(archive, manifest["arrays"], "head/"))
        task = {task.name: task for task in tasks.TASKS}[manifest["task"]]
        head = Guesser(task, manifest["classes"], manifest["never_empty"], weights.predict, weights)
        featurizer = Featurizer.restore(manifest["features"], _arrays(archive, manifest["arrays"], "tfidf/"))
        layout = replace(featurizer.layout, format=trusted_format(featurizer.layout.format, format))
        if head.views:
            featurizer = featurizer.through(_views(path, archive, manifest, asked))
        _check_parts(head, featurizer := replace(featurizer, layout=layout))
    if not head.views and (featurizer.embedder or asked):
        if len(asked) > 1:
            raise InputError("This model uses one embedder at most, so embedder= names no more than that.")
        vetted = _vetted(path, featurizer.embedder or {}, next(iter(asked), None))
        featurizer = replace(featurizer, embedder=dict(vetted))
    return head, featurizer


def _views(path: Path, archive: zipfile.ZipFile, manifest: dict[str, Any], asked: list[Choice]) -> ViewSet:
    """A single plugin may go by another name now. Several are told apart by their names."""
    names = {one["embedder"]["name"] for one in manifest["views"] if one["embedder"]}
    plugins = [name for name in names if _is_plugin(name)]
    by_name = dict(zip(plugins, asked, strict=True)) if len(plugins) == len(asked) == 1 else {}
    for one in () if by_name else asked:
        by_name[name := _name_of(one)] = one
        if name not in plugins:
            raise InputError(f"embedder= only names the model's plugins, and {name} is none of them. Leave it out.")
    arrays = _arrays(archive, manifest["arrays"], "views/")
    return ViewSet.restore(manifest["views"], arrays, vetted=lambda one: _vetted(path, one, by_name.get(one["name"])))


def _name_of(plugin: object) -> str:
    name = plugin.get("name") if isinstance(plugin, Mapping) else plugin
    kind = name if isinstance(name, type) else type(name)
    return name if isinstance(name, str) else f"{kind.__module__}:{kind.__qualname__}"


def _vetted(path: Path, stored: Settings, asked: Choice | None) -> Settings:
    """An embedder's settings, with its folder where that is now."""
    if (folder := Path(stored.get("name", ""))).is_absolute() and not folder.is_dir():
        beside = path.resolve().parent / folder.name
        if not beside.is_dir():
            raise InputError(f"{path} needs its embedder, the folder {folder}. Copy that folder to {beside}.")
        stored = {**stored, "name": str(beside)}
    return trusted(stored, asked)


def _is_plugin(name: str) -> bool:
    return ":" in name and not Path(name).is_absolute()


def _check_out(out: Path) -> None:
    if out == STDOUT:
        raise InputError("A model cannot go to standard output. Name a file with out=.")
    check_output(out, [])
    if out.exists() and out.stat().st_size:
        try:
            with _opened(out):
                return
        except InputError:
            raise InputError(f"{out} is no model, and is never overwritten by one. Choose another out=.") from None


def _outside(featurizer: Featurizer) -> list[str]:
    if featurizer.given:
        return ["the campaign was started with embeddings=, so new rows need vectors that are made in the same way"]
    return list(dict.fromkeys(_whereabouts(one["name"]) for one in featurizer.embedders if one["name"] != "tfidf"))


def _whereabouts(embedder: str) -> str:
    if Path(embedder).is_absolute():
        return f"the embedder is not in the file: the folder {embedder} must go along, beside the model"
    if _is_plugin(embedder):
        return f"the embedder is not in the file: the plugin {embedder} must go along"
    return "the embedder is named in the file, and is downloaded where the model is first used"


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """The archive and its manifest. Whatever goes wrong with their content is reported as damage."""
    foreign = InputError(f"{path} is no selectkit model. `selectkit campaign model CAMPAIGN` writes one.")
    if not path.is_file():
        raise foreign if path.exists() else InputError(f"The model {path} does not exist.")
    with path.open("rb") as file:
        if MANIFEST.encode() not in file.read(64) and not zipfile.is_zipfile(file):
            raise foreign
        try:
            with zipfile.ZipFile(file) as archive:
                if MANIFEST not in archive.namelist():
                    raise foreign
                members = archive.infolist()
                if any(m.compress_type for m in members) or sum(m.file_size for m in members) > path.stat().st_size:
                    raise ValueError("it is compressed, which a model never is, and could unpack to any size")
                manifest = json.loads(archive.read(MANIFEST))
                if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                    raise foreign
                yield archive, manifest
        except InputError:
            raise
        except (*DAMAGE, MemoryError, SyntaxError, TokenError, zipfile.BadZipFile) as error:
            reason = f"missing: {error}" if isinstance(error, KeyError) else error
            raise InputError(f"The model {path} is damaged ({reason}). Copy or write it again.") from error


def _arrays(archive: zipfile.ZipFile, names: list[str], group: str) -> dict[str, np.ndarray]:
    return {
        Path(name).stem: np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in names
        if name.startswith(group)
    }


def _check_parts(head: Guesser, featurizer: Featurizer) -> None:
    """Parts that do not fit each other could give wrong labels without any error."""
    lenses = featurizer.views.lenses if featurizer.views else {}
    if lenses.keys() != set(head.views) or any(isinstance(lens, Features) for lens in lenses.values()):
        raise ValueError("its views do not fit its head")
    ones = {name: np.ones((1, lens.width)) for name, lens in lenses.items()}
    outputs = head.predict(ones or np.ones((1, featurizer.width)))
    if not np.isfinite(outputs).all():
        raise ValueError("its head gives no numbers")
    if head.task.has_classes and outputs.shape[1] != len(head.classes):
        raise ValueError("its classes do not fit its head")
    featurizer.check()
