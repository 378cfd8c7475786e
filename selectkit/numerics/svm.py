"""A support vector machine with the squared hinge, by Newton's method (Keerthi and DeCoste 2005)."""

from collections.abc import Callable

import numpy as np

Kernel = Callable[[np.ndarray], np.ndarray]  # multiplies a vector by the kernel matrix, which is never formed

MOST_STEPS, MOST_PRODUCTS = 50, 200


def fit(kernel: Kernel, signs: np.ndarray, costs: np.ndarray, tolerance: float = 1e-2) -> np.ndarray:
    """The `a` that minimises a·Ka / 2 + Σ cost · max(0, 1 − sign · Ka)².

    Each step is a weighted ridge regression on the rows inside the margin. `tolerance` bounds their mean residual.
    """

    def loss(a: np.ndarray, scores: np.ndarray) -> float:
        return float(a @ scores / 2 + costs @ np.maximum(0, 1 - signs * scores) ** 2)

    a, scores = np.zeros(len(signs)), np.zeros(len(signs))
    for _ in range(MOST_STEPS):
        inside = signs * scores < 1
        goal = _ridge(kernel, signs, 2 * costs * inside, a, tolerance)
        step, change, share = goal - a, kernel(goal) - scores, 1.0
        while share > 1e-3 and loss(a + share * step, scores + share * change) > loss(a, scores):
            share /= 2
        a, scores = a + share * step, scores + share * change
        if share < 1e-3 or (
            share == 1 and np.abs(1 - signs * scores)[inside != (signs * scores < 1)].sum() < tolerance
        ):
            break
    return a


def _ridge(kernel: Kernel, wanted: np.ndarray, weights: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
    """Solves (K + 1/weights) a = wanted among the rows that have weight, by conjugate gradients."""
    roots = np.sqrt(weights)

    def times(vector: np.ndarray) -> np.ndarray:
        return vector + roots * kernel(roots * vector)

    scaled = np.divide(start, roots, out=np.zeros(len(start)), where=roots > 0)
    direction = residual = roots * wanted - times(scaled)
    for _ in range(MOST_PRODUCTS):
        if (size := residual @ residual) <= tolerance**2 * weights.sum():
            break
        image = times(direction)
        length = size / (direction @ image)
        scaled, residual = scaled + length * direction, residual - length * image
        direction = residual + (residual @ residual) / size * direction
    return roots * scaled
