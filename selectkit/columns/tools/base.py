"""What every labelling tool answers. The defaults are for a table that no tool wrote."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from selectkit.columns.tools.annotators import annotation_keys, annotator_column
from selectkit.files.cells import is_blank, to_text
from selectkit.files.literals import parsed
from selectkit.files.table import Records, Row, Table, folded

SKIPPED = object()  # the vote of an annotator who passed over the row
LIST_NAMES = ("labels", "cats")  # what doccano and spaCy have for `label`
UNKNOWN = "annotation"  # with its number in the row, in the place of an annotator's name
VOTE_LISTS = ("annotator_labels", "rater_labels", "worker_labels")  # a label from each person, and not several of one


class Vote(NamedTuple):
    cell: object  # or SKIPPED
    by: str = ""


Votes = Sequence[list[Vote]]  # for each row, those of the people who answered


class Unsigned(Votes):
    """Each cell as its row's only vote. They are made when asked for, since a million of them take 130 MB."""

    def __init__(self, cells: Sequence[object]) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[list[Vote]]:
        return ([Vote(cell)] for cell in self.cells)

    def __getitem__(self, at: int | slice) -> Any:
        return Unsigned(self.cells[at]) if isinstance(at, slice) else [Vote(self.cells[at])]


def by_name(votes: Sequence[Vote]) -> list[Vote]:
    """One row's votes, each under a name of its own."""
    seen, named = Counter[str](), list[Vote]()
    for cell, by in votes:
        seen[by] += 1
        named.append(Vote(cell, by if by and seen[by] == 1 else f"{by or UNKNOWN} {seen[by]}"))
    return named


class Known(NamedTuple):
    """What is settled before a file is read."""

    classes: Sequence[str] = ()
    exclusive: bool = True


class Unpacked(Records):
    """A row for each of a table's nested records."""

    def __init__(self, table: Table, rows: Sequence[Row]) -> None:
        super().__init__(table.name, rows)
        self.source = table
        self.path, self.options, self.format = table.path, table.options, table.format
        self.notes, self.skipped, self.copyable = table.notes, table.skipped, False

    def place(self, index: int) -> str:
        return self.source.place(index)


class Tool:
    name: ClassVar[str] = ""
    bookkeeping: ClassVar[tuple[str, ...]] = ()  # the columns that it adds, other than the labels
    leaves_empty_lists: ClassVar[bool] = False  # in rows that nobody has labelled

    def __bool__(self) -> bool:
        return bool(self.name)

    def wrote(self, table: Table) -> bool:
        return True

    def is_bookkeeping(self, column: str) -> bool:
        own = column.startswith("_") or column.endswith((".users", ".status")) or ".suggestion" in column
        return bool(self) and (own or column in self.bookkeeping)

    def is_own(self, column: str) -> bool:
        """Whether nobody can have written labels in it."""
        return self.is_bookkeeping(column)

    def is_answer(self, column: str) -> bool:
        """Whether its name shows that annotators filled it in."""
        return False

    def annotator_column(self, table: Table) -> str | None:
        return annotator_column(table)

    def shown_in(self, row: Row) -> Row:
        """The row with what the annotator saw among its own cells."""
        return row

    def may_hold_labels(self, column: str) -> bool:
        """Whether the only column that was added to a batch can be taken for its labels."""
        return folded(column) in LIST_NAMES

    def asks_each_label(self, column: str) -> bool:
        """Whether a row comes once for each class, and so has all those that were accepted."""
        return False

    def column_for(self, table: Table, target: str) -> str:
        return table.find(target)

    def label_column(self, table: Table) -> str | None:
        """Where the labels are by custom."""
        usual = table.lookup("label")
        if not usual and (listed := table.lookup("annotations")) and annotation_keys(table.column(listed)):
            return listed
        others = [column for name in LIST_NAMES if (column := table.lookup(name))]
        if not others or (usual and any(map(to_text, table.column(usual)))):
            return usual
        return next((column for column in others if _holds_names(table.column(column))), usual)

    def votes(self, table: Table, column: str, cells: Sequence[object], known: Known) -> Votes:
        """A model's suggestions are none."""
        if keys := annotation_keys(cells):
            return [[_vote(one, *keys) for one in _items(cell)] for cell in cells]
        if folded(column) in VOTE_LISTS:
            return [list(map(Vote, _items(cell))) for cell in cells]
        return Unsigned(cells)


def _items(cell: object) -> list[object]:
    return items if isinstance(items := parsed(cell), list) else [cell]


def _vote(annotation: object, what: str, who: str) -> Vote:
    if not isinstance(annotation, dict):
        return Vote(annotation)
    return Vote(annotation.get(what), to_text(annotation.get(who)))


def _holds_names(cells: Sequence[object]) -> bool:
    """Lists of names, or names with a 0 or a 1. A column `labels` may as well hold token ids, or a count."""
    values = [parsed(cell) for cell in cells if not is_blank(cell)]
    return bool(values) and all(
        all(flag in (0, 1) for flag in value.values())
        if isinstance(value, dict)
        else isinstance(value, list) and all(isinstance(name, str) for name in value)
        for value in values
    )
