"""The cells of delimited text, split again whenever they are read: as strings they take over ten times the room."""

from array import array
from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np

from selectkit.files.sniffing.dialect import Dialect, Record
from selectkit.files.source import Source

Cells = tuple[str, ...]


class Grid(Sequence[Cells]):
    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source, self.dialect = source, dialect
        self.starts, self.ends = source.offsets(), source.offsets()
        self.widths = array("I")
        self.is_stray = array("B")  # whether the record's quoting is broken
        self.faulty: dict[int, Record] = {}  # by their start

    def keep(self, rows: np.ndarray) -> None:
        """Only those that this mask marks."""
        for column in () if rows.all() else self._columns:
            column[:] = array(column.typecode, np.asarray(column)[rows].tobytes())

    def insert(self, other: "Grid") -> None:
        """Records of the same text, each in its place."""
        places = np.searchsorted(self.starts, other.starts)
        for column, more in zip(self._columns, other._columns, strict=True):
            column[:] = array(column.typecode, np.insert(np.asarray(column), places, more).tobytes())

    def append(self, record: Record) -> None:
        self.starts.append(record.start)
        self.ends.append(record.end)
        self.widths.append(len(record.cells))
        self.is_stray.append(record.is_stray)
        if record.fault:
            self.faulty[record.start] = record

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, at: int) -> Cells: ...
    @overload
    def __getitem__(self, at: slice) -> list[Cells]: ...
    def __getitem__(self, at: int | slice) -> Cells | list[Cells]:
        if isinstance(at, slice):
            return [self[row] for row in range(len(self))[at]]
        if (start := self.starts[at]) in self.faulty:
            return self.faulty[start].cells
        raw = self.source.read(start, self.ends[at])
        return self.dialect.loosely(raw)[0] if self.is_stray[at] else tuple(next(self.dialect.split([raw.decode()])))

    def __iter__(self) -> Iterator[Cells]:
        return (tuple(cells) for block in self.blocks() for cells in block)

    def blocks(self) -> Iterator[Sequence[Sequence[str]]]:
        """All records in order, some at a time."""
        size = 2048 * min(max(16, *self.widths[:1], 0), 1024)  # bytes: more of a wide table, so that a block has rows
        for rows in self.source.runs(self.starts, size):
            if any(self.is_stray[rows]) or (self.faulty and not self.faulty.keys().isdisjoint(self.starts[rows])):
                yield self[rows]
            else:
                yield list(self.dialect.split(map(bytes.decode, self.source.each(self.starts[rows], self.ends[rows]))))

    @property
    def _columns(self) -> "tuple[array[int], ...]":
        return self.starts, self.ends, self.widths, self.is_stray
