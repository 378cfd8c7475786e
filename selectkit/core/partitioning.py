"""Selecting within parts of a pool: for strata, and for greedy methods whose budget is too large for one run."""

from collections.abc import Callable, Sequence

import numpy as np

import selectkit.engines as engines
from selectkit.core.pool import Pool
from selectkit.core.selection import Selection
from selectkit.numerics.ordering import partition
from selectkit.numerics.sampling import apportion

Pick = Callable[[Pool, int, np.random.Generator], Selection]


def partitioned(
    pick: Pick, pool: Pool, budget: int, parts: int, rng: np.random.Generator, *, spatial: bool = True
) -> Selection:
    """`pick(pool, budget, rng)` in each of `parts` equal parts, which are compact cells or else random.

    With more than one, `details["partitions"]` says so.
    """
    parts = min(parts, budget)
    if parts <= 1:
        return pick(pool, budget, rng)
    groups = (
        partition(pool.features, parts)
        if spatial
        else [*map(np.sort, np.array_split(rng.permutation(len(pool)), parts))]
    )
    chosen = within_groups(pick, pool, budget, groups, rng)
    return Selection(chosen.indices, chosen.weights, details={"partitions": parts})


def grouped(values: np.ndarray) -> list[np.ndarray]:
    """The positions of each value, from the least."""
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1)


def shared_out(sizes: np.ndarray, budget: int) -> np.ndarray:
    """By the sizes. Every group gets a row, if the budget allows."""
    shares = apportion(sizes, budget)
    if budget >= np.count_nonzero(sizes):
        for empty in np.flatnonzero((shares == 0) & (sizes > 0)):
            shares[[empty, shares.argmax()]] += [1, -1]
    return shares


def within_groups(
    pick: Pick,
    pool: Pool,
    budget: int,
    groups: Sequence[np.ndarray],
    rng: np.random.Generator,
    sizes: np.ndarray | None = None,
) -> Selection:
    """Share the budget out by the groups' candidates, or by the `sizes` of the groups that they are samples of."""
    free = np.zeros(len(pool), bool)
    free[pool.candidates] = True
    there = np.array([free[group].sum() for group in groups])
    sizes = there if sizes is None else sizes
    if ((shares := shared_out(sizes, budget)) > there).any():
        shares = shared_out(there, budget)
    results = []
    with engines.progress("Picking", budget) as advance:
        for group, share in zip(groups, shares.tolist(), strict=True):
            if share:
                results.append((group, pick(pool.subset(group), share, rng)))
                advance(share)
    weights = [result.weights for _, result in results if result.weights is not None]
    unbiased = len(weights) == np.count_nonzero(sizes)  # not if a group went without
    indices = np.concatenate([group[result.indices] for group, result in results])
    return Selection(indices, np.concatenate(weights) if unbiased else None)
