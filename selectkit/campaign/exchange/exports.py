"""A campaign's labels as a file: the given ones, or those with a prediction for every other row or for new rows."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from selectkit.campaign import decisions
from selectkit.campaign.decisions import GUESS, HEAD, PERSON, Decision
from selectkit.campaign.exchange.citations import is_ris, write_citations
from selectkit.campaign.exchange.headers import DISPUTED, SOURCE, free_names
from selectkit.campaign.exchange.outgoing import Lines, Sheet, sheet_to_write, write_sheet
from selectkit.campaign.exchange.spelling import spelling_of
from selectkit.campaign.featurizer import Inputs, NewRows
from selectkit.campaign.goals import goal_of
from selectkit.campaign.mending import mending_notes
from selectkit.campaign.store import Store
from selectkit.campaign.votes import dispute_notes
from selectkit.core.notes import Note, Notes, sentences
from selectkit.core.result import Facts, Result
from selectkit.errors import InputError
from selectkit.files.citations.fields import citation_of
from selectkit.files.citations.tagged import Tag
from selectkit.files.citations.writing import decision, note
from selectkit.files.compression import plain_name
from selectkit.files.reading import files_of
from selectkit.files.table import Table
from selectkit.files.writing.atomic import check_output, replacing
from selectkit.files.writing.rows import output_format, write_rows
from selectkit.tasks import Label, Task

PREDICTED = ("label", SOURCE, "confidence")


@dataclass(frozen=True, kw_only=True)
class Predicted(Result):
    format: str | None = None
    unread: list[str] | None = None
    given: int
    model_labelled: int | None = None  # of those that are given
    disputed: int | None = None  # likewise
    predicted: int  # the rows that had no label
    by_people: int | None = None  # these three count who decided the labels that were written
    by_guess: int | None = None
    by_head: int | None = None
    mended: int | None = None  # the guesses that the head overturned
    out: str

    def shown(self) -> Facts:
        """One way of counting is enough, and beside a model's labels it is who decided."""
        hidden = ("given", "model_labelled", "predicted") if self.by_guess else ("by_people", "by_guess", "by_head")
        return {name: value for name, value in self.summary().items() if name not in hidden}


@dataclass(frozen=True, kw_only=True)
class Exported(Result):
    labels: int
    records: int | None = None  # of a RIS file, with a label or without
    merged: int | None = None  # the copies, where those were written
    model_labelled: int | None = None
    disputed: int | None = None
    out: str


def predict(store: Store, sheet: Sheet) -> Predicted:
    with sheet_to_write(store, sheet.out, "predicted") as out:
        own, disputed, merged = decisions.of_pool(store), store.disputes(), store.copies.merged()
        decided = {id: one for id, one in enumerate(own) if id not in merged}
        _write(store, out, ((id, *one) for id, one in decided.items()), PREDICTED, sheet.escape, disputed)
    given, guesses, sources = len(store.labels()), store.guesses(), Counter(one.source for one in decided.values())
    return Predicted(
        message=f"Wrote {len(decided):,} rows with labels.",
        given=given,
        model_labelled=len(store.model_labelled()) or None,
        disputed=len(disputed) or None,
        predicted=len(decided) - given,
        by_people=sources[PERSON],
        by_guess=sources[GUESS],
        by_head=sources[HEAD],
        mended=sum(decided[row].source == HEAD for row in guesses if row in decided) if guesses else None,
        out=str(out),
        notes=sentences([*dispute_notes(len(disputed)), *mending_notes(store)]),
    )


def predict_new(store: Store, table: Table, given: NewRows, sheet: Sheet) -> Predicted:
    """For rows that stay out of the pool."""
    with sheet_to_write(store, sheet.out, "" if sheet.out else predicted_name(table)) as out:
        check_output(out, [file for path in (table.path, given.embeddings) if path for file in files_of(path)])
        return write_predictions(store.settings.task, *decisions.of_new(store, table, given), out, sheet.escape)


def predicted_name(table: Table) -> str:
    if table.path is None:
        raise InputError("Rows in memory get no file unasked. Name one with out=, or call a model's predict.")
    return f"{plain_name(Path(table.name)).stem.strip('*?') or 'new'}.predicted"


def write_predictions(task: Task, inputs: Inputs, decided: list[Decision], out: Path, escape: bool) -> Predicted:
    """A row's id is its number in its file."""
    data, _, read = inputs
    table = data.table
    ids = table.input_rows(np.arange(len(table))).tolist()
    spelling = spelling_of(task, (one.label for one in decided), out)
    by_guess = sum(one.source == GUESS for one in decided)
    lines = (
        (id, cells, spelling.cell(label), source, sure, *spelling.added.values())
        for id, cells, (label, source, sure) in zip(ids, data.modality.plain_rows(), decided, strict=True)
    )
    if output_format(out) == "ris":
        with replacing(out) as (file,):
            added = dict(zip(PREDICTED, zip(*decided, strict=True), strict=True))
            write_rows(table, np.arange(len(table)), out, file, added)
    else:
        write_sheet(out, table.columns, [*PREDICTED, *spelling.added], lines, escape)
    skipped = [Note("skipped", "{count:,} malformed rows were passed over", count=read.skipped)] if read.skipped else []
    return Predicted(
        message=f"Wrote {len(table):,} rows with labels.",
        format=read.format,
        unread=read.unread,
        given=0,
        predicted=len(table),
        by_guess=by_guess or None,
        by_head=len(table) - by_guess if by_guess else None,
        out=str(out),
        notes=read.notes + sentences(skipped),
    )


