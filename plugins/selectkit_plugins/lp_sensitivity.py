from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from selectkit import Pool, Range, ScoringStrategy, numerics

MOST_PROBLEMS = 2000


@dataclass(frozen=True)
class LpSensitivity(ScoringStrategy):
    """The largest share that a row can have of an ℓp norm ‖Xv‖ (Langberg and Schulman, 2010). Slow.

    p: the norm. At 2 these are the leverage scores.
    method: exact solves a problem for each row; hashed one for each signed sum of a block of rows. By default
        exact up to 2,000 rows.
    block: α, the rows in a block. By default 16, or as many as keep the problems to 2,000.
    sums: the signed sums of each block. Hashing saves work only if they are fewer than its rows.
    """

    name = "lp_sensitivity"
    p: Annotated[float, Range(1)] = 1.0
    method: Literal["exact", "hashed"] | None = None
    block: Annotated[int, Range(1)] | None = None
    sums: Annotated[int, Range(1)] = 6

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        if self.method == "exact" or (self.method is None and len(pool) <= MOST_PROBLEMS):
            return numerics.exact_sensitivities(pool.features, self.p)
        block = self.block or max(16, len(pool) * self.sums // MOST_PROBLEMS)
        return numerics.hashed_sensitivities(pool.features, self.p, block, self.sums, rng)
