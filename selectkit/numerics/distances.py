"""Euclidean distances by matrix products, without their loss of precision far from the origin."""

import numpy as np

from selectkit.numerics.blocks import (
    LazyRows,
    Matrix,
    dense,
    evenly_spaced,
    float_type,
    inner,
    is_sparse,
    map_blocks,
    row_squares,
    scale_rows,
    squared_norms,
)


def centred(matrix: Matrix, *, precise: bool = False) -> Matrix:
    """Float rows at the same distances from each other, near the origin. `precise` asks for float64."""
    if is_sparse(matrix):
        return matrix.astype(np.float64, copy=False)
    sample = evenly_spaced(matrix, 1024).astype(np.float64)
    mean, variance = sample.mean(axis=0), sample.var(axis=0).sum()
    dtype = float_type(matrix) if 1e-24 < variance < 1e24 and not precise else np.dtype(np.float64)
    if dtype == matrix.dtype and mean @ mean <= 4 * variance:
        return matrix
    origin = mean.astype(dtype)
    return LazyRows(matrix.shape, dtype, lambda rows: dense(matrix[rows], dtype) - origin)


def unit_rows(matrix: Matrix) -> Matrix:
    """Rows scaled to length 1; rows of zeros stay."""
    norms = np.sqrt(squared_norms(matrix))
    return scale_rows(matrix, 1 / np.where(norms > 0, norms, 1))


def squared_distances(a: Matrix, b: Matrix) -> np.ndarray:
    """len(a)×len(b), for two blocks of `centred` rows."""
    distances = inner(a * -2, b)
    distances += row_squares(a)[:, None]
    distances += row_squares(b)
    return np.maximum(distances, 0, out=distances)


def nearest(matrix: Matrix, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every `centred` row, its nearest centre and the squared distance to it."""
    doubled, squares = centres * -2, row_squares(centres)

    def of_block(block: Matrix) -> np.ndarray:
        block = dense(block, centres.dtype)
        shifted = block @ doubled.T
        shifted += squares
        best = shifted.argmin(axis=1)
        return np.column_stack([best, row_squares(block - centres[best])])

    found = map_blocks(of_block, matrix, width=min(len(centres), 4096))
    return found[:, 0].astype(np.int64), found[:, 1]