def export(store: Store, sheet: Sheet, history: bool) -> Exported:
    with sheet_to_write(store, sheet.out, "history" if history else "labels") as out:
        if is_ris(out) and history:
            raise InputError(f"{out} holds each record once, so it has no room for a history. Write .csv or .jsonl.")
        if is_ris(out) and (decided := goal_of(store).decided()) is not None:
            return _export_records(store, out, decided)
        added, lines = _history(store) if history else _labels(store)
        disputed = {} if history else store.disputes()
        _write(store, out, lines, added, sheet.escape, disputed)
    by_model = None if history else len(store.model_labelled()) or None
    return Exported(
        message=f"Wrote {len(lines):,} labels.",
        labels=len(lines),
        model_labelled=by_model,
        disputed=len(disputed) or None,
        out=str(out),
        notes=sentences(dispute_notes(len(disputed))),
    )


def _export_records(store: Store, out: Path, decided: Mapping[int, bool]) -> Exported:
    """The unread ones too, so that the file accounts for the whole search."""
    merged, disputed = store.copies.merged(), store.disputes()
    ids = [id for id in range(len(store)) if id not in merged]
    write_citations(store, out, ((id, [decision(decided.get(id))]) for id in ids))
    found, notes = sum(decided.values()), Notes()
    yes, no, unread = (decision(one)[1] for one in (True, False, None))
    marks = [f"{found:,} {yes}", f"{len(decided) - found:,} {no}", f"{len(ids) - len(decided):,} {unread}"]
    notes.add("marks", "search the records' notes in a reference manager: {marks}", marks=marks)
    if waiting := len(store.answers().keys() - decided.keys()):
        template = "{mark} includes {count:,} skipped, disputed, model-labelled or waiting for a second vote"
        notes.add("undecided", template, count=waiting, mark=unread)
    if merged:
        notes.add("copies", "{count:,} merged copies are left out; merged=true writes them", count=len(merged))
    return Exported(
        message=f"Wrote {len(ids):,} records, {len(decided):,} of them with a decision.",
        labels=len(decided),
        records=len(ids),
        disputed=len(disputed) or None,
        out=str(out),
        notes=sentences(notes),
    )


def export_copies(store: Store, sheet: Sheet) -> Exported:
    """Each beside the title of its record, so that a wrong merge can be seen."""
    copies, labels = store.copies.listed(), store.labels()
    added = ["label", *free_names(store.settings.columns, "merged_into", "merged_by", "title_of_record")]
    titles = (citation_of(row)["title"] for row in store.rows(copy.record for copy in copies))
    lines = [
        (row, labels.get(record), record, by, title) for (row, record, by), title in zip(copies, titles, strict=True)
    ]
    with sheet_to_write(store, sheet.out, "merged") as out:
        _write(store, out, lines, added, sheet.escape, ())
    return Exported(
        message=f"Wrote {len(copies):,} merged copies.",
        labels=sum(copy.record in labels for copy in copies),
        merged=len(copies),
        out=str(out),
    )


def _labels(store: Store) -> tuple[list[str], Sequence[Sequence[Label]]]:
    labels = sorted(store.labels().items())
    if by_model := store.model_labelled():
        return ["label", SOURCE], [(row, label, GUESS if row in by_model else PERSON) for row, label in labels]
    return ["label"], labels


def _history(store: Store) -> tuple[list[str], Sequence[Sequence[Label]]]:
    history = store.history(undone=True)
    if any(told.labeller for told in history):
        added = ["label", SOURCE, *free_names(store.settings.columns, "labeller")]
        return added, [(told.row, told.label, told.source, told.labeller) for told in history]
    return ["label", SOURCE], [(told.row, told.label, told.source) for told in history]


def _write(
    store: Store, out: Path, lines: Lines, added: Sequence[str], escape: bool, disputed: Collection[int]
) -> None:
    """Each line is an id, a label, and the values of the other `added` columns. A last one marks the `disputed`."""
    if disputed:
        added = [*added, *free_names(store.settings.columns, DISPUTED)]
        lines = ((*line, line[0] in disputed) for line in lines)
    lines = list(lines)
    if is_ris(out):
        return write_citations(store, out, _as_notes(store, lines, added))
    spelling = spelling_of(store.settings.task, (line[1] for line in lines), out, list(store.classes().names))
    declared = spelling.added
    rows = ((id, next(store.rows([id])), spelling.cell(label), *more, *declared.values()) for id, label, *more in lines)
    write_sheet(out, store.settings.columns, [*added, *declared], rows, escape)


def _as_notes(store: Store, lines: Lines, added: Sequence[str]) -> Iterator[tuple[int, list[Tag]]]:
    """Only people's decisions are marked as such, so a prediction never passes for one."""
    decided, merged = goal_of(store).decided(), store.copies.merged()
    for line in lines:
        id: int = line[0]
        cells, record = line[1:], merged.get(id, id)
        yield id, [*map(note, added, cells), *([] if decided is None else [decision(decided.get(record))])]
