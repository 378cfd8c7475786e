"""Farthest-first traversal: the greedy solution of the k-center problem."""

from collections.abc import Iterator

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, inner, map_blocks, row_squares, slices
from selectkit.numerics.distances import centred

SHORTLIST = 2048
FLOAT32_REACH = 1e-3  # squared distances below this share of the squared norms are too coarse in float32


def farthest_first(matrix: Matrix, count: int, taken: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`count` rows, each the farthest from those before it and from `taken`. With none taken, the first is random."""
    picks = [] if len(taken) else [int(rng.integers(matrix.shape[0]))]
    with engines.progress("Picking", count) as advance:
        for precise in (False, True):
            if len(picks) < count:
                points = centred(matrix, precise=precise)
                for found in _traverse(points, count - len(picks), np.array([*taken, *picks], np.int64)):
                    picks += found
                    advance(len(found))
    return np.array(picks, np.int64)


def _traverse(points: Matrix, count: int, fresh: np.ndarray) -> Iterator[list[int]]:
    """Yield picks in batches, one for each pass over the rows, for as long as the precision suffices."""
    n = points.shape[0]
    squares = map_blocks(row_squares, points)
    distances = np.full(n, np.inf, squares.dtype)
    while count:
        for part in slices(len(fresh), 1024):
            np.minimum(distances, squares + _least_shift(points, points[fresh[part]]), out=distances)
        distances[fresh] = -np.inf
        size = min(SHORTLIST, n)
        ranked = np.argpartition(distances, max(n - size - 1, 0))
        shortlist = np.sort(ranked[n - size :])
        bar = distances[ranked[n - size - 1]] if size < n else -np.inf
        floor = FLOAT32_REACH * squares[shortlist].max() if squares.dtype == np.float32 else -np.inf
        found = _pick_above(points[shortlist], distances[shortlist], max(bar, floor), count)
        if not found:
            return
        fresh = shortlist[found]
        count -= len(fresh)
        yield fresh.tolist()


def _least_shift(points: Matrix, centres: Matrix) -> np.ndarray:
    """min over the centres of ‖c‖² − 2⟨x, c⟩: the squared distance, less ‖x‖²."""
    doubled, squares = centres * -2, row_squares(centres)[:, None]

    def of_block(block: Matrix) -> np.ndarray:
        shifted = inner(doubled, block)
        shifted += squares
        return shifted.min(axis=0)

    return map_blocks(of_block, points, width=centres.shape[0])


def _pick_above(points: Matrix, distances: np.ndarray, bar: float, count: int) -> list[int]:
    """Pick among a few rows while no row left out, at most `bar` away, can be farther."""
    squares = row_squares(points)
    found: list[int] = []
    while len(found) < count and distances[best := int(distances.argmax())] >= bar:
        found.append(best)
        if distances[best] > 0:
            products = inner(points, points[best : best + 1])[:, 0]
            np.minimum(distances, squares + squares[best] - 2 * products, out=distances)
        distances[best] = -np.inf
    return found
