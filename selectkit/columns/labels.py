"""A column of labels or targets, and the task that it poses. Every command reads its labels through this."""

import re
import sys
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from selectkit import tasks
from selectkit.columns.classes import SEPARATOR, Classes, class_key, class_name
from selectkit.columns.declared import TASK, declared_task, to_the_letter
from selectkit.columns.finding_labels import options_for, targets_in
from selectkit.columns.kinds import kind_of
from selectkit.columns.label_cells import is_mark, unwrapped
from selectkit.columns.tools import SKIPPED, Known, Vote, by_name, tool_of, votes_in
from selectkit.columns.tools.base import Unsigned, Votes
from selectkit.core.notes import Notes
from selectkit.errors import InputError
from selectkit.files.cells import has_no_value, is_blank, is_number, to_number, to_text
from selectkit.files.numbers import read_numbers
from selectkit.files.splits import Subset
from selectkit.files.table import Table
from selectkit.tasks import NO_LABELS, Label, Task
from selectkit.tasks.votes import voters_of

MOSTLY = 0.7  # the share of -1 among 0 and 1 from which it marks the rows that nobody has seen
NOTES = {
    "disputed": "annotators disagree on the data rows {rows:10} with tied votes, so those have no label",
    "tie_broken": "the votes on the data rows {rows:10} are tied, so their labels are arbitrary",
    "outvoted": "annotators disagree on {count:,} rows, which have the label that their votes add up to",
    "multi_hot": "each list of {width} zeros and ones in {column} marks the labels {names:10} by position",
    "codes_or_numbers": "the whole numbers in {column} were taken as quantities (task=classification overrides)",
    "other_task": "the file says that its labels are for {declared}, but they were read for {task}",
    "lists_of_one": "no list in {column} has two labels, so a row has one class; task=multilabel allows more",
    "empty_is_none": "{count:,} empty cells of {column} were read as rows to which no label applies",
    "empty_is_open": "{count:,} empty lists were read as not yet labelled; {word} says that no label applies",
    "na_is_class": "NA was read as a class, because the other labels are such codes too",
    "marks": "{marks:10} was read as no label; classes= can list it as a class",
    "minus_one_is_open": "-1 was read as no label in {count:,} rows; if it is a class, list it in classes=",
    "minus_one_is_class": "-1 was read as a class; if it means no label, list the others in classes=",
}


class Unreadable(ValueError):
    def __init__(self, faults: dict[int, str]) -> None:
        self.faults = faults  # by the cell's position


def labels_in(
    table: Table, column: str, task: Task | str | None, *, complete: bool = True, classes: Classes | None = None
) -> tuple[Task, list[Label]]:
    """A class name, a sorted tuple of them, or a number for each row; None where there is none, unless `complete`.

    What was assumed goes into the table's notes, and new classes into `classes`.
    """
    votes = _cast(table, column, task, classes := classes or Classes())
    if isinstance(votes, Unsigned):
        task, labels = _read(table, column, task, votes.cells, range(len(table)), complete, classes)
    else:
        task, votes = _understood(table, column, task, votes, complete, classes)
        labels = _agreed(table, task, votes, breaks_ties=complete)
    if complete and None in labels:
        row = labels.index(None)
        raise InputError(
            f"{table.place(row)}: the target column {column!r} is missing its value in data row {row} "
            f"({labels.count(None):,} in all). Fill them in, or drop those rows. "
            + _hint([vote.cell for vote in votes_in(table, column)[row]], task)
        )
    return task, labels


def votes_of(
    table: Table, column: str, task: Task | str | None, *, complete: bool = False, classes: Classes | None = None
) -> tuple[Task, list[list[Vote]]]:
    """For each row, the labels that people gave it."""
    votes = _cast(table, column, task, classes := classes or Classes())
    return _understood(table, column, task, votes, complete, classes)


def _cast(table: Table, column: str, task: Task | str | None, classes: Classes) -> Votes:
    return votes_in(table, column, Known(list(classes.names), not task or tasks.named(task).exclusive))


