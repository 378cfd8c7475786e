"""Drawing the rows to label, with known chances (after Zrnic and Candès 2024), and what each label then stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selectkit.numerics.measuring.clues import Clues
from selectkit.numerics.measuring.working_model import expected
from selectkit.numerics.sampling import inclusion_probabilities, pivotal

NONE = np.empty(0, np.int64)
EVEN, LEAST_DOUBT = 0.3, 0.1  # the part of the chances that is shared evenly, and the floor of a row's deviation
LEFT_OFF = 5  # so many unanswered rows at a round's end were not looked at, rather than found hard
PICKED_OVER = 0.15  # a round with this share of gaps waits as a whole, and holds up no later one
GAP_COST = 15  # labels that it takes to make up for the width that one unanswered row adds


class Round(NamedTuple):
    rows: np.ndarray  # in a random order, so that any first few are a sample too
    chances: np.ndarray
    start: int  # the round drew from the rows start to stop,
    stop: int
    free: int  # of which so many were free
    toggled: np.ndarray  # rows that were never drawn, and became or ceased to be unavailable since the round before


def draw(
    clues: Clues,
    rounds: Sequence[Round],
    labelled: np.ndarray,
    values: np.ndarray,
    count: int,
    rng: np.random.Generator,
    barred: np.ndarray = NONE,
) -> Round:
    """The next round. It favours rows whose label is in doubt, and is spread along the expected label."""
    drawn, was_out, is_out = np.zeros((3, clues.size), bool)
    for one in rounds:
        drawn[one.rows] = True
        was_out[one.toggled] ^= True
    is_out[labelled] = is_out[barred] = True
    is_out &= ~drawn
    free = np.flatnonzero(~drawn & ~is_out)
    start = _behind(rounds, free, count, clues.size)
    free = free[free >= start]
    rows, chances = free, np.ones(len(free))
    if 0 < count < len(free):
        outputs = predictions(clues, rounds, labelled, values)
        doubts = _doubts(outputs, clues)[free]
        chances = inclusion_probabilities((1 - EVEN) * doubts / doubts.mean() + EVEN, count)
        certain = chances > 1 - 1e-7
        line = rng.permutation(np.flatnonzero(~certain))
        line = line[np.argsort(_places(outputs, clues)[free[line]], kind="stable")]
        picks = np.concatenate([np.flatnonzero(certain), line[pivotal(chances[line], rng)]])
        rows, chances = free[picks], chances[picks]
    order = rng.permutation(len(rows))[:count]
    return Round(rows[order], chances[order], start, clues.size, len(free), np.flatnonzero(was_out != is_out))


def predictions(clues: Clues, rounds: Sequence[Round], labelled: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The working model learns from drawn rows alone: it would take on the slant of those that were chosen by hand."""
    place = np.full(clues.size, -1)
    place[labelled] = np.arange(len(labelled))
    drawn = np.concatenate([NONE, *(one.rows for one in rounds)])
    drawn = drawn[place[drawn] >= 0]
    return expected(clues, drawn, values[place[drawn]])


def _doubts(outputs: np.ndarray, clues: Clues) -> np.ndarray:
    if clues.kind == "numbers":
        return np.ones(len(outputs))
    variances = outputs.sum(axis=1) - np.einsum("ij,ij->i", outputs, outputs)
    return np.sqrt(np.maximum(variances / (2 if clues.kind == "classes" else 1), LEAST_DOUBT**2), dtype=np.float64)


def _places(outputs: np.ndarray, clues: Clues) -> np.ndarray:
    """A line on which alike rows are near: by the likeliest class, its chance, and then the guess's confidence."""
    if clues.kind == "numbers":
        return outputs[:, 0]
    likeliest = outputs.argmax(axis=1)
    chance = outputs.max(axis=1) + 1e-4 * np.nan_to_num(clues.confidence_ranks).astype(float)
    return 2 * likeliest + np.where(likeliest % 2, chance, 1 - chance)


