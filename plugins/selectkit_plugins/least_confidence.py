from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy


@dataclass(frozen=True)
class LeastConfidence(ScoringStrategy):
    """Rows whose likeliest class is least likely (Lewis and Gale, 1994)."""

    name = "least_confidence"
    needs = ("probabilities",)
    sampler: str = "top"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return np.maximum(1 - pool.probabilities.max(axis=1), 0)
