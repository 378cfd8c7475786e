"""CSV and its relatives."""

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter, sub
from typing import Any

import numpy as np

from selectkit.errors import InputError
from selectkit.files.cells import decimal_mark, is_blank
from selectkit.files.readers.grid import Grid
from selectkit.files.readers.lines import NOT_UTF8, LineTable
from selectkit.files.sniffing.dialect import ONE_COLUMN, Dialect, Record, find_dialect
from selectkit.files.sniffing.empty_rows import empty_rows_note
from selectkit.files.sniffing.header import LEAST_SAMPLE, TOO_WIDE, read_header, rows_to_read
from selectkit.files.sniffing.totals import find_totals, totals_note
from selectkit.files.source import Source
from selectkit.files.table import Extra, ReadOptions, Row

MOST_HELD = 1 << 20  # bytes of a file whose cells are kept as strings
QUOTED = "lines {top} to {end} look like rows, but stand between quotes and were read as one (quotes=false overrides)"


class _Empty(Grid):
    """The records whose cells are all empty."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        super().__init__(source, dialect)
        self.lines = array("q")

    def append(self, record: Record) -> None:
        super().append(record)
        self.lines.append(record.line)


class Delimited(LineTable):
    def __init__(self, source: Source, options: ReadOptions, format: str) -> None:
        super().__init__(source, options)
        self.format, self.remedy = format, ""
        self.dialect = find_dialect(source, options, "\t" if format == "tsv" else ",")
        self.grid, empty = Grid(source, self.dialect), _Empty(source, self.dialect)
        records = self.dialect.records(source, empty.append)
        top = list(itertools.islice(records, LEAST_SAMPLE))
        size = rows_to_read(max((len(record.cells) for record in top), default=0), options)
        top += itertools.islice(records, size - len(top))
        lines = [record.line - 1 for record in top]
        breaks = (source.data[record.start : record.end].rstrip(b"\r\n").count(source.newline) for record in top)
        numbers = list(map(sub, lines, itertools.accumulate(breaks, initial=0)))
        header = read_header(self, [record.cells for record in top], lines, numbers)
        self.above = top[: header.data]
        # The rows that describe the columns. Those that the user passes over may be anything.
        self.names = top[header.rows.start : header.data if options.first_row is None else header.rows.stop]
        self.header = header.rows
        if self.decimal is None:
            self.decimal = decimal_mark(cell for record in top for cell in record.cells)
        has_commas = any(re.fullmatch(r"-?\d+,\d+", cell) for record in top for cell in record.cells)
        if self.decimal is None and self.dialect.delimiter == ";" and has_commas:
            self.decimal = ","
        if wide := next((record for record in self.above if record.fault == TOO_WIDE), None):
            raise InputError(f"{self.name}, line {wide.line}: {TOO_WIDE}. Save fewer columns.")
        widths = {len(record.cells) for record in top[header.data :]}
        if len(widths) == 1 and min(widths) > header.width and header.rows and options.header is None:
            self.remedy = f"header=false first_row={numbers[header.data]} (if what is above is no header), "
        line_of, repeats = self._scan(itertools.chain(top[header.data :], records))
        is_row, is_skipped = self._sorted_out(line_of, repeats)
        self._note_quoted_rows(line_of)
        skipped = np.asarray(self.grid.starts)[is_skipped]
        self.grid.keep(is_row)
        first_line = self.above[-1].line + 1 if self.above else 0
        if options.first_row is not None:
            first_line = top[header.data].line - numbers[header.data] + options.first_row
        self._take_empty(empty, first_line)
        self.starts, self.ends = self.grid.starts, self.grid.ends
        self.skipped = np.searchsorted(self.starts, skipped).tolist()
        self._held = list(self._blocks()) if len(source.data) <= MOST_HELD else None
        self._cells = list(itertools.chain.from_iterable(self._held or ()))

    def _scan(self, records: Iterable[Record]) -> tuple[np.ndarray, list[int]]:
        """Fills the grid. Gives each record's line, and the records that repeat the header, as joined files do."""
        names, lines, repeats = [record.cells for record in self.names], self.source.offsets(), []
        for record in records:
            if record.cells in names:
                repeats.append(len(lines))
            self.grid.append(record)
            lines.append(record.line)
        return np.asarray(lines), repeats

    def _sorted_out(self, lines: np.ndarray, repeats: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the records that are rows, and of those that only count in the rows' numbers."""
        grid, width = self.grid, len(self.columns)
        totals = [] if self.options.totals else find_totals(grid, width, self.decimal)
        if totals:
            self.notes.append(totals_note([grid[row] for row in totals], lines[totals].tolist(), "line"))
        is_skipped, widths = np.zeros(len(grid), bool), np.array(grid.widths)
        is_skipped[totals] = True
        least = self._least_width(int(np.count_nonzero((widths < width) & ~is_skipped)))
        is_doubted = (widths < least) | (widths > width) | np.isin(grid.starts, list(grid.faulty))
        for row in map(int, np.flatnonzero(is_doubted & ~is_skipped)):
            cells, fault = grid[row], faulty.fault if (faulty := grid.faulty.get(grid.starts[row])) else None
            if not fault and (len(cells) < least or "".join(cells[width:]).strip()):
                fault = f"it has {len(cells)} cells where the table has {width}, so it is cut off or malformed"
            if fault:
                remedy = "encoding= or " if fault == NOT_UTF8 else f"{self.remedy}delimiter=, header=, quotes=false or "
                self.reject(int(lines[row]), fault, 0, remedy)
                is_skipped[row] = True
        is_row = ~is_skipped
        is_row[repeats] = False
        return is_row, is_skipped

    def _least_width(self, short: int) -> int:
        """Some programs leave out empty cells at the end of a row.

        That is told from damage by being a habit, or by touching only columns that full rows leave empty too.
        """
        width = len(self.columns)
        if short and (short >= max(3, len(self.grid) // 5) or max(self.grid.widths) < width):
            self.notes.add(
                "short_rows", "{count:,} rows end early, and their last cells were taken as empty", count=short
            )
            return 1
        filled = set(range(1, width))  # in every full row
        for cells in (cells for cells in self.grid if len(cells) >= width) if short else ():
            filled.difference_update([column for column in filled if is_blank(cells[column])])
        return max(filled, default=0) + 1

    def _note_quoted_rows(self, lines: np.ndarray) -> None:
        mark, width = self.dialect.delimiter.encode(), len(self.columns)
        for row in np.flatnonzero(np.diff(lines) > 3) if width > 1 else ():
            inside = self.source.read(self.grid.starts[row], self.grid.ends[row]).splitlines()
            if inside[3:] and all(line.count(mark) == width - 1 for line in inside):
                self.notes.add("quotes", QUOTED, top=int(lines[row]), end=int(lines[row]) + len(inside) - 1)
                break

    def _take_empty(self, empty: _Empty, first_line: int) -> None:
        """Those above the last row. Where there are several columns, a line without a delimiter is no row at all."""
        is_row = np.less(empty.starts, self.grid.starts[-1] if self.grid else 0)
        is_row &= np.greater_equal(empty.lines, first_line) & (np.greater(empty.widths, 1) | (len(self.columns) == 1))
        if is_row.any() and self.options.empty_rows:
            empty.keep(is_row)
            self.grid.insert(empty)
        elif is_row.any():
            self.notes.append(empty_rows_note(self.name, np.asarray(empty.lines)[is_row].tolist(), "line"))

    def _fitted(self, cells: Sequence[str]) -> Sequence[str]:
        width = len(self.columns)
        return cells if len(cells) == width else [*cells, *[""] * width][:width]

    def _blocks(self) -> Iterator[Sequence[Sequence[str]]]:
        is_even = bool(np.all(np.asarray(self.grid.widths) == len(self.columns)))
        return (block if is_even else list(map(self._fitted, block)) for block in self.grid.blocks())

    def row(self, index: int) -> Row:
        cells = self._cells[index] if self._cells else self._fitted(self.grid[index])
        return dict(zip(self.columns, cells, strict=True))

    def rows(self, indices: Iterable[int] | None = None) -> Iterator[Row]:
        if indices is not None:
            return super().rows(indices)
        return (
            dict(zip(self.columns, cells, strict=True)) for block in self._held or self._blocks() for cells in block
        )

    def batches(self, columns: Sequence[str]) -> Iterator[list[list[Any]]]:
        positions = {name: position for position, name in enumerate(self.columns)}
        wanted = [itemgetter(positions[name]) for name in columns]
        return ([list(map(cell, block)) for cell in wanted] for block in self._held or self._blocks())

    def head(self, extra: Extra) -> bytes:
        data, position, pieces = self.source.data, self.source.start, []
        for row in range(self.header.start, len(self.above)) if extra and self.header else ():
            record, cells = self.above[row], [name if row in self.header else "" for name in extra]
            missing = max(0, len(self.above[self.header.start].cells) - len(record.cells))
            widened = self._appended(data[record.start : record.end], missing, cells)
            pieces += [data[position : record.start], widened]
            position = record.end
        return b"".join(pieces) + data[position : self.above[-1].end if self.above else self.dialect.start]

    def extended(self, index: int, values: Row) -> bytes:
        missing = len(self.columns) - max(1, self.grid.widths[index])
        cells = ["" if value is None else str(value) for value in values.values()]
        if self.decimal == "," and self.dialect.delimiter not in (",", ONE_COLUMN):
            cells = [cell.replace(".", ",") for cell in cells]
        raw = self.raw(index)
        if self.dialect.delimiter == ONE_COLUMN:  # its commas were no delimiters until now
            raw = ('"' + self.row(index)[self.columns[0]].replace('"', '""') + '"').encode() + raw[
                len(raw.rstrip(b"\r\n")) :
            ]
        return self._appended(raw, missing, cells)

    def _appended(self, raw: bytes, missing: int, cells: list[str]) -> bytes:
        delimiter = self.dialect.delimiter.replace(ONE_COLUMN, "\t" if self.format == "tsv" else ",")
        body = raw.rstrip(b"\r\n")
        kept = body.rsplit(delimiter.encode(), -missing)[0] if missing < 0 else body
        return kept + delimiter.join([""] * (1 + max(missing, 0)) + cells).encode() + raw[len(body) :]
