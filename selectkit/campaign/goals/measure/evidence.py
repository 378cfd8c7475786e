"""A campaign's rounds, people's labels and guesses, as the arrays that `numerics.measuring` takes."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.store import Store
from selectkit.campaign.views import unembedded
from selectkit.numerics.measuring import Clues, Round, Survey, draw
from selectkit.numerics.measuring.rounds import weigh
from selectkit.tasks import Label


class Evidence:
    """Of one moment, so make it within a transaction. A model's label is a clue, and never the truth."""

    def __init__(self, store: Store) -> None:
        self.task, self.size, self.seed = store.settings.task, len(store), store.settings.setup.seed
        self.rounds, self.guesses, self.tied = store.rounds.drawn(), guesses_of(store), set(store.ties())
        self.drawn, answered, given = store.rounds.rows(), set(store.votes()), store.peoples_labels()
        self.labels = {row: given[row] for row in sorted(answered & given.keys() - self.tied)}
        self.undecided = answered - self.labels.keys()  # skipped, or tied
        named = self.task.classes([*given.values(), *self.guesses.labels.values()])
        self.classes = list(dict.fromkeys([*store.roster().present, *named])) if self.task.has_classes else []
        self.guessed = np.isin(np.arange(self.size), list(self.guesses.labels))
        self.guess_values = np.zeros((self.size, len(self.classes) or 1), bool if self.task.has_classes else float)
        self.guess_values[list(self.guesses.labels)] = self._values(self.guesses.labels)
        # Of all rows or none: a model that had only the drawn rows' vectors would miss those by less than the others.
        self._features = None if unembedded(store) else store.features()

    def draw(self, count: int, out: Collection[int]) -> Round:
        rng = np.random.default_rng([self.seed, len(self.rounds)])
        return draw(self._clues(), self.rounds, _ids(self.labels), self._values(self.labels), count, rng, _ids(out))

    @cached_property
    def survey(self) -> Survey:
        return Survey(self._clues(), self.rounds, _ids(self.labels), self._values(self.labels), _ids(self.undecided))

    @property
    def is_complete(self) -> bool:
        """Whether people have answered every row, so that nothing is left to estimate."""
        return bool(self.labels) and len(self.labels) + len(self.undecided) == self.size

    @cached_property
    def counted(self) -> set[int]:
        """The drawn rows whose labels count: not those that wait for earlier rows of their round."""
        answered = np.isin(np.arange(self.size), [*self.labels, *self.undecided])
        return self.labels.keys() & weigh(self.rounds, answered).drawn.tolist()

    def sampled(self, among: np.ndarray) -> int:
        """How many of these rows have a label that counts."""
        return int(among[_ids(self.counted)].sum())

    def _clues(self) -> Clues:
        task = self.task
        plain = Clues(
            self.size, "classes" if task.exclusive else "sets" if task.has_classes else "numbers", self._features
        )
        if not self.guesses.labels:
            return plain
        confidence = np.full(self.size, np.nan)
        confidence[list(self.guesses.confidence)] = list(self.guesses.confidence.values())
        stated = confidence if self.guesses.confidence else None
        return replace(plain, guesses=self.guess_values, guessed=self.guessed, confidence=stated)

    def _values(self, labels: Mapping[int, Label]) -> np.ndarray:
        """A column for each class, or one for the number."""
        width = len(self.classes) or 1
        if not labels:
            return np.zeros((0, width))
        if self.task.has_classes and not self.classes:  # so far, no label has applied to any row
            return np.zeros((len(labels), width))
        return np.asarray(self.task.ideal(self.task.encode(list(labels.values()), self.classes), width), np.float64)


def _ids(rows: Collection[int]) -> np.ndarray:
    return np.fromiter(rows, np.int64, len(rows))
