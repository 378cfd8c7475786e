from dataclasses import dataclass
from typing import Literal

import numpy as np

from selectkit import Pool, Selection, Strategy, numerics


@dataclass(frozen=True)
class KCenter(Strategy):
    """Always the row farthest from all rows taken (Sener and Savarese, 2018).

    metric: the distance between rows.
    """

    name = "k_center"
    metric: Literal["euclidean", "cosine"] = "euclidean"

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        points = numerics.unit_rows(pool.features) if self.metric == "cosine" else pool.features
        return Selection(numerics.farthest_first(points, budget, pool.labeled, rng))
