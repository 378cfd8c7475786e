"""The head that also reads a model's guess, and learns from people's labels when that guess is wrong.

Two heads on the texts give it their opinions. One has learnt people's labels, and knows where the model errs by a
pattern. The other has learnt the model's own, and knows where it slipped.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selectkit.models.heads.head import Head
from selectkit.models.heads.predictor import Predictor
from selectkit.models.heads.views import Views, first_view, lasting_sample, rows_of
from selectkit.numerics.blocks import slices
from selectkit.numerics.stacking import Evidence, Stack, standings
from selectkit.tasks import Label, Task

FEWEST_CHECKED = 10  # guesses that people have answered; fewer overturn none
MOST_ECHOED = 6000  # guesses that the second head learns from


class Verdict(NamedTuple):
    label: Label  # the guess, unless it is overturned
    confidence: float | None  # the chance that this label is right
    doubt: float  # the chance that the guess is wrong


class Mender:
    """All are by row of the `pool`. Only the rows that were `checked` teach how far to trust a guess."""

    def __init__(
        self,
        pool: Views,
        task: Task,
        head: Head,
        people: Mapping[int, Label],
        guesses: Mapping[int, Label],
        confidence: Mapping[int, float],
        checked: Sequence[int],
    ) -> None:
        self.pool, self.task, self.checked = pool, task, checked
        self._people, self._guesses, self._confidence = people, guesses, confidence
        self._classes = task.classes([*people.values(), *guesses.values()])
        self._ranked = np.sort(list(confidence.values()))
        self._origin, self._unit = task.units(task.encode(list(people.values()), self._classes))
        echoed = np.array(sorted(guesses))[lasting_sample(len(guesses), MOST_ECHOED)].tolist()
        self._heads = [
            head.learn(first_view(pool), {row: guesses[row] for row in echoed}, task, {}, 0, None),
            head.learn(pool, people, task, {}, 0, None),
        ]

    @property
    def views(self) -> list[str]:
        """Those that it reads."""
        return list(dict.fromkeys([next(iter(self.pool)), *self._heads[1].views]))

    def of_pool(self, rows: Sequence[int]) -> dict[int, Verdict]:
        """For rows that have a guess."""
        found: list[Verdict] = []
        for part in slices(len(rows), max(first_view(self.pool).shape[1], 8 * len(self._classes))):
            found += self._verdicts(self._evidence_at(rows[part]), [self._guesses[row] for row in rows[part]])
        return dict(zip(rows, found, strict=True))

    def of_new(self, views: Views, guesses: Mapping[int, Label], confidence: Mapping[int, float]) -> dict[int, Verdict]:
        """For those rows of other `views` whose guess names only classes that it knows."""
        known, found = set(self._classes), list[Verdict]()
        rows = [row for row, guess in guesses.items() if known.issuperset(self.task.names(guess))]
        for part in slices(len(rows), max(first_view(views).shape[1], 8 * len(self._classes))):
            some, labels = rows_of(views, np.array(rows[part])), [guesses[row] for row in rows[part]]
            opinions = [self._aligned(head, head.provisional(some)) for head in self._heads]
            sureness = self._sureness(confidence, rows[part])
            found += self._verdicts(Evidence(self._ideal(labels), sureness, opinions), labels)
        return dict(zip(rows, found, strict=True))

    @cached_property
    def _stack(self) -> Stack:
        truth = self._ideal([self._people[row] for row in self.checked])
        return Stack.fitted(self.task.loss, self._evidence_at(self.checked), truth)

    def _verdicts(self, evidence: Evidence, guesses: Sequence[Label]) -> list[Verdict]:
        outputs, mended = self._stack.mend(evidence)
        labels = self.task.decode(mended * self._unit + self._origin, self._classes).tolist()
        stands = (mended == evidence.guesses).all(axis=1)
        doubts = 1 - self._stack.chances(outputs, evidence.guesses)
        sure = self._stack.chances(outputs, mended).round(4).tolist() if self.task.has_classes else [None] * len(labels)
        return list(map(Verdict, map(lambda k, g, m: g if k else m, stands, guesses, labels), sure, doubts.tolist()))

    def _evidence_at(self, rows: Sequence[int]) -> Evidence:
        opinions = [self._unseen(head, np.array(rows)) for head in self._heads]
        guesses = self._ideal([self._guesses[row] for row in rows])
        return Evidence(guesses, self._sureness(self._confidence, rows), opinions)

    def _unseen(self, head: Predictor, rows: np.ndarray) -> np.ndarray:
        """Its outputs, without any row's own label."""
        outputs, is_own = np.empty((len(rows), head.width)), np.isin(rows, head.rows)
        if is_own.any():
            outputs[is_own] = head.out_of_fold[np.searchsorted(head.rows, rows[is_own])]
        if not is_own.all():
            outputs[~is_own] = head.provisional(rows_of(self.pool, rows[~is_own]))
        return self._aligned(head, outputs)

    def _aligned(self, head: Predictor, outputs: np.ndarray) -> np.ndarray:
        if not self.task.has_classes:
            return (outputs - self._origin) / self._unit
        wide = np.zeros((len(outputs), len(self._classes)))
        wide[:, list(map(self._classes.index, head.classes))] = outputs
        return wide

    def _ideal(self, labels: Sequence[Label]) -> np.ndarray:
        return (
            self.task.ideal(self.task.encode(labels, self._classes), len(self._classes)) - self._origin
        ) / self._unit

    def _sureness(self, confidence: Mapping[int, float], rows: Sequence[int]) -> np.ndarray:
        return standings(np.array([confidence.get(row, np.nan) for row in rows]), self._ranked)
