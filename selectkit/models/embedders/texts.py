"""Texts to vectors."""

import functools
import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from selectkit.models.cache import Cache, digest, identity
from selectkit.models.loading import (
    Precision,
    checked_tokenizer,
    hush_transformers,
    length_batches,
    pick_device,
    pick_dtype,
    pretrained,
)
from selectkit.numerics.blocks import allocate

TASK_SIZE = 256
BATCH_TOKENS = {"cpu": 2048}  # small enough for the activations to stay in a processor's cache
CHARACTERS_PER_TOKEN = 32  # far above any real ratio; a longer text is cut before it is tokenized

log = logging.getLogger("selectkit")


@dataclass(frozen=True)
class Encoder:
    """A sentence-transformers model, or any transformer with its real tokens mean-pooled."""

    name: str
    prefix: str = ""
    device: str = "auto"
    precision: Precision = "auto"
    facts: dict[str, int] = field(default_factory=dict, compare=False, init=False)

    def __call__(self, texts: Collection[str]) -> np.ndarray:
        cache = Cache("embeddings", [identity(self.name), self.prefix, self.precision])
        vectors, start, truncated = np.empty((0, 0), np.float32), 0, 0
        for results in cache.map(self._encode, texts, len(texts), "Embedding", TASK_SIZE):
            block = np.frombuffer(b"".join(results), np.float32).reshape(len(results), -1)
            if start == 0:
                vectors = allocate((len(texts), block.shape[1] - 1), np.float32)
            vectors[start : start + len(block)] = block[:, :-1]
            start, truncated = start + len(block), truncated + int(block[:, -1].sum())
        self.facts.update(embedded=cache.computed, truncated=truncated)
        return vectors

    def _encode(self, texts: list[str]) -> list[bytes]:
        """Each text's vector, followed by 1 if the text was longer than the window."""
        model = _load(self.name, self.device, self.precision, digest(identity(self.name)))
        import torch

        window = model.max_seq_length
        texts = [self.prefix + text[: min(window, 1 << 20) * CHARACTERS_PER_TOKEN] for text in texts]
        features = model.preprocess(texts)
        mask = features.get("attention_mask")
        results: dict[int, np.ndarray] = {}
        with torch.inference_mode():
            if mask is None:  # static embeddings have no padding to save, and no window
                return [np.append(vector, np.float32(0)).tobytes() for vector in model.encode(texts).astype(np.float32)]
            lengths = mask.sum(dim=1).tolist()
            for rows in length_batches(lengths, BATCH_TOKENS.get(model.device.type, 32_768)):
                used = mask[rows].any(dim=0)
                batch = {k: v[rows][:, used].to(model.device) if torch.is_tensor(v) else v for k, v in features.items()}
                results.update(zip(rows, model(batch)["sentence_embedding"].float().cpu().numpy(), strict=True))
        if type(model[-1]).__name__ == "Normalize":  # again, since bfloat16 leaves lengths off by up to 1%
            results = {row: vector / (np.linalg.norm(vector) or np.float32(1)) for row, vector in results.items()}
        return [
            np.append(
                results[row], np.float32(lengths[row] >= window and len(model.tokenizer.encode(text)) > window)
            ).tobytes()
            for row, text in enumerate(texts)
        ]


@functools.lru_cache(maxsize=1)
def _load(name: str, device: str, precision: str, version: bytes) -> Any:
    log.info("Loading the embedder %s", name)
    from sentence_transformers import SentenceTransformer

    hush_transformers()
    where = pick_device(device)
    model = pretrained(SentenceTransformer, name, device=str(where))
    checked_tokenizer(getattr(model, "tokenizer", None), name)
    return model.to(pick_dtype(precision, where)).eval()
