"""What the evidence says about the whole pool, as plain values."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from selectkit.campaign.goals.measure.evidence import Evidence
from selectkit.errors import InputError
from selectkit.files.table import Row
from selectkit.numerics.measuring import Figure

WIDTH = 0.1  # of a share's interval
WIDTH_IN_DEVIATIONS = 0.2  # of a mean's: it takes as many labels as WIDTH does for a share of a half
FEWEST_LABELS = 10  # with fewer, a figure would be read as more than it is
MOST_CONFUSIONS = 30
RECURRING = 3  # among many possible confusions, some are seen once or twice however rare they are


class Subject(NamedTuple):
    """What a figure is about."""

    figure: str  # share, mean, guess_accuracy or guess_error
    name: str | None = None  # a share's class


Headline = dict[Subject, Figure | None]


def headline(evidence: Evidence, among: np.ndarray | None = None) -> Headline:
    """The shares or the mean, and how good the guess is. A figure is None while nothing can be said."""
    has_classes = evidence.task.has_classes
    subjects = [Subject("share", name) for name in evidence.classes] if has_classes else [Subject("mean")]
    of_guess = [Subject("guess_accuracy" if has_classes else "guess_error")] * bool(evidence.guesses.labels)
    if not can_know(evidence, among):
        return dict.fromkeys([*subjects, *of_guess])
    found: Headline = {subject: evidence.survey.mean(column, among) for column, subject in enumerate(subjects)}
    return found | {subject: evidence.survey.accuracy(among) for subject in of_guess}


def can_know(evidence: Evidence, among: np.ndarray | None = None) -> bool:
    has_labels = among is None or evidence.sampled(among) >= FEWEST_LABELS
    return evidence.is_complete or (evidence.survey.counted >= FEWEST_LABELS and has_labels)


def as_facts(evidence: Evidence, figures: Headline) -> Row:
    shares = {subject.name: interval(one) for subject, one in figures.items() if subject.name is not None}
    others = {subject.figure: interval(one) for subject, one in figures.items() if subject.name is None}
    return ({"shares": shares} if evidence.task.has_classes else {}) | others


def interval(figure: Figure | None) -> Row:
    return {name: None if figure is None else float(getattr(figure, name)) for name in ("value", "low", "high")}


def about_the_guess(evidence: Evidence) -> Row:
    """All of it is about the rows that have a guess."""
    if not evidence.guesses.labels:
        return {}
    survey, classes = evidence.survey if can_know(evidence) else None, list(enumerate(evidence.classes))
    stated = evidence.guess_values[evidence.guessed].mean(axis=0).tolist()
    facts: Row = {"guessed": len(evidence.guesses.labels)}
    if not evidence.task.has_classes:
        true = survey and survey.mean(0, evidence.guessed)
        bias = true and {"value": stated[0] - true.value, "low": stated[0] - true.high, "high": stated[0] - true.low}
        return facts | {"guess_mean": stated[0], "guess_bias": bias or interval(None)}
    facts |= {
        "guess_shares": {name: stated[at] for at, name in classes},
        "precision": {name: interval(survey.precision(at) if survey else None) for at, name in classes},
        "recall": {name: interval(survey.recall(at) if survey else None) for at, name in classes},
    }
    if evidence.task.exclusive:
        facts["kappa"] = interval(survey.kappa() if survey else None)
        facts["confusions"] = _confusions(evidence, facts["guess_shares"]) if survey else []
    return facts


def _confusions(evidence: Evidence, guess_shares: dict[str, float]) -> list[Row]:
    """Those that were seen in the rounds, each with its share of the rows. The largest comes first."""
    guesses, column = evidence.guesses.labels, evidence.classes.index
    rows = sorted(evidence.counted & guesses.keys())
    seen = Counter((evidence.labels[row], guesses[row]) for row in rows if evidence.labels[row] != guesses[row])
    lines: list[Row] = []
    for (label, guess), count in seen.most_common(MOST_CONFUSIONS):
        if within := evidence.survey.mean(column(label), evidence.guess_values[:, column(guess)] > 0):
            share = {name: value * guess_shares[guess] for name, value in interval(within).items()}
            if count < RECURRING and len(evidence.classes) > 2:
                share["low"] = 0.0
            lines.append({"label": label, "guess": guess, "labels": count, **share})
    return sorted(lines, key=lambda line: -line["value"])


def width_of(evidence: Evidence, figures: Headline, wanted: float | None) -> Row:
    """The widest interval `now`, and about how many `more_labels` bring every one to the width that is `wanted`.

    That is None before there is a figure, and where drawn rows without a label keep it wider.
    """
    if wanted is not None and not 0 < wanted < (1 if evidence.task.has_classes else np.inf):
        example = "between 0 and 1: 0.1 is ±5 points" if evidence.task.has_classes else "above 0, in the labels' units"
        raise InputError(f"width= is the width of a whole interval, {example}.")
    known = [one for one in figures.values() if one]
    wanted = wanted or (WIDTH if evidence.task.has_classes else _width_for_numbers(evidence))
    now = max((float(one.high - one.low) for one in known), default=None)
    if now is None or wanted is None:
        return {"now": now, "wanted": wanted, "more_labels": None}
    needs = [evidence.survey.labels_for(one, wanted) for one in known if one.high - one.low > wanted]
    left = evidence.size - len(evidence.labels) - len(evidence.undecided)
    more = _rough(max((left if need is None else need for need in needs), default=0))
    is_out_of_reach = needs and more >= left and evidence.survey.missing
    return {"now": now, "wanted": wanted, "more_labels": None if is_out_of_reach else min(more, left)}


def _width_for_numbers(evidence: Evidence) -> float | None:
    spread = float(np.std(list(evidence.labels.values()))) if evidence.labels else 0
    return float(f"{WIDTH_IN_DEVIATIONS * spread:.1g}") or None


def _rough(count: int) -> int:
    """Upwards, to tens and to two digits, since it is a forecast."""
    unit = 10 ** max(len(str(count)) - 2, 1)
    return -(-count // unit) * int(unit)
