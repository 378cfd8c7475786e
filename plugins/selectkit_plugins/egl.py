from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy, numerics


@dataclass(frozen=True)
class Egl(ScoringStrategy):
    """Rows with the longest expected gradient in the last layer (Settles et al., 2008)."""

    name = "egl"
    needs = ("probabilities",)
    sampler: str = "top"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        def expected_error(p: np.ndarray) -> np.ndarray:
            p = p.astype(np.float64)
            others = (p**2).sum(axis=1, keepdims=True) - p**2
            return (p * np.sqrt(np.maximum(others, 0) + (1 - p) ** 2)).sum(axis=1)

        lengths = np.sqrt(numerics.squared_norms(pool.features) + 1)
        return numerics.map_blocks(expected_error, pool.probabilities) * lengths
