"""Parquet and Arrow files."""

import json
import mmap
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from selectkit.errors import needing_room
from selectkit.files.cells import to_json
from selectkit.files.compression import check_expansion
from selectkit.files.mapping import MOST_COPIED, mapped, release
from selectkit.files.table import Extra, ReadOptions, Row, Table, batch_size, check_width

if TYPE_CHECKING:
    import pyarrow as pa

BATCH = 4096
MOST_DECODED = 32 << 20  # bytes of Parquet, beyond which its rows wait in a temporary file
SPILLED_AT_ONCE = 2 << 20
SURROGATE = re.compile("[\ud800-\udfff]")


class ArrowTable(Table):
    def __init__(self, name: str, data: "pa.Table", format: str = "arrow", stream: bool = False) -> None:
        super().__init__(name, ReadOptions())
        self.data, self.format, self.stream = data, format, stream
        self.spill: mmap.mmap | None = None  # the temporary file that `data` stands in
        self._rows_read = 0
        self.columns = list(dict.fromkeys(data.column_names))
        self._positions = {name: position for position, name in reversed(list(enumerate(data.column_names)))}
        with suppress(KeyError, TypeError, ValueError):
            self.name_classes(json.loads(data.schema.metadata[b"huggingface"])["info"]["features"])

    def name_classes(self, features: object) -> None:
        """Take the names of class codes from the features of a Hugging Face dataset, in their JSON form."""
        for name, feature in features.items() if isinstance(features, dict) else ():
            while inner := feature[0] if isinstance(feature, list) and feature else _inside(feature):
                feature = inner
            if name in self._positions and isinstance(feature, dict) and feature.get("_type") == "ClassLabel":
                is_code = re.search(r"\bu?int\d", str(self.data.field(self._positions[name]).type))
                if is_code and isinstance(feature.get("names"), list):
                    self.classes[name] = list(map(str, feature["names"]))

    def __len__(self) -> int:
        return int(self.data.num_rows)

    def row(self, index: int) -> Row:
        self._rows_read += 1
        if self.spill and not self._rows_read % 16:
            release(self.spill)
        return dict(self.data.slice(index, 1).to_pylist()[0])

    def rows(self, indices: Iterable[int] | None = None) -> Iterator[Row]:
        wanted = range(len(self)) if indices is None else indices
        if not isinstance(wanted, range) or wanted.step != 1:
            return super().rows(wanted)
        batches = self._in_turn(self.data.slice(wanted.start, len(wanted)), BATCH)
        return (row for batch in batches for row in batch.to_pylist())

    def batches(self, columns: Sequence[str]) -> Iterator[list[list[object]]]:
        chosen = self.data.select([self._positions[name] for name in columns])
        return ([cells.to_pylist() for cells in batch.columns] for batch in self._in_turn(chosen, batch_size(columns)))

    def _in_turn(self, data: "pa.Table", size: int) -> Iterator["pa.RecordBatch"]:
        for batch in data.to_batches(size):
            yield batch
            if self.spill:
                release(self.spill)

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        chosen = take(self.data, indices)
        for name, values in extra.items():
            chosen = chosen.append_column(name, [list(values)])
        write_arrow(chosen, file, self.format, self.stream)


def _inside(feature: object) -> object:
    return feature.get("feature") if isinstance(feature, dict) and "_type" in feature else None


def take(data: "pa.Table", indices: np.ndarray) -> "pa.Table":
    """Batch by batch, since Arrow's own `take` joins a column's chunks, which overflows at 2 GB."""
    import pyarrow as pa

    try:
        if not isinstance(data, pa.Table) or not len(indices):
            return data.take(indices) if len(indices) else data.slice(0, 0)
        batches = data.to_batches()
        offsets = np.cumsum([0, *map(len, batches)])
        homes = np.searchsorted(offsets, indices, side="right") - 1
        runs = np.split(np.arange(len(indices)), np.flatnonzero(np.diff(homes)) + 1)
        taken = [batches[homes[run[0]]].take(indices[run] - offsets[homes[run[0]]]) for run in runs]
        return pa.Table.from_batches(taken, data.schema)
    except pa.ArrowNotImplementedError:  # as for the string views that polars writes
        return type(data).from_pylist([data.slice(index, 1).to_pylist()[0] for index in indices], data.schema)


