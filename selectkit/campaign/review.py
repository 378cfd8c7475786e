"""The labels that are most in doubt, as a batch to look at again."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from selectkit.campaign.exchange.headers import CAUTION, free_names, review_columns
from selectkit.campaign.exchange.outgoing import Sheet, sheet_to_write, write_batch
from selectkit.campaign.exchange.spelling import review_spelling
from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.mending import checked_guesses, verdicts
from selectkit.campaign.store import Store
from selectkit.campaign.views import kept_views, views_of, with_views
from selectkit.campaign.votes import rival
from selectkit.checks.wrong_label import CANNOT_TELL, FEWEST_ROWS, THROUGH, WEAK, wrong_labels
from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.notes import Note, sentences
from selectkit.core.result import Result
from selectkit.errors import InputError
from selectkit.files.table import Row
from selectkit.files.writing.rows import output_format
from selectkit.models.heads.views import rows_of
from selectkit.numerics.stacking import standings
from selectkit.tasks import Label

TIED = 0.5  # the doubt of a label whose votes are tied
FAINT = 0.1  # a doubt under this is no signal
LOG_ODDS = 1.5  # of a mistake, for each standard deviation that a confidence ranks lower
VOUCHED = 0.1  # what is left of the doubt about a person's label that the guess shares
NO_SIGNAL = (
    "no label stands out, as every doubt is under {faint}: either few are wrong, or the mistakes follow a pattern and "
    "vouch for each other. Only checking random rows can tell which"
)
LEARNT = "the doubts about the model's labels were learnt from {count:,} people's labels of guessed rows"
BY_MODEL = (
    "{count:,} of the labels are a model's, whose mistakes follow a pattern and vouch for each other, so a review "
    "misses most of them. Checking random rows measures them"
)


@dataclass(frozen=True)
class Review:
    ids: list[int]  # zero-based rows of the pool, the most doubtful first
    rows: list[Row]
    labels: list[Label]
    suggested: list[Label]  # None where the present label is still the likeliest
    scores: list[float]  # about the chance that the label is wrong
    clarity: float | None = None  # as in `wrong_labels`; None for ties alone, and where people's labels judge a model's
    notes: list[str] = field(default_factory=list)  # how far to trust the list, and the view that made it


@dataclass(frozen=True, kw_only=True)
class Reviewed(Result):
    asked: int
    suggested: int
    out: str
    next: str


class Doubt(NamedTuple):
    label: Label
    suggested: Label
    score: float


class Doubts(NamedTuple):
    by_row: dict[int, Doubt]  # the greatest first
    clarity: float | None = None
    cautions: tuple[Note, ...] = ()
    through: tuple[Note, ...] = ()  # the view, if there are several


def review(store: Store, budget: Budget = 20) -> Review:
    labels, ties = store.labels_to_learn(), store.ties()
    count = resolve_budget(budget, len(labels.keys() | ties)) if ties or len(labels) >= FEWEST_ROWS else 0
    found = doubts(store, count)
    if not (chosen := dict(islice(found.by_row.items(), count))):
        raise InputError(
            "No label is left to review: each was confirmed, or has too few others to be judged by."
            + " Rows that were drawn for measuring are not reviewed." * bool(store.rounds.rows())
        )
    with store.transaction():
        store.add_reviews({row: doubt.label for row, doubt in chosen.items()})
    given, suggested, scores = map(list, zip(*chosen.values(), strict=True))
    notes = sentences([*found.cautions, *found.through])
    return Review(list(chosen), list(store.rows(chosen)), given, suggested, scores, found.clarity, notes)


@with_views
def doubts(store: Store, enough: float = math.inf) -> Doubts:
    """Ties come first, and with `enough` of them nothing is fitted.

    Other rows of audits and rounds are left out: mending only those that the model doubts would flatter it. So is a
    guess whose row is out to be labelled.
    """
    with store.transaction(write=False):
        confirmed = set(store.reviews(confirmed=True))
        given, votes, ties = store.answers(), store.votes(), store.ties()
        labels = dict(sorted(store.labels_to_learn().items()))
        if len(labels) < FEWEST_ROWS and not ties:
            raise InputError(
                f"A review takes {FEWEST_ROWS} labels outside audits, not {len(labels)}. Label more first."
            )
        by_model = store.model_labelled() & labels.keys()
        spared = store.rounds.rows() | by_model.intersection(chain(*store.waiting().values()))
    found = {row: Doubt(given[row], rival(votes[row], given[row]), TIED) for row in ties}
    if len(ties) >= enough or len(labels) < FEWEST_ROWS:
        return Doubts(found)
    mended = {row: one for row, one in (verdicts(store) if by_model else {}).items() if row in by_model}
    rest = {row: label for row, label in labels.items() if row not in mended}
    views, task = rows_of(views_of(store), np.array(list(rest))), store.settings.task
    judged = wrong_labels(views, list(rest.values()), task=task.name)
    scores = _by_guesses(store, dict(zip(rest, judged.scores.tolist(), strict=True)), by_model)
    weighed = {row: (scores[row], better) for row, better in zip(rest, judged.suggested, strict=True)}
    weighed |= {row: (one.doubt, one.label) for row, one in mended.items()}
    for row, (score, better) in sorted(weighed.items(), key=lambda pair: -pair[1][0]):
        if score > 0 and (row, labels[row]) not in confirmed and row not in spared:
            found.setdefault(row, Doubt(labels[row], None if better == labels[row] else better, score))
    if mended:
        learnt = Note("learnt", LEARNT, count=len(checked_guesses(store)))
        return Doubts(found, None, tuple(_cautions(found.values(), 1, 0)), (learnt,))
    used = (str(view.lens) for view in kept_views(store) if view.lens.name == judged.view)
    through = tuple(Note("view", THROUGH, target="the labels", view=words) for words in used)
    return Doubts(found, judged.clarity, tuple(_cautions(found.values(), judged.clarity, len(by_model))), through)


def _by_guesses(store: Store, scores: dict[int, float], by_model: set[int]) -> dict[int, float]:
    """A guess that agrees with a person vouches for the label.

    Until people's labels show what a model's confidence is worth, a lower one raises the odds of a mistake. That
    is within the guessed class, since models use other figures for one class than for another.
    """
    guesses, is_exclusive, groups = guesses_of(store), store.settings.task.exclusive, dict[Label, list[int]]()
    agreed = (
        row for row, label in store.peoples_labels().items() if row in scores and guesses.labels.get(row) == label
    )
    scores = scores | {row: scores[row] * VOUCHED for row in agreed}
    for row in guesses.confidence.keys() & by_model & scores.keys():
        groups.setdefault(guesses.labels[row] if is_exclusive else None, []).append(row)
    for rows in groups.values():
        own, chances = np.array([guesses.confidence[row] for row in rows]), np.array([scores[row] for row in rows])
        raised = chances * np.exp(-LOG_ODDS * standings(own, np.sort(own)))
        scores = scores | dict(zip(rows, (raised / (raised + 1 - chances)).tolist(), strict=True))
    return scores


def _cautions(found: Iterable[Doubt], clarity: float, by_model: int) -> Iterator[Note]:
    if all(doubt.score < FAINT for doubt in found):
        yield Note("no_signal", NO_SIGNAL, faint=FAINT)
    if clarity < WEAK:
        yield Note("unchecked", CANNOT_TELL, target="the labels", clarity=clarity)
    if by_model:
        yield Note("by_model", BY_MODEL, count=by_model)


def _caution(score: float, clarity: float | None) -> str:
    """For whoever gets the file without the notes."""
    return "no signal" if score < FAINT else "weak signal" if clarity is not None and clarity < WEAK else ""


def _headline(scores: list[float]) -> str:
    count, marked = len(scores), sum(score >= FAINT for score in scores)
    if not marked:
        return f"Found no signal of a wrong label. Wrote {count:,} labels, which may be no worse than any others."
    rest = "" if marked == count else f" There is no signal beyond the first {marked:,}."
    return f"Wrote the {count:,} labels that the others speak against most.{rest}"


@contextmanager
def review_to_write(store: Store, sheet: Sheet, word: str) -> Iterator[Path]:
    with sheet_to_write(store, sheet.out, word) as out:
        if output_format(out) == "json":
            raise InputError("A review is not written as tasks for Label Studio. Write .csv, .xlsx or .jsonl.")
        yield out


def write_review(store: Store, budget: Budget, sheet: Sheet) -> Reviewed:
    with review_to_write(store, sheet, "review") as out:
        found = review(store, budget)
        spelling = review_spelling(store, [*found.labels, *found.suggested], out)
        cell, added = spelling.cell, ["label", *review_columns(store.settings.columns)]
        labels, scores = list(map(cell, found.labels)), (round(score, 3) for score in found.scores)
        columns = [found.ids, found.rows, labels, map(cell, found.suggested), scores, labels]
        if any(cautions := [_caution(score, found.clarity) for score in found.scores]):
            added, columns = [*added, *free_names(store.settings.columns, CAUTION)], [*columns, cautions]
        lines = zip(*columns, strict=True)
        notes = write_batch(store, out, lines, sheet.escape, added, spelling.added)
    return Reviewed(
        message=_headline(found.scores),
        asked=len(found.ids),
        suggested=len(found.ids) - found.suggested.count(None),
        out=str(out),
        next=f"correct `label` where it is wrong, then: selectkit campaign tell {store.path.parent} {out}",
        notes=[*sentences(notes), *found.notes],
    )
