from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics


@dataclass(frozen=True)
class Herding(Strategy):
    """Rows that best cover the pool, and most of all where the model is unsure (after Bae et al., 2025).

    width: of the kernel exp((cosine − 1)/width).
    """

    name = "herding"
    uses = ("features", "probabilities")
    width: Annotated[float, Range(1e-3)] = 1.0

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        weights = np.ones(len(pool)) if pool.probabilities is None else numerics.margin(pool.probabilities)
        return Selection(numerics.herd(pool.features, budget, pool.labeled, weights, self.width, rng))