def _understood(
    table: Table, column: str, task: Task | str | None, votes: Votes, complete: bool, classes: Classes
) -> tuple[Task, list[list[Vote]]]:
    given = [(row, vote) for row, cast in enumerate(votes) for vote in cast if vote.cell is not SKIPPED]
    cells, owners = [vote.cell for _, vote in given], [row for row, _ in given]
    task, labels = _read(table, column, task, cells, owners, complete, classes)
    found: list[list[Vote]] = [[] for _ in range(len(votes))]
    for (row, vote), label in zip(given, labels, strict=True):
        if label is not None:
            found[row].append(Vote(label, vote.by))
    return task, found


def _read(
    table: Table,
    column: str,
    task: Task | str | None,
    cells: Sequence[object],
    owners: Sequence[int],
    complete: bool,
    classes: Classes,
) -> tuple[Task, list[Label]]:
    """The label in each cell. `owners` are their rows."""
    try:
        task, labels = LabelCells.of(table, column, cells, classes, complete).read(task, len(table))
    except Unreadable as error:
        position, fault = next(iter(error.faults.items()))
        inner = [target for target in targets_in(table, [column]) if target != column]
        fault += f". Name the labels within it with {options_for(inner)}" if inner else ""
        raise InputError(f"{table.place(owners[position])}: in the target column {column!r}, {fault}.") from None
    if not task.has_classes:
        rows = Subset(table, np.fromiter(owners, np.int64, len(owners)))
        numbers = read_numbers(rows, column, labels, ", or pass task=classification")
        labels = [None if np.isnan(number) else number for number in numbers.tolist()]
    return task, labels


def _agreed(table: Table, task: Task, votes: list[list[Vote]], breaks_ties: bool = False) -> list[Label]:
    """What each row's votes add up to, by the rule of a campaign."""
    labels: list[Label] = [cast[0].cell if cast else None for cast in votes]
    shared = {row: {by: label for label, by in by_name(cast)} for row, cast in enumerate(votes) if len(cast) > 1}
    if not (disputed := [row for row, cast in shared.items() if len(set(cast.values())) > 1]):
        return labels
    order = voters_of({row: {vote.by: None for vote in by_name(cast)} for row, cast in enumerate(votes)})
    shared = {row: {by: cast[by] for by in sorted(cast, key=order.__getitem__)} for row, cast in shared.items()}
    answers, ties = task.combine(shared, {})  # in a campaign's order, which is by labeller
    tied = set(ties).intersection(disputed) if task.has_classes else set()
    for row in disputed:
        labels[row] = None if row in tied and not breaks_ties else answers[row]
    if len(tied) < len(disputed):
        table.notes.add("outvoted", NOTES["outvoted"], count=len(disputed) - len(tied))
    if tied:
        kind = "tie_broken" if breaks_ties else "disputed"
        table.notes.add(kind, NOTES[kind], rows=table.input_rows(np.array(sorted(tied))).tolist())
    return labels


