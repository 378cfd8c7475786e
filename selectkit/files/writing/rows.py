"""Rows to a file: unchanged in the input's format, or converted to the one that the file's name asks for."""

import codecs
import csv
import itertools
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated

import numpy as np

from selectkit.core.notes import Note
from selectkit.core.options import Help, Options
from selectkit.errors import InputError, listing
from selectkit.files.cells import escaped, to_json, to_text
from selectkit.files.cells import unescaped as unescaped
from selectkit.files.citations.fields import columns_of
from selectkit.files.citations.writing import record_of
from selectkit.files.compression import compressed, plain_name
from selectkit.files.folders import CITATIONS, FORMATS, format_of
from selectkit.files.numbers import read_numbers
from selectkit.files.readers.arrow import to_arrow, write_arrow
from selectkit.files.readers.lines import PlainText
from selectkit.files.several import PART
from selectkit.files.table import Extra, Row, Table
from selectkit.files.writing.atomic import STDOUT
from selectkit.files.xlsx import write_workbook

FIELDS_ONLY = "{path} has only the main fields of each record; a .ris file keeps them whole"
DELIMITERS = {"csv": ",", "tsv": "\t"}


@dataclass(frozen=True, kw_only=True)
class Escaping(Options):
    escape: Annotated[bool, Help("in CSV, put an apostrophe before cells that a spreadsheet would run")] = True


def output_format(path: Path, table: Table | None = None, adds_columns: bool = False) -> str:
    """The format that `path` asks for. Raises if the table's rows cannot be written in it."""
    if path == STDOUT and (table is None or (adds_columns and table.format in ("npy", "txt"))):
        return "csv"
    plain = plain_name(path)
    same_suffix = table is not None and plain.suffix in ("", plain_name(Path(table.name)).suffix)
    format = format_of(plain) or (table.format or "jsonl" if table is not None and same_suffix else None)
    if format is None:
        raise InputError(f"Cannot tell the format of {path}. End its name in {listing(sorted({*FORMATS.values()}))}.")
    if table is not None and table.format in CITATIONS:
        format = table.format if format == "txt" else format
    elif table is not None and format not in CITATIONS and format == format_of(Path(table.name)):
        format = table.format  # such as JSON Lines under the name .json
    if format == "nbib" and (table is None or table.format != format):
        raise InputError(f"Cannot write {path}: only PubMed's own records are written in its format. Write .ris.")
    if format == "ris" and table is not None:
        _check_titled(table.columns, path)
    if plain != path and format in ("npy", "xlsx", "parquet", "arrow"):
        raise InputError(f"Cannot write {path}: only text formats are compressed.")
    is_lines = format == "txt" and (table is None or table.format != "txt" or table.columns == ["text"])
    if (format == "npy" or is_lines) and (adds_columns or table is None):
        raise InputError(f"{path} has no room for added columns. Write .csv, .jsonl or .parquet.")
    if is_lines and table is not None and len(table.columns) > 1:
        raise InputError(f"{path} has room for one column, not {len(table.columns)}. Write .csv, .jsonl or .parquet.")
    return format


def _check_titled(columns: Sequence[str], path: Path) -> None:
    if "title" not in columns_of(columns):
        raise InputError(f"Cannot write {path}: a RIS record needs a column 'title'. Write .csv, .jsonl or .parquet.")


def write_rows(
    table: Table, indices: np.ndarray, path: Path, file: IO[bytes], extra: Extra | None = None, escape: bool = True
) -> list[Note]:
    """Write the rows at the ascending `indices` to the open `file`, whose final name will be `path`. Returns notes."""
    extra = extra or {}
    format = output_format(path, table, bool(extra))
    fits = not extra if format in CITATIONS else not set(extra) & set(table.columns)
    if format == table.format and table.copyable and fits:
        with compressed(path, file) as stream:
            table.copy(indices, stream, extra)
        return []
    if format in CITATIONS:
        with compressed(path, file) as stream:
            for position, index in enumerate(indices.tolist()):
                added = {name: cells[position] for name, cells in extra.items()}
                row = {name: cell for name, cell in table.row(index).items() if name != PART}
                stream.write(record_of(row, table.original(index), added, format).encode(errors="replace"))
        return []
    rows = (
        row | {name: cells[position] for name, cells in extra.items()}
        for position, row in enumerate(table.rows(indices.tolist()))
    )
    if format == "npy":
        columns = [read_numbers(table, name, cells)[indices] for name, cells in table.values(table.columns).items()]
        np.save(file, np.column_stack(columns))
        return []
    if format == "txt" and not isinstance(table, PlainText) and len(table.columns) > 1:
        format = "tsv"
    names = list(dict.fromkeys([*table.columns, *extra]))
    notes = [Note("fields_only", FIELDS_ONLY, path=path)] if table.format in CITATIONS else []
    if format not in DELIMITERS:
        write_records(names, rows, path, file, format=format)
        return notes
    with compressed(path, file) as stream:
        count = _write_delimited(names, rows, stream, DELIMITERS[format], escape)
    wording = "{count:,} cells got an apostrophe in front, so that no spreadsheet runs them (escape=false overrides)"
    return [*notes, Note("escaped", wording, count=count)] if count else notes


def write_records(
    columns: Sequence[str],
    rows: Iterable[Row],
    path: Path,
    file: IO[bytes],
    *,
    format: str | None = None,
    for_spreadsheets: bool = False,
) -> None:
    """With `for_spreadsheets`, delimited text is written so that no cell is taken for a formula."""
    format = format or output_format(path)
    with compressed(path, file) as stream:
        if format == "jsonl":
            stream.writelines(f"{to_json(row)}\n".encode() for row in rows)
        elif format == "json":
            stream.write(f"{to_json(list(rows), indent=2)}\n".encode())
        elif format in DELIMITERS:
            if for_spreadsheets:
                rows = list(rows)
                if not all(_text(cell).isascii() for cells in (columns, *map(dict.values, rows)) for cell in cells):
                    stream.write(codecs.BOM_UTF8)  # without it, Excel reads UTF-8 as a code page
            _write_delimited(columns, rows, stream, DELIMITERS[format], for_spreadsheets)
        elif format == "ris":
            _check_titled(columns, path)
            stream.writelines(record_of(row, None, {}, format).encode(errors="replace") for row in rows)
        elif format == "xlsx":
            write_workbook([columns, *([row.get(name) for name in columns] for row in rows)], stream)
        elif format == "txt":
            stream.writelines((to_text(row.get(columns[0])).replace("\n", " ") + "\n").encode() for row in rows)
        else:
            write_arrow(to_arrow(columns, list(rows)), stream, format)


def _write_delimited(
    columns: Sequence[str], rows: Iterable[Row], stream: IO[bytes], delimiter: str, escape: bool
) -> int:
    """Returns how many cells were escaped."""
    # Half a character becomes ?, as it does when a text is read, so that the row stays the same row.
    writer, count = csv.writer(codecs.getwriter("utf-8")(stream, "replace"), delimiter=delimiter), 0
    for texts in itertools.chain([columns], ([_text(row.get(name)) for name in columns] for row in rows)):
        written = list(map(escaped, texts)) if escape else texts
        count += sum(map(operator.ne, written, texts))
        writer.writerow(written)
    return count


def _text(value: object) -> str:
    return to_json(value) if isinstance(value, dict | list) else "" if value is None else str(value)
