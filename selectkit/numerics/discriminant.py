"""Each row's closeness to every class, by a linear discriminant of all other rows."""

import numpy as np

from selectkit.numerics.blocks import Matrix, map_blocks, slices
from selectkit.numerics.distances import squared_distances
from selectkit.numerics.spaces import Space


def held_out_closeness(matrix: Matrix, codes: np.ndarray, space: Space) -> np.ndarray:
    """n×C: minus the squared Mahalanobis distance to each class's mean, less the row's mean of those.

    The classes share their scatter, with its mean variance added as a ridge. Each has two rows or more.
    """
    sizes, d = np.bincount(codes), matrix.shape[1]
    own, sums, scatter = np.eye(len(sizes)), np.zeros((len(sizes), d)), np.zeros((d, d))
    for part in slices(len(codes), max(d, len(sizes))):
        points = space(matrix[part])
        sums += own[codes[part]].T @ points
        scatter += points.T @ points
    means = sums / sizes[:, None]
    spectrum, axes = np.linalg.eigh(scatter - sums.T @ means)
    spectrum = np.maximum(spectrum, 0)
    whiten = axes / np.sqrt(spectrum + max(spectrum.mean(), 1e-9 * np.trace(scatter)) + 1e-300)
    centres = means @ whiten

    def closeness(block: Matrix, labels: np.ndarray) -> np.ndarray:
        points, rows, growth = space(block) @ whiten, np.arange(len(labels)), sizes[labels] / (sizes[labels] - 1)
        residuals = points - centres[labels]
        squares = squared_distances(points, centres)
        along = (points * residuals).sum(axis=1)[:, None] - residuals @ centres.T
        # Without the row, the scatter loses one direction (Sherman and Morrison), and its own class's mean moves away.
        squares += (growth / np.maximum(1 - growth * along[rows, labels], 1e-9))[:, None] * along**2
        squares[rows, labels] *= growth**2
        return (squares.mean(axis=1, keepdims=True) - squares).astype(np.float32)

    return map_blocks(closeness, matrix, codes, width=len(sizes))
