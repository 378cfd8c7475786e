"""Fewer columns that keep a matrix's geometry."""

import numpy as np

from selectkit.numerics.blocks import LazyRows, Matrix, dense, evenly_spaced, float_type, map_blocks

WIDEST = 4096
SKETCH_COLUMNS = 2048


def count_sketch(d: int, columns: int) -> Matrix:
    """A sparse d×columns matrix that adds each column, with a random sign, to one of `columns`.

    It is the same on every call, so that matrices sketched separately can be compared.
    """
    from scipy import sparse

    rng = np.random.default_rng(d)
    signs = rng.choice(np.array([-1, 1], np.float32), d)
    return sparse.csr_matrix((signs, rng.permutation(d) % columns, np.arange(d + 1)), shape=(d, columns))


def narrow(matrix: Matrix) -> Matrix:
    """The matrix itself, or a sketch of its columns if it has more than `WIDEST`."""
    n, d = matrix.shape
    if d <= WIDEST:
        return matrix
    sketch, dtype = count_sketch(d, SKETCH_COLUMNS), float_type(matrix)
    return LazyRows((n, SKETCH_COLUMNS), dtype, lambda rows: dense(matrix[rows] @ sketch, dtype))


def principal_components(matrix: Matrix, count: int) -> np.ndarray:
    """n×min(count, d) float32 coordinates along the leading principal directions of a sample of rows.

    The coordinates are centred, and share one unknown scale.
    """
    matrix = narrow(matrix)
    sample = evenly_spaced(matrix, 8192).astype(np.float64)
    mean = sample.mean(axis=0)
    sample -= mean
    unit = np.abs(sample).max() or 1.0
    sample /= unit
    if len(sample) < sample.shape[1]:
        directions = np.linalg.svd(sample, full_matrices=False)[2].T
    else:
        directions = np.linalg.eigh(sample.T @ sample)[1][:, ::-1]
    directions = directions[:, :count]
    # An eigenvector's sign is an accident of rounding, and would reverse every order built on it.
    directions = directions * np.where(np.cos(np.arange(len(directions))) @ directions < 0, -1, 1)
    dtype = float_type(matrix)
    origin, axes = mean.astype(dtype), (directions / unit).astype(dtype)
    return map_blocks(lambda block: ((dense(block) - origin) @ axes).astype(np.float32), matrix)
