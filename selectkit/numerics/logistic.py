"""Penalised linear models in numpy alone."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

ITERATIONS, HISTORY = 100, 10
LARGE = 1 << 20  # rows times classes
FAINTEST = -40  # a log probability. Much lower ones give subnormal numbers, which are very slow


def softmax(scores: np.ndarray) -> np.ndarray:
    powers = np.exp(scores - scores.max(axis=1, keepdims=True))
    return powers / powers.sum(axis=1, keepdims=True)


def sigmoid(scores: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -scores))


def least_squares(inputs: np.ndarray, wanted: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and bias that minimise ‖inputs·matrix + bias − wanted‖² + penalty·‖matrix‖²."""
    origin, mean = inputs.mean(axis=0, dtype=np.float64), wanted.mean(axis=0)
    x, y = inputs - origin, wanted - mean
    if len(x) < x.shape[1]:
        matrix = x.T @ np.linalg.solve(x @ x.T + penalty * np.eye(len(x)), y)
    else:
        matrix = np.linalg.solve(x.T @ x + penalty * np.eye(x.shape[1]), x.T @ y)
    return matrix, mean - origin @ matrix


def logistic(inputs: np.ndarray, wanted: np.ndarray, penalty: float, exclusive: bool) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and bias that minimise the summed log loss of zeros and ones, plus penalty/2·‖matrix‖².

    The columns of `wanted` are `exclusive` classes, or else each a question of its own.
    """
    n, width = wanted.shape
    constant = 0.25  # an input for the bias that is about as strong as the others, or the search crawls
    inputs = np.column_stack([inputs, np.full(n, constant, inputs.dtype)])

    is_large = exclusive and wanted.size > LARGE
    errors = partial(_errors_in_blocks, wanted.argmax(axis=1)) if is_large else partial(_errors, wanted, exclusive)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        both = flat.reshape(-1, width)
        loss, slope = errors(inputs, both.astype(inputs.dtype))
        slope[:-1] += penalty * both[:-1]
        return float(loss + penalty / 2 * np.vdot(both[:-1], both[:-1])) / n, slope.ravel() / n

    both = minimum(objective, np.zeros(inputs.shape[1] * width), 1e-5 if is_large else 1e-7).reshape(-1, width)
    return both[:-1], constant * both[-1]


def _errors(wanted: np.ndarray, exclusive: bool, inputs: np.ndarray, matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """The summed log loss, and its slope."""
    scores = (inputs @ matrix).astype(np.float64)
    if exclusive:
        scores -= scores.max(axis=1, keepdims=True)
    totals = np.log(np.exp(scores).sum(axis=1, keepdims=True)) if exclusive else np.logaddexp(0, scores)
    slope = inputs.T @ (np.exp(scores - totals) - wanted).astype(inputs.dtype)
    return totals.sum() - np.vdot(scores, wanted), slope.astype(np.float64)


def _errors_in_blocks(classes: np.ndarray, inputs: np.ndarray, matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """The same for exclusive classes, in the inputs' precision and in blocks that stay in the processor's cache."""
    loss, slope, step = 0.0, np.zeros_like(matrix), max(256, LARGE // 4 // matrix.shape[1])
    for start in range(0, len(inputs), step):
        block, told = inputs[start : start + step], classes[start : start + step]
        scores, right = block @ matrix, (np.arange(len(told)), told)
        scores -= scores.max(axis=1, keepdims=True)
        loss -= scores[right].sum(dtype=np.float64)
        powers = np.exp(np.maximum(scores, FAINTEST, out=scores), out=scores)
        totals = powers.sum(axis=1)
        loss += np.log(totals, dtype=np.float64).sum()
        powers[right] -= totals
        slope += (block / totals[:, None]).T @ powers
    return loss, slope.astype(np.float64)


def minimum(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]], point: np.ndarray, least_gain: float = 1e-7
) -> np.ndarray:
    """L-BFGS (Liu and Nocedal 1989) for a convex function. Importing scipy's takes longer than a round may."""
    value, slope = objective(point)
    past: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=HISTORY)
    for _ in range(ITERATIONS):
        step, shares = -slope, []
        for moved, turned, curvature in reversed(past):
            shares.append(moved @ step / curvature)
            step -= shares[-1] * turned
        if past:
            step *= past[-1][2] / (past[-1][1] @ past[-1][1])
        for (moved, turned, curvature), share in zip(past, reversed(shares), strict=True):
            step += (share - turned @ step / curvature) * moved
        if past and -(slope @ step) < least_gain:
            break
        for _ in range(20):
            lower, next_slope = objective(point + step)
            if lower <= value + 1e-4 * (slope @ step):
                break
            step /= 2
        else:
            break
        if (curvature := float(step @ (next_slope - slope))) > 0:
            past.append((step, next_slope - slope, curvature))
        point, value, slope = point + step, lower, next_slope
    return point
