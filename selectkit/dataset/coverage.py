"""How well the chosen rows cover the pool, beside random rows. It runs no model, and reads a few thousand rows.

The measure is `DISTANCE` where the run has vectors, and `PAIRS` for other texts. The verdict is level within the range
of `DRAWS` random subsets. Of a large subset only a sample is compared, which understates its coverage and can hide a
difference. A subset for a reference or with a mix departs from the pool on purpose, and often covers it worse.
"""

from collections.abc import Callable, Collection
from typing import NotRequired, TypedDict

import numpy as np

from selectkit.core.dialogue import Dialogue, prompt_of, response_of
from selectkit.dataset.pools import Dataset
from selectkit.modalities.views import Embedded, View
from selectkit.numerics.blocks import dense
from selectkit.numerics.distances import squared_distances, unit_rows
from selectkit.numerics.ngrams import hashed_counts, ngrams, words
from selectkit.numerics.projection import narrow
from selectkit.numerics.ragged import Ragged
from selectkit.numerics.sampling import at_most

PROBES, LARGEST_SUBSET, DRAWN_FROM = 1000, 1000, 3000  # rows
DRAWS, BUCKETS = 100, 512
LONGEST_SIDE = 2000  # characters
PAIRS, DISTANCE = "share of the pool's word pairs that occur in the subset", "mean distance to the nearest chosen row"

Measure = Callable[[np.ndarray], float]


class Coverage(TypedDict):
    measure: str
    subset: float
    random: float
    random_range: list[float]
    verdict: str
    compared_rows: int
    estimated: bool
    among: NotRequired[int]  # the rows of the sample that the picks came from, if only those have vectors


def coverage(data: Dataset, view: View, pool: np.ndarray, chosen: np.ndarray, used: Collection[str]) -> Coverage | None:
    """`pool` are the rows that could be chosen. If the budget `used` token_counts, random subsets have as many."""
    has_vectors, whole = has_vectors_of(view, chosen, used), len(pool)
    pool = view.among(pool) if has_vectors else pool
    if not (has_vectors or data.dialogues) or not 0 < len(chosen) < len(pool):
        return None
    rng = np.random.default_rng([0, len(pool)])  # not the stream of seed=0, from which `random` drew the same rows
    samples = at_most(pool, PROBES, rng), at_most(chosen, LARGEST_SUBSET, rng), at_most(pool, DRAWN_FROM, rng)
    rows = np.unique(np.concatenate(samples))
    probes, own, others = (np.searchsorted(rows, sample) for sample in samples)
    measure = _distance(view, rows, probes) if has_vectors else _shared_pairs(data, rows, probes)
    sizes = data.token_counts[rows] if "token_counts" in used else np.ones(len(rows))

    def drawn() -> np.ndarray:
        order = rng.permutation(others)
        return order[: 1 + np.abs(np.cumsum(sizes[order]) - sizes[own].sum()).argmin()]

    value, random = measure(own), np.array([measure(drawn()) for _ in range(DRAWS)])
    gains = (np.append(random, value) - random.mean()) * (-1 if has_vectors else 1)
    # Draws from one sample overlap, and so lie closer together than draws from the pool would.
    overlap = len(own) / len(others) if len(others) < len(pool) else 0
    gain = gains[-1] * np.sqrt((1 - overlap) / (1 + overlap))
    is_level = gains[:-1].min() - 1e-9 <= gain <= gains[:-1].max() + 1e-9
    found: Coverage = {
        "measure": DISTANCE if has_vectors else PAIRS,
        "subset": value,
        "random": float(random.mean()),
        "random_range": [float(random.min()), float(random.max())],
        "verdict": "level with random" if is_level else "better than random" if gain > 0 else "worse than random",
        "compared_rows": len(own),
        "estimated": len(probes) < whole,
    }
    if len(pool) < whole:
        found["among"] = len(pool)
    return found


def has_vectors_of(view: View, rows: np.ndarray, used: Collection[str]) -> bool:
    """Whether the run made them. Beside a sample, it has none for a source whose strategy reads only tokens."""
    return "features" in used and len(view.among(rows)) == len(rows)


def words_of(dialogues: list[Dialogue]) -> Ragged:
    """Of the start of each prompt and response, as numbers."""
    hashed = words(f"{prompt_of(one)[:LONGEST_SIDE]}\n{response_of(one)[:LONGEST_SIDE]}" for one in dialogues)
    return Ragged.of(one.ids[:LONGEST_SIDE] or own for one, own in zip(dialogues, hashed, strict=True))


def _shared_pairs(data: Dataset, rows: np.ndarray, probes: np.ndarray) -> Measure:
    keys, owners = ngrams(said := words_of([data.dialogues[row] for row in rows.tolist()]))
    start = len(said.values) if len(keys) > len(said.values) else 0  # texts of one word have no pairs
    kinds, pairs = np.unique(keys[start:], return_inverse=True)
    by_row = Ragged(pairs, np.searchsorted(owners[start:], np.arange(len(rows) + 1)))
    asked = np.bincount(by_row.subset(probes).values, minlength=len(kinds))

    def measure(subset: np.ndarray) -> float:
        held = np.zeros(len(kinds), bool)
        held[by_row.subset(subset).values] = True
        return float(asked[held].sum() / max(asked.sum(), 1))

    return measure


def _distance(view: View, rows: np.ndarray, probes: np.ndarray) -> Measure:
    vectors = dense(narrow(view.features)[view.places(rows)], np.float64)
    vectors = vectors - vectors.mean(axis=0)
    squares = squared_distances(vectors, vectors[probes])
    return lambda subset: float(np.sqrt(squares[subset].min(axis=0)).mean())


def map_of(data: Dataset, view: View, rows: np.ndarray, has_vectors: bool) -> tuple[np.ndarray, str] | None:
    """Vectors of these rows, and what they are: those that are there anyway, or else the words. Nothing is embedded."""
    if has_vectors or not isinstance(view, Embedded):
        return dense(view.features[view.places(rows)]), "vectors"
    if not data.dialogues:
        return None
    counts = hashed_counts(words_of([data.dialogues[row] for row in rows.tolist()]), BUCKETS)
    return dense(unit_rows(dense(counts.sqrt()))[:]), "counts of words"
