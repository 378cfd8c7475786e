from dataclasses import dataclass

import numpy as np

from selectkit import Pool, numerics
from selectkit_plugins._nonlinear import Nonlinear


@dataclass(frozen=True)
class NonlinearNorm(Nonlinear):
    """Squared length of a nonlinear model's adjoints (Rajmohan and Roosta, 2025).

    Its loss, head, pilot and columns are those of nonlinear_leverage.
    """

    name = "nonlinear_norm"

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.squared_norms(self.dual(pool, rng))
