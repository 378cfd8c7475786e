from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics

LARGEST_CLUSTER = 1000


@dataclass(frozen=True)
class TypiClust(Strategy):
    """The most typical row of each of the largest clusters that have no label yet (Hacohen et al., 2022).

    neighbours: a row is typical if this many nearest rows of its cluster are close.
    """

    name = "typiclust"
    neighbours: Annotated[int, Range(1)] = 20

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        centres = numerics.central_rows(pool.features, len(pool.labeled) + budget, rng)
        clusters, _ = numerics.assign(pool.features, centres)
        sizes, labels = (np.bincount(some, minlength=len(centres)) for some in (clusters, clusters[pool.labeled]))
        free, picks = np.isin(np.arange(len(pool)), pool.candidates), []
        for _ in range(budget):
            cluster = min(np.unique(clusters[free]), key=lambda cluster: (labels[cluster], -sizes[cluster]))
            rows = numerics.at_most(np.flatnonzero(free & (clusters == cluster)), LARGEST_CLUSTER, rng)
            picks.append(rows[self._isolation(numerics.dense(pool.features[rows])).argmin()])
            free[picks[-1]] = False
            labels[cluster] += 1
        return Selection(np.array(picks))

    def _isolation(self, points: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        return np.sort(cdist(points, points), axis=1)[:, : self.neighbours + 1].mean(axis=1)
