"""The two base classes of all strategies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from selectkit.core.plugin import Plugin, name_of
from selectkit.core.pool import Pool
from selectkit.core.samplers import Sampler, draw
from selectkit.core.selection import Selection
from selectkit.core.validation import check
from selectkit.errors import PluginError
from selectkit.numerics.blocks import Matrix


@dataclass(frozen=True)
class Strategy(Plugin, ABC):
    """A way to pick rows. Subclass it as a frozen dataclass, whose fields are its parameters.

    name: what users call it.
    needs: the fields that the pool must have; "model|targets" asks for either.
    uses: the fields that it reads if they are there. Commands compute only what is needed or used.
    allows_sample: whether it picks as well from a random sample of a large pool, so that only that is embedded.
        One that looks for rare or extreme rows does not.
    """

    noun = "strategy"
    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    uses: ClassVar[tuple[str, ...]] = ("features",)
    allows_sample: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if isinstance(self.needs, str) or isinstance(self.uses, str):
            raise PluginError(
                f"The needs and uses of {name_of(self)} must be tuples: write a comma after a single name."
            )
        super().__post_init__()

    @abstractmethod
    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        """Pick `budget` distinct rows of `pool.candidates`. There are at least that many, and at least one."""


@dataclass(frozen=True, kw_only=True)
class ScoringStrategy(Strategy):
    """A strategy that scores every row, and leaves the picking to a sampler."""

    sampler: str = "spread"

    def __post_init__(self) -> None:
        super().__post_init__()
        check("sampler", self.sampler, Sampler)

    @abstractmethod
    def score(self, pool: Pool, rng: np.random.Generator) -> np.ndarray:
        """One finite, non-negative score for each row of the pool."""

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        return self.sample(pool, budget, self.score(pool, rng), rng)

    def sample(
        self,
        pool: Pool,
        budget: int,
        scores: np.ndarray,
        rng: np.random.Generator,
        *,
        order_by: Matrix | None = None,
        **details: object,
    ) -> Selection:
        """Draw from the candidates by `scores`. `spread` spreads over `order_by` (n×m), or else the features."""
        scores = checked_scores(self, scores, len(pool))
        vectors = pool.features if order_by is None else order_by
        rows, weights = draw(self.sampler, scores, pool.candidates, budget, vectors, rng)
        return Selection(rows, weights, scores, details)


def wanted_by(strategy: Strategy) -> set[str]:
    """Every pool field that the strategy may read."""
    return {name for need in strategy.needs for name in need.split("|")} | set(strategy.uses)


def checked_scores(strategy: Strategy, scores: object, n: int) -> np.ndarray:
    values = np.asarray(scores, dtype=np.float64)
    if values.shape != (n,):
        raise PluginError(f"{name_of(strategy)} gave scores of shape {values.shape} for {n:,} rows.")
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if len(bad):
        raise PluginError(
            f"{name_of(strategy)} gave row {bad[0]} the score {values[bad[0]]}. Scores must be finite and at least 0."
        )
    return values
