from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, ScoringStrategy, numerics


@dataclass(frozen=True)
class Lewis(ScoringStrategy):
    """Lewis weights: what leverage is to least squares, for ℓp regression (Cohen and Peng, 2015).

    p: the norm. At 2 these are the leverage scores.
    """

    name = "lewis"
    p: Annotated[float, Range(1)] = 1.0

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.lewis_weights(pool.features, self.p)
