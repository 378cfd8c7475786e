from dataclasses import dataclass

import numpy as np

from selectkit import Pool, Selection, Strategy


@dataclass(frozen=True)
class Random(Strategy):
    """Uniform rows without replacement: the baseline."""

    name = "random"
    uses = ()

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        rows = rng.choice(pool.candidates, budget, replace=False)
        return Selection(rows, np.full(budget, len(pool.candidates) / budget))
