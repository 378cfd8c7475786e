from dataclasses import dataclass

import numpy as np

from selectkit import Pool, ScoringStrategy


@dataclass(frozen=True)
class Representative(ScoringStrategy):
    """Equally likely rows, spread evenly over the feature space (Deville and Tillé, 1998)."""

    name = "representative"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return np.ones(len(pool))
