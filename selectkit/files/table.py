"""What every reader returns."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Annotated, Any, Literal

import numpy as np

from selectkit.core.notes import Notes
from selectkit.core.options import Help, Options
from selectkit.core.validation import Range
from selectkit.errors import InputError, unknown
from selectkit.files.cells import to_json

LARGEST_ROW = 64 << 20  # bytes
MOST_COLUMNS = 50_000
MOST_SHARED = 50_000

Row = dict[str, Any]
Extra = Mapping[str, Sequence[object]]  # columns to add, with a value for each row written


class NoRowsError(InputError):
    """A file that holds nothing, or only a header."""

    def __init__(self, message: str, columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.columns = columns


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """What a user may have to say about a file. None means that the file tells."""

    header: Annotated[int | bool | None, Range(0), Help("the header's line, counted from 0, or false")] = None
    delimiter: Annotated[str | None, Help("the character between cells, or tab; line for none")] = None
    quotes: Annotated[bool | None, Help("false if quotation marks are plain text")] = None
    decimal: Annotated[Literal[".", ","] | None, Help("the decimal mark")] = None
    encoding: Annotated[str | None, Help("the text encoding, such as cp1251")] = None
    sheet: Annotated[str | None, Help("the sheet of an Excel file")] = None
    skip_bad: Annotated[bool, Help("pass over malformed lines, and count them")] = False
    totals: Annotated[bool, Help("keep the rows that sum up the others")] = False
    split: Annotated[str | None, Help("the split of a dataset; by default train")] = None
    documents: Annotated[bool, Help("read each text file of a folder as one row")] = False
    drop_labels: Annotated[bool, Help("the subfolders of pictures are no classes")] = False
    pictures: Annotated[str | None, Help("the folder in which to find the pictures that a table names")] = None
    rows: Annotated[str | None, Help("the path to nested rows, such as data.paragraphs.qas")] = None
    first_row: Annotated[int | None, Range(0), Help("the row in which the data starts, counted from 0")] = None
    annotator: Annotated[str | None, Help("the column that says who gave each label; or file, or none")] = None
    empty_rows: Annotated[
        bool | None, Help("keep the rows whose cells are all empty; by default only with goal=screen or measure")
    ] = None


def folded(name: object) -> str:
    """A column name without regard to letter case, spaces and separators."""
    return re.sub(r"[\s_.\-\ufeff\u200b]+", "_", str(name).casefold()).strip("_")


def as_row(value: object) -> Row:
    if isinstance(value, dict):
        return value
    if isinstance(value, str):
        return {"text": value}
    if not isinstance(value, list):
        raise ValueError(f"a row must be an object, a list or a text, not {to_json(value)}")
    if value and isinstance(value[0], dict):
        return {"messages": value}
    return {str(position): cell for position, cell in enumerate(value)}


def batch_size(columns: Sequence[str]) -> int:
    return max(64, 4096 // max(len(columns), 1))


def check_width(name: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, over the limit of {MOST_COLUMNS:,}. Save so many numbers as .npy."
        )


class Table(ABC):
    format = ""  # the kind of file that the rows came from
    copyable = True  # whether `copy` can write that kind

    def __init__(self, name: str, options: ReadOptions | None = None) -> None:
        self.name = name
        self.path: str | None = None  # as the user named it; None for rows in memory
        self.take: Callable[[np.ndarray], object] | None = None  # of rows in memory: some of them, in their own type
        self.options = options or ReadOptions()
        self.columns: list[str] = []
        self.aliases: dict[str, str] = {}  # other names of columns, from a second header row
        self.classes: dict[str, list[str]] = {}  # for a column of class codes, their names; -1 is no class
        self.notes = Notes()  # what the reader assumed
        self.skipped: list[int] = []  # for each bad row, the number of good ones before it
        self.decimal: str | None = self.options.decimal
        self.split: str | None = None  # which of a folder's splits this is
        self.row_path = ""  # where the rows stand in their file, as `rows=` spells it
        self.passed_over: list[Sequence[object]] = []  # the rows between the header and the data
        self._spellings: tuple[object, set[str], dict[str, str]] = (None, set(), {})

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def row(self, index: int) -> Row: ...

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        """Write the rows as the input has them."""
        raise NotImplementedError

    def rows(self, indices: Iterable[int] | None = None) -> Iterator[Row]:
        return map(self.row, range(len(self)) if indices is None else indices)

    def batches(self, columns: Sequence[str]) -> Iterator[list[list[Any]]]:
        """The cells of each of these columns, for some rows at a time."""
        rows = self.rows()
        while some := [list(map(row.get, columns)) for row in islice(rows, batch_size(columns))]:
            yield list(map(list, zip(*some, strict=True)))

    def values(self, columns: Sequence[str]) -> dict[str, list[Any]]:
        """Whole columns, from one pass. Equal texts are one object, where they are as few as classes are."""
        found: dict[str, list[object]] = {name: [] for name in columns}
        seen: dict[str, dict[str, str]] = {name: {} for name in columns}
        for batch in self.batches(list(found)) if found else ():
            for (name, whole), cells in zip(found.items(), batch, strict=True):
                if len(texts := seen[name]) < MOST_SHARED // len(found):
                    cells = [texts.setdefault(cell, cell) if type(cell) is str else cell for cell in cells]
                whole += cells
        return found

    def column(self, name: str) -> list[Any]:
        return self.values([name])[name]

    def place(self, index: int) -> str:
        return f"{self.name}, row {index}"

    def original(self, index: int) -> str | None:
        """The whole bibliographic record, if the row is the main fields of one."""
        return None

    def home(self, index: int) -> Path:
        """The folder from which the row's paths start."""
        return path if (path := Path(self.name).expanduser()).is_dir() else path.parent

    def input_rows(self, indices: np.ndarray) -> np.ndarray:
        """Positions among the input's data rows, where the skipped ones count."""
        return indices + np.searchsorted(np.array(self.skipped, np.int64), indices, side="right")

    def own_rows(self, indices: np.ndarray) -> object:
        """In the type that a program gave them in. None for a file."""
        return self.take and self.take(self.input_rows(indices))

    def named(self, column: str, cell: Any) -> Any:
        """The cell, or the name of the class whose code it holds."""
        names = self.classes.get(column)
        return cell if not names or type(cell) is not int else names[cell] if 0 <= cell < len(names) else None

    def lookup(self, name: object) -> str | None:
        state = (self.columns, len(self.columns), self.aliases, len(self.aliases))  # readers set these as they go
        if self._spellings[0] != state:
            known = [*zip(self.columns, self.columns, strict=True), *self.aliases.items()]
            self._spellings = state, set(self.columns), {folded(spelled): column for spelled, column in known[::-1]}
        _, exact, loose = self._spellings
        return str(name) if str(name) in exact else loose.get(folded(name))

    def find(self, name: object) -> str:
        column = self.lookup(name)
        if column is None:
            raise unknown("column", name, self.columns, f" in {self.name}")
        return column

    def reject(self, line: int, fault: str, good_rows: int, remedy: str = "") -> None:
        """Refuse a bad line, or count it if the user said to go on."""
        if not self.options.skip_bad:
            raise InputError(f"{self.name}, line {line}: {fault}. Mend it, or pass {remedy}skip_bad=true to go on.")
        self.skipped.append(good_rows)


