"""Excel workbooks as tables: which sheet, and which of its rows."""

import re
import statistics
from bisect import bisect_left
from collections.abc import Container, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from selectkit.errors import InputError, listing, unknown
from selectkit.files.cells import decimal_mark, is_blank, is_number
from selectkit.files.sniffing.empty_rows import empty_rows_note
from selectkit.files.sniffing.header import HEADINGS, read_header, rows_to_read
from selectkit.files.sniffing.totals import find_totals, totals_note
from selectkit.files.table import Extra, ReadOptions, Row, Table, folded
from selectkit.files.xlsx import Sheet, opened_workbook, read_sheet, write_workbook

PREFACE = re.compile(
    r"(\d+_)?(read_?me(_first)?|about(_.*)?|cover(_?(page|sheet))?|(table_of_)?contents|meta_?data|legend|code_?book"
    r"|(data_)?dictionary|disclaimer|hinweise|deckblatt|lisez_?moi|l[eé]ame)"
)
MAYBE_PREFACE = re.compile(r"notes?|info(rmation)?|instructions?|guidelines|intro(duction)?|summary|overview|index")
MOST_NOTE_ROWS = 30
TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")  # a thousand times more where the other mark is the decimal one


class Workbook(Table):
    format = "xlsx"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(str(path), options)
        sheet, self.sheets = self._chosen_sheet(path)
        self.sheet, width = sheet.title, max(map(len, sheet.rows), default=0)
        grid = [(*cells, *[None] * (width - len(cells))) for cells in sheet.rows]
        sample = rows_to_read(width, options)
        header = read_header(self, grid[:sample], sheet.lines[:sample], sheet.lines[:sample])
        self.header = header.rows
        self.above, body, lines = grid[: header.data], grid[header.data :], sheet.lines[header.data :]
        self.above_lines = sheet.lines[: header.data]
        if self.decimal is None:
            self._find_decimal([cell for cells in body[:sample] for cell in cells if isinstance(cell, str)])
        if totals := [] if options.totals else find_totals(body, width, self.decimal):
            self.notes.append(totals_note([body[row] for row in totals], [lines[row] + 1 for row in totals], "row"))
        at_line = dict(zip(lines, body, strict=True))
        self.lines = self._with_empty(sorted(at_line.keys() - {lines[row] for row in totals}), at_line.keys())
        nothing = (None,) * width
        self.cells = [at_line.get(line, nothing) for line in self.lines]
        self.skipped = [bisect_left(self.lines, lines[row]) for row in totals]

    def _with_empty(self, kept: list[int], filled: Container[int]) -> list[int]:
        """The lines of the rows, with the empty ones above the last if they are wanted."""
        first = self.above_lines[-1] + 1 if self.above else 0
        first = first if self.options.first_row is None else self.options.first_row
        empty = [line for line in range(first, max(kept, default=0)) if line not in filled]
        if self.options.empty_rows:
            return sorted(kept + empty)
        if empty:
            self.notes.append(empty_rows_note(self.name, [line + 1 for line in empty], "row"))
        return kept

    def _chosen_sheet(self, path: Path) -> tuple[Sheet, list[str]]:
        with opened_workbook(path) as book:
            names, wanted = book.sheetnames, self.options.sheet
            if wanted is not None:
                if wanted not in names:
                    raise unknown("sheet", wanted, names, f" in {self.name}")
                return read_sheet(book[wanted], path), names
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            hidden = [sheet for sheet in book.worksheets if sheet not in shown]
            chosen = (
                _with_table(read_sheet(sheet, path) for sheet in shown)
                or _with_table(read_sheet(sheet, path) for sheet in hidden)
                or Sheet("", [], [])
            )
        if len(names) > 1:
            wording = "read the sheet {title!r} of {count}, and not {others:5} (sheet= overrides)"
            others = [repr(name) for name in names if name != chosen.title]
            self.notes.add("sheet", wording, title=chosen.title, count=len(names), others=others)
        return chosen, names

    def _find_decimal(self, texts: list[str]) -> None:
        """Numbers that were pasted as text keep the marks of the place that they came from."""
        self.decimal = decimal_mark(texts)
        for match in filter(None, map(TWO_WAYS.fullmatch, texts)):
            if match[1] == "." == self.decimal or (match[1] == "," and not self.decimal):
                continue  # the usual reading, or one that is refused where the number is needed
            how = "decimals" if match[1] == (self.decimal or ".") else "thousands, going by the other cells"
            wording = "the mark in text cells such as {cell} was taken for {how} (decimal= overrides)"
            self.notes.add("decimal", wording, cell=match[0], how=how)
            break

    def find(self, name: object) -> str:
        try:
            return super().find(name)
        except InputError as error:
            if others := [repr(sheet) for sheet in self.sheets if sheet != self.sheet]:
                hint = f"That is the sheet {self.sheet!r}; sheet= reads another: {listing(others)}."
                raise InputError(f"{error} {hint}") from None
            raise

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, index: int) -> Row:
        return dict(zip(self.columns, self.cells[index], strict=True))

    def place(self, index: int) -> str:
        return f"{self.name}, row {self.lines[index] + 1}"

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        above = [(*cells, *(extra if row in self.header else ())) for row, cells in enumerate(self.above)]
        if self.options.first_row is not None:  # with the empty rows, so that the same first_row= reads the copy
            at_line = dict(zip(self.above_lines, above, strict=False))
            above = [at_line.get(line, ()) for line in range(self.lines[0])]
        rows = ((*self.cells[index], *(cells[at] for cells in extra.values())) for at, index in enumerate(indices))
        write_workbook([*above, *rows], file, self.sheet)


def _with_table(sheets: Iterator[Sheet]) -> Sheet | None:
    """The first that is not empty, unless it is notes on a later one."""
    filled = (sheet for sheet in sheets if sheet.rows)
    first = next(filled, None)
    if first is None or not _may_be_notes(first):
        return first
    for sheet in filled:
        is_larger = _size(sheet) > 2 * _size(first)
        if _is_preface(sheet) or not (is_larger or _is_preface(first)):
            continue
        first = sheet
        if not _may_be_notes(sheet):
            break
    return first


def _is_preface(sheet: Sheet) -> bool:
    return bool(PREFACE.fullmatch(folded(sheet.title)))


def _may_be_notes(sheet: Sheet) -> bool:
    """By its name, or by being a few short lines under no header."""
    if _is_preface(sheet) or MAYBE_PREFACE.fullmatch(folded(sheet.title)):
        return True
    if len(sheet.rows) > MOST_NOTE_ROWS:
        return False
    top, *rest = rows = [[cell for cell in cells if not is_blank(cell)] for cells in sheet.rows]
    has_header = any(folded(cell) in HEADINGS - {"title", "date", "name", "source"} for cell in top)
    has_numbers = len(rest) > 2 and all(is_number(cells[-1]) for cells in rest)
    return statistics.median(map(len, rows)) <= 2 and not has_header and not has_numbers


def _size(sheet: Sheet) -> int:
    return sum(map(len, sheet.rows))
