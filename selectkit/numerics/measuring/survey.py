"""The figures of a pool, from the labels so far.

Each is the working model's total, corrected by its weighted misses on the drawn rows, each of which it predicts without
that row's label (Wu and Gagnon-Bartsch 2018). A poor model widens the interval, and does not move it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from selectkit.numerics.estimation import Z
from selectkit.numerics.measuring.clues import Clues
from selectkit.numerics.measuring.intervals import Figure, score_margins, student_margins
from selectkit.numerics.measuring.rounds import NONE, Round, predictions, weigh

Mask = np.ndarray | None
Outcomes = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""For some rows: the chance of each outcome that they can have, and its value."""


class Survey:
    """`among` marks the rows of a group. A figure is None where nothing can be said of it."""

    def __init__(
        self,
        clues: Clues,
        rounds: Sequence[Round],
        labelled: np.ndarray,
        values: np.ndarray,
        skipped: np.ndarray = NONE,
    ) -> None:
        self.clues, self.labelled, self.values = clues, labelled, values.astype(np.float64)
        self._has_label = np.zeros(clues.size, bool)
        self._has_label[labelled] = True
        answered = self._has_label.copy()
        answered[skipped] = True
        self._weights = weights = weigh(rounds, answered)
        self._place = np.zeros(clues.size, np.int64)
        self._place[labelled] = np.arange(len(labelled))
        self._blank = np.flatnonzero((weights.known > 0) & ~self._has_label)
        self.expected = predictions(clues, rounds, labelled, values)

        self.counted = int(self._has_label[weights.drawn].sum())
        self.waiting = sum(int(self._has_label[one.rows].sum()) for one in rounds) - self.counted
        self.missing = int((self._blank < weights.reach).sum())
        self.unreached = len(self._blank) - self.missing if weights.reach else 0

    def mean(self, column: int = 0, among: Mask = None) -> Figure | None:
        """A class's share, or the mean of a number."""
        return self._mean(self.values[:, column], self.expected[:, column], self._group(among))

    def accuracy(self, among: Mask = None) -> Figure | None:
        """Of the rows with a guess, the share where it is wholly right. For numbers, its mean absolute error."""
        guesses, group = self.clues.guesses, self._group(among) & self.clues.has_guess
        if guesses is None or not group.any():
            return None
        if self.clues.kind == "numbers":
            errors = np.abs(self.values - guesses[self.labelled])[:, 0]
            figure = self._mean(errors, np.zeros(self.clues.size), group)
            return figure and figure.within(0, np.inf)
        if self.clues.kind == "classes":
            chances = self.expected[np.arange(self.clues.size), guesses.argmax(axis=1)]
        else:
            chances = np.where(guesses, self.expected, 1 - self.expected).prod(axis=1)
        return self._mean((self.values == guesses[self.labelled]).all(axis=1).astype(float), chances, group)

    def precision(self, column: int, among: Mask = None) -> Figure | None:
        return self.mean(column, self._group(among) & self._guessed_as(column))

    def recall(self, column: int, among: Mask = None) -> Figure | None:
        """Of the rows with a guess. None until one of them is labelled with the class."""
        group, said = self._group(among) & self.clues.has_guess, self._guessed_as(column)
        if not self.values[group[self.labelled], column].any():
            return None
        found, missed = (
            (self.mean(column, part) or Figure(0, 0, 0, 0, 0)).scaled(part.sum())
            for part in (group & said, group & ~said)
        )
        return found.share_beside(missed)

    def kappa(self, among: Mask = None) -> Figure | None:
        """Cohen's κ of guess and truth: the k at which [they agree] − (1 − k)·[they would by chance] has the mean k."""
        group, accuracy = self._group(among) & self.clues.has_guess, self.accuracy(among)
        if self.clues.guesses is None or accuracy is None or self.clues.kind != "classes" or not self.counted:
            return None
        guesses, table = self.clues.guesses.argmax(axis=1), self.confusions(among)
        said = table.sum(axis=1)
        room = 1 - said @ table.sum(axis=0)
        if room < 1e-6:
            return None
        kappa = float(np.clip(1 - (1 - accuracy.value) / room, -1, 1))
        payoffs = np.eye(len(said)) - (1 - kappa) * said
        total = self._total(
            (self.values * payoffs[guesses[self.labelled]]).sum(axis=1),
            self.expected[np.arange(len(guesses)), guesses] - (1 - kappa) * (self.expected @ said.astype(np.float32)),
            group,
            lambda rows: (self.expected[rows], payoffs[guesses[rows]]),
        )
        assert total is not None
        factor = 1 / (group.sum() * room)
        return total.scaled(factor, kappa - total.value * factor).within(-1, 1)

    def confusions(self, among: Mask = None) -> np.ndarray:
        """The share of the rows with a guess that has each guess (down) and each true class (across)."""
        group, width = self._group(among) & self.clues.has_guess, self.values.shape[1]
        table = np.zeros((width, width))
        for column in range(width):
            part = group & self._guessed_as(column)
            given, (drawn, others) = part[self.labelled], self._evidence(part)
            rows, has = self.labelled[given], self._has_label[drawn]
            counts = self.expected[part].sum(axis=0, dtype=np.float64)
            counts += self._weights.known[rows] @ (self.values[given] - self.expected[rows])
            counts += others[has] @ (self.values[self._place[drawn[has]]] - self.expected[drawn[has]])
            sure = self.values[given].sum(axis=0)
            beyond = np.maximum(counts - sure, 0)
            if self.clues.kind == "classes":
                beyond *= (part.sum() - len(rows)) / (beyond.sum() or 1)
            table[column] = sure + np.minimum(beyond, part.sum() - len(rows))
        return table / max(1, group.sum())

    def labels_for(self, figure: Figure, width: float) -> int | None:
        """About how many more labels narrow the interval to `width`. None if the skipped rows leave it wider."""
        now, left = figure.high - figure.low, self.clues.size - len(self.labelled)
        if now <= width:
            return 0
        if not self.counted:
            return min(left, math.ceil(1 / ((width / Z) ** 2 + 1 / max(1, left))))
        lasting = figure.slack * self.missing / max(1, self.missing + self.unreached)
        if lasting >= width:
            return None
        shrink, size = ((width - lasting) / max(now - figure.slack, 1e-12)) ** 2, self.counted + left
        needed = 1 / (min(shrink, 1) * (1 / self.counted - 1 / size) + 1 / size) - self.counted
        return min(left, max(1, math.ceil(needed + self.unreached * self.counted / size)))

    def _group(self, among: Mask) -> np.ndarray:
        return np.ones(self.clues.size, bool) if among is None else among

    def _guessed_as(self, column: int) -> np.ndarray:
        guesses = self.clues.guesses
        return self.clues.has_guess if guesses is None else self.clues.has_guess & (guesses[:, column] > 0)

    def _evidence(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The group's drawn rows, and how many others each stands for, scaled to as many as there are (Hájek 1971)."""
        weights = self._weights
        inside, mass = group[weights.drawn], group.sum() - weights.known.sum(where=group)
        others = weights.others[inside]
        if mass < 1e-6 or not inside.any():
            return NONE, np.empty(0)
        if others.sum() < np.abs(others).sum() / 2 or not others.any():  # so few are left that the weights are noise
            others = np.ones(len(others))
        return weights.drawn[inside], others * mass / others.sum()

    def _mean(self, values: np.ndarray, expected: np.ndarray, group: np.ndarray) -> Figure | None:
        def yes_or_no(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return np.column_stack([1 - expected[rows], expected[rows]]), np.tile([0.0, 1.0], (len(rows), 1))

        if not group.any():
            return None
        total = self._total(values, expected, group, None if self.clues.kind == "numbers" else yes_or_no)
        return total and Figure(*(float(one / group.sum()) for one in total))

    def _total(
        self, values: np.ndarray, expected: np.ndarray, group: np.ndarray, outcomes: Outcomes | None
    ) -> Figure | None:
        """`values` are of the labelled rows. Without `outcomes`, a blank row may be any number within their range."""
        given, known = group[self.labelled], self._weights.known
        sure, unknown = float(values[given].sum()), int(group.sum() - given.sum())
        if not unknown:
            return Figure(sure, sure, sure, sure, sure)
        drawn, others = self._evidence(group)
        has, rows, blank = self._has_label[drawn], self.labelled[given], self._blank[group[self._blank]]
        is_sampled = group.sum() - known.sum(where=group) > 1e-6
        if outcomes is None and (has.sum() if is_sampled else (known[rows] > 0).sum() * bool(self.counted)) < 2:
            return None
        span = values[given] if outcomes is None else outcomes(np.flatnonzero(group)[:: max(1, unknown // 2000)])[1]
        floor, ceiling = float(span.min()), float(span.max())
        if outcomes is None and floor == ceiling:  # equal numbers do not tell how far off the others may be
            return None
        possible = sure + unknown * floor, sure + unknown * ceiling
        base = expected.sum(where=group, dtype=np.float64) + known[rows] @ (values[given] - expected[rows])
        predicted = expected[drawn].astype(np.float64)

        def given_blanks(label: float | None) -> tuple[float, float, float]:
            seen = predicted.copy() if label is None else np.full(len(drawn), label)
            seen[has] = values[self._place[drawn[has]]]
            total = base + others @ (seen - predicted)
            if label is not None:
                total += known[blank] @ (label - expected[blank].astype(np.float64))
            if not len(drawn):
                below = above = np.inf if is_sampled else 0.0
            elif outcomes is None:
                below, above = student_margins(seen - predicted, others)
            else:
                below, above = score_margins(seen, predicted, others, *outcomes(drawn))
                total = min(max(total, possible[0]), possible[1])
            return total, total - below, total + above

        value, low, high = given_blanks(None)
        least = most = value
        if len(blank):
            (least, low, _), (most, _, high) = given_blanks(floor), given_blanks(ceiling)
        figure = Figure(value, min(low, value), max(high, value), min(least, value), max(most, value))
        return figure if outcomes is None else figure.within(*possible)
