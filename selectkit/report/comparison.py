"""Telling a difference between strategies from noise."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Result = Mapping[str, Any]  # a line of results.csv


@dataclass(frozen=True)
class Difference:
    """The mean over paired seeds, and the half-width of its 95% interval, which one seed does not give."""

    mean: float
    margin: float | None

    def verdict(self, higher_is_better: bool = True) -> str:
        if self.margin is None:
            return "one seed cannot tell"
        if abs(self.mean) <= self.margin:
            return "within the noise"
        return "better" if (self.mean > 0) == higher_is_better else "worse"

    def text(self, scale: float, digits: int) -> str:
        spread = "" if self.margin is None else f" ± {self.margin * scale:.{digits}f}"
        return f"{self.mean * scale:+.{digits}f}{spread}"


def paired(values: Mapping[int, float], baseline: Mapping[int, float]) -> Difference | None:
    """Student's interval over the seeds that both have."""
    from scipy.special import stdtrit

    gaps = np.array([value - baseline[seed] for seed, value in values.items() if seed in baseline])
    if len(gaps) < 2:
        return Difference(float(gaps[0]), None) if len(gaps) else None
    return Difference(float(gaps.mean()), float(stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / len(gaps) ** 0.5))


def first_reaching(
    rows: Sequence[float] | np.ndarray, scores: Sequence[float] | np.ndarray, level: float
) -> float | None:
    """The number of rows at which the curve first rises to `level`, interpolated between its points."""
    reached = np.flatnonzero(np.asarray(scores) >= level)
    if not len(reached):
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, scores[around], rows[around]))


def grouped(results: Iterable[Result], key: str) -> dict[Any, list[Result]]:
    groups: dict[Any, list[Result]] = {}
    for result in results:
        groups.setdefault(result[key], []).append(result)
    return groups


def mean(results: Sequence[Result], column: str) -> float:
    return float(np.mean([result[column] for result in results]))
