"""One class for each row."""

from collections.abc import Sequence

import numpy as np

from selectkit.numerics.blocks import Matrix
from selectkit.numerics.calibration import odds_line
from selectkit.numerics.logistic import softmax
from selectkit.tasks import doubts, votes
from selectkit.tasks.base import Calibration, Cells, Label, Task, class_array


class Classification(Task):
    name, loss, exclusive = "classification", "cross_entropy", True
    metric = metric_title = "accuracy"
    answer = "the name of exactly one class"
    combine = staticmethod(votes.of_classes)

    def read(self, cells: Cells) -> list[Label]:
        return cells.as_classes()

    def names(self, label: Label) -> tuple[Label, ...]:
        return (label,)

    def encode(self, labels: Sequence[Label] | np.ndarray, classes: Sequence[Label]) -> np.ndarray:
        numbered = {name: number for number, name in enumerate(classes)}
        return np.array([numbered[label] for label in labels], np.int64)

    def pool_targets(self, labels: Sequence[Label]) -> np.ndarray:
        return np.array(labels, object)

    def ideal(self, targets: np.ndarray, width: int) -> np.ndarray:
        return np.eye(width)[targets]

    def decode(
        self, outputs: np.ndarray, classes: Sequence[Label], never_empty: bool = False, threshold: float = 0.5
    ) -> np.ndarray:
        return class_array(classes)[outputs.argmax(axis=1)]

    def confidence(self, outputs: np.ndarray, threshold: float = 0.5) -> np.ndarray:
        return outputs.max(axis=1)

    def calibration(self, scores: np.ndarray, targets: np.ndarray) -> Calibration:
        fair, width = np.bincount(targets)[targets] > 1, scores.shape[1]  # a class's only row cannot be predicted
        return Calibration(np.ones(width), np.zeros(width), odds_line(scores[fair], targets[fair]))

    def close_calls(self, scores: np.ndarray, cut: float) -> np.ndarray:
        """The margin is about exp(−gap / median gap), for the gap between a row's two best scores."""
        gaps = np.diff(np.sort(scores, axis=1)[:, -2:])
        return softmax(1.5 * scores / max(float(np.median(gaps)), 1e-9))

    def losses(self, outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return -np.log(np.clip(outputs[np.arange(len(targets)), targets], 1e-4, 1))

    def measure(self, truth: Sequence[Label], predicted: np.ndarray) -> dict[str, float]:
        right = np.array([true == guess for true, guess in zip(truth, predicted.tolist(), strict=True)])
        codes = self.encode(truth, self.classes(truth))
        return {
            "accuracy": float(right.mean()),
            "balanced_accuracy": float(np.mean(np.bincount(codes, right) / np.bincount(codes))),
        }

    def doubts(self, features: Matrix, labels: Sequence[Label]) -> tuple[np.ndarray, list[Label], float]:
        classes = self.classes(labels)
        chances, better, clarity = doubts.of_classes(features, self.encode(labels, classes))
        return chances, [classes[code] for code in better], clarity
