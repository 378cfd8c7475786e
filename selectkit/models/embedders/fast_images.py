"""Pictures to vectors on a CPU: DINOv2 in 8 bits, with alike patches merged, and without importing torch.

A smaller picture would be as quick, but costs a classifier several points. Stored campaigns and models rest on these
vectors, so a change to the pixels or the graph needs a setting of its own.
"""

import functools
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from selectkit.core.validation import Range
from selectkit.errors import InputError
from selectkit.models.cache import digest, identity
from selectkit.models.embedders.decoding import Picture, decoded, in_threads
from selectkit.models.embedders.dinov2_graph import SIDE, dinov2_graph, is_plain_dinov2
from selectkit.models.embedders.images import TASK_SIZE, ImageEncoder
from selectkit.models.embedders.model_files import settings_in, tensors_in
from selectkit.models.embedders.onnx import cores, session_of
from selectkit.models.embedders.onnx_graphs import LARGEST
from selectkit.models.loading import file_of, pretrained

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# As DINOv2's own processor has them.
SHORTER_SIDE = 256
MEAN, SPREAD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)

log = logging.getLogger("selectkit")


@dataclass(frozen=True, kw_only=True)
class FastImageEncoder(ImageEncoder):
    """It runs on the CPU whatever the `device`, and `auto` is 8 bits."""

    precision: Literal["auto", "float32"] = "auto"
    merged: Annotated[int, Range(0)]  # patches, in each layer after the first third

    @property
    def _known_by(self) -> list[object]:
        return [*super()._known_by, self.merged]

    def _vectors(self, pictures: list[Picture]) -> np.ndarray:
        session = _load(self.name, self.merged, self.precision == "auto", digest(identity(self.name)))

        def state(picture: Picture) -> np.ndarray:
            return session.run(None, {"pixels": pixels_of(picture)})[0]

        vectors = np.concatenate(list(in_threads(state, pictures, TASK_SIZE, cores())))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def pixels_of(picture: Picture) -> np.ndarray:
    """Of the square in its middle."""
    from PIL.Image import Resampling

    image = decoded(picture, SHORTER_SIDE)
    (width, height), seen = image.size, min(image.size) * SIDE / SHORTER_SIDE
    middle = (width - seen) / 2, (height - seen) / 2, (width + seen) / 2, (height + seen) / 2
    planes = np.asarray(image.resize((SIDE, SIDE), Resampling.BICUBIC, middle)).transpose(2, 0, 1)
    return (planes.astype(np.float32, order="C") / 255 - MEAN[:, None, None]) / SPREAD[:, None, None]


@functools.lru_cache(maxsize=1)
def _load(name: str, merged: int, quantized: bool, version: bytes) -> "InferenceSession":
    log.info("Loading the embedder %s", name)
    config = pretrained(lambda found: settings_in(found, "config.json"), name)
    weights = pretrained(lambda found: file_of(found, "model.safetensors"), name) if is_plain_dinov2(config) else None
    if not (weights and weights.stat().st_size <= LARGEST and tensors_in(weights)):
        raise InputError(
            f"{name} was not found, or is no plain DINOv2 with a model.safetensors in float32 of at most 1 GB, which "
            f"dinov2_fast needs. embedder={name} takes any vision model."
        )
    return session_of(dinov2_graph(weights, config, merged, quantized))
