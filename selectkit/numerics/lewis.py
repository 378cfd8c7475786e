"""ℓp Lewis weights."""

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, scale_rows
from selectkit.numerics.spectral import leverage, orthonormal

TOLERANCE = 1e-8
SMALLEST = 1e-100


def lewis_weights(matrix: Matrix, p: float) -> np.ndarray:
    """The fixed point w = leverage(W^(1/2 − 1/p)·X), for any p ≥ 1. The weights sum to the rank."""
    matrix = orthonormal(matrix)
    weights = leverage(matrix)
    live = weights > 0
    # The plain iteration takes steps of p/2 in log space, and diverges from p = 4. This step contracts the
    # error by |p − 2|/(p + 2), which is the best that a fixed step can do.
    step, contraction = 2 * p / (p + 2), abs(p - 2) / (p + 2)
    rounds = 0 if p == 2 or not live.any() else 5 + int(np.log(TOLERANCE / 100) / np.log(contraction))
    with engines.progress("Lewis weights", rounds) as advance:
        for _ in range(rounds):
            weights = np.maximum(weights, SMALLEST)
            scores = np.maximum(leverage(scale_rows(matrix, weights ** (0.5 - 1 / p))), SMALLEST)
            change = np.log(scores / weights)
            if np.abs(change[live]).max() < TOLERANCE:
                break
            weights = np.minimum(weights * np.exp(step * change), 1)
            advance(1)
    return np.where(live, weights, 0)
