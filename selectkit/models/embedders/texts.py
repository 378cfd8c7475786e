"""Texts to vectors: on ONNX Runtime where that gives the same, and else on sentence-transformers.

Stored campaigns and models keep their `edition`, so that new rows fit their old ones. One that names none has edition 1
(first_edition.py), and edition 2 pools the first output of ONNX weights, whatever it holds. ONNX weights give way to
sentence-transformers, with a warning, if they do not load, are older than the folder's other weights, lack a part of
the model, or give no hidden states.
"""

import functools
import logging
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from selectkit.core.options import preset
from selectkit.core.validation import Range
from selectkit.errors import InputError, SelectkitError, raise_if_interrupt
from selectkit.models.cache import Cache, digest, identity, joined
from selectkit.models.embedders.base import Pretrained
from selectkit.models.embedders.first_edition import FirstTorchModel, editions_differ
from selectkit.models.embedders.model_files import Pass
from selectkit.models.embedders.onnx import FLOAT32, WEIGHTS_FROM, OnnxModel, weights_of
from selectkit.models.embedders.sentence_transformer import TorchModel
from selectkit.models.loading import downloaded, file_of, is_cpu, reason_of

EDITION = 3
TRUSTING = 2  # the edition that does not check what ONNX weights give
ENGLISH_ONLY = ("minilm", "mpnet", "e5", "bert", "gtr")
BUILT = "built"  # the back end of a graph that is made from safetensors
TASK_SIZE = 1024
KEPT_LOADED = 4  # models, since those of several views take turns
CHARACTERS_PER_TOKEN = 32  # far above any real ratio; a longer text is cut before it is tokenized

log = logging.getLogger("selectkit")


@dataclass(frozen=True)
class Encoder(Pretrained):
    """A sentence-transformers model, or any transformer with its real tokens mean-pooled."""

    prefix: str = ""
    device: str = "auto"
    precision: Literal["auto", "float32", "bfloat16", "float16", "int8"] = "auto"
    edition: Annotated[int, Range(1, EDITION)] = EDITION

    reads_layers: ClassVar[bool] = False

    def embed(self, items: list[str]) -> np.ndarray:
        return self._run(items).vectors

    def __call__(self, texts: Collection[str]) -> np.ndarray:
        return self._through(self._cache(), texts)

    def _through(self, cache: Cache, texts: Collection[str]) -> np.ndarray:
        vectors, truncated = cache.flagged_matrix(self._encode, texts, "Embedding", TASK_SIZE)
        self.facts.update(embedded=cache.computed, truncated=truncated)
        return vectors

    @functools.cached_property
    def is_english_only(self) -> bool:
        return self.name in (preset("embedder", name)["name"] for name in ENGLISH_ONLY)

    @property
    def novelty(self) -> list[object]:
        return [2] if self.edition > 1 and editions_differ(self.name, self.precision) else []

    def _cache(self) -> Cache:
        return Cache("embeddings", self._known_by)

    @property
    def _known_by(self) -> list[object]:
        back_end = self._back_end
        # The novelty may take a question to the hub, and no earlier edition built a graph.
        novelty = [] if back_end == [BUILT] else self.novelty
        return [identity(self.name), self.prefix, self.precision, *novelty, *back_end]

    @property
    def _back_end(self) -> list[str]:
        """The one that is tried first. Caches that name none are edition 2's, and right for WEIGHTS_FROM."""
        if self.edition == TRUSTING:
            return []
        may_be_onnx = self.precision == "int8" or _suits_onnx(self.device, self.precision)
        if may_be_onnx and self.name in WEIGHTS_FROM:
            return []
        try:
            weights = may_be_onnx and weights_of(self.name, self.precision == "int8", self.reads_layers)
            return [(BUILT if weights.suffix == ".safetensors" else "onnx") if weights else "torch"]
        except Exception as error:  # loading the model says what is wrong with it
            raise_if_interrupt(error)
            return ["torch"]

    def fetch(self) -> None:
        """Raise if the model cannot be had. One whose weights are here is not loaded, since the cache may do."""
        if self.precision == "int8" or not any(downloaded(self.name, path) for path in (*FLOAT32, "model.safetensors")):
            self._run(["Does it run?"])

    def _encode(self, items: list[str]) -> list[bytes]:
        found = self._run(items)
        return _flagged(found.vectors, found.truncated)

    def _run(self, texts: list[str]) -> Pass:
        version = digest(identity(self.name))
        model = _load(self.name, self.device, self.precision, self.edition, version, self.reads_layers)
        most = min(model.window, 1 << 20) * CHARACTERS_PER_TOKEN
        return model([self.prefix + text[:most] for text in texts], self.reads_layers)


