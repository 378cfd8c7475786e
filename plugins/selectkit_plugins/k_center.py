from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics, partitioned


@dataclass(frozen=True)
class KCenter(Strategy):
    """Always the row farthest from all rows taken (Sener and Savarese, 2018).

    metric: the distance between rows.
    partitions: cells of the pool that are solved one by one. By default 1, which is exact, unless that takes too long.
    """

    name = "k_center"
    metric: Literal["euclidean", "cosine"] = "euclidean"
    partitions: Annotated[int, Range(1)] | None = None

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        work = len(pool) * pool.features.shape[1] * (budget + len(pool.labeled))
        return partitioned(self._pick, pool, budget, self.partitions or numerics.parts_for(work), rng)

    def _pick(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        points = numerics.unit_rows(pool.features) if self.metric == "cosine" else pool.features
        return Selection(numerics.farthest_first(points, budget, pool.labeled, rng))
