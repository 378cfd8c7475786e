"""A model's labels, wherever they came from: the column of `guess=`, a tell, or a remote model."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from selectkit.campaign.store import Store
from selectkit.columns.classes import Classes
from selectkit.columns.guessed import Guessing, confidences_in, guesses_in
from selectkit.files.table import Row, Table
from selectkit.tasks import Label, Task


@dataclass(frozen=True)
class Guesses:
    """By row."""

    labels: dict[int, Label] = field(default_factory=dict)  # the latest, also where a person has since answered
    confidence: dict[int, float] = field(default_factory=dict)  # larger is surer. It is no probability
    unusable: set[int] = field(default_factory=set)  # the model answered, but with no label


def guesses_of(store: Store) -> Guesses:
    labels, tells = store.guesses(), store.guessed_in()
    return Guesses(labels, store.confidences.of({row: tells[row] for row in labels}), tells.keys() - labels.keys())


def keep_guesses(store: Store, guesses: Guesses, file: str, first: int = 0) -> None:
    """Within the caller's transaction. Their rows count from `first`."""
    answers = {first + row: guesses.labels.get(row) for row in guesses.labels.keys() | guesses.unusable}
    if tell := store.add_answers(answers, file, model_labelled=True):
        store.confidences.add(tell, {first + row: sure for row, sure in guesses.confidence.items()})


def guesses_from(table: Table, named: Guessing, task: Task, classes: Classes) -> Guesses:
    """There are none, if the table lacks the column."""
    if not (column := named.guess and table.lookup(named.guess)):
        return Guesses()
    labels, sure = guesses_in(table, column, task, classes), named.guess_confidence
    confidence = confidences_in(table, found) if sure and (found := table.lookup(sure)) else {}
    return Guesses(labels, {r: c for r, c in confidence.items() if r in labels}, {*range(len(table))} - labels.keys())


def shown_columns(store: Store) -> list[str]:
    """Those that a labeller sees. People who see a guess tend to agree with it, which would flatter it."""
    hidden = store.settings.telltale
    return [column for column in store.settings.columns if column not in hidden]


def shown_rows(store: Store, ids: Iterable[int]) -> list[Row]:
    hidden = store.settings.telltale
    return [{name: cell for name, cell in row.items() if name not in hidden} for row in store.rows(ids)]
