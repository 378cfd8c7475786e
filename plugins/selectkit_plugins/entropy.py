from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy, numerics


@dataclass(frozen=True)
class Entropy(ScoringStrategy):
    """Rows whose class probabilities have the most entropy (Shannon, 1948)."""

    name = "entropy"
    needs = ("probabilities",)
    sampler: str = "top"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        from scipy.special import entr

        return numerics.map_blocks(lambda p: np.maximum(entr(p).sum(axis=1), 0), pool.probabilities)
