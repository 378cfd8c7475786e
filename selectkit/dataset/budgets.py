"""One selection from a file, with a budget in rows or in tokens."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from selectkit.core.arrays import as_matrix
from selectkit.core.budget import UNITS, Budget, resolve_budget
from selectkit.core.partitioning import grouped, within_groups
from selectkit.core.plugin import name_of
from selectkit.core.pool import Pool
from selectkit.core.running import generator, select, within
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.core.wording import plain
from selectkit.dataset.filters import Eligible
from selectkit.dataset.pools import Dataset
from selectkit.dataset.samples import Sample, Sampler
from selectkit.errors import InputError
from selectkit.modalities.views import View
from selectkit.numerics.blocks import subset

TOKENS = re.compile(r"(\d[\d_]*\.?\d*)\s*([kmb]?)[_ ]?tokens?", re.IGNORECASE)
CLOSE, TOO_FAR, TRIES = 0.02, 0.05, 12


def token_budget(budget: Budget | None) -> int | None:
    """The tokens in a budget such as 2M_tokens, or None for one in rows. Raises for a budget that is neither."""
    if budget is None:
        raise InputError("Say how much to choose, as in budget=500, budget=10% or budget=2M_tokens.")
    match = TOKENS.fullmatch(str(budget).strip())
    if match and (tokens := round(float(match[1].replace("_", "")) * UNITS[match[2].lower()])):
        return tokens
    resolve_budget(budget, 1)
    return None


class Picked(NamedTuple):
    chosen: Selection  # rows of the table, in its order
    view: View  # that has their vectors


def pick(
    data: Dataset,
    strategy: Strategy,
    budget: Budget | None,
    seed: int | None,
    allowed: Eligible,
    sampler: Sampler | None = None,
) -> Picked:
    free, tokens = candidates_of(data, budget, allowed), token_budget(budget)
    if tokens and tokens > (available := int(data.token_counts[free].sum())):
        warnings.warn(
            f"The budget of {tokens:,} tokens is above the {available:,} there are: all rows are selected.",
            stacklevel=2,
        )
        tokens = available
    amount = within(resolve_budget(budget or 0, len(data)), len(free)) if tokens is None else tokens
    picker = Picker.of(data, [strategy], allowed, [free], [amount], tokens is not None, sampler)
    chosen = picker.choose(strategy, allowed.rows, amount, seed)
    if tokens:
        warn_if_far(chosen.details["tokens"], tokens)
    return picker.picked(chosen)


def candidates_of(data: Dataset, budget: Budget | None, allowed: Eligible) -> np.ndarray:
    """The rows that the budget can be spent on. Raises if there are none."""
    if token_budget(budget):
        data.modality.need_text("A budget in tokens")
    if not len(allowed.free):
        raise InputError(f"No row of {data.table.name} is left to choose from: {plain(allowed.removed)}.")
    return allowed.free


@dataclass(frozen=True)
class Picker:
    """What the sources of one selection share."""

    data: Dataset
    allowed: Eligible
    in_tokens: bool
    pool: Pool  # of all rows. Beside a sample, it has no features.
    sample: Sample | None

    @staticmethod
    def of(
        data: Dataset,
        strategies: Sequence[Strategy],
        allowed: Eligible,
        free: Sequence[np.ndarray],
        amounts: Sequence[int],
        in_tokens: bool,
        sampler: Sampler | None,
    ) -> "Picker":
        """Each source has a strategy, `free` rows, and an amount of the budget."""
        sizes = [int(data.token_counts[rows].sum()) if in_tokens else len(rows) for rows in free]
        picks = [
            -(-amount * len(rows) // max(size, 1)) for amount, rows, size in zip(amounts, free, sizes, strict=True)
        ]
        sample = sampler.draw(data, allowed, strategies, free, picks) if sampler else None
        if sampler and sample and in_tokens and sampler.sampling.names_a_size:
            held = [data.token_counts[sample.among(rows)].sum() for rows in free]
            if sum(held) < (1 - TOO_FAR) * sum(amounts):
                raise sampler.too_few()
        wanted = {name for strategy in strategies for name in wanted_by(strategy)}
        pool = data.pool(wanted - {"features"} if sample else wanted, labeled=allowed.taken)
        return Picker(data, allowed, in_tokens, pool, sample)

    def choose(self, strategy: Strategy, rows: np.ndarray, amount: int, seed: int | None) -> Selection:
        """So many rows or tokens, from a source's free and taken `rows`."""
        seen = self.sample.among(rows) if self.sample else rows
        pool = self.pool.subset(seen) if self.sample or len(seen) < len(self.pool) else self.pool
        if self.sample and "features" in wanted_by(strategy):
            view = self.sample.view
            pool.features = as_matrix(subset(view.features, view.places(seen)), "features")
        strata = None if self.allowed.strata is None else self._strata(self.allowed.strata, rows, seen)

        def of_count(count: int) -> Selection:
            if strata is None:
                chosen = select(pool, count, strategy, seed=seed)
            else:
                chosen = _stratified(pool, strategy, count, seed, *strata)
            order = np.argsort(chosen.indices)
            indices, weights = seen[chosen.indices[order]], None if chosen.weights is None else chosen.weights[order]
            if self.sample and weights is not None:
                weights = weights * self.sample.stands_for[indices]
            return Selection(indices, weights, details=chosen.details)

        if self.in_tokens:
            return of_tokens(of_count, amount, self.data.token_counts, seen[pool.candidates])
        return of_count(amount)

    def picked(self, chosen: Selection) -> Picked:
        if not self.sample:
            return Picked(chosen, self.data.view)
        return Picked(replace(chosen, details=chosen.details | {"candidates": self.sample.size}), self.sample.view)

    def _strata(self, strata: np.ndarray, rows: np.ndarray, seen: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """Of each stratum among `rows`: its places among the `seen` ones, and the number of all its free rows."""
        place, is_free = np.full(len(strata), -1), np.zeros(len(strata), bool)
        place[seen], is_free[self.pool.candidates] = np.arange(len(seen)), True
        groups = [rows[group] for group in grouped(strata[rows])]
        return [place[own][place[own] >= 0] for own in groups], np.array([is_free[own].sum() for own in groups])


def _stratified(
    pool: Pool, strategy: Strategy, count: int, seed: int | None, groups: list[np.ndarray], sizes: np.ndarray
) -> Selection:
    chosen = within_groups(
        lambda part, share, rng: select(part, share, strategy, seed=rng), pool, count, groups, generator(seed), sizes
    )
    spent = {"loss_evaluations": pool.loss.evaluations} if pool.loss else {}
    return Selection(
        chosen.indices, chosen.weights, details={"strategy": name_of(strategy), "strata": len(groups), **spent}
    )


def of_tokens(
    of_count: Callable[[int], Selection], tokens: int, counts: np.ndarray, candidates: np.ndarray
) -> Selection:
    """Search for the number of rows whose selection has about that many tokens."""
    available = int(counts[candidates].sum())
    tried: dict[int, tuple[int, Selection]] = {}
    wanted = len(candidates) * tokens / max(available, 1)
    for _ in range(min(TRIES, len(candidates))):
        nearby = range(
            max(1, min(round(wanted), len(candidates)) - TRIES), min(len(candidates), round(wanted) + TRIES) + 1
        )
        count = min((count for count in nearby if count not in tried), key=lambda count: abs(count - wanted))
        chosen = of_count(count)
        tried[count] = (got := int(counts[chosen.indices].sum())), chosen
        if abs(got - tokens) <= CLOSE * tokens:
            break
        wanted = count * tokens / max(got, 1)
    got, chosen = min(tried.values(), key=lambda attempt: abs(attempt[0] - tokens))
    return Selection(chosen.indices, chosen.weights, details={**chosen.details, "tokens": got})


def warn_if_far(got: int, tokens: int) -> None:
    if abs(got - tokens) > TOO_FAR * tokens:
        warnings.warn(
            f"The closest selection has {got:,} tokens, not {tokens:,}: the rows are long for this budget.",
            stacklevel=2,
        )
