"""Reference rows that take turns to pick their most similar row."""

import functools
import itertools

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, inner, slices
from selectkit.numerics.distances import unit_rows

WISHES_IN_MEMORY = 1 << 22


def round_robin(
    matrix: Matrix, reference: Matrix, count: int, taken: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """`count` distinct rows outside `taken`, by cosine similarity. `groups` take turns, and within each its rows do.

    Each reference row has a ranked list of wishes. When one has used its list up, all get new ones.
    """
    groups = np.zeros(reference.shape[0]) if groups is None else groups
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    order = np.column_stack([np.resize(rows, -(-count // len(members))) for rows in members]).ravel()[:count]
    used, turns = np.unique(order, return_inverse=True)
    n, m = matrix.shape[0], len(used)
    points, reference = unit_rows(matrix), unit_rows(reference)[used]
    free = np.isin(np.arange(n), taken, invert=True)
    picks: list[int] = []
    while len(picks) < count:
        depth = min(count - len(picks), max(16, WISHES_IN_MEMORY // m))
        wishes, read = _wishes(points, reference, np.flatnonzero(free), depth), np.zeros(m, int)
        while len(picks) < count:
            turn = turns[len(picks)]
            while read[turn] < depth and not free[wishes[turn, read[turn]]]:
                read[turn] += 1
            if read[turn] == depth:
                break
            picks.append(wishes[turn, read[turn]])
            free[picks[-1]] = False
    return np.array(picks, np.int64)


def in_turns(wishes: np.ndarray, count: int) -> np.ndarray:
    """The rows of `wishes`, each with at least `count`, take turns to pick their first wish that is still free."""
    picks: dict[int, None] = {}
    for left in itertools.islice(itertools.cycle([iter(own) for own in wishes.tolist()]), count):
        picks[next(wish for wish in left if wish not in picks)] = None
    return np.array(list(picks), np.int64)


def _wishes(points: Matrix, reference: Matrix, free: np.ndarray, depth: int) -> np.ndarray:
    """m×depth: the free rows most similar to each reference row, best first. It takes one pass over the rows."""
    m = reference.shape[0]
    wishes, best = np.empty((m, 0), np.int64), np.empty((m, 0), np.float32)
    chunks = [free[part] for part in slices(len(free), max(m, points.shape[1]))]
    found = engines.run(functools.partial(_best_of, reference, depth), ((points[rows],) for rows in chunks))
    with engines.progress("Computing", len(free)) as advance:
        for rows, (places, similarities) in zip(chunks, found, strict=True):
            wishes, best = np.hstack([wishes, rows[places]]), np.hstack([best, similarities])
            if best.shape[1] > 2 * depth:
                kept = _highest(best, depth)
                wishes, best = np.take_along_axis(wishes, kept, 1), np.take_along_axis(best, kept, 1)
            advance(len(rows))
    return np.take_along_axis(wishes, np.argsort(-best, kind="stable")[:, :depth], 1)


def _best_of(reference: Matrix, depth: int, block: Matrix) -> tuple[np.ndarray, np.ndarray]:
    similarities = np.ascontiguousarray(inner(block, b=reference).T)
    places = _highest(similarities, depth)
    return places, np.take_along_axis(similarities, places, 1)


def _highest(values: np.ndarray, depth: int) -> np.ndarray:
    return np.sort(np.argpartition(-values, min(depth, values.shape[1]) - 1)[:, :depth])
