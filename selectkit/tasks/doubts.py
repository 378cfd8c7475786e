"""How far the other rows speak against each row's target, predicting it from all but the row and its copies.

The prediction is a kernel ridge regression's, and `numerics.label_noise` turns it into a chance. Of several labels a
row, each is judged alone with a clarity of its own, and the worst counts.
"""

from typing import NamedTuple

import numpy as np

from selectkit.numerics.blocks import Matrix, subset
from selectkit.numerics.discriminant import held_out_closeness
from selectkit.numerics.equal_rows import equal_rows
from selectkit.numerics.held_out import best_kernel, held_out
from selectkit.numerics.label_noise import LEAST_NOISE, Doubts, wrong_classes, wrong_numbers
from selectkit.numerics.spaces import WIDEST_DENSE, Space

FEWEST_ROWS = 10  # distinct ones; fewer cannot speak against each other


class _Fit(NamedTuple):
    predicted: np.ndarray
    space: Space


def of_classes(matrix: Matrix, codes: np.ndarray) -> Doubts:
    """`codes` are n class numbers, none of which is skipped."""
    count, groups = codes.max() + 1, equal_rows(matrix)[1]
    distinct_rows = np.bincount(np.unique(groups * count + codes) % count)
    rows, scores, better = np.flatnonzero(distinct_rows[codes] > 1), np.zeros(len(codes)), codes.copy()
    kept, given = np.unique(codes[rows], return_inverse=True)
    if len(kept) > 1:
        matrix, groups = subset(matrix, rows), groups[rows]
        if fit := _fit(matrix, given[:, None] == np.arange(len(kept)), groups):
            found = wrong_classes(fit.predicted, given, _closeness(matrix, given, groups, fit.space))
            scores[rows], better[rows] = found.chances, kept[found.better]
            return Doubts(scores, better, found.clarity)
    return Doubts(scores, better)


def _closeness(matrix: Matrix, codes: np.ndarray, groups: np.ndarray, space: Space) -> np.ndarray | None:
    """Copies with one label are one row. None for two classes, where no wrong class is nearer than another."""
    count = codes.max() + 1
    if count == 2 or matrix.shape[1] > WIDEST_DENSE:
        return None
    _, first, places = np.unique(groups * count + codes, return_index=True, return_inverse=True)
    return held_out_closeness(subset(matrix, first), codes[first], space)[places]


def of_sets(matrix: Matrix, given: np.ndarray) -> Doubts:
    """`given` is n×C, and true where a class applies."""
    chances, clarities, counts = np.zeros(given.shape), np.zeros(given.shape[1]), given.sum(axis=0)
    columns = np.flatnonzero((counts > 1) & (counts < len(given) - 1))
    if len(columns) and (fit := _fit(matrix, given[:, columns], equal_rows(matrix)[1])):
        for column, values in zip(columns, fit.predicted.T, strict=True):
            both, codes = np.column_stack([1 - values, values]), given[:, column].astype(int)
            chances[:, column], _, clarities[column] = wrong_classes(both, codes, None, LEAST_NOISE / len(columns))
    worst, variances = chances.max(axis=1, initial=0), given.var(axis=0)
    changed = (chances > 0.5) | ((chances == worst[:, None]) & (chances > 0))
    return Doubts(worst, given ^ changed, float(clarities @ variances / (variances.sum() or 1)))


def of_numbers(matrix: Matrix, values: np.ndarray) -> Doubts:
    groups = equal_rows(matrix)[1]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    reach = high - low or np.ptp(values)
    tamed = np.clip(values, low - reach, high + reach)  # or one slipped decimal point would drag its neighbours along
    if not reach or (first := _fit(matrix, (tamed - middle)[:, None] / reach, groups)) is None:
        return Doubts(np.zeros(len(values)), values)
    misses = (tamed - middle) / reach - first.predicted[:, 0]
    typical = max(float(np.median(np.abs(misses))), 1e-3)
    # The second fit is to numbers that were pulled towards the first, and also learns where misses are large.
    pulled = np.clip(misses, -6 * typical, 6 * typical)
    second = _fit(matrix, np.column_stack([first.predicted[:, 0] + pulled, np.abs(pulled)]), groups)
    assert second is not None
    predicted, usual = second.predicted[:, 0].astype(np.float64), np.maximum(second.predicted[:, 1], typical)
    found = wrong_numbers((values - middle) / reach, predicted, usual, tamed.std() / reach)
    return found._replace(better=middle + reach * predicted)


def _fit(matrix: Matrix, targets: np.ndarray, groups: np.ndarray) -> _Fit | None:
    """Copies would vouch for each other, so they are one row, with their mean target. None if too few rows remain."""
    _, first, groups = np.unique(groups, return_index=True, return_inverse=True)
    if len(first) < FEWEST_ROWS:
        return None
    means = np.zeros((len(first), targets.shape[1]), np.float32)
    np.add.at(means, groups, targets.astype(np.float32))
    means /= np.bincount(groups)[:, None]
    distinct = subset(matrix, first)
    kernel = best_kernel(distinct, means)
    return _Fit(held_out(distinct, means, kernel)[groups], kernel.space)
