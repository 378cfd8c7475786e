"""Means of stratified random samples, with 95% intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

Z = 1.959964


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def stratified_mean(samples: Sequence[np.ndarray], sizes: Sequence[int]) -> Estimate:
    """From a uniform sample of each stratum, and the strata's sizes.

    Zeros and ones get Wilson's interval, which holds near 0 and 1, at Kish's effective sample size.
    """
    values = np.concatenate(samples)
    weights = np.concatenate([np.full(len(one), size / len(one)) for one, size in zip(samples, sizes, strict=True)])
    weights /= weights.sum()
    mean, n = float(weights @ values), float(1 / (weights @ weights))
    if values.dtype == bool:
        mean = min(mean, 1.0)
        centre = (mean + Z**2 / (2 * n)) / (1 + Z**2 / n)
        margin = Z * np.sqrt(mean * (1 - mean) / n + Z**2 / (4 * n**2)) / (1 + Z**2 / n)
    else:
        centre, margin = mean, Z * np.sqrt(weights @ (values - mean) ** 2 / (n - 1)) if n > 1 else np.inf
    return Estimate(mean, float(centre - margin), float(centre + margin))
