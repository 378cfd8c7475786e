from dataclasses import dataclass

import numpy as np

from selectkit import Pool, Selection, Strategy, numerics


@dataclass(frozen=True)
class TargetSimilarity(Strategy):
    """The reference rows take turns to pick their most similar free candidate (RDS+; Ivison et al., 2025)."""

    name = "target_similarity"
    needs = ("reference",)
    uses = ("features", "reference_groups")

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        return Selection(
            numerics.round_robin(pool.features, pool.reference, budget, pool.labeled, pool.reference_groups)
        )
