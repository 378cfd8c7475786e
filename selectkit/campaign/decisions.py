"""The best label for each row, and who decided it: a person, the guess or the head."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selectkit.campaign.exchange.labels import WithFormerNames
from selectkit.campaign.featurizer import Inputs, NewRows, featurizer_of
from selectkit.campaign.guess_columns import GuessColumns
from selectkit.campaign.guesses import guesses_from
from selectkit.campaign.mending import mender_of, verdicts
from selectkit.campaign.model import Guesser, head_and_pool, usable_parts_of
from selectkit.campaign.store import Store
from selectkit.campaign.views import further_views, view_set, with_views
from selectkit.columns.classes import Classes
from selectkit.core.notes import sentences
from selectkit.files.table import ReadOptions, Table
from selectkit.models.cache import unwritten
from selectkit.models.heads.mender import Verdict
from selectkit.models.heads.views import Views, are_views, first_view
from selectkit.numerics.blocks import Matrix
from selectkit.tasks import Label, Task
from selectkit.tasks.base import class_array

PERSON, GUESS, HEAD = "given", "model", "predicted"  # as files spell them

log = logging.getLogger("selectkit")


class Decision(NamedTuple):
    label: Label
    source: str
    confidence: float | None  # the chance that it is right, where that is known


def by_head(head: Guesser, features: Matrix | Views) -> list[Decision]:
    return [Decision(label, HEAD, sure) for label, sure in head.guesses(features)]


def of_pool(store: Store) -> list[Decision]:
    """In the order of the rows."""
    found = _on_guesses(store.guesses(), verdicts(store))
    found |= {row: Decision(label, PERSON, 1.0) for row, label in store.peoples_labels().items()}
    if len(found) == len(store) and store.guesses():
        return [found[row] for row in range(len(found))]
    return [found.get(row, one) for row, one in enumerate(by_head(*head_and_pool(store)))]


@with_views
def of_new(store: Store, table: Table, given: NewRows) -> tuple[Inputs, list[Decision]]:
    """For rows that stay out of the pool, and may have the column of `guess=`."""
    (head, featurizer), setup = usable_parts_of(store), store.settings.setup
    table = GuessColumns.within(featurizer.table(table), setup)
    mender = mender_of(store) if setup.guess and table.lookup(setup.guess) else None
    if mender and (head.views or len(mender.views) > 1):
        for view in further_views(store, mender.views):
            view.check()
        featurizer = featurizer.through(view_set(store, {*head.views, *mender.views}))
    data, features, read = featurizer.inputs(table, given)
    classes = WithFormerNames(Classes(list(store.classes().names)), store.former_names())
    guesses = guesses_from(data.table, setup, head.task, classes)
    views = features if are_views(features) else dict.fromkeys(mender.views if mender else [""], features)
    found = _on_guesses(guesses.labels, mender.of_new(views, guesses.labels, guesses.confidence) if mender else {})
    predicted = by_head(head, features if head.views else first_view(features))
    read = replace(read, notes=list(dict.fromkeys([*read.notes, *sentences(data.table.notes)])))
    return Inputs(data, features, read), [found.get(row, one) for row, one in enumerate(predicted)]


def labels_of_new(store: Store, data: object, reading: ReadOptions, options: dict[str, object]) -> np.ndarray:
    """With the `options` of a model's predict."""
    with nullcontext() if options.pop("cache", False) else unwritten():
        inputs, decided = of_new(store, featurizer_of(store).table(data, reading), NewRows.create(**options))
    for note in inputs.read.notes:
        log.warning(note)
    return as_array(decided, store.settings.task)


def as_array(decisions: list[Decision], task: Task) -> np.ndarray:
    labels = [one.label for one in decisions]
    return class_array(labels) if task.has_classes else np.array(labels, np.float64)


def _on_guesses(guesses: Mapping[int, Label], judged: Mapping[int, Verdict]) -> dict[int, Decision]:
    """What a model says of its own confidence is no chance, so a guess has one only from a verdict."""
    return {row: Decision(label, GUESS, None) for row, label in guesses.items()} | {
        row: Decision(one.label, GUESS if one.label == guesses[row] else HEAD, one.confidence)
        for row, one in judged.items()
    }
