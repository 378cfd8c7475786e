from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics, partitioned


@dataclass(frozen=True)
class Badge(Strategy):
    """Rows with long and diverse last-layer gradients, by k-means++ seeding (Ash et al., 2020).

    partitions: cells of the pool that are solved one by one. By default 1, which is exact, unless that takes too long.
    """

    name = "badge"
    needs = ("probabilities",)
    partitions: Annotated[int, Range(1)] | None = None

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        work = len(pool) * (pool.features.shape[1] + pool.probabilities.shape[1]) * budget
        return partitioned(self._pick, pool, budget, self.partitions or numerics.parts_for(work), rng)

    def _pick(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        def error_of(probabilities: np.ndarray) -> np.ndarray:
            return (
                probabilities - np.eye(probabilities.shape[1], dtype=probabilities.dtype)[probabilities.argmax(axis=1)]
            )

        errors = numerics.map_blocks(error_of, pool.probabilities)
        return Selection(numerics.seed_products(errors, pool.features, budget, pool.labeled, rng))
