from dataclasses import dataclass
from typing import Literal

import numpy as np

from selectkit import Pool, ScoringStrategy, Selection, numerics

BUCKETS = 256


@dataclass(frozen=True, kw_only=True)
class Representative(ScoringStrategy):
    """Equally likely rows, spread evenly over the feature space (Deville and Tillé, 1998).

    over: features, or tokens for the hashed counts of the responses' tokens, which need no model.
    """

    name = "representative"
    allows_sample = True
    over: Literal["features", "tokens"] = "features"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.over == "tokens":
            vars(self).update(needs=("tokens",), uses=())

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return np.ones(len(pool))

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        counts = numerics.hashed_counts(pool.tokens, BUCKETS).sqrt() if self.over == "tokens" else None
        return self.sample(pool, budget, self.score(pool, rng), rng, order_by=counts)
