"""The labels in a batch that comes back, from a spreadsheet or a labelling tool."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse

from selectkit.campaign.exchange.decided_records import as_batch
from selectkit.campaign.exchange.headers import (
    CAUTION,
    DISPUTED,
    SOURCE,
    dispute_columns,
    free_names,
    own_names,
    review_columns,
)
from selectkit.campaign.exchange.labels import Delivery, as_meant, by_id
from selectkit.campaign.exchange.matching import Answer, Sender, by_text, numbered, strangers
from selectkit.campaign.store import Store
from selectkit.columns.declared import TASK
from selectkit.columns.finding_labels import options_for, targets_in
from selectkit.columns.targets import with_target
from selectkit.columns.tools import SKIPPED, Known, Vote, Votes, flattened, label_column, signed, tool_of, votes_in
from selectkit.columns.tools.annotators import BY_FILE, files_in
from selectkit.core.notes import Notes
from selectkit.errors import InputError, listing
from selectkit.files.cells import is_blank, to_text
from selectkit.files.folders import CITATIONS
from selectkit.files.readers.citations import INCLUDED
from selectkit.files.reading import sha256
from selectkit.files.table import Row, Table, folded
from selectkit.tasks import Label


def from_table(
    store: Store, table: Table, target: str | None, expected: Sequence[str], as_one: bool = False
) -> list[Delivery]:
    """One for each annotator that the file names, unless they speak `as_one`."""
    if table.format in CITATIONS and target in (None, INCLUDED):
        table, target = as_batch(store, table), None
    table, notes = with_target(table, target), Notes()
    column = _column_told(store, table, target)
    labels = _labels_in(store, table, column, expected, notes, as_one)
    if (was := _review_columns_in(store, table)[-1:]) and column not in was:
        were = _labels_in(store, table, was[0], [], Notes(), as_one)
        labels = {by: _up_to_date(store, table, own, were.get(by, {}), notes) for by, own in labels.items()}
    unread = _filled_in(store, table, column)
    if table.skipped:
        notes.add("skipped", "{count:,} lines were passed over, with any labels in them", count=len(table.skipped))
    elif unread and not any(labels.values()):
        raise InputError(f"{table.name} has no labels. {_advice(table, unread)}")
    if unread:
        options = options_for(targets_in(table, unread))
        template = "the labels are those in {column}; {options} would read {others}, which was not taken"
        notes.add("unread_labels", template, column=column, others=unread, options=options)
    notes.take(note for note in table.notes if note.kind != "empty_rows")  # answers go by their ids
    file, digest = (table.path, sha256(table.path)) if table.path else (Delivery.file, None)
    whole = Delivery(table.name, {}, notes, file, digest, not table.skipped, tool_of(table).name or "batch", unread)
    return [replace(whole, labels=own, labeller=by) for by, own in labels.items()] or [whole]


def holds_work(store: Store, table: Table) -> bool:
    """Whether somebody may have written in it what the campaign has not been told."""
    column = _column_told(store, table := flattened(table), None)
    has_labels = any(answer.label not in (None, []) for answer in _answers_in(table, column, votes_in(table, column)))
    told = {(one.row, one.label) for one in store.history()}
    untold = has_labels and any(own.items() - told for own in _labels_in(store, table, column, [], Notes()).values())
    return bool(untold or _filled_in(store, table, column)) or any(note.kind == "sheet" for note in table.notes)


def _column_told(store: Store, table: Table, target: str | None) -> str:
    """Label Studio's flat exports name the column after the control, which is the only one that they add."""
    column = label_column(table, target)
    if column and (target or column not in own_names(store.settings.columns).values()):
        return column
    if column := table.lookup("label"):
        return column
    others = _filled_in(store, table, None)
    if len(others) == 1 and tool_of(table).may_hold_labels(others[0]):
        return others[0]
    if others:
        raise InputError(f"{table.name} has no column 'label'. {_advice(table, others)}")
    return table.find("label")


def _advice(table: Table, columns: list[str]) -> str:
    return f"If they are in {listing(columns)}, say so with {options_for(targets_in(table, columns))}."


def _labels_in(
    store: Store, table: Table, column: str, expected: Sequence[str], notes: Notes, as_one: bool = False
) -> dict[str, dict[int, Label]]:
    """By labeller and id."""
    tool, task, sender = tool_of(table), store.settings.task, Sender(table.name, table.place)
    votes = votes_in(table, column, Known(list(store.classes(expected).names), task.exclusive))
    is_the_rows_own = tool.annotator_column(table) in own_names(store.settings.columns).values()
    if as_one or (is_the_rows_own and not (tool or table.options.annotator)):
        votes = [[Vote(vote.cell) for vote in cast] for cast in votes]
    else:
        votes = signed(table, column, votes)
    matched = _matched(store, sender, table, column, votes, notes)
    by_labeller: dict[str, list[Answer]] = {}
    for answer in as_meant(store, sender, matched, expected, notes, (table, column)):
        by_labeller.setdefault(answer.labeller, []).append(answer)
    labels = {by: _of_one(store, sender, table, column, answers) for by, answers in by_labeller.items()}
    return {by: own for by, own in labels.items() if own}


