from dataclasses import dataclass

import numpy as np

from selectkit import Pool, Selection, Strategy, numerics


@dataclass(frozen=True)
class Badge(Strategy):
    """Rows with long and diverse last-layer gradients, by k-means++ seeding (Ash et al., 2020)."""

    name = "badge"
    needs = ("probabilities",)

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        errors = pool.probabilities[pool.candidates]
        errors[np.arange(len(errors)), errors.argmax(axis=1)] -= 1
        features = numerics.subset(pool.features, pool.candidates) if len(pool.labeled) else pool.features
        return Selection(pool.candidates[numerics.seed_products(errors, features, budget, rng)])