@dataclass
class LabelCells:
    """Cells of one column, to be read once, in the way that a task asks for. Raises Unreadable."""

    cells: Sequence[object]
    classes: Classes
    notes: Notes
    column: str = "label"
    codes: Sequence[str] = ()  # the file's own names for 0, 1, 2 and so on
    decimal: str | None = None
    complete: bool = False  # whether every row should have a label
    empty_is_open: bool = False  # even then, an empty list is a row that nobody has labelled
    declared: Task | None = None  # by the file
    undeclared: Container[int] = ()  # the positions of cells that were added to such a file

    def __post_init__(self) -> None:
        exact = self._exact()
        self._values = _values([None if at in exact else cell for at, cell in enumerate(self.cells)], self.classes)
        for at, names in exact.items():
            self._values[at] = names or ()
        _learn_codes(self.classes, list(self.codes), self._values)
        self._has_lists = any(isinstance(value, list | tuple) for value in self._values)
        self._has_marks = True

    @classmethod
    def of(cls, table: Table, column: str, cells: Sequence[object], classes: Classes, complete: bool = False) -> Self:
        codes, is_open = table.classes.get(column, ()), tool_of(table).leaves_empty_lists
        declared = declared_task(table) if column == "label" or column.endswith("label_was") else None
        added = {at for at, cell in enumerate(table.column(TASK)) if is_blank(cell)} if declared else set()
        return cls(cells, classes, table.notes, column, codes, table.decimal, complete, is_open, declared, added)

    def read(self, task: Task | str | None, rows: int = 0) -> tuple[Task, list[Label]]:
        """Each cell's label, or None. Without a task, it is guessed from these cells of so many `rows`."""
        if (task := task or self.declared) is None:
            task = tasks.guess(samples := self._samples(), rows)
            if not self.complete and task is not tasks.guess(samples, sys.maxsize):
                self._note("codes_or_numbers")
            if self._has_lists and task.exclusive:
                self._note("lists_of_one")
        labels = (task := tasks.named(task)).read(self)
        if self.declared not in (None, task):
            self._note("other_task", declared=str(self.declared), task=str(task))
        self.notes.take(self.classes.notes())
        return task, labels

    def as_numbers(self) -> list[Label]:
        """They stay as written."""
        return _single(self._unmarked())

    def as_classes(self) -> list[Label]:
        values = _single(self._named(self._unmarked()))
        names = [None if value is None else sys.intern(class_name(value)) for value in values]
        counts, classes = Counter(name for name in names if name is not None), self.classes
        if "-1" in counts and not classes.find("-1"):
            if _minus_one_is_open(counts, len(names), classes):
                classes.minus_one_is_open = True
                self._note("minus_one_is_open", count=counts.pop("-1"))
            elif "0" in counts or classes.find("0"):
                self._note("minus_one_is_class")
        taken = {name: classes.take(name) for name in _padded_first(counts)}
        return [None if name is None else taken.get(name) for name in names]

    def as_sets(self) -> list[Label]:
        values = self._named(self._unmarked(are_sets=True))
        blanks = [not self._has_lists and isinstance(cell, str) and not cell.strip() for cell in self.cells]
        empty = [blank or value == [] for blank, value in zip(blanks, values, strict=True)]
        if self.complete and not self.empty_is_open and any(empty):
            values = [() if is_empty else value for is_empty, value in zip(empty, values, strict=True)]
            self._note("empty_is_none", count=sum(empty))
        elif count := values.count([]):
            self._note("empty_is_open", count=count, word=NO_LABELS)
        return _label_sets(values, self.classes)

    def _exact(self) -> dict[int, list[str]]:
        """The classes in the cells that are meant to the letter. Once known, none is taken for a mark or cut in two."""
        if not (self.declared and self.declared.has_classes):
            return {}
        read = ((at, to_the_letter(cell, self.declared)) for at, cell in enumerate(self.cells))
        exact = {at: names for at, names in read if names is not None and at not in self.undeclared}
        names = map(class_name, dict.fromkeys(name for names in exact.values() for name in names))
        self.classes.know(new := [name for name in names if name and not self.classes.find(name)])
        self.classes.new += new
        return exact

    def _samples(self) -> list[Label] | np.ndarray:
        """The labels as the cells spell them: lists of names, names, or numbers."""
        values, classes = self._unmarked(), self.classes
        if _multi_hot_width(values) or any(isinstance(value, list) and len(value) > 1 for value in values):
            return values
        given = [value for value in _single(values) if not has_no_value(value)]
        distinct = set(map(to_text, given))
        if joined := _joined(given, distinct - {to_text(v) for v in values if isinstance(v, list)}, classes):
            return joined
        is_coded = any(re.fullmatch(r"0\d+", text) for text in distinct) and all(map(str.isdecimal, distinct))
        if classes.names or is_coded or kind_of("target", given[:: 1 + len(given) // 1000]) != "number":
            return list(distinct)
        numbers = np.array([to_number(value, self.decimal or ".") for value in given], np.float64)
        may_be_open = not self.complete and -1 in numbers
        if may_be_open and _minus_one_is_open(Counter(map(class_name, given)), len(values), classes):
            numbers = numbers[numbers != -1]
        return numbers[~np.isnan(numbers)]

    def _unmarked(self, are_sets: bool = False) -> list[Label]:
        """None in place of ?, NaN and the like, unless they are classes. `none` is one of them only among numbers."""
        values, classes = self._values, self.classes
        if not self._has_marks:  # they stay as they were when the task was guessed
            return values
        texts = {value for value in values if isinstance(value, str)}
        marks = {text for text in texts if is_mark(text) and not classes.find(text)}
        words = {text for text in texts - marks if not is_number(text)}
        if all(map(has_no_value, words)) and any(v is not None and not has_no_value(v) for v in values):
            is_plain = not (are_sets or self._has_lists) and (self.complete or not classes.names)
            marks |= {word for word in (words if is_plain else words & {"None"}) if not classes.find(word)}
        if "+" in words or classes.find("+"):
            marks.discard("-")
        if self.complete and "NA" in marks and words and all(re.fullmatch("[A-Z]{2,5}", word) for word in words):
            marks.discard("NA")
            self._note("na_is_class")
        if marks:
            self._note("marks", marks=list(map(repr, sorted(marks))))
        self._values, self._has_marks = [None if isinstance(v, str) and v in marks else v for v in values], False
        return self._values

    def _named(self, values: list[Label]) -> list[Label]:
        """Lists of zeros and ones as the names that they mark."""
        if not (width := _multi_hot_width(values)):
            return values
        known = (self.classes.codes, self.classes.listed)
        names = next((names for names in known if len(names) == width), list(map(str, range(width))))
        self._note("multi_hot", width=width, names=names)
        return [row and ([name for name, on in zip(names, row, strict=True) if on] or ()) for row in values]

    def _note(self, kind: str, **fields: object) -> None:
        self.notes.add(kind, NOTES[kind], column=self.column, **fields)


def _values(cells: Sequence[object], classes: Classes) -> list[Label]:
    values, faults = [], {}
    texts: dict[str, object] = {}
    for position, cell in enumerate(cells):
        try:
            if isinstance(cell, str) and cell not in texts:
                texts[cell] = cell if classes.names and classes.find(class_name(cell)) else unwrapped(cell)
            values.append(texts[cell] if isinstance(cell, str) else unwrapped(cell))
            if classes.is_closed and isinstance(values[-1], list) and len(values[-1]) > 1:
                faults[position] = f"{values[-1]!r:.80} is several labels, and a row is either relevant or not"
        except ValueError as error:
            faults[position] = str(error)
    if faults:
        raise Unreadable(faults)
    return values


def _learn_codes(classes: Classes, names: list[str], values: list[Label]) -> None:
    """A file's own names for its codes hold, unless the classes so far are the bare codes."""
    if names:
        classes.minus_one_is_open = True
        if classes.codes or not classes.names or not all(map(is_number, classes.names)):
            classes.know([name for name in names if not classes.listed or not classes.find(name)])
            classes.codes = classes.codes or names
            named = dict(enumerate(names))
            for row, value in enumerate(values):
                if isinstance(value, list):
                    values[row] = [named.get(code, code) for code in value if code != -1]
                else:
                    values[row] = named.get(value, value)


def _multi_hot_width(values: list[Label]) -> int:
    rows = [value for value in values if value not in (None, [], ())]
    if not all(isinstance(row, list) and all(item in (0, 1) for item in row) for row in rows):
        return 0
    widths = set(map(len, rows))
    return max(widths) if len(widths) == 1 and widths != {1} and any(row != [0, 1] for row in rows) else 0


def _single(values: list[Label]) -> list[Label]:
    several = {at: value for at, value in enumerate(values) if isinstance(value, list) and len(value) > 1}
    if several:
        raise Unreadable({at: f"{v!r:.80} is not one label, which needs task=multilabel" for at, v in several.items()})
    return [(value[0] if value else None) if isinstance(value, list | tuple) else value for value in values]


def _minus_one_is_open(counts: Counter[str], rows: int, classes: Classes) -> bool:
    """It is a class beside 1, or on a scale around zero. Beside names or the codes 0, 1, 2, it is none."""
    if classes.minus_one_is_open or classes.listed:
        return True
    others = {class_key(name.removeprefix("+")) for name in (*counts, *classes.names)} - {"-1"}
    if others == {"1"} or any(name.startswith("-") and is_number(name) for name in others):
        return False
    if others <= {"0", "1"}:  # where blanks mark the rows without a label, -1 does not
        return counts.total() == rows and counts["-1"] >= MOSTLY * rows
    return True


def _padded_first(names: Counter[str]) -> list[str]:
    """The first spelling names the class, and it is spreadsheets that drop the zero of 01."""
    return sorted(names, key=lambda name: not re.fullmatch(r"0\d+", name))


def _label_sets(values: list[Label], classes: Classes) -> list[tuple[str, ...] | None]:
    lists = [value for value in values if isinstance(value, list)]
    for at, value in enumerate(values):
        if isinstance(value, list) and any(isinstance(item, float) and item % 1 for item in value):
            raise Unreadable({at: f"{value!r:.80} holds fractions, which name no classes"})
    texts = dict.fromkeys(class_name(value) for value in values if not isinstance(value, list | tuple | None))
    whole = Counter(class_name(item) for value in lists for item in value)
    whole.update(text for text in texts if not SEPARATOR.search(text) and not text.startswith("["))

    def label_set(names: Sequence[str]) -> tuple[str, ...]:
        real = (n for n in names if classes.find(n) or not (n.casefold() in (NO_LABELS, "-1") or is_mark(n)))
        return tuple(sorted(set(map(classes.take, real))))

    label_set(_padded_first(whole))
    commas = not any(set(SEPARATOR.findall(text)) - {","} for text in texts)
    sets = {text: label_set(classes.split(text, commas)) for text in texts}

    def of_value(value: object) -> tuple[str, ...] | None:
        if value is None or value == ():
            return None if value is None else ()
        names = list(map(class_name, value)) if isinstance(value, list) else [class_name(value)]
        found = label_set(names) if isinstance(value, list) else sets[names[0]]
        return found or (() if NO_LABELS in map(str.casefold, names) else None)

    return list(map(of_value, values))


def _joined(given: list[Label], texts: set[str], classes: Classes) -> list[list[str]]:
    """The names in those `texts` that join several, if most of them also stand alone."""
    distinct = set(map(to_text, given))
    joined = [classes.split(text) for text in texts if SEPARATOR.search(text) and not classes.find(text)]
    pieces = {class_key(name) for names in joined for name in names}
    if len(pieces) < 2 or len(pieces & {*map(class_key, (*distinct, *classes.names))}) < 0.8 * len(pieces):
        return []
    # 6,22 is two labels or one number. Most rows have one label, and few numbers are whole.
    alone = sum(not SEPARATOR.search(to_text(value)) for value in given) > len(given) / 2
    are_varied = len({name for names in joined for name in sorted(names)[1:]}) > 2
    return joined if (alone and are_varied) or not all(map(is_number, distinct)) else []


def _hint(votes: list[object], task: Task) -> str:
    if not votes or votes[0] is SKIPPED:
        return "No annotator gave that row a label."
    if unwrapped(votes[0]) in ([], ()):
        remedy = f"write {NO_LABELS}" if NO_LABELS in task.reserved else "pass task=multilabel"
        return f"If no label applies there, {remedy}."
    text = to_text(votes[0])
    return f"If {text!r} is a class, list the classes with classes=." if text and task.has_classes else ""
