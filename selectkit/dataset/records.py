"""The record of a selection: which rows of which file."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.errors import InputError
from selectkit.files.cells import is_blank
from selectkit.files.excel import Workbook
from selectkit.files.reading import read, sha256, sha256_of_tables
from selectkit.files.splits import Subset
from selectkit.files.table import Table

RECORD_ENDING = ".selection.json"
RECORD_VERSION = 1
NUMBERING = ("split", "sheet", "documents", "header", "delimiter", "quotes")  # options that decide what a row is
REMEDY = "Pass the selected rows as taken=."


def recorded_rows(path: str, table: Table) -> np.ndarray:
    """Which of the table's rows the record at `path` has chosen or taken."""
    try:
        record = json.loads(Path(path).expanduser().read_bytes())
        newer, content = record["format_version"] > RECORD_VERSION, record["input"]["sha256"]
        rows = [*record["indices"], *record.get("taken", [])]
        config, counted = dict(record.get("config", {})), record["input"].get("rows")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is no selection record.") from error
    if newer:
        raise InputError(f"{path} was written by a newer selectkit. Upgrade, or pass the selected rows as taken=.")
    # A record from before pictures were read knows only the tables of its folder.
    if content != (sha256 if "image" in config else sha256_of_tables)(str(table.path)):
        if "split" not in config and Path(str(table.path)).expanduser().is_dir():
            raise InputError(
                f"{path} numbers the rows of other files than are read from {table.path}: the folder has changed, "
                f"or the record counts all its splits and cache files as one table. {REMEDY}"
            )
        raise InputError(f"{path} numbers the rows of another file than {table.path}. {REMEDY}")
    _check_reading(path, config, table)
    if "split" not in config and counted not in (None, total := _numbering(table)[-1]):  # from an earlier reader
        raise InputError(f"{path} numbers {counted} rows of {table.path}, which is read as {total}. {REMEDY}")
    return np.isin(table.input_rows(np.arange(len(table))), rows)


def copied_files(path: Path) -> list[str]:
    """The names of the pictures that this record's selection wrote into its folder, if there is such a record."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads(path.read_bytes())["files"])
    return []


def _check_reading(path: str, config: dict[str, Any], table: Table) -> None:
    """The same bytes have other rows in another split or sheet, or under another header."""
    said: dict[str, Any] = {name: config.get(name, False if name == "documents" else None) for name in NUMBERING}
    whole = table.whole if isinstance(table, Subset) else table
    if "split" not in config and said["sheet"] is None and isinstance(whole, Workbook):
        said["sheet"] = _first_filled_sheet(str(table.path))  # which such a record numbers, even if it holds notes
    changed = [f"{name}={value}" for name, value in said.items() if value != getattr(table.options, name)]
    if not changed:
        return
    try:
        is_same = _numbering(read(str(table.path), replace(table.options, skip_bad=True, **said))) == _numbering(table)
    except InputError:
        is_same = False
    if not is_same:
        reading = ", ".join(changed).replace("=None", "=null").replace("=True", "=true").replace("=False", "=false")
        raise InputError(
            f"{path} numbers the rows of {table.path} as read with {reading}. Read it so again, or {REMEDY.lower()}"
        )


def _numbering(table: Table) -> tuple[object, ...]:
    whole = table.whole if isinstance(table, Subset) else table
    return whole.split, whole.sheet if isinstance(whole, Workbook) else None, len(whole) + len(whole.skipped)


def _first_filled_sheet(path: str) -> str | None:
    import openpyxl

    if not Path(path).expanduser().is_file():
        return None
    with Path(path).expanduser().open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in sorted(
            openpyxl.load_workbook(file, read_only=True).worksheets, key=lambda s: s.sheet_state != "visible"
        ):
            sheet.reset_dimensions()
            if any(not is_blank(cell) for cells in sheet.iter_rows(values_only=True) for cell in cells):
                return str(sheet.title)
    return None
