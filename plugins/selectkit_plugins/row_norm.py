from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy, numerics


@dataclass(frozen=True)
class RowNorm(ScoringStrategy):
    """Rows in proportion to their squared length (Frieze et al., 2004)."""

    name = "row_norm"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.squared_norms(pool.features)
