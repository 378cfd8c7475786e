import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics, partitioned

PICKS_IN_A_PART = 2048  # beyond this, too few candidates are left for each pick


@dataclass(frozen=True)
class Herding(Strategy):
    """Rows that best cover the pool, and most of all where the model is unsure (after Bae et al., 2025).

    width: of the kernel exp((cosine − 1)/width).
    partitions: cells of the pool that are solved one by one. By default one for every 2,048 picks.
    """

    name = "herding"
    uses = ("features", "probabilities")
    allows_sample = True
    width: Annotated[float, Range(1e-3)] = 1.0
    partitions: Annotated[int, Range(1)] | None = None

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        return partitioned(self._pick, pool, budget, self.partitions or math.ceil(budget / PICKS_IN_A_PART), rng)

    def _pick(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        weights = np.ones(len(pool)) if pool.probabilities is None else numerics.margin(pool.probabilities)
        return Selection(numerics.herd(pool.features, budget, pool.labeled, weights, self.width, rng))
