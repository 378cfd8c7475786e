"""Several files of one format as one table, with the columns that their folders name."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from selectkit.errors import InputError
from selectkit.files.folders import CITATIONS
from selectkit.files.readers.arrow import ArrowTable
from selectkit.files.readers.delimited import Delimited
from selectkit.files.readers.lines import LineTable
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Consecutive, Extra, Row, Table, folded
from selectkit.numerics.blocks import allocate


def joined(name: str, parts: list[Table], partitions: dict[str, list[object]]) -> Table:
    """`partitions` has a value for each part. A column that the files hold themselves is left as it is."""
    partitions = {column: values for column, values in partitions.items() if column not in parts[0].columns}
    if len(parts) == 1 and not partitions:
        return parts[0]
    try:
        if arrays := [part.array for part in parts if isinstance(part, ArrayTable)]:
            array = allocate((sum(map(len, arrays)), *arrays[0].shape[1:]), np.result_type(*arrays))
            return ArrayTable(name, np.concatenate(arrays, out=array))
        if tables := [part for part in parts if isinstance(part, ArrowTable)]:
            import pyarrow as pa

            if any(table.classes not in ({}, tables[0].classes) for table in tables):
                raise ValueError("they name their classes differently")
            data = pa.concat_tables([table.data for table in tables], promote_options="permissive")
            homes = np.repeat(np.arange(len(tables)), list(map(len, tables)))
            for column, values in partitions.items():
                data = data.append_column(column, pa.array(values).take(homes))
            table = ArrowTable(name, data, tables[0].format, tables[0].stream)
            table.classes = tables[0].classes
            return table
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"The files of {name} are no shards of one table: {error}") from error
    return Shards(name, parts, partitions)


class Shards(Consecutive):
    def __init__(self, name: str, parts: Sequence[Table], partitions: dict[str, list[object]]) -> None:
        super().__init__(name, parts)
        first = parts[0]
        self.format = "ris" if {part.format for part in parts} == {*CITATIONS} else self.format  # which holds both
        spelled = {folded(column): column for part in reversed(parts) for column in part.columns}
        self.renames = [{column: spelled[folded(column)] for column in part.columns} for part in parts]
        self.columns = list(dict.fromkeys(name for rename in self.renames for name in rename.values()))
        for part, rename in zip(parts, self.renames, strict=True):
            if not set(rename.values()) & set(first.columns) or (
                isinstance(part, Delimited) and set(rename.values()) != set(first.columns)
            ):
                raise InputError(
                    f"{part.name} has other columns than {first.name}, so they are no shards of one table."
                )
        self.notes.add("shards", "{count} files", count=len(parts))
        self.notes.take(note for part in parts for note in part.notes)
        self.aliases, self.decimal = first.aliases, first.decimal
        self.row_path, self.passed_over = first.row_path, first.passed_over
        self.copyable = self.format in ("jsonl", "txt", "csv", "tsv", *CITATIONS) and len(set(map(_shape, parts))) == 1
        self.partitions = partitions
        self.columns = list(dict.fromkeys([*self.columns, *partitions]))
        self.copyable &= not partitions  # the lines lack those columns
        self.copyable &= all(isinstance(part, LineTable) for part in parts)

    def row(self, index: int) -> Row:
        shard, index = self.locate(index)
        row = {self.renames[shard][name]: value for name, value in self.parts[shard].row(index).items()}
        return row | {name: values[shard] for name, values in self.partitions.items() if name not in row}

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        parts = [part for part in self.parts if isinstance(part, LineTable)]
        cuts = np.searchsorted(indices, self.offsets)

        def pieces() -> Iterator[bytes]:
            yield (last := parts[0].head(extra))
            for part, offset, start, stop in zip(parts, self.offsets, cuts, cuts[1:], strict=False):
                values = {name: cells[start:stop] for name, cells in extra.items()}
                for piece in part.pieces(indices[start:stop] - offset, values):
                    yield piece if last[-1:] in b"\r\n" else b"\n" + piece
                    last = piece

        parts[0].source.write(pieces(), file)


def _shape(part: Table) -> tuple[object, ...]:
    """What files must share for their lines to stand in one file."""
    encoding = part.source.encoding if isinstance(part, LineTable) else None
    cells = (part.dialect.delimiter, *map(folded, part.columns)) if isinstance(part, Delimited) else ()
    return part.format, encoding, cells
