from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy, numerics


@dataclass(frozen=True)
class Margin(ScoringStrategy):
    """Rows whose two likeliest classes are closest (Scheffer et al., 2001)."""

    name = "margin"
    needs = ("probabilities",)
    sampler: str = "top"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.margin(pool.probabilities)
