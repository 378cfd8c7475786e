"""Answers as they were meant: one label for each id, in the campaign's own spelling."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from selectkit.campaign.classes import former
from selectkit.campaign.exchange.matching import Answer, Sender, numbered
from selectkit.campaign.exchange.slips import near_misses
from selectkit.campaign.store import Store
from selectkit.columns.classes import Classes
from selectkit.columns.labels import LabelCells, Unreadable
from selectkit.core.notes import Note, Notes
from selectkit.errors import InputError, quoted
from selectkit.files.cells import is_blank, to_number, to_text
from selectkit.files.literals import parsed
from selectkit.files.table import Table
from selectkit.learning.label_lists import listed_labels
from selectkit.tasks import Label


@dataclass(frozen=True)
class Delivery:
    """Labels by id, with None for a row that was skipped, from a file or a program."""

    name: str
    labels: dict[int, Label]
    notes: Notes
    file: str = "Python"  # in the history
    digest: str | None = None
    is_whole: bool = True  # no line was passed over
    format: str = "batch"
    unread: list[str] = field(default_factory=list)
    labeller: str = ""  # as the file has it


def from_program(store: Store, ids: Sequence[int], labels: Iterable[Label]) -> list[Delivery]:
    settings, sender, notes = store.settings, Sender("the batch"), Notes()
    given = listed_labels(labels, list(ids), settings.task)
    if len(given) != len(ids) or not ids:
        raise InputError(f"There are {len(given):,} labels for {len(ids):,} rows. Give one for each.")
    cells = (list(label) or () if isinstance(label, set | frozenset | list | tuple) else label for label in given)
    pairs = enumerate(zip(ids, cells, strict=True))
    answers = numbered(
        sender, (Answer(at, id, None if is_blank(cell) else cell) for at, (id, cell) in pairs), len(store)
    )
    # A program leaves a row open with None, so its -1 is a class, unless the campaign has met it as none.
    expected = [] if settings.coding or settings.setup.classes else ["-1"]
    return [Delivery(sender.name, by_id(sender, as_meant(store, sender, answers, expected, notes)), notes)]


def as_meant(
    store: Store,
    sender: Sender,
    answers: list[Answer],
    expected: Sequence[str],
    notes: Notes,
    column: tuple[Table, str] | None = None,
) -> list[Answer]:
    """With a label of the campaign's task in the place of each cell. Those of a file follow its `column`."""
    classes = WithFormerNames(store.classes(expected), store.former_names())
    task, skip = store.settings.task, store.settings.setup.skip_label

    def skips(answer: Answer) -> bool:
        return to_text(parsed(answer.label)).strip().casefold() == skip.casefold() and not classes.find(skip)

    answers = [replace(answer, skipped=True, label=None) if skips(answer) else answer for answer in answers]
    cells = [answer.label for answer in answers]
    try:
        _, labels = (_Typed.of(*column, cells, classes) if column else _Typed(cells, classes, notes)).read(task)
    except Unreadable as error:
        faults = [f"{sender.named(answers[at])}: {fault}" for at, fault in error.faults.items()]
        sender.refuse(f"These are no labels for {task}", faults)
    notes.take(near_misses(classes))
    if back := [repr(name) for name, now in former(store).items() if now is None and name in classes.used]:
        notes.add("class_is_back", "these classes had been removed, and are classes again: {names:10}", names=back)
    answers = [replace(answer, label=label) for answer, label in zip(answers, labels, strict=True)]
    return _on_records(store, answers, notes)


def _on_records(store: Store, answers: list[Answer], notes: Notes) -> list[Answer]:
    """What is said of a copy is said of its record. A skip yields to another copy's label."""
    merged = store.copies.merged()
    moved = [a for a in answers if a.id in merged and (a.label is not None or a.skipped)]
    if not moved:
        return answers
    cases = list(dict.fromkeys(f"{answer.id} to {merged[answer.id]}" for answer in moved))
    notes.add("told_of_copies", "the labels of merged ids went to their records: {cases:10}", cases=cases)
    answers = [replace(a, id=merged[a.id], copy=a.id) if a.id in merged else a for a in answers]
    labelled = {(answer.id, answer.labeller) for answer in answers if answer.label is not None}
    return [answer for answer in answers if answer.label is not None or (answer.id, answer.labeller) not in labelled]


def by_id(sender: Sender, answers: Iterable[Answer], remedy: str = "") -> dict[int, Label]:
    found: dict[int, dict[Label, Answer]] = {}
    for answer in answers:
        if answer.label is not None or answer.skipped:
            found.setdefault(answer.id, {})[answer.label] = answer
    twice = (two.values() for two in found.values() if len(two) > 1)
    cases = [" and ".join(f"{sender.named(answer)} {quoted(answer.label)}" for answer in two) for two in twice]
    sender.refuse(f"These ids have two labels{remedy}", cases)
    return {id: next(iter(labels)) for id, labels in found.items()}


class _Typed(LabelCells):
    def as_numbers(self) -> list[Label]:
        """Several people may have typed in one batch, so each number has its own decimal mark."""
        cells, marks = super().as_numbers(), [self.decimal or ".", ".", ","]
        numbers = [next((n for mark in marks if (n := to_number(cell, mark)) is not None), None) for cell in cells]
        if faults := {
            at: f"{quoted(cell)} is no number"
            for at, (cell, number) in enumerate(zip(cells, numbers, strict=True))
            if cell is not None and (number is None or not math.isfinite(number))
        }:
            raise Unreadable(faults)
        return numbers


class WithFormerNames(Classes):
    """The same classes, which also answer to the names that they had."""

    def __init__(self, classes: Classes, former: Mapping[str, str]) -> None:
        vars(self).update(vars(classes))
        self.former, self._spellings = former, Classes(held=former)
        self._met: dict[str, str] = {}

    def find(self, name: str) -> str | None:
        if name in self.former:
            return self.former[name]
        return super().find(name) or self.former.get(self._spellings.find(name) or "")

    def take(self, name: str) -> str:
        found = super().take(name)
        if found != name and name not in self.respelled and self.former.get(self._spellings.find(name) or "") == found:
            self._met[name] = found
        return found

    def notes(self) -> list[Note]:
        pairs = [f"{old!r} as {new!r}" for old, new in self._met.items()]
        return super().notes() + [Note("renamed", "read {pairs:10}, as it was renamed", pairs=pairs)] * bool(pairs)
