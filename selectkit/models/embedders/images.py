"""Pictures to vectors."""

import functools
import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from selectkit.errors import InputError
from selectkit.models.cache import Cache, batched, digest, identity
from selectkit.models.embedders.base import Pretrained
from selectkit.models.embedders.decoding import Picture, decoded, in_threads
from selectkit.models.loading import Precision, hush_transformers, pick_device, pick_dtype, pretrained

if TYPE_CHECKING:
    from torch import Tensor

TASK_SIZE = 128  # pictures; an interruption loses at most these
BATCH = {"cpu": 4}
LONGEST = 8  # times the shorter side; the processors would blow a thin strip up to gigabytes

log = logging.getLogger("selectkit")


@dataclass(frozen=True)
class ImageEncoder(Pretrained):
    """Any vision model of transformers. Its vectors have length 1."""

    device: str = "auto"
    precision: Precision = "auto"

    def __call__(self, pictures: Collection[Picture]) -> np.ndarray:
        cache = Cache("pictures", self._known_by, key=lambda picture: picture.pixel_key)
        vectors = cache.matrix(self._encode, pictures, "Embedding", TASK_SIZE)
        self.facts.update(embedded=cache.computed)
        return vectors

    @property
    def _known_by(self) -> list[object]:
        return [identity(self.name), self.precision]

    def _encode(self, items: list[Picture]) -> list[bytes]:
        return [vector.tobytes() for vector in self.embed(items)]

    def embed(self, items: Collection[object]) -> np.ndarray:
        return self._vectors([one if isinstance(one, Picture) else Picture.of(one, "that was given") for one in items])

    def _vectors(self, pictures: list[Picture]) -> np.ndarray:
        vision = _load(self.name, self.device, self.precision, digest(identity(self.name)))
        size = BATCH.get(vision.network.device.type, 32)
        prepared = in_threads(vision.prepared, pictures, ahead=2 * size)
        return np.concatenate([vision.vectors(batch) for batch in batched(prepared, size)])


class _Vision(NamedTuple):
    processor: Any
    network: Any
    has_pooler: bool  # a trained one: for a classifier's checkpoint, transformers makes up a random one

    def prepared(self, picture: Picture) -> dict[str, "Tensor"]:
        sizes = dict(getattr(self.processor, "size", None) or {})
        side = max((sizes.get(name) or 0 for name in ("shortest_edge", "height", "width")), default=0) or 512
        image = decoded(picture, side * 5 // 4)  # some processors crop from a larger picture
        image = image.resize([min(length, LONGEST * min(image.size)) for length in image.size])
        # As an array, since releases of transformers differ in how they turn a Pillow image into one.
        planes = np.array(image).transpose(2, 0, 1)
        return dict(self.processor(images=planes, return_tensors="pt", input_data_format="channels_first"))

    def vectors(self, batch: list[dict[str, "Tensor"]]) -> np.ndarray:
        import torch

        if len({one["pixel_values"].shape for one in batch}) > 1:
            return np.concatenate([self.vectors([one]) for one in batch])
        inputs = {name: torch.cat([one[name] for one in batch]).to(self.network.device) for name in batch[0]}
        inputs["pixel_values"] = inputs["pixel_values"].to(self.network.dtype)
        with torch.inference_mode():
            output = getattr(self.network, "get_image_features", self.network)(**inputs)
            return torch.nn.functional.normalize(self._pooled(output).float()).cpu().numpy()

    def _pooled(self, output: Any) -> "Tensor":
        pooled = output if hasattr(output, "shape") else getattr(output, "pooler_output", None)
        if pooled is not None and self.has_pooler:
            return pooled.flatten(1)
        states = output.last_hidden_state
        if states.ndim == 4:  # a map of features
            return states.mean(dim=(2, 3))
        return states[:, 0] if hasattr(getattr(self.network, "embeddings", None), "cls_token") else states.mean(dim=1)


@functools.lru_cache(maxsize=1)
def _load(name: str, device: str, precision: str, version: bytes) -> _Vision:
    log.info("Loading the embedder %s", name)
    from transformers import AutoConfig, AutoModel

    # In transformers 5.4 the top-level name demands torchvision.
    from transformers.models.auto.image_processing_auto import AutoImageProcessor

    hush_transformers()
    config, where = pretrained(AutoConfig.from_pretrained, name), pick_device(device)
    if hasattr(config, "vocab_size") and not hasattr(config, "vision_config"):
        raise InputError(f"The embedder {name} reads texts, not pictures. Take embedder=dinov2, or a vision model.")
    if hasattr(config, "mask_ratio"):  # a masked autoencoder would look at a random part
        config.mask_ratio = 0.0
    processor = pretrained(AutoImageProcessor.from_pretrained, name, backend="pil")
    options = {"config": config, "dtype": pick_dtype(precision, where), "output_loading_info": True}
    network, loaded = pretrained(AutoModel.from_pretrained, name, **options)
    missing = [key for key in loaded["missing_keys"] if not key.endswith(("num_batches_tracked", "mask_token"))]
    if random := [key for key in missing if "pooler" not in key]:
        raise InputError(f"The embedder {name} lacks weights, such as {random[0]}. Take another.")
    return _Vision(processor, network.to(where).eval(), not missing)
