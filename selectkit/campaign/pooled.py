"""Several inputs as one table for a campaign, whose rows all have the same columns."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import chain
from pathlib import Path

from selectkit.columns.tools import flattened, tool_of
from selectkit.columns.tools.annotators import NOBODY
from selectkit.core.notes import Notes
from selectkit.errors import InputError, listing
from selectkit.files.citations.fields import columns_of
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.readers.shards import Shards
from selectkit.files.several import parts_in
from selectkit.files.table import Consecutive, Row, Table, folded
from selectkit.modalities.base import Modality


class Pooled(Consecutive):
    """A column keeps the name that is `known`, or else the first that an input gives it."""

    def __init__(self, parts: Sequence[Table], known: Sequence[str] = ()) -> None:
        super().__init__(listing((part.name for part in parts), 5), parts)
        spelled = {meaning: column for column, meaning in _meanings(known).items()}
        self.renames = [{c: spelled.setdefault(m, c) for c, m in _meanings(part.columns).items()} for part in parts]
        self.columns = list(dict.fromkeys(name for rename in self.renames for name in rename.values()))
        if (abstract := spelled.get("abstract")) and abstract not in self.columns:  # a list of titles
            self.columns.append(abstract)
        self.path = parts[0].path if len(parts) == 1 else None
        self.decimal = parts[0].decimal if len({part.decimal for part in parts}) == 1 else None
        self.notes = Notes(note.about(part.name) for part in parts for note in part.notes)
        self.options = replace(self.options, annotator=self.options.annotator or NOBODY)  # a repeat is no vote

    def row(self, index: int) -> Row:
        at, index = self.locate(index)
        part, rename = self.parts[at], self.renames[at]
        own = {rename.get(name, name): part.named(name, cell) for name, cell in part.row(index).items()}
        return dict.fromkeys(self.columns) | own

    def check_each_has(self, used: Sequence[str]) -> None:
        """Else the rows of one input would be blank, or be read by other columns than the rest."""
        shared = set(used).intersection(*(rename.values() for rename in self.renames))
        if len(self.parts) > 1 and set(used) & set(self.columns) and not shared:
            raise InputError(
                f"Of {listing(used)}, no column is in all of {self.name}. Give the columns the same names in each."
            )


def pooled(table: Table, *, as_records: bool = False, known: Sequence[str] = ()) -> Table:
    """The table itself, if it is one input. Each file of records counts as one, and takes the `known` names."""
    parts = list(parts_in(table))
    if as_records and all("title" in columns_of(part.columns) for part in parts):
        parts = [one for part in parts for one in _files_of(part)]
    else:
        known = ()
    special = [part for part in parts if _stands_alone(part)]
    if len(parts) == 1 and (special or not known):
        return table
    if special:
        raise InputError(
            f"{special[0].name} holds pictures, an array or annotators' answers, which come one input at a time. "
            "Name it alone, and bring the others with `campaign add`."
        )
    return Pooled(parts, known)


def sources_of(given: Table, rows: Modality) -> list[tuple[int, str, str]]:
    """The size, path and digest of each input. Those whose `rows` are no longer their lines count as one."""
    if not isinstance(given, Pooled) or len(given) != len(rows.table):
        return [(len(rows.table), _place_of(rows.table), rows.source_digest())]
    return [(len(part), _place_of(part), replace(rows, table=part).source_digest()) for part in given.parts]


def sources_meanwhile(given: Table, rows: Modality) -> Iterable[tuple[int, str, str]]:
    """Hashing an array's file takes half as long as storing it, so it goes on in a thread until they are read."""
    if not (isinstance(given, ArrayTable) and given.path):
        return sources_of(given, rows)
    threads = ThreadPoolExecutor(1)
    found = threads.map(copy_context().run, [lambda: sources_of(given, rows)])
    threads.shutdown(wait=False)
    return chain.from_iterable(found)


def _place_of(table: Table) -> str:
    path = Path(table.path or table.name).expanduser()
    return str(path.resolve()) if table.path or path.is_file() else table.name


def _files_of(table: Table) -> Sequence[Table]:
    return table.parts if isinstance(table, Shards) and not table.partitions else [table]


def _stands_alone(table: Table) -> bool:
    if isinstance(table, ArrayTable) or table.format == "pictures":
        return True
    tool = tool_of(flat := flattened(table))
    return bool(tool or flat is not table or (tool.annotator_column(flat) and not table.options.annotator))


def _meanings(columns: Sequence[str]) -> dict[str, str]:
    """What each column is known by in any input. Two of one input never share that."""
    fields = columns_of(columns)
    meanings = {column: field for field, column in fields.items()} if "title" in fields else {}
    for column in columns:
        meanings.setdefault(column, f" {column}" if folded(column) in meanings.values() else folded(column))
    return {column: meanings[column] for column in columns}
