"""Several views of one pool: a mapping from names to matrices, of which the first is the pool's own features."""

from collections.abc import Mapping

import numpy as np

from selectkit.core.arrays import as_matrix
from selectkit.errors import InputError, quoted
from selectkit.numerics.blocks import LazyRows, Matrix, subset

Views = Mapping[str, Matrix]


def are_views(features: object) -> bool:
    return isinstance(features, Mapping) and not hasattr(features, "shape")  # one kind of sparse matrix is a dict


def as_views(given: Views) -> dict[str, Matrix]:
    if not given or not all(isinstance(name, str) for name in given):
        raise InputError("Views must map names to matrices, as in {'minilm': features}, and there must be one.")
    views = {name: as_matrix(matrix, f"The view {quoted(name)}") for name, matrix in given.items()}
    if len({matrix.shape[0] for matrix in views.values()}) > 1:
        counts = ", ".join(f"{quoted(name)} has {matrix.shape[0]:,}" for name, matrix in views.items())
        raise InputError(f"All views need the same rows, but {counts}.")
    return views


def first_view(features: Matrix | Views) -> Matrix:
    return next(iter(features.values())) if are_views(features) else features


def rows_of(features: Matrix | Views, rows: np.ndarray) -> Matrix | Views:
    """These rows of a matrix, or of each view. No view is read until it is used."""
    if not are_views(features):
        return subset(features, rows)
    return {
        name: _deferred(matrix, rows) if isinstance(matrix, np.ndarray | LazyRows) else matrix[rows]
        for name, matrix in features.items()
    }


def lasting_sample(n: int, count: int) -> np.ndarray:
    """Random rows, in order. They mostly stay as `n` or `count` grows, so that few new ones need embedding."""
    return np.sort(lasting_order(n)[:count])


def lasting_order(n: int) -> np.ndarray:
    """All rows, in the order in which they join such samples."""
    return np.argsort(np.random.default_rng(0).random(n))


def _deferred(matrix: Matrix, rows: np.ndarray) -> LazyRows:
    return LazyRows((len(rows), matrix.shape[1]), matrix.dtype, lambda part: matrix[rows[part]])
