"""What the latest labels say. It is stored after each change, so that `status` need not fit a model."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from selectkit.campaign.mending import overturned
from selectkit.campaign.store import Store, as_label
from selectkit.campaign.training import Training, trained
from selectkit.campaign.views import views_of, with_views
from selectkit.files.table import Row
from selectkit.models.cache import digest
from selectkit.models.heads.predictor import Predictor
from selectkit.models.heads.views import rows_of
from selectkit.tasks import Label, Task
from selectkit.tasks.base import class_array

GROWTH = 1.05  # predictions are compared with those from at least this much fewer labels
FEWEST_LABELS = 100  # among fewer, predictions can stand still by chance
KEPT = 12  # earlier heads whose predictions are kept, so that they need not be fitted again
MOST_CONFUSIONS = 30


@with_views
def record(store: Store) -> None:
    """Unless that is done."""
    with store.transaction(write=False):
        revision = store.revision()
        done = store.measurements().get(revision, {})
        if not revision or (done.get("rows") == len(store) and not done.get("lacked_a_view")):
            return
        training, audited = Training(store), _audited(store)
        has_rounds, kept = not is_mending(store), store.settings.watched
        arrival = _arrival(store, training.told) if has_rounds else {}
    facts: Row = {"labeled": len(training.labels), "prediction_change": None, "cv_score": None}
    facts["rows"] = n = training.features.shape[0]
    labels = training.labels if has_rounds else training.rough_labels
    head = training.predictor(labels) if labels else None
    if head and len(set(head.labels)) > 1:
        watched = training.watched()

        def guesses(rows: Iterable[int], known: Predictor | None = None) -> list[Label]:
            """By today's labels of these rows, so that a renamed class is no change."""
            told = {row: labels[row] for row in rows}
            old = kept.pop(key := digest(json.dumps([n, sorted(told.items())])).hex(), None)
            kept[key] = old if old and not known else (known or training.predictor(told)).guesses(watched).tolist()
            return list(map(as_label, kept[key]))

        new = guesses(labels, head)
        if has_rounds and (earlier := _rounds_within(arrival, 1 / GROWTH)):
            facts["prediction_change"] = head.task.change(guesses(earlier), new, head.targets)
        if has_rounds and len(arrival) >= FEWEST_LABELS:
            facts["steadiness"] = steadiness(head.task, guesses(_first_half(arrival)), new)
        facts |= _scores(head, new)
        kept = dict([*kept.items()][-KEPT:])
    if better := overturned(store):
        facts["mended"] = len(better.keys() & store.model_labelled())
        facts["audit_mended"] = [(row, better[row]) for row in audited if row in better]
    if head and head.views:
        facts["views"] = head.views
    if store.view_rows.lost:
        facts["lacked_a_view"] = True
    if head and head.memo is not None:
        facts["memo"] = head.memo
    if head and audited and not head.fits_late:
        facts["audit"] = list(zip(audited, head.predict(training.at(audited)).tolist(), strict=True))
    with store.transaction():
        store.add_measurement(revision, facts)
        store.settings.watched = kept


@with_views
def record_audit(store: Store) -> None:
    """For a head that `fits_late`: a round does not need it fitted, but an audit does."""
    with store.transaction(write=False):
        revision, rows = store.revision(), _audited(store)
        facts = store.measurements().get(revision)
        if not (rows and facts and facts["labeled"]) or "audit" in facts:
            return
        guesses = trained(store).predict(rows_of(views_of(store), np.array(rows))).tolist()
    with store.transaction():
        store.add_measurement(revision, facts | {"audit": list(zip(rows, guesses, strict=True))})


def is_mending(store: Store) -> bool:
    """Whether most rows have a model's label. People then correct labels, and the head's steadiness says nothing."""
    return 2 * len(store.model_labelled()) > len(store)


def steadiness(task: Task, by_half: Sequence[Label], by_all: Sequence[Label]) -> float:
    """The task's score, from 0 to 1, of the predictions from half the labels, if those from all were the truth.

    Unlike the change in one round, it does not shrink with the round. Numbers that are hardly predicted score low.
    """
    if len(set(by_all)) < 2:
        return 0.0  # nothing has been learnt
    return max(0.0, task.measure(by_all, class_array(by_half) if task.has_classes else np.array(by_half))[task.metric])


def _audited(store: Store) -> list[int]:
    labels = store.labels()
    return [row for row in store.audited() if row in labels]


def _arrival(store: Store, labels: Mapping[int, Label]) -> dict[int, int]:
    """The tell that first labelled each of these rows."""
    return {told.row: told.tell for told in reversed(store.history()) if told.row in labels}


def _rounds_within(arrival: Mapping[int, int], share: float) -> list[int]:
    """The rows of the first rounds that together hold at most this share of the labels."""
    cut = sorted(arrival.values())[int(share * len(arrival))]
    return [row for row, tell in arrival.items() if tell < cut]


def _first_half(arrival: Mapping[int, int]) -> list[int]:
    """Whole rounds if they come near, as their predictions are kept. A large one is split at random."""
    if len(rows := _rounds_within(arrival, 0.5)) >= 0.4 * len(arrival):
        return rows
    shuffled = np.random.default_rng(0).permutation(sorted(arrival)).tolist()
    return sorted(shuffled, key=arrival.__getitem__)[: len(arrival) // 2]


def _scores(head: Predictor, predicted: Sequence[Label]) -> Row:
    """Cross-validated: the task's metric, each class's F1, and the commonest confusions."""
    task, guesses = head.task, head.decode(head.out_of_fold)
    scores: Row = {"cv_score": task.measure(head.labels, guesses)[task.metric]}
    if not task.has_classes:
        return scores
    given, guessed, shares = (task.counts(labels) for labels in (head.labels, guesses.tolist(), predicted))
    pairs = [({*task.names(a)}, {*task.names(b)}) for a, b in zip(head.labels, guesses.tolist(), strict=True)]
    right = Counter(name for true, guess in pairs for name in true & guess)
    wrong = Counter(pair for true, guess in pairs for pair in product(sorted(true - guess), sorted(guess - true)))
    scores["classes"] = [
        (name, shares[name] / len(predicted), 2 * right[name] / (given[name] + guessed[name]) if given[name] else None)
        for name in given | shares
    ]
    scores["confusions"] = [(*pair, count) for pair, count in wrong.most_common(MOST_CONFUSIONS)]
    return scores
