"""The random rows of a large pool that are embedded and picked from, in the place of all.

Each stratum of each source is sampled evenly, and in proportion to its share of the budget. A pick's weight is
multiplied by the rows that a drawn one stands for, so a weighted sum stays unbiased for the whole pool.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selectkit.core.partitioning import grouped, shared_out
from selectkit.core.plugin import name_of
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.dataset.filters import Eligible
from selectkit.dataset.pools import Dataset
from selectkit.dataset.sampling import Sampling
from selectkit.errors import InputError, listing
from selectkit.modalities.views import Embedded, View
from selectkit.numerics.sampling import quotas_of

MISSED = 0.05  # the chance to miss a class, from which it is called too rare
SAMPLED = (
    "the rows were picked from a random sample of {count:,} of the {rows:,} that could be chosen, which may miss "
    "a class of fewer than about {rare:,} rows; candidates=all picks from all"
)
CHECKED = "drop= judged every row by its vector, so all were embedded"


@dataclass(frozen=True)
class Sample:
    stands_for: np.ndarray  # for each row of the table: 0 if it was passed over, and 1 if it ran no such risk
    view: View  # of the drawn and the taken rows alone, if that saves embedding the others
    size: int

    def among(self, rows: np.ndarray) -> np.ndarray:
        return rows[self.stands_for[rows] > 0]


@dataclass(frozen=True)
class Sampler:
    sampling: Sampling
    seed: int
    is_embedded: bool  # by this run's checks. What the cache holds must not change the result.

    def draw(
        self,
        data: Dataset,
        allowed: Eligible,
        strategies: Sequence[Strategy],
        free: Sequence[np.ndarray],
        picks: Sequence[int],
    ) -> Sample | None:
        """Each source has its strategy, its `free` rows, and about so many `picks`. None stands for the whole pool."""
        sources = self._sources(data, strategies)
        sizes, counts = np.array([len(free[at]) for at in sources], int), np.array([picks[at] for at in sources], int)
        rows, count = int(sizes.sum()), int(counts.sum())
        if not count or (size := self.sampling.sample_size(count, rows)) == rows:
            return None
        if self.is_embedded and isinstance(data.view, Embedded):
            data.table.notes.add("all_embedded", CHECKED)
            if not self.sampling.names_a_size:
                return None
        if size < count:
            raise self.too_few()

        taken = np.empty(0, np.int64) if allowed.taken is None else allowed.taken
        # A stream apart from the strategy's. A selection that extends another gets rows that the first did not see.
        keys = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[len(taken)])).random(len(data))
        stands_for, drawn = np.ones(len(data)), []
        for at, quota in zip(sources, quotas_of(counts, sizes, size).tolist(), strict=True):
            stands_for[free[at]] = 0
            for stratum, share in _by_stratum(free[at], allowed.strata, picks[at], quota):
                drawn.append(own := stratum[np.argsort(keys[stratum])[:share]])
                stands_for[own] = len(stratum) / share
        size, rare = sum(map(len, drawn)), math.ceil(-math.log(MISSED) * stands_for.max())
        if stands_for.max() > 1:  # or else only rows without a share of the budget were passed over
            data.table.notes.add("sampled", SAMPLED, count=size, rows=rows, rare=rare)
        seen = np.union1d(np.concatenate(drawn), taken)
        return Sample(stands_for, data.view if self.is_embedded else data.view.at(seen), size)

    def too_few(self) -> InputError:
        return InputError(f"candidates={self.sampling.candidates} is too few for this budget. Name more, or all.")

    def _sources(self, data: Dataset, strategies: Sequence[Strategy]) -> list[int]:
        """Those to sample. A strategy that must see the vectors of all its rows has the whole pool embedded."""
        allows = [one.allows_sample and not (data.references and "reference" in wanted_by(one)) for one in strategies]
        embeds = [bool(wanted_by(one) & {"features", "reference"}) for one in strategies]
        barred = any(own and not allowed for own, allowed in zip(embeds, allows, strict=True))
        if self.sampling.names_a_size:
            if whole := {name_of(one): 1 for one, allowed in zip(strategies, allows, strict=True) if not allowed}:
                warnings.warn(f"candidates= does not hold for {listing(whole)}: every row is looked at.", stacklevel=2)
            return [] if barred else np.flatnonzero(allows).tolist()
        return [] if barred or not isinstance(data.view, Embedded) else np.flatnonzero(embeds).tolist()


def _by_stratum(rows: np.ndarray, strata: np.ndarray | None, picks: int, size: int) -> list[tuple[np.ndarray, int]]:
    """The rows of each stratum that gets a pick, and how many of them to draw."""
    if not size:
        return []
    groups = [rows] if strata is None else [rows[group] for group in grouped(strata[rows])]
    sizes = np.array(list(map(len, groups)))
    shares = quotas_of(shared_out(sizes, picks), sizes, size).tolist()
    return [(group, share) for group, share in zip(groups, shares, strict=True) if share]
