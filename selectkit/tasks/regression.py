"""A number for each row, or several."""

from collections.abc import Sequence

import numpy as np

from selectkit.errors import InputError, quoted
from selectkit.numerics.blocks import Matrix
from selectkit.numerics.logistic import least_squares
from selectkit.numerics.ridge import best_ridge
from selectkit.tasks import doubts, votes
from selectkit.tasks.base import Calibration, Cells, Label, Task


class Regression(Task):
    name, loss, has_classes = "regression", "squared", False
    metric, metric_title, audit_metric = "r2", "R²", "mean_absolute_error"
    answer = "one number, in digits, with a point for decimals and no unit"
    combine = staticmethod(votes.of_numbers)

    def read(self, cells: Cells) -> list[Label]:
        return cells.as_numbers()

    def checked(self, label: Label, row: int) -> Label:
        values = np.asarray(label)
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise InputError(f"The label of row {row} is {quoted(label)}, but a regression needs finite numbers.")
        return label

    def names(self, label: Label) -> tuple[Label, ...]:
        return ()

    def encode(self, labels: Sequence[Label] | np.ndarray, classes: Sequence[Label]) -> np.ndarray:
        return np.asarray(labels, np.float64).reshape(len(labels), -1)

    def pool_targets(self, labels: Sequence[Label]) -> np.ndarray:
        return np.array(labels, np.float64)

    def width(self, targets: np.ndarray, classes: Sequence[Label]) -> int:
        return targets.shape[1]

    def units(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return targets.mean(axis=0), np.where(targets.std(axis=0) > 0, targets.std(axis=0), 1)

    def penalty(self, inputs: np.ndarray, targets: np.ndarray, width: int) -> float:
        return best_ridge(inputs, targets, 100)[0]

    def linear(self, inputs: np.ndarray, targets: np.ndarray, width: int, penalty: float) -> tuple[np.ndarray, ...]:
        return least_squares(inputs, targets, penalty)

    def decode(
        self, outputs: np.ndarray, classes: Sequence[Label], never_empty: bool = False, threshold: float = 0.5
    ) -> np.ndarray:
        return outputs[:, 0] if outputs.shape[1] == 1 else outputs

    def confidence(self, outputs: np.ndarray, threshold: float = 0.5) -> None:
        return None

    def calibration(self, scores: np.ndarray, targets: np.ndarray) -> Calibration:
        mean, spread = self.units(targets)
        return Calibration(spread, mean)

    def losses(self, outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return ((outputs - targets) ** 2).sum(axis=1)

    def measure(self, truth: Sequence[Label], predicted: np.ndarray) -> dict[str, float]:
        values = np.asarray(truth, np.float64)
        error = float(np.mean((values - predicted) ** 2))
        return {"r2": 1 - error / (float(values.var(axis=0).mean()) or 1.0), "rmse": error**0.5}

    def audited(self, true: Label, predicted: Label) -> float:
        return abs(true - predicted)

    def change(self, old: Sequence[Label], new: Sequence[Label], targets: np.ndarray) -> float:
        """The root mean square, in standard deviations of the labels."""
        return float(np.sqrt(np.mean(np.subtract(new, old) ** 2) / targets.var(axis=0).mean()))

    def doubts(self, features: Matrix, labels: Sequence[Label]) -> tuple[np.ndarray, list[Label], float]:
        chances, better, clarity = doubts.of_numbers(features, np.array(labels))
        return chances, better.tolist(), clarity

    def slack(self, labels: Sequence[Label]) -> float:
        """Half their median deviation."""
        return 0.5 * float(np.median(np.abs(np.subtract(labels, np.median(labels)))))
