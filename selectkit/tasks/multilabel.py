"""Any number of classes for each row, as a sorted tuple."""

from collections.abc import Mapping, Sequence

import numpy as np

from selectkit.numerics.blocks import Matrix
from selectkit.numerics.calibration import best_cut, chance_line
from selectkit.numerics.logistic import sigmoid
from selectkit.tasks import doubts, votes
from selectkit.tasks.base import NO_LABELS, Calibration, Cells, Label, Task


class Multilabel(Task):
    name, loss, reserved = "multilabel", "logistic", (NO_LABELS,)
    metric, metric_title = "f1", "micro-F1"
    answer = "a JSON list of the names of all the classes that apply, or [] if none does"
    combine = staticmethod(votes.of_sets)

    def read(self, cells: Cells) -> list[Label]:
        return cells.as_sets()

    def written(self, label: Label, flat: bool) -> object:
        return ",".join(label) or NO_LABELS if flat else list(label)

    def checked(self, label: Label, row: int) -> Label:
        return tuple(sorted(set(self.names(super().checked(label, row))), key=repr))

    def names(self, label: Label) -> tuple[Label, ...]:
        return tuple(label) if isinstance(label, set | frozenset | list | tuple) else (label,)

    def renamed(self, label: Label, names: Mapping[Label, Label]) -> Label:
        return tuple(sorted({names.get(name, name) for name in label}))

    def encode(self, labels: Sequence[Label] | np.ndarray, classes: Sequence[Label]) -> np.ndarray:
        numbered = {name: number for number, name in enumerate(classes)}
        matrix = np.zeros((len(labels), len(classes)))
        for row, names in enumerate(labels):
            matrix[row, [numbered[name] for name in names]] = 1
        return matrix

    def pool_targets(self, labels: Sequence[Label]) -> np.ndarray:
        return self.encode(labels, self.classes(labels))

    def never_empty(self, labels: Sequence[Label]) -> bool:
        return all(labels)

    def decode(
        self, outputs: np.ndarray, classes: Sequence[Label], never_empty: bool = False, threshold: float = 0.5
    ) -> np.ndarray:
        applies = outputs > threshold
        if never_empty:
            applies[np.arange(len(outputs)), outputs.argmax(axis=1)] = True
        sets = (tuple(classes[column] for column in np.flatnonzero(row).tolist()) for row in applies)
        return np.fromiter(sets, object, len(outputs))

    def confidence(self, outputs: np.ndarray, threshold: float = 0.5) -> np.ndarray:
        return np.where(outputs > threshold, outputs, 1 - outputs).prod(axis=1)

    def alternatives(self, outputs: np.ndarray) -> np.ndarray:
        """A row is as uncertain as its most uncertain label."""
        closest = outputs[np.arange(len(outputs)), np.abs(outputs - 0.5).argmin(axis=1)]
        return np.column_stack([1 - closest, closest])

    def joint_alternatives(self, outputs: np.ndarray) -> np.ndarray:
        """The most uncertain label alone is mostly the commonest one, and picks by it can lose to random rows."""
        return _with_margins((outputs * (1 - outputs)).sum(axis=1))

    def calibration(self, scores: np.ndarray, targets: np.ndarray) -> Calibration:
        (slope, offset), cut, ones = chance_line(scores, targets), best_cut(scores, targets), np.ones(scores.shape[1])
        return Calibration(slope * ones, offset * ones, None, cut, float(sigmoid(slope * cut + offset)))

    def close_calls(self, scores: np.ndarray, cut: float) -> np.ndarray:
        """The margin grows with the number of labels that are near the cut."""
        return _with_margins(np.exp(-np.abs(scores - cut) / 0.05).sum(axis=1))

    def measure(self, truth: Sequence[Label], predicted: np.ndarray) -> dict[str, float]:
        pairs = [(set(true), set(guess)) for true, guess in zip(truth, predicted, strict=True)]
        total = sum(len(true) + len(guess) for true, guess in pairs)
        return {
            "f1": 2 * sum(len(true & guess) for true, guess in pairs) / total if total else 1.0,
            "accuracy": float(np.mean([true == guess for true, guess in pairs])),
        }

    def doubts(self, features: Matrix, labels: Sequence[Label]) -> tuple[np.ndarray, list[Label], float]:
        classes = self.classes(labels)
        chances, better, clarity = doubts.of_sets(features, self.encode(labels, classes).astype(bool))
        return chances, self.decode(better, classes).tolist(), clarity

    def is_outvoted(self, label: Label, votes: Sequence[Label]) -> bool:
        return any(
            2 * sum((name in vote) == (name in label) for vote in votes) < len(votes) for name in set().union(*votes)
        )


def _with_margins(doubt: np.ndarray) -> np.ndarray:
    """Two probabilities for each row, whose margin score is in proportion to its `doubt`."""
    unsure = doubt / (2 * doubt.max() or 1)
    return np.column_stack([1 - unsure, unsure])
