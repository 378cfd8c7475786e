from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import InputError, Pool, Range, ScoringStrategy, numerics


@dataclass(frozen=True)
class RidgeLeverage(ScoringStrategy):
    """Leverage within the strong directions only: xᵀ(XᵀX + λI)⁻¹x (Cohen et al., 2017).

    rank: sets λ = ‖X − X_rank‖² / rank. By default a quarter of the features' rank, and at most 64.
    ridge: λ itself.
    """

    name = "ridge_leverage"
    rank: Annotated[int, Range(1)] | None = None
    ridge: Annotated[float, Range(0)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rank is not None and self.ridge is not None:
            raise InputError("ridge_leverage takes rank or ridge, not both.")

    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        return numerics.ridge_leverage(pool.features, ridge=self.ridge, rank=self.rank)
