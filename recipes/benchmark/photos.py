"""Embedding photos: the CPU time of each embedder, and how well a classifier does on its vectors."""

import io
import os
import tempfile
import time
import zipfile
from unittest.mock import patch

import numpy as np
from PIL import Image
from sklearn.linear_model import LogisticRegression

import selectkit
from recipes.common import data_file, show_table

DINOV2 = {"name": "facebook/dinov2-small"}
EMBEDDERS = {"dinov2": "dinov2", "dinov2, float32": DINOV2 | {"precision": "float32"}, "dinov2_fast": "dinov2_fast"}
ZIP, TIMED, SPLITS = "clothing/clothing.zip", 20, 30


def sample(count: int) -> tuple[list[bytes], np.ndarray]:
    """Photos that are not of the test part, and their classes."""
    with zipfile.ZipFile(data_file(ZIP)) as archive:
        names = sorted(name for name in archive.namelist() if name.endswith("jpg") and "test/" not in name)
        names = np.random.default_rng(0).permutation(names)[:count].tolist()
        return list(map(archive.read, names)), np.array([name.split("/")[-2] for name in names])


def enlarged(photos: list[bytes]) -> list[bytes]:
    """To 12 megapixels, with a sensor's noise."""
    noise, files = np.random.default_rng(0).integers(-6, 7, (3000, 4000, 3), np.int16), []
    for photo in photos:
        pixels = np.asarray(Image.open(io.BytesIO(photo)).resize((4000, 3000))) + noise
        Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(file := io.BytesIO(), "JPEG", quality=92)
        files.append(file.getvalue())
    return files


def milliseconds(photos: list[bytes], embedder: str | dict[str, str]) -> float:
    """Of CPU time for a photo, from an empty cache, once the model is loaded."""
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, SELECTKIT_CACHE=scratch):
        selectkit.embed(photos[:4], embedder)
        started = time.process_time()
        selectkit.embed(photos[4:], embedder)
        return 1000 * (time.process_time() - started) / len(photos[4:])


def speed() -> None:
    small = sample(4 + TIMED)[0]
    sizes = {"192 pixels, ms": small, "12 megapixels, ms": enlarged(small)}
    rows = [
        {"embedder": name} | {size: milliseconds(photos, embedder) for size, photos in sizes.items()}
        for name, embedder in EMBEDDERS.items()
    ]
    show_table("benchmark", "photos", rows)


def accuracy() -> None:
    """Of a logistic regression, on the photos that it did not learn from."""
    (photos, labels), rows = sample(1000), []
    orders = [np.random.default_rng(seed).permutation(len(labels)) for seed in range(SPLITS)]
    for name in ("dinov2", "dinov2_fast"):
        vectors, row = selectkit.embed(photos, name), {"embedder": name}
        for count in (30, 100, 700):
            scores = [
                LogisticRegression(C=100, tol=1e-3).fit(vectors[own], labels[own]).score(vectors[rest], labels[rest])
                for own, rest in (np.split(order, [count]) for order in orders)
            ]
            row[f"{count} labels"] = f"{100 * np.mean(scores):.1f}"
        rows.append(row)
    show_table("benchmark", "photo accuracy", rows)


def main() -> None:
    speed()
    accuracy()