def _of_one(store: Store, sender: Sender, table: Table, column: str, answers: list[Answer]) -> dict[int, Label]:
    tool, task = tool_of(table), store.settings.task
    if tool.asks_each_label(column) and task.has_classes and not task.exclusive:
        accepted: dict[int, set[str]] = {}
        for answer in answers:
            accepted.setdefault(answer.id, set()).update(answer.label or ())
        answers = [replace(a, label=a.label and tuple(sorted(accepted[a.id]))) for a in answers]
    if tool:  # a skip yields to a label
        labelled = {answer.id for answer in answers if answer.label is not None}
        answers = [answer for answer in answers if answer.label is not None or answer.id not in labelled]
    who = BY_FILE if len(files_in(table)) > 1 else tool.annotator_column(table) or "COLUMN"
    remedy = f" (if they are different people's, pass annotator={who} and no labeller=)"
    return by_id(sender, answers, "" if answers[0].labeller else remedy)


def _matched(store: Store, sender: Sender, table: Table, column: str, votes: Votes, notes: Notes) -> list[Answer]:
    """The answers under the campaign's ids, checked against the rows of those."""
    layout, names = store.settings.layout, own_names(store.settings.columns)
    columns = [column for column in layout.used if column in names and column not in layout.system] or list(names)

    def content(row: int) -> Row:
        (cells,) = store.rows([row])
        return {folded(names[column]): cells.get(column) for column in columns}

    has_own_ids = (tool_of(table) or any(vote.by for cast in votes for vote in cast)) and not table.lookup(
        "selectkit_id"
    )
    answers = given = _answers_in(table, column, votes, not has_own_ids)
    if has_own_ids and store.settings.modality.text_columns:
        asked = [row for batch in reversed(store.batches()) for row in batch.rows]
        answers = by_text(given, ((row, content(row)) for row in dict.fromkeys([*asked, *range(len(store))])))
    if answers is not given:
        notes.add("found_by_text", "the ids are not the campaign's, so the rows were found by their texts")
    answers = numbered(sender, answers, len(store))
    strange = list(map(sender.named, strangers(answers, [content(answer.id) for answer in answers])))
    if 2 * len(strange) > len(answers):
        fault = "Most texts do not match their ids, so it is another campaign's, or only some columns were sorted"
        sender.refuse(fault, strange)
    if strange:
        notes.add("text_differs", "the text differs from the campaign's for {answers:10}", answers=strange)
    return answers


def _answers_in(table: Table, column: str, votes: Votes, needs_ids: bool = True) -> list[Answer]:
    """An answer for each vote in the column, and one without a label for a row that has none."""
    if table.lookup(SOURCE):
        raise InputError(
            f"{table.name} holds predictions. Keep the rows that you checked, and delete the column {SOURCE}."
        )
    id = table.lookup("selectkit_id") or (table.find("id") if needs_ids else table.lookup("id"))
    answers, tool = [], tool_of(table)
    for position, (row, cast) in enumerate(zip(table.rows(), votes, strict=True)):
        cells = {folded(name): value for name, value in tool.shown_in(row).items() if name != column}
        for vote, by in cast or [Vote(None)]:
            label = None if vote is SKIPPED or is_blank(vote) else vote
            answers.append(Answer(position, row.get(id or ""), label, vote is SKIPPED, cells, by))
    return answers


def _up_to_date(
    store: Store, table: Table, labels: dict[int, Label], were: dict[int, Label], notes: Notes
) -> dict[int, Label]:
    """A cell that a reviewer left alone must not take back a correction that was made elsewhere meanwhile.

    A row that is still disputed has had none: its label may have moved with the weights, and the lead's choice stands.
    """
    unsettled = store.disputes() if table.lookup(dispute_columns(store.settings.columns)[0]) else {}
    now, latest, outdated = store.answers(), {one.row: one.file for one in store.history()}, []
    for row, label in were.items():
        if labels.get(row) != label or now.get(row) == label or latest.get(row) == table.path:
            continue
        if isinstance(label, float) and math.isclose(label, now.get(row) or 0, rel_tol=1e-12):
            labels[row] = now[row]  # spreadsheets keep 15 digits
        elif row not in unsettled:
            outdated.append(row)
            del labels[row]
    if outdated:
        template = "the ids {ids:10} have changed since the review was written, and stay as they are"
        notes.add("outdated", template, ids=outdated)
    return labels


def _review_columns_in(store: Store, table: Table) -> list[str]:
    """Empty, unless the table is a review."""
    columns = store.settings.columns
    found = list(map(table.lookup, [*dispute_columns(columns)[:-1], *review_columns(columns)]))
    return list(filter(None, found)) if found[-1] else []


def _filled_in(store: Store, table: Table, column: str | None) -> list[str]:
    """The columns that somebody added to a batch and wrote in, other than this one of labels."""
    ours = {table.lookup(name) or name for name in (*own_names(store.settings.columns).values(), "id", "selectkit_id")}
    ours.add(TASK)
    ours.update(_review_columns_in(store, table))
    ours.update(free_names(store.settings.columns, DISPUTED, CAUTION))  # of an export, and of a review
    ours.add(tool_of(table).annotator_column(table) or "id")
    written = {name for row in table.rows() for name, cell in row.items() if to_text(cell).strip()}
    return sorted(filterfalse(tool_of(table).is_own, written - ours - {column}))
