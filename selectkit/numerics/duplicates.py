"""Finding near copies without comparing all pairs: hashing proposes pairs, and the true measure decides."""

import itertools
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, allocate, dense, evenly_spaced, map_blocks, row_squares, slices
from selectkit.numerics.projection import narrow

SHINGLE = 5  # bytes
BANDS, BAND_WIDTH = 20, 4
RIVALS = 3  # rows of a bucket that each row is compared with
MIXERS = np.random.default_rng(0).integers(1 << 63, size=BANDS * BAND_WIDTH, dtype=np.uint64) | np.uint64(1)

Alike = Callable[[np.ndarray, np.ndarray], np.ndarray]


def near_texts(texts: Any, originals: Any, similarity: float) -> np.ndarray:
    """Which texts share this much (Jaccard) of their five-letter pieces with an original, case and punctuation aside.

    If the originals are the texts themselves, only earlier ones count.
    """
    own = _minhashes(texts)
    other = own if originals is texts else _minhashes(originals)

    def alike(rows: np.ndarray, sources: np.ndarray) -> np.ndarray:
        found = (own[rows] == other[sources]).mean(axis=1) >= similarity - 0.15
        for at in np.flatnonzero(found):
            first, second = _shingles(texts[int(rows[at])]), _shingles(originals[int(sources[at])])
            found[at] = len(first & second) >= similarity * len(first | second)
        return found

    return _copies(own, other, alike)


def near_vectors(matrix: Matrix, originals: Matrix, share: float) -> np.ndarray:
    """Which rows lie within this share of the rows' spread of an original; of an earlier one, if both are the same."""
    same, matrix, originals = originals is matrix, narrow(matrix), narrow(originals)
    sample, rng = evenly_spaced(matrix, 4096).astype(np.float64), np.random.default_rng(0)
    radius = share * np.sqrt(sample.var(axis=0).sum()) or 1e-12
    axes = rng.normal(size=(matrix.shape[1], BANDS * BAND_WIDTH)) / (6 * radius)
    offsets = rng.random(BANDS * BAND_WIDTH) - sample.mean(axis=0) @ axes

    def cells(block: Matrix) -> np.ndarray:
        return np.floor(dense(block, np.float64) @ axes + offsets).astype(np.int64).astype(np.uint16)

    def alike(rows: np.ndarray, sources: np.ndarray) -> np.ndarray:
        return row_squares(dense(matrix[rows], np.float64) - dense(originals[sources], np.float64)) <= radius**2

    own = map_blocks(cells, matrix, width=axes.shape[1])
    return _copies(own, own if same else map_blocks(cells, originals, width=axes.shape[1]), alike)


def _copies(own: np.ndarray, other: np.ndarray, alike: Alike) -> np.ndarray:
    found = np.zeros(len(own), bool)
    with engines.progress("Comparing", BANDS) as advance:
        for band in range(BANDS):
            # Four 16-bit hashes side by side are one 64-bit key.
            keys, known = (
                np.ascontiguousarray(h[:, band * BAND_WIDTH :][:, :BAND_WIDTH]).view(np.uint64)[:, 0]
                for h in (own, other)
            )
            order = np.argsort(known, kind="stable")
            first = np.searchsorted(known[order], keys)
            for rival in range(RIVALS):
                sources = order[np.minimum(first + rival, len(order) - 1)]
                earlier = sources < np.arange(len(own)) if other is own else True
                rows = np.flatnonzero(~found & (known[sources] == keys) & earlier)
                for part in slices(len(rows), 512):
                    found[rows[part]] = alike(rows[part], sources[rows[part]])
            advance(1)
    return found


def _normal(text: str) -> bytes:
    return (" ".join(re.findall(r"\w+", text.casefold())) or text).encode().ljust(SHINGLE)


def _shingles(text: str) -> set[bytes]:
    letters = _normal(text)
    return {letters[start : start + SHINGLE] for start in range(len(letters) - SHINGLE + 1)}


def _minhashes(texts: Collection[str]) -> np.ndarray:
    hashes, remaining, done = allocate((len(texts), len(MIXERS)), np.uint16), map(_normal, texts), 0
    with engines.progress("Hashing", len(texts)) as advance:
        while batch := list(itertools.islice(remaining, 512)):
            letters = np.frombuffer(b"".join(batch), np.uint8).astype(np.uint64)
            pieces = sum(letters[at : len(letters) - SHINGLE + 1 + at] << np.uint64(8 * at) for at in range(SHINGLE))
            counts = np.array([len(text) - SHINGLE + 1 for text in batch])
            pieces = np.asarray(pieces)[
                np.arange(counts.sum()) + np.repeat(np.arange(len(batch)) * (SHINGLE - 1), counts)
            ]
            pieces = ((pieces * MIXERS[0]) >> np.uint64(32)).astype(np.uint32)
            for column, mixer in enumerate(MIXERS.astype(np.uint32)):
                hashes[done : done + len(batch), column] = (
                    np.minimum.reduceat(pieces * mixer, np.cumsum(counts) - counts) >> 4
                )
            done += len(batch)
            advance(len(batch))
    return hashes
