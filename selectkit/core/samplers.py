"""The four ways from scores to a selection."""

from typing import Literal

import numpy as np

from selectkit.numerics import sampling
from selectkit.numerics.blocks import Matrix, subset

Sampler = Literal["spread", "poisson", "replacement", "top"]
VARYING_SIZE = ("poisson", "replacement")


def draw(
    sampler: str, scores: np.ndarray, candidates: np.ndarray, budget: int, vectors: Matrix, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows from among `candidates`, and their weights. `scores` and `vectors` cover the whole pool."""
    everyone = len(candidates) == len(scores)
    scores = scores[candidates]
    if sampler == "top":
        return candidates[sampling.top(scores, budget, rng)], None
    if budget >= len(candidates):
        return candidates, np.ones(len(candidates))
    if sampler == "poisson":
        rows, weights = sampling.sample_poisson(scores, budget, rng)
    elif sampler == "replacement":
        rows, weights = sampling.sample_replacement(scores, budget, rng)
    else:
        rows, weights = sampling.sample_spread(
            scores, budget, vectors if everyone else subset(vectors, candidates), rng
        )
    return candidates[rows], weights
