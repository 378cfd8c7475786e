"""The record of a selection: which rows of which file."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from selectkit.dataset.record_migrations import REMEDY, Recorded, as_read_today, as_version_1, upgraded
from selectkit.errors import InputError, listing
from selectkit.files.readers.excel import Workbook
from selectkit.files.readers.frames import digest_of
from selectkit.files.reading import read, sha256
from selectkit.files.several import Several, parts_in
from selectkit.files.splits import whole_of
from selectkit.files.table import Table

RECORD_ENDING = ".selection.json"
RECORD_VERSION = 2
# The options that decide what a row is.
NUMBERING = ("split", "sheet", "documents", "header", "delimiter", "quotes", "rows", "first_row", "empty_rows")


def numbered(table: Table, chosen: np.ndarray, taken: np.ndarray) -> dict[str, object]:
    """The part of a record that says which rows of which files."""
    inputs = [
        {"path": part.path or part.name, "rows": len(part) + len(part.skipped), "sha256": _content(part)}
        for part in parts_in(table)
    ]
    indices, earlier = table.input_rows(chosen).tolist(), table.input_rows(taken)
    if not isinstance(table, Several):
        return as_version_1(inputs[0] | {"taken": earlier.tolist()}, indices)
    homes = table.parts_of(taken)
    return {
        "format_version": RECORD_VERSION,
        "inputs": [
            {"name": name, **own, "taken": earlier[homes == at].tolist()}
            for at, (name, own) in enumerate(zip(table.names, inputs, strict=True))
        ],
        "origins": table.parts_of(chosen).tolist(),
        "indices": indices,
    }


def recorded_rows(path: str, table: Table) -> np.ndarray:
    """Which of the table's rows the record at `path` has chosen or taken. Files are known by their content."""
    if len(inputs := _opened(path)) == len(parts := parts_in(table)) == 1:
        return _rows_of(path, inputs[0], table)
    contents, found = list(map(_content, parts)), [np.zeros(len(part), bool) for part in parts]
    places, absent = [Path(part.path or part.name).resolve() for part in parts], []
    for given in inputs:
        same = [at for at, content in enumerate(contents) if content == given.sha256]
        named = [at for at, place in enumerate(places) if place == Path(given.path).resolve()]
        if homes := [at for at in same if at in named] or same or named:
            found[homes[0]] |= _rows_of(path, given, parts[homes[0]])
        else:
            absent.append(given.path)
    if len(absent) == len(inputs):
        raise InputError(f"{path} numbers the rows of {listing(absent)}, and not of {table.name}. {REMEDY}")
    if absent:
        table.notes.add("taken", "{path} also numbers rows of {names}, which no input equals", path=path, names=absent)
    return np.concatenate(found)


def fingerprint(table: Table) -> str:
    """As in file-1500-3fa9c1d2e4b7. It changes with the content, and with whatever numbers the rows otherwise."""
    numbering = _numbering(table)
    digest = hashlib.sha256(repr((_content(table), *numbering)).encode()).hexdigest()
    return f"{'file' if table.path else 'frame'}-{numbering[-1]}-{digest[:12]}"


def copied_files(path: Path) -> list[str]:
    """The names of the pictures that this record's selection wrote into its folder, if there is such a record."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads(path.read_bytes())["files"])
    return []


def _content(table: Table) -> str:
    return sha256(table.path) if table.path else digest_of(whole_of(table))


def _opened(path: str) -> list[Recorded]:
    try:
        record = json.loads(Path(path).expanduser().read_bytes())
        if record["format_version"] <= RECORD_VERSION:
            record, config = upgraded(record), dict(record.get("config", {}))
            found = [
                Recorded(one.get("path", ""), one["sha256"], config, [*one["taken"]], one.get("rows"))
                for one in record["inputs"]
            ]
            for origin, row in zip(record["origins"], record["indices"], strict=True):
                found[origin].rows.append(row)
            return found
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is no selection record.") from error
    raise InputError(f"{path} was written by a newer selectkit. Upgrade, or pass the selected rows as taken=.")


def _rows_of(path: str, given: Recorded, table: Table) -> np.ndarray:
    given = as_read_today(path, given, table)
    if given.sha256 != _content(table):
        raise InputError(f"{path} numbers the rows of another file than {table.path or table.name}. {REMEDY}")
    _check_reading(path, given, table)
    if given.counted not in (None, total := _numbering(table)[-1]):
        raise InputError(f"{path} numbers {given.counted} rows of {table.path}, which is read as {total}. {REMEDY}")
    return np.isin(table.input_rows(np.arange(len(table))), given.rows)


def _check_reading(path: str, given: Recorded, table: Table) -> None:
    """The same bytes have other rows in another split or sheet, or under another header."""
    said = {name: given.config.get(name, False if name == "documents" else None) for name in NUMBERING}
    changed = [f"{name}={value}" for name, value in said.items() if value != getattr(table.options, name)]
    if not changed or table.path is None:
        return
    with suppress(InputError):
        if _numbering(read(table.path, replace(table.options, skip_bad=True, **said))) == _numbering(table):
            return
    reading = ", ".join(changed).replace("=None", "=null").replace("=True", "=true").replace("=False", "=false")
    raise InputError(
        f"{path} numbers the rows of {table.path} as read with {reading}. Read it so again, or {REMEDY.lower()}"
    )


def _numbering(table: Table) -> tuple[object, ...]:
    whole = whole_of(table)
    inside = whole.row_path if table.options.rows else None
    return whole.split, whole.sheet if isinstance(whole, Workbook) else inside, len(whole) + len(whole.skipped)