def _behind(rounds: Sequence[Round], free: np.ndarray, count: int, size: int) -> int:
    """Where the rows start that were added late and have to catch up. They get whole rounds until they have."""
    starts, gains = _cohorts(rounds, [len(one.rows) for one in rounds], size)
    reached = 1 - 1 / (1 + gains.sum(axis=0))
    waiting = np.diff(np.searchsorted(free, [*starts, size]))
    owed = np.cumsum(((reached[0] - reached) * waiting)[::-1])[::-1]
    is_behind = (owed >= count / 2) & (reached < 0.75 * reached[0]) & (np.cumsum(waiting[::-1])[::-1] >= count)
    return int(starts[is_behind.argmax()])


def _cohorts(rounds: Sequence[Round], counts: Sequence[int], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each stretch that was added at once, and each round's weight in each stretch.

    With even chances, these weights make all of a stretch's labels count alike (Farquhar et al. 2021).
    """
    starts = np.unique([0, *(one.stop for one in rounds if one.stop < size)])
    odds = np.zeros((len(rounds), len(starts)))
    for at, (one, count) in enumerate(zip(rounds, counts, strict=True)):
        odds[at, (starts >= one.start) & (starts < one.stop)] = count / max(one.free - count, 0.01)
    return starts, np.cumprod(1 + odds, axis=0) * odds / (1 + odds)


class Weights(NamedTuple):
    """A total is Σ f + Σ `known`·(y − f) over all rows, and Σ `others`·(y − f) over the `drawn` ones."""

    drawn: np.ndarray
    others: np.ndarray  # how many other rows each stands for
    known: np.ndarray  # of every row: the share of the rounds, by weight, that could take its label as given
    reach: int  # no drawn row stands for the rows from here on


def weigh(rounds: Sequence[Round], answered: np.ndarray) -> Weights:
    """`answered` marks the rows of the pool that have a label or were skipped."""
    counts = _counts(rounds, answered)
    drawn = np.concatenate([NONE, *(one.rows[:count] for one, count in zip(rounds, counts, strict=True))])
    starts, gains = _cohorts(rounds, counts, len(answered))
    shares = gains / np.maximum(gains.sum(axis=0), 1e-300)
    so_far = np.cumsum(shares, axis=0)

    def cohort(rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(starts, rows, side="right") - 1

    others, known, is_out = [np.empty(0)], np.zeros(len(answered)), np.zeros(len(answered), bool)
    for one, count, share, before in zip(rounds, counts, shares, so_far, strict=True):
        own = cohort(one.rows[:count])
        others.append(share[own] * len(one.rows) / (count * one.chances[:count]) - before[own])
        is_out[one.toggled] ^= True
        from_now = 1 - (before - share)[cohort(one.toggled)]
        known[one.toggled] += np.where(is_out[one.toggled], from_now, -from_now)
    reach = int(np.append(starts, len(answered))[cohort(drawn).max(initial=-1) + 1])
    known[drawn] = known[reach:] = 1
    known[known < 1e-9] = 0
    return Weights(drawn, np.concatenate(others), known, reach)


def _counts(rounds: Sequence[Round], answered: np.ndarray) -> list[int]:
    """How many of each round's first rows count.

    Whoever answers the easy rows first leaves gaps. So the rounds count in the order of dealing, and past a gap only
    when many answers follow it. The gap is then like a skipped row, which may have any label.
    """
    seen = []
    for one in rounds:
        marks = answered[one.rows]
        last = np.flatnonzero(marks).max(initial=-1) + 1
        if last - marks.sum() >= max(LEFT_OFF, PICKED_OVER * last):
            last = 0
        seen.append(marks[:last] if len(marks) - last >= LEFT_OFF else marks)
    worth = np.cumsum(np.concatenate([[0], *(np.where(marks, 1, -GAP_COST) for marks in seen)]))
    lengths = np.array([len(marks) for marks in seen], np.int64)
    return np.clip(worth.argmax() - (np.cumsum(lengths) - lengths), 0, lengths).tolist()
