from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, numerics
from selectkit_plugins._sensitivity import FLOOR, Scored, Sensitivity, how_many, loss_of

MOST_CLUSTERS = 2048
DISTANCE_SHARE = 0.02  # more makes outliers crowd out the rows with high losses


@dataclass(frozen=True)
class ClusteringSensitivity(Sensitivity):
    """Rows by the loss of their cluster's centre plus their distance from it (Axiotis et al., 2024).

    clusters: a count or a share. By default a fifth of the pool, at most 2,048.
    residual_weight: λ, the weight of the distance. By default that term averages 2% of the mean loss.
    power: the exponent of the distance.
    """

    name = "clustering_sensitivity"
    clusters: int | float | str | None = None
    residual_weight: Annotated[float, Range(0)] | None = None
    power: Annotated[float, Range(0)] = 2.0

    def sensitivities(self, pool: Pool, rng: np.random.Generator) -> Scored:
        (loss, known), count = loss_of(pool), how_many(self.clusters, len(pool), MOST_CLUSTERS, "clusters")
        if known is None or len(known) == len(pool):
            centres = numerics.central_rows(pool.features, count, rng)
        else:
            centres = numerics.at_most(known, MOST_CLUSTERS if self.clusters is None else count, rng)
        owners, squared = numerics.assign(pool.features, centres)
        losses, distances = loss(centres)[owners], squared ** (self.power / 2)
        weight = self.residual_weight
        if weight is None:
            weight = float(DISTANCE_SHARE * (losses.mean() or 1.0) / (distances.mean() or 1.0))
        scores = losses + weight * distances
        return np.maximum(scores, FLOOR * scores.mean()), {"clusters": len(centres), "residual_weight": weight}
