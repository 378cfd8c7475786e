"""From the values of a few rows to those of all, under an RBF kernel that is tuned by leave-one-out error."""

from dataclasses import dataclass, replace

import numpy as np

from selectkit.numerics.blocks import Matrix, dense, map_blocks, row_squares
from selectkit.numerics.distances import centred, squared_distances
from selectkit.numerics.projection import narrow
from selectkit.numerics.ridge import Ridge, eigen
from selectkit.numerics.sampling import at_most

WIDTHS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)  # times the mean squared distance
RIDGES = np.logspace(-3, 2, 16)
TUNING_ROWS = 768


@dataclass(frozen=True)
class KernelFit:
    predictions: np.ndarray  # n
    variances: np.ndarray  # n, the posterior variance under a prior variance of 1
    signal: float  # the prior variance, in the values' units, that the leave-one-out errors imply
    width: float
    ridge: float


def kernel_ridge(matrix: Matrix, known: np.ndarray, values: np.ndarray, rng: np.random.Generator) -> KernelFit:
    """Predict a value for every row from those of the rows `known`, with K = exp(−distance² / width).

    Beyond a basis of 2,048 known rows (1,024 in a large pool) the fit is on Nyström features.
    """
    return _fit(matrix, known, values, rng, variances=True)


def predicted(matrix: Matrix, known: np.ndarray, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The predictions of `kernel_ridge` without its variances, which cost far more."""
    return _fit(matrix, known, values, rng, variances=False).predictions


def _fit(matrix: Matrix, known: np.ndarray, values: np.ndarray, rng: np.random.Generator, variances: bool) -> KernelFit:
    points = centred(narrow(matrix))
    mean = values.mean()
    everyone = np.arange(len(known))
    fitted = at_most(everyone, 16_384, rng)
    landmarks, values = dense(points[known[fitted]], np.float64), values[fitted, None] - mean
    everyone = everyone[: len(fitted)]

    some = at_most(everyone, TUNING_ROWS, rng)
    among = squared_distances(landmarks[some], landmarks[some])
    widths = np.array(WIDTHS) * (among.mean() or 1.0)

    def error(width: float) -> float:
        fit, coordinates = Ridge.exact(np.exp(-among / width), values[some])
        return fit.best(coordinates, values[some], RIDGES)[0]

    width = min(widths, key=error)
    basis = landmarks[at_most(everyone, 2048 if matrix.shape[0] <= 200_000 else 1024, rng)]
    if len(basis) == len(landmarks):
        fit, coordinates = Ridge.exact(_kernel(basis, basis, width), values)
    else:
        spectrum, vectors = eigen(_kernel(basis, basis, width))
        whiten = vectors / np.sqrt(spectrum)
        features = map_blocks(lambda block: _kernel(block, basis, width) @ whiten, landmarks, width=len(basis))
        fit = Ridge.of(features.T @ features, features.T @ values)
        fit, coordinates = replace(fit, axes=whiten @ fit.axes), features @ fit.axes
    _, ridge = fit.best(coordinates, values, RIDGES)
    signal = float(np.mean(fit.misses(coordinates, values, ridge) ** 2 * fit.slack(coordinates, ridge))) / ridge

    dtype = points.dtype
    basis, coefficients = basis.astype(dtype), fit.coefficients(ridge).astype(dtype)
    explained = (fit.axes * np.sqrt(fit.spectrum / (fit.spectrum + ridge))).astype(dtype)

    def of_block(block: Matrix) -> np.ndarray:
        kernel = _kernel(dense(block, dtype), basis, width)
        left = 1 - row_squares(kernel @ explained) if variances else np.ones(len(kernel))
        return np.column_stack([kernel @ coefficients, left]).astype(np.float64)

    found = map_blocks(of_block, points, width=len(basis))
    return KernelFit(mean + found[:, 0], np.clip(found[:, 1], 0, 1), signal, float(width), ridge)


def out_of_fold(matrix: Matrix, values: np.ndarray, rng: np.random.Generator, folds: int = 5) -> np.ndarray:
    """Each row's prediction by a `kernel_ridge` that was neither tuned on its value nor fitted to it."""
    homes, predictions = rng.permutation(len(values)) % folds, np.empty(len(values))
    for fold in range(folds):
        others = np.flatnonzero(homes != fold)
        predictions[homes == fold] = predicted(matrix, others, values[others], rng)[homes == fold]
    return predictions


def _kernel(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    kernel = squared_distances(a, b)
    kernel *= -1 / float(width)
    return np.exp(kernel, out=kernel)
