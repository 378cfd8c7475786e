"""What the files of a model's folder or repository say about embedding, read without torch."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from selectkit.models.loading import file_of

DEPTHS = (0.5, 0.75, 1)  # the shares of a network's layers after which its states are read


class Wrapping(NamedTuple):
    """What sentence-transformers' `encode` does around the network."""

    prompt: str = ""
    dimensions: int | None = None


class Pass(NamedTuple):
    """What one forward pass gives for n texts."""

    vectors: np.ndarray
    truncated: np.ndarray  # which texts were longer than the window
    layers: np.ndarray  # the mean token at each of the `depths`, side by side; no columns if not asked for, or hidden


def depths(layers: int) -> list[int]:
    return [max(1, round(layers * share)) for share in DEPTHS]


def settings_in(name: str, path: str) -> Any:
    return json.loads(file.read_bytes()) if (file := file_of(name, path)) else {}


def wrapping_of(name: str) -> Wrapping:
    settings = settings_in(name, "config_sentence_transformers.json")
    prompt = (settings.get("prompts") or {}).get(settings.get("default_prompt_name"))
    return Wrapping(prompt or "", settings.get("truncate_dim"))


def tensors_in(path: Path) -> dict[str, np.ndarray]:
    """Those in float32, as memory maps: of a large vocabulary, only the tokens that occur are read."""
    file = np.asarray(np.memmap(path, np.uint8, "r"))
    start = 8 + int.from_bytes(file[:8].tobytes(), "little")
    return {
        name: file[start:][slice(*one["data_offsets"])].view("<f4").reshape(one["shape"])
        for name, one in json.loads(file[8:start].tobytes()).items()
        if one.get("dtype") == "F32"
    }
