"""k-means that stays quick with thousands of centres."""

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import BLOCK_VALUES, Matrix, dense
from selectkit.numerics.coverage import greedy_cover
from selectkit.numerics.distances import centred, nearest, squared_distances
from selectkit.numerics.projection import narrow
from selectkit.numerics.sampling import at_most

TRIALS = 3
ITERATIONS = 30


def kmeans(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """At most `count` centres for `centred` points: greedy k-means++ seeds, then Lloyd's iterations."""
    centres = points[_seeds(points, count, rng)]
    inertia = np.inf
    for _ in range(ITERATIONS):
        owners, distances = nearest(points, centres)
        order = np.argsort(owners, kind="stable")
        used, starts, sizes = np.unique(owners[order], return_index=True, return_counts=True)
        for centre, start, size in zip(used, starts, sizes, strict=True):
            centres[centre] = points[order[start : start + size]].mean(axis=0)
        if distances.sum() >= inertia * (1 - 1e-3):
            break
        inertia = distances.sum()
    return centres


def _seeds(points: np.ndarray, count: int, rng: np.random.Generator) -> list[int]:
    """Draw candidates by squared distance, many at once so that one matrix product serves them, and keep the best."""
    n = len(points)
    seeds = [int(rng.integers(n))]
    covered = -squared_distances(points[seeds], points)[0]
    with engines.progress("Clustering", count) as advance:
        while len(seeds) < count:
            covered[seeds] = 0
            shares = -covered.astype(np.float64)
            left = int(np.count_nonzero(shares))
            if not left:
                break
            batch = min(count - len(seeds), 1 + len(seeds) // 4, left, max(1, BLOCK_VALUES // n))
            trials = rng.choice(n, min(left, max(8, TRIALS * batch)), replace=False, p=shares / shares.sum())
            similarity = squared_distances(points[trials], points)
            seeds += trials[greedy_cover(np.negative(similarity, out=similarity), covered, batch)].tolist()
            advance(batch)
    return seeds


def central_rows(matrix: Matrix, count: int, rng: np.random.Generator) -> np.ndarray:
    """The rows nearest to `count` k-means centres, fitted on a sample of a large matrix. Repeats merge."""
    rows = at_most(np.arange(matrix.shape[0]), max(20_000, 10 * count), rng)
    points = dense(centred(narrow(matrix))[rows])
    return np.unique(rows[nearest(kmeans(points, count, rng), points)[0]])


def assign(matrix: Matrix, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every row, which of the rows `centres` is nearest, and the squared distance to it."""
    points = centred(narrow(matrix))
    return nearest(points, dense(points[centres]))
