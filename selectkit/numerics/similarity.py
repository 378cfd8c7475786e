"""Reference rows that take turns to pick their most similar row."""

import functools

import numpy as np

from selectkit.numerics.blocks import Matrix, inner, map_blocks
from selectkit.numerics.distances import unit_rows

SIMILARITIES_AT_ONCE = 1 << 25
WISHES_IN_MEMORY = 1 << 25


def round_robin(matrix: Matrix, reference: Matrix, count: int, taken: np.ndarray) -> np.ndarray:
    """`count` distinct rows outside `taken`, by cosine similarity.

    Each reference row has a ranked list of wishes. When one has used its list up, all get new ones.
    """
    n, m = matrix.shape[0], min(reference.shape[0], count)
    points, reference = unit_rows(matrix), unit_rows(reference)
    free = np.isin(np.arange(n), taken, invert=True)
    picks: list[int] = []
    while len(picks) < count:
        depth = min(count - len(picks), max(16, WISHES_IN_MEMORY // m))
        wishes, read = _wishes(points, reference, m, free, depth), np.zeros(m, int)
        while len(picks) < count:
            turn = len(picks) % m
            while read[turn] < depth and not free[wishes[turn, read[turn]]]:
                read[turn] += 1
            if read[turn] == depth:
                break
            picks.append(wishes[turn, read[turn]])
            free[picks[-1]] = False
    return np.array(picks, np.int64)


def _wishes(points: Matrix, reference: Matrix, m: int, free: np.ndarray, depth: int) -> np.ndarray:
    """m×depth: the free rows most similar to each of the first m reference rows, best first."""
    wishes, step = np.empty((m, depth), np.int64), max(1, SIMILARITIES_AT_ONCE // len(free))
    for start in range(0, m, step):
        some = reference[start : min(start + step, m)]
        similarities = map_blocks(functools.partial(inner, b=some), points, width=some.shape[0])
        similarities[~free] = -np.inf
        for turn, column in enumerate(similarities.T, start):
            best = np.sort(np.argpartition(-column, depth - 1)[:depth])
            wishes[turn] = best[np.argsort(-column[best], kind="stable")]
    return wishes
