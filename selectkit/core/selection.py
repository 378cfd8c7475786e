"""The result of a selection."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen rows.

    `indices` are distinct positions in the pool. With `weights`, `sum(weights * f[indices])` is unbiased for the
    sum of f over the candidates with a positive score; ranked and greedy picks have none. `scores` has one
    value per pool row, and `details` holds facts about the run.
    """

    indices: np.ndarray
    weights: np.ndarray | None = None
    scores: np.ndarray | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        facts = [f"{len(self):,} rows", f"indices={_glimpse(self.indices)}"]
        if self.weights is not None:
            facts.append(f"weights={_glimpse(self.weights)}")
        facts += [f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in self.details.items()]
        return f"Selection({', '.join(facts)})"


def _glimpse(values: np.ndarray) -> str:
    return np.array2string(np.asarray(values), threshold=6, edgeitems=3, precision=3, separator=", ")
