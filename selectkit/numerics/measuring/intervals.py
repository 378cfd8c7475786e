"""95% intervals of totals that a working model helps to estimate, and of their differences and ratios.

Those of numbers cannot allow for rare, huge values that were never drawn.
"""

from typing import NamedTuple

import numpy as np

from selectkit.numerics.estimation import Z

TILTS = np.sinh(np.linspace(-3.7, 3.7, 61))
STEPS = np.append(0, np.geomspace(1e-6, 2, 400))
HEDGE = 0.2  # how far the model's chances are drawn to their mean: the surprises may be where it expects none
LUCK = 0.5  # a sample with less than this part of the variance that those chances give is taken to be lucky


class Figure(NamedTuple):
    """`least` and `most` are what the value would be if rows that nothing stands for had the most extreme labels."""

    value: float
    low: float
    high: float
    least: float
    most: float

    @property
    def slack(self) -> float:
        """The part of the width that is owed to those rows."""
        return self.most - self.least

    def scaled(self, factor: float, shift: float = 0.0) -> "Figure":
        return Figure(*(float(one * factor + shift) for one in self))

    def within(self, floor: float, ceiling: float) -> "Figure":
        return Figure(*(float(min(max(one, floor), ceiling)) for one in self))

    def minus(self, other: "Figure") -> "Figure":
        """For figures of different rows (Newcombe 1998)."""
        least, most = self.least - other.most, self.most - other.least
        low = least - float(np.hypot(self.least - self.low, other.high - other.most))
        high = most + float(np.hypot(self.high - self.most, other.least - other.low))
        return Figure(self.value - other.value, low, high, least, most)

    def share_beside(self, other: "Figure") -> "Figure":
        """a/(a + b), for counts of different rows: the shares s at which (1 − s)·a − s·b may be 0."""

        def lowest(a: float, fall: float, b: float, rise: float) -> tuple[float, float]:
            if a <= 0:
                return 0.0, 0.0
            product, room = a * b, a**2 - fall**2
            root = product + np.sqrt(max(0.0, product**2 - room * (b**2 - rise**2)))
            return float(room / (room + root)) if room > 0 else 0.0, a / (a + b)

        low, least = lowest(self.least, self.least - self.low, other.most, other.high - other.most)
        high, most = lowest(other.least, other.least - other.low, self.most, self.high - self.most)
        return Figure(self.value / (self.value + other.value), low, 1 - high, least, 1 - most)


def _variance_weights(others: np.ndarray) -> np.ndarray:
    return others**2 + np.maximum(others, 0)


def score_margins(
    values: np.ndarray, expected: np.ndarray, others: np.ndarray, chances: np.ndarray, outcomes: np.ndarray
) -> tuple[float, float]:
    """How far the true total may lie below and above Σ others·(values − expected), where each row has one of a few
    `outcomes`, with about these `chances`.

    The misses that were seen understate the variance when misses are rare. So each total is judged by the variance that
    it would bring, with the chances tilted to give it. With equal weights and no model, this is Wilson's interval.
    """
    mass, weights = others.sum(), _variance_weights(others)
    shares = np.maximum(others, 0) / np.maximum(others, 0).sum()
    misses = values - expected
    seen = weights @ np.square(misses - others @ misses / mass)

    chances = (1 - HEDGE) * chances + HEDGE * (shares @ chances) + 1e-4
    tilted = chances.T[:, None] * np.exp(TILTS[:, None] * outcomes.T[:, None])
    tilted /= tilted.sum(axis=0)
    possible = (outcomes.T - expected)[:, None]
    first, second = (tilted * possible).sum(axis=0), (tilted * possible**2).sum(axis=0)
    means = first @ shares
    variances = second @ weights - 2 * means * (first @ weights) + means**2 * weights.sum()
    here = shares @ misses

    def margin(side: int) -> float:
        modelled = np.interp(here + side * STEPS, means, variances)
        variance = np.maximum(seen + modelled - modelled[0], LUCK * modelled)
        excess = STEPS * mass - Z * np.sqrt(np.maximum(variance, 0))
        last = min(np.flatnonzero(excess <= 0).max(), len(STEPS) - 2)
        return float(mass * np.interp(0, excess[last : last + 2], STEPS[last : last + 2]))

    return margin(-1), margin(1)


def student_margins(misses: np.ndarray, others: np.ndarray) -> tuple[float, float]:
    """The same for numbers. The side of the long tail is longer, as a sample that lacks the tail looks too sure."""
    from scipy.special import stdtrit

    weights = _variance_weights(others)
    misses = misses - others @ misses / others.sum()
    count = max(2.0, others.sum() ** 2 / (others @ others))
    variance = weights @ misses**2 * count / (count - 1)
    if variance == 0:
        return 0.0, 0.0
    quantile = stdtrit(count - 1, 0.975)
    lean = (2 * Z**2 + 1) / 6 * (weights * others) @ misses**3 / variance  # Johnson 1978
    margin = quantile * np.sqrt(variance)
    return float(margin + max(-lean, -lean / 3)), float(margin + max(lean, lean / 3))
