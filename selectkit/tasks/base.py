"""What every task answers. The defaults are for labels that name classes."""

import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from selectkit.errors import InputError, quoted
from selectkit.numerics.blocks import Matrix
from selectkit.numerics.logistic import logistic
from selectkit.numerics.ridge import best_ridge
from selectkit.tasks.votes import Combined, Votes

Label = Any  # a user's class, tuple of classes or number
Loss = Literal["cross_entropy", "logistic", "squared"]
NO_LABELS = "none"  # how a row of a multi-label task says that no label applies


class Cells(Protocol):
    """Cells of a file or a form, which can be read in three ways. None is no label."""

    def as_classes(self) -> list[Label]: ...
    def as_sets(self) -> list[Label]: ...
    def as_numbers(self) -> list[Label]: ...


class Calibration(NamedTuple):
    """From the scores of a regression on the ideal outputs to outputs: the task's link of slope·score + offset."""

    slope: np.ndarray
    offset: np.ndarray
    odds: np.ndarray | None = None  # the line of `numerics.calibration.with_odds`, in place of the link
    cut: float = 0.5  # the score above which one of several labels applies
    threshold: float = 0.5  # the same as a probability


class Task(ABC):
    """Labels are in the user's terms. Targets are what a head is trained on, and outputs what it gives: n×width."""

    name: ClassVar[Any]  # a TaskName
    has_classes: ClassVar[bool] = True  # then outputs are probabilities
    exclusive: ClassVar[bool] = False  # whether they sum to 1, and targets are class numbers
    loss: ClassVar[Loss]
    metric: ClassVar[str]  # the first of `measure`
    metric_title: ClassVar[str]
    answer: ClassVar[str]  # what a language model is to reply with
    audit_metric: ClassVar[str] = "accuracy"
    reserved: ClassVar[tuple[str, ...]] = ()  # words that mean something else in a cell, and so can name no class

    def __repr__(self) -> str:
        return str(self.name)

    def __reduce__(self) -> tuple[object, tuple[str]]:  # a worker gets its own process's object, so that `is` holds
        from selectkit.tasks import named

        return named, (self.name,)

    @abstractmethod
    def read(self, cells: Cells) -> list[Label]: ...

    def written(self, label: Label, flat: bool) -> object:
        """For a cell, which holds no list if it is `flat`."""
        return label

    def checked(self, label: Label, row: int) -> Label:
        """A label from a program, in the form that the other methods take."""
        if not all(isinstance(name, Hashable) for name in self.names(label)):
            raise InputError(f"The label of row {row} is {quoted(label)}, which cannot name a class.")
        return label

    @abstractmethod
    def names(self, label: Label) -> tuple[Label, ...]:
        """The classes in a label."""

    def renamed(self, label: Label, names: Mapping[Label, Label]) -> Label:
        return names.get(label, label)

    def counts(self, labels: Iterable[Label]) -> Counter[Label]:
        return Counter(itertools.chain.from_iterable(map(self.names, labels)))

    def classes(self, labels: Iterable[Label]) -> list[Label]:
        """Sorted if they can be, and else as they first appear."""
        classes = list(self.counts(labels))
        try:
            return sorted(classes)
        except TypeError:
            return classes

    @abstractmethod
    def encode(self, labels: Sequence[Label] | np.ndarray, classes: Sequence[Label]) -> np.ndarray:
        """The targets: n class numbers, an n×C matrix of zeros and ones, or n×m numbers."""

    @abstractmethod
    def pool_targets(self, labels: Sequence[Label]) -> np.ndarray: ...

    def width(self, targets: np.ndarray, classes: Sequence[Label]) -> int:
        return len(classes)

    def ideal(self, targets: np.ndarray, width: int) -> np.ndarray:
        """The outputs of a head that is always right."""
        return targets

    def units(self, targets: np.ndarray) -> tuple[np.ndarray | int, np.ndarray | int]:
        """What to take from the targets, and to divide them by."""
        return 0, 1

    def penalty(self, inputs: np.ndarray, targets: np.ndarray, width: int) -> float:
        """From ridge regression on the same labels, whose leave-one-out error has a closed form.

        A classifier's weights are about those of the regression over its error variance, as in discriminant analysis.
        The same prior on them therefore asks for the ridge times that variance.
        """
        ridge, variance = best_ridge(inputs, self.ideal(targets, width), 3)
        return max(1e-3, ridge * variance * (width / (width - 1) if self.exclusive else 1))

    def linear(self, inputs: np.ndarray, targets: np.ndarray, width: int, penalty: float) -> tuple[np.ndarray, ...]:
        """The matrix and bias of least penalised loss."""
        return logistic(inputs, self.ideal(targets, width), penalty, self.exclusive)

    def never_empty(self, labels: Sequence[Label]) -> bool:
        """Whether a row could be without any class, but none has been, so that none is predicted to be."""
        return False

    @abstractmethod
    def decode(
        self, outputs: np.ndarray, classes: Sequence[Label], never_empty: bool = False, threshold: float = 0.5
    ) -> np.ndarray: ...

    @abstractmethod
    def confidence(self, outputs: np.ndarray, threshold: float = 0.5) -> np.ndarray | None:
        """The chance that each decoded label is right."""

    def alternatives(self, outputs: np.ndarray) -> np.ndarray:
        """The probabilities by which strategies judge how uncertain a row is. They sum to 1."""
        return outputs

    def joint_alternatives(self, outputs: np.ndarray) -> np.ndarray:
        """The same, where the doubts about all of a row's labels add up."""
        return self.alternatives(outputs)

    @abstractmethod
    def calibration(self, scores: np.ndarray, targets: np.ndarray) -> Calibration:
        """From held-out scores of a regression on the ideal outputs, in their `units`."""

    def close_calls(self, scores: np.ndarray, cut: float) -> np.ndarray:
        """`alternatives` from such scores. They rank the rows alike however well the labels can be predicted."""
        return scores

    def losses(self, outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return -np.log(np.clip(1 - np.abs(outputs - targets), 1e-4, 1)).sum(axis=1)

    @abstractmethod
    def measure(self, truth: Sequence[Label], predicted: np.ndarray) -> dict[str, float]: ...

    def audited(self, true: Label, predicted: Label) -> float:
        """The value of one row, whose mean is the `audit_metric`."""
        return true == predicted

    def change(self, old: Sequence[Label], new: Sequence[Label], targets: np.ndarray) -> float:
        """How far predictions have moved."""
        return float(np.mean([before != after for before, after in zip(old, new, strict=True)]))

    @abstractmethod
    def doubts(self, features: Matrix, labels: Sequence[Label]) -> tuple[np.ndarray, list[Label], float]:
        """The chance that each label is wrong, what it would then be, and how clearly the features tell (0 to 1)."""

    def slack(self, labels: Sequence[Label]) -> float | None:
        """How far two of these labels may differ and still agree. None if they must be equal."""
        return None

    @abstractmethod
    def combine(self, shared: Votes, settled: Mapping[int, Label]) -> Combined:
        """A label for each row that labellers have `shared`. Votes and `settled` labels show whom to trust."""

    def is_outvoted(self, label: Label, votes: Sequence[Label]) -> bool:
        """Whether a plain count of the votes speaks against the label."""
        return self.has_classes and votes.count(label) < max(map(votes.count, votes))


def class_array(classes: Sequence[Label]) -> np.ndarray:
    """Numbers and texts keep their type; tuples and mixtures are objects."""
    kinds = {type(name) for name in classes}
    plain = len(kinds) == 1 and kinds <= {int, float, bool, str}
    return np.array(classes) if plain else np.fromiter(classes, object, len(classes))