@dataclass(frozen=True)
class Layered(Encoder):
    """Gives the same vectors, and keeps the inner layers of the same forward pass."""

    reads_layers = True

    def layers(self, texts: Collection[str]) -> np.ndarray:
        """The mean token at each of the `depths`, side by side. It has no columns if the model hides them."""
        cache = Cache("layers", known_by := self._known_by).sharing(Cache("embeddings", known_by), 1)
        return self._through(cache, texts)

    def fetch(self) -> None:
        """Without a network this fails at once, and not after torch has been imported to try too."""
        if self.name.startswith((".", "/", "~")):
            return super().fetch()
        try:
            is_there = any(file_of(self.name, path) for path in ("config.json", "modules.json"))
        except Exception as error:  # the hub's clients raise many unrelated kinds
            raise_if_interrupt(error)
            raise SelectkitError(f"The model {self.name!r} could not be downloaded: {reason_of(error)}") from error
        if not is_there:
            raise SelectkitError(
                f"The model {self.name!r} was not found. Check its name and, if it is gated, HF_TOKEN."
            )
        super().fetch()

    def _cache(self) -> Cache:
        return Cache("embeddings", known_by := self._known_by).sharing(Cache("layers", known_by), 0)

    def _encode(self, items: list[str]) -> list[bytes]:
        vectors, truncated, layers = self._run(items)
        return list(map(joined, _flagged(vectors, truncated), _flagged(layers, truncated)))


def _flagged(vectors: np.ndarray, truncated: np.ndarray) -> list[bytes]:
    """Each text's vector, followed by 1 if the text was longer than the window."""
    return [result.tobytes() for result in np.column_stack([vectors, truncated]).astype(np.float32)]


def unload() -> bool:
    """Whether there was a model to let go of."""
    was_loaded = _load.cache_info().currsize > 0
    _load.cache_clear()
    return was_loaded


@functools.lru_cache(maxsize=KEPT_LOADED)
def _load(
    name: str, device: str, precision: str, edition: int, version: bytes, layers: bool = False
) -> OnnxModel | TorchModel:
    log.info("Loading the embedder %s", name)
    if precision == "int8":
        return _quantized(name, device, edition, layers)
    if edition == 1 and editions_differ(name, precision):
        return FirstTorchModel(name, device, precision)
    weights = reason = None
    try:
        if _suits_onnx(device, precision) and (weights := weights_of(name, False, layers)):
            return OnnxModel(name, weights, edition == TRUSTING, layers)
    except InputError:
        raise
    except Exception as error:  # the hub's clients and the runtime raise many unrelated kinds
        raise_if_interrupt(error)
        reason = reason_of(error) if weights or name in WEIGHTS_FROM else None
    model = TorchModel(name, device, precision)
    if reason:
        warnings.warn(
            f"{name} runs on sentence-transformers, and not on the faster ONNX Runtime: {reason}", stacklevel=2
        )
    return model


def _suits_onnx(device: str, precision: str) -> bool:
    return precision in ("auto", "float32") and is_cpu(device)


def _quantized(name: str, device: str, edition: int, layers: bool) -> OnnxModel:
    """There is no fallback, since it would put other vectors into the cache of these."""
    if device not in ("auto", "cpu"):
        raise InputError(f"embedder.precision=int8 is for CPUs. Leave it out on {device}.")
    try:
        if weights := weights_of(name, quantized=True):
            return OnnxModel(name, weights, edition == TRUSTING, layers)
        reason = "it has none"
    except Exception as error:
        raise_if_interrupt(error)
        reason = reason_of(error)
    raise InputError(f"The 8-bit ONNX weights of {name} do not load: {reason}. Leave out embedder.precision=int8.")
