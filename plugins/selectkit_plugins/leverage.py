from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy, numerics


@dataclass(frozen=True)
class Leverage(ScoringStrategy):
    """Rows that a linear fit depends on most: xᵀ(XᵀX)⁺x (Drineas et al., 2006)."""

    name = "leverage"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.leverage(pool.features)