class Consecutive(Table):
    """The rows of several tables, one table after the other."""

    def __init__(self, name: str, parts: Sequence[Table]) -> None:
        super().__init__(name, parts[0].options)
        self.parts, self.format, self.offsets = parts, parts[0].format, np.cumsum([0, *map(len, parts)])
        self.skipped = [int(start) + n for part, start in zip(parts, self.offsets, strict=False) for n in part.skipped]

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def parts_of(self, indices: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.offsets, indices, side="right") - 1

    def locate(self, index: int) -> tuple[int, int]:
        """The position of the row's table, and its own in that."""
        at = int(np.searchsorted(self.offsets, index, side="right")) - 1
        return at, index - int(self.offsets[at])

    def place(self, index: int) -> str:
        at, index = self.locate(index)
        return self.parts[at].place(index)

    def original(self, index: int) -> str | None:
        at, index = self.locate(index)
        return self.parts[at].original(index)

    def home(self, index: int) -> Path:
        at, index = self.locate(index)
        return self.parts[at].home(index)


class Records(Table):
    """Rows that are held in memory."""

    def __init__(self, name: str, records: Sequence[Row], decimal: str | None = None) -> None:
        super().__init__(name)
        self.records, self.decimal = records, decimal
        self.columns = list({key: None for record in records for key in record})

    def __len__(self) -> int:
        return len(self.records)

    def row(self, index: int) -> Row:
        return self.records[index]