def read_arrow(path: Path, format: str, name: str) -> ArrowTable:
    import pyarrow as pa
    from pyarrow import parquet

    source = pa.BufferReader(pa.py_buffer(memoryview(content := mapped(path)).toreadonly()))
    stream = format == "arrow" and source.read_at(6, 0) != b"ARROW1"
    source.seek(0)
    if format == "parquet":
        file = parquet.ParquetFile(source)
        check_width(name, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_expansion(name, source.size(), size := sum(group.total_byte_size for group in groups))
        if (size := size + 8 * file.metadata.num_rows * file.metadata.num_columns) > MOST_DECODED:
            rows = max(BATCH // 16, SPILLED_AT_ONCE * file.metadata.num_rows // size)
            return _spilled(name, file.schema_arrow, file.iter_batches(rows, use_threads=False), content)
        try:
            data = file.read()
        except pa.ArrowNotImplementedError:  # a nested column above 2 GB
            data = pa.Table.from_batches(file.iter_batches(BATCH // 16))
    else:
        reader = (pa.ipc.open_stream if stream else pa.ipc.open_file)(source)
        check_width(name, len(reader.schema))
        data = reader.read_all()
    data.validate(full=True)  # Arrow trusts a file's offsets, and would read outside it
    return ArrowTable(name, data, format, stream)


def _spilled(name: str, schema: "pa.Schema", batches: Iterable["pa.RecordBatch"], content: mmap.mmap) -> ArrowTable:
    """Parquet's rows in Arrow's own format, which is read where it stands."""
    import pyarrow as pa

    with needing_room(), tempfile.TemporaryFile() as file:
        with pa.ipc.new_stream(file, schema) as writer:
            for batch in batches:
                batch.validate(full=True)
                writer.write_batch(batch)
                if len(content) > MOST_COPIED:
                    release(content)
        file.flush()
        spill = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    pa.default_memory_pool().release_unused()
    kept = []
    for batch in pa.ipc.open_stream(pa.py_buffer(spill)):
        kept.append(batch)
        release(spill)
    table = ArrowTable(name, pa.Table.from_batches(kept, schema), "parquet")
    table.spill = spill
    return table


def write_arrow(data: "pa.Table", file: IO[bytes], format: str, stream: bool = False) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    if format == "parquet":
        for position, field in enumerate(data.schema):
            if "struct<>" in str(field.type):  # Parquet has no type for {}
                data = data.set_column(position, field.name, _as_text(data.column(position).to_pylist()))
        parquet.write_table(data, file)
    else:
        with (pa.ipc.new_stream if stream else pa.ipc.new_file)(file, data.schema) as writer:
            writer.write_table(data)


def to_arrow(columns: Sequence[str], rows: Sequence[Row]) -> "pa.Table":
    """A column whose values share no type becomes text."""
    import pyarrow as pa

    def typed(values: list[object]) -> "pa.Array":
        try:
            return pa.array(values)
        except UnicodeEncodeError:
            return typed(_encodable(values))
        except (pa.ArrowException, OverflowError, TypeError):
            return _as_text(values)

    return pa.table([typed([row.get(name) for row in rows]) for name in columns], names=_encodable(list(columns)))


def _as_text(values: list[object]) -> "pa.Array":
    import pyarrow as pa

    return pa.array(
        [_encodable(value) if value is None or isinstance(value, str) else to_json(value) for value in values]
    )


def _encodable(value: object) -> Any:
    """Arrow's text is UTF-8, which has no lone surrogates."""
    if isinstance(value, dict):
        return {_encodable(key): _encodable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_encodable(item) for item in value]
    return SURROGATE.sub("\ufffd", value) if isinstance(value, str) else value
