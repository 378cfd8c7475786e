"""Choosing a ridge by leave-one-out error, in closed form."""

import numpy as np


def eigen(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues that are not rounding error, and their vectors."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = values > 1e-10 * max(values[-1], 0)
    return values[kept], vectors[:, kept]


def left_out(spectrum: np.ndarray, left: np.ndarray, values: np.ndarray, ridge: float) -> tuple[np.ndarray, np.ndarray]:
    """Leave-one-out errors (n×m) for the kernel matrix left·diag(spectrum)·leftᵀ, and each row's 1 − leverage (n×1)."""
    shrinkage = spectrum / (spectrum + ridge)
    slack = 1 - (left**2 @ shrinkage)[:, None]
    return (values - left @ (shrinkage[:, None] * (left.T @ values))) / slack, slack


def best_ridge(features: np.ndarray, values: np.ndarray, largest: float) -> tuple[float, float]:
    """The ridge for a linear fit with an intercept to n×m values, and its mean squared leave-one-out error.

    The rows of `features` should have a length of about 1.
    """
    step = 1 + len(features) // 4096
    features = features[::step].astype(np.float64)
    features, values = features - features.mean(axis=0), values[::step] - values[::step].mean(axis=0)
    if len(features) < 3:
        return 1.0, float(np.mean(values**2))
    if len(features) <= features.shape[1]:
        spectrum, left = eigen(features @ features.T)
    else:
        spectrum, right = eigen(features.T @ features)
        left = features @ right / np.sqrt(spectrum)
    spectrum = np.append(spectrum, 1e12)  # the intercept, as a direction that is never shrunk
    left = np.column_stack([left, np.full(len(left), len(left) ** -0.5)])
    ridges = np.geomspace(1e-3, largest, 11).tolist()
    error, ridge = min((np.mean(left_out(spectrum, left, values, ridge)[0] ** 2), ridge) for ridge in ridges)
    return ridge, float(error)
