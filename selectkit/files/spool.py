"""Whole columns that wait in a temporary file, so that they can be worked on one at a time."""

import itertools
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

from selectkit.errors import needing_room
from selectkit.files.table import Table

MOST_IN_MEMORY = 4 << 20  # bytes
WRITTEN_AT_ONCE = 100_000  # cells


class Spool:
    """It reads back only what this process has put into it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MOST_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, value: object) -> int:
        """Gives the place from which to `get` it."""
        with needing_room():
            place = self._file.seek(0, os.SEEK_END)
            self._file.write(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
            self._file.flush()
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)


class Column(Sequence[object]):
    """Quick to go through in order, and slow to index."""

    def __init__(self, spool: Spool, length: int) -> None:
        self.spool, self.length, self.places = spool, length, list[int]()

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[object]:
        return itertools.chain.from_iterable(map(self.spool.get, self.places))

    def __getitem__(self, at: int | slice) -> Any:
        return list(self)[at]


def spooled(table: Table, names: Sequence[str]) -> dict[str, Sequence[object]]:
    """As `table.values`. A program's own rows are in memory anyway, and may hold what cannot be written."""
    if not table.path or len(table) * len(names) <= WRITTEN_AT_ONCE:
        return dict(table.values(names))
    spool = Spool()
    columns = {name: Column(spool, len(table)) for name in names}
    waiting, left = [list[object]() for _ in columns], len(table)
    for batch in table.batches(list(columns)):
        left -= len(batch[0])
        for cells, more in zip(waiting, batch, strict=True):
            cells += more
        if not left or len(waiting[0]) * len(waiting) >= WRITTEN_AT_ONCE:
            for column, cells in zip(columns.values(), waiting, strict=True):
                column.places.append(spool.put(cells))
                cells.clear()
    return dict(columns)
