"""An order of the rows in which neighbours are alike."""

import math

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, slices
from selectkit.numerics.projection import principal_components

COORDINATES_IN_MEMORY = 48_000_000
ROWS_FOR_A_DIRECTION = 512
MOST_WORK = 4 * 10**12  # multiplications: a minute or two on two cores


def spatial_order(vectors: Matrix, masses: np.ndarray) -> np.ndarray:
    """Order n rows so that each stretch of unit mass is a compact cell. The masses sum to a whole number.

    Cells are halved along their leading principal direction. Cutting at a whole mass, and not at the median
    row, means that no stratum of a pivotal sample straddles two cells.
    """
    n = len(masses)
    points = np.asarray(principal_components(vectors, int(np.clip(COORDINATES_IN_MEMORY // n, 16, 96))))
    order = np.arange(n)
    total = round(masses.sum())
    pending = [(0, n, 0.0, 0, total)]  # a cell's rows, the mass before it, and the strata that it covers
    with engines.progress("Spreading", total) as advance:
        while pending:
            start, stop, before, first, last = pending.pop()
            if last - first < 2 or stop - start < 3:
                advance(last - first)
                continue
            rows = order[start:stop]
            rows[:] = rows[np.argsort(_positions(points, rows, masses), kind="stable")]
            reached = before + np.cumsum(masses[rows])
            middle = (first + last) // 2
            cut = min(max(int(np.searchsorted(reached, middle + 1e-9)), 1), len(rows) - 1)
            pending.append((start, start + cut, before, first, middle))
            pending.append((start + cut, stop, reached[cut - 1], middle, last))
    return order


def _positions(points: np.ndarray, rows: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Where the rows lie along their leading principal direction, found by power iteration."""
    some = rows[:: 1 + len(rows) // ROWS_FOR_A_DIRECTION]
    shares = masses[some] / masses[some].sum()
    sample = points[some]
    sample = (sample - shares @ sample) * np.sqrt(shares)[:, None]
    covariance = sample.T @ sample
    direction = covariance[covariance.diagonal().argmax()]
    for _ in range(6):
        direction = covariance @ direction
        direction /= np.sqrt(direction @ direction) or 1.0
    direction = direction.astype(np.float32)
    return np.concatenate([points[rows[part]] @ direction for part in slices(len(rows), points.shape[1])])


def parts_for(work: int) -> int:
    """Into how many parts to split a greedy method whose multiplications are rows × columns × picks."""
    return 1 if work <= MOST_WORK else math.ceil(4 * work / MOST_WORK)


def partition(vectors: Matrix, parts: int) -> list[np.ndarray]:
    """Split the rows into compact cells of equal size."""
    n = vectors.shape[0]
    cells = np.split(spatial_order(vectors, np.full(n, parts / n)), np.arange(1, parts) * n // parts)
    return [np.sort(cell) for cell in cells]
