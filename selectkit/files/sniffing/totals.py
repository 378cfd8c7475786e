"""Rows that sum up a table, and are no part of it. A word such as Total is never enough: the numbers must agree."""

import bisect
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from selectkit.core.notes import Note
from selectkit.files.cells import has_no_value, is_number, to_number
from selectkit.files.numbers import plain_numbers

TAIL = 8  # a table that has totals has one among its last rows
TOTAL = re.compile(
    r"\b((sub|grand)?tota(a?l|ls|le|les|li|lt|ux)|sum|sums|summ[ae]|suma|som|somm[ae]|soma|overall|^all$|gesamt\w*"
    r"|insgesamt|zwischensumme|ergebnis|razem|celkem|yhteensä|i alt|toplam|összesen|итого?|всего)\b"
    r"|[合总總小][计計]|합계",
    re.I,
)
MEAN = re.compile(r"\W*(average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|media|среднее|平均)\W*", re.I)
FORMULA = re.compile(r"=(SUM|SUBTOTAL|AVERAGE)\(\$?([A-Z]+)\$?\d+:\$?\2\$?\d+\)|=SUBTOTAL\(.*", re.I)  # down a column
RULE = re.compile(r"\s*[-=_─—]{3,}[-=_─—+ ]*")
LONGEST_LABEL = 60
ROUNDING = 1e-3  # cells are often saved with fewer digits than were summed
SMALL = 20  # among labels and counts up to this, one is easily the sum of others
GLANCED = 300
DEEPEST = 50  # how many subtotals a total may span, if it does not span all

Cells = Sequence[object]


def find_totals(rows: Sequence[Cells], width: int, decimal: str | None) -> list[int]:
    """The positions of totals, subtotals and means, of ruled lines, and of remarks below the last total."""
    tail = range(max(0, len(rows) - TAIL), len(rows))
    if width < 2 or not rows:
        return []
    found = set()
    if any(_is_rule(rows[row], width) for row in (0, *tail)):
        found = {row for row, cells in enumerate(rows) if _is_rule(cells, width)}
    sums = _Sums(rows, width, decimal or ".")
    if any(_label(rows[row]) for row in tail):
        for row, cells in enumerate(rows):
            if _label(cells) and sums.is_total(row):
                sums.totals.append(row)
    last = max(set(tail) - found, default=0)
    if last not in sums.totals and sums.is_bare_total(last):
        sums.totals.append(last)
    totals = sums.totals if sums.totals and sums.totals[-1] in tail else []
    if totals:
        found |= {row for row in tail if _filled(rows[row]) and all(map(_is_dashes, _filled(rows[row])))}
        below = set(range(totals[-1] + 1, len(rows))) - found
        if width > 2 and all(len(_filled(rows[row])) == 1 for row in below):
            found |= below
    return sorted({*found, *totals})


def totals_note(rows: Sequence[Cells], lines: Sequence[int], word: str) -> Note:
    """`word` is what the file's lines are called."""
    places = [f"{word} {line} ({str(_filled(cells)[0])[:30]!r})" for cells, line in zip(rows, lines, strict=True)]
    return Note("totals", "left out as totals, or lines that go with them: {at:5} (totals=true keeps them)", at=places)


class _Sums:
    """Compares rows with those above them. A column is read only if a row calls for it."""

    def __init__(self, rows: Sequence[Cells], width: int, decimal: str) -> None:
        self.rows, self.width, self.decimal = rows, width, decimal
        self.totals: list[int] = []  # those found so far
        self.values: dict[int, np.ndarray] = {}  # by column
        self.running: dict[int, _Running] = {}

    def is_total(self, row: int) -> bool:
        cells, numbers = self.rows[row], self._numbers(row)
        words = [cell for cell in _filled(cells) if not is_number(cell) and not str(cell).startswith("=")]
        if len(words) > 2 or row < 2:
            return False
        if any(isinstance(cell, str) and FORMULA.fullmatch(cell) for cell in cells):
            return True
        self._load(numbers)
        is_mean = MEAN.fullmatch(_label(cells))
        for start in (0, *(total + 1 for total in reversed(self.totals[-DEEPEST:]))):
            agreeing, count = [], 0
            for column, number in numbers.items():
                total, terms = self._running(column).between(start, row, self.totals)
                if terms and _agrees(number, total / terms if is_mean else total, ROUNDING):
                    agreeing.append(number)
                    count = max(count, terms)
            if not any(agreeing):
                continue
            has_gap, is_whole = self._has_gap(row), len(agreeing) == len(numbers)
            is_telling = any(abs(number) > SMALL or number % 1 for number in agreeing)
            if is_mean or count == 1:  # an ordinary row may look like these
                if is_whole and (self.totals or has_gap or (is_telling and len(agreeing) > 1 < count)):
                    return True
            elif has_gap or (is_telling and 3 * len(agreeing) >= len(numbers)) or (len(agreeing) > 1 and count > 4):
                return True
        return False

    def is_bare_total(self, row: int) -> bool:
        """With no word to go by, every cell must be its column's sum."""
        numbers = self._numbers(row)
        if row < 3 or not numbers or len(numbers) < len(_filled(self.rows[row])):
            return False
        if len(numbers) == 1 and not self._has_gap(row):
            return False
        if not self._may_be_largest(row, numbers):
            return False
        telling = 0
        for at, (column, number) in enumerate(numbers.items()):
            self._load(numbers if at else [column])  # the first mostly settles it
            terms = np.nan_to_num(np.delete(self.values[column][:row], self.totals))
            if not _agrees(number, terms.sum(), ROUNDING / 10):
                return False
            telling += np.count_nonzero(terms) * (abs(number) > np.abs(terms).max(initial=0))
        return telling >= 5

    def _may_be_largest(self, row: int, numbers: dict[int, float]) -> bool:
        """In any of its columns, by the first rows. That spares most tables a pass."""
        left = dict(numbers)
        for other in (at for at in range(min(row, GLANCED)) if left and at not in self.totals):
            cells = self.rows[other]
            left = {at: n for at, n in left.items() if abs(n) > abs(to_number(_cell(cells, at), self.decimal) or 0)}
        return bool(left)

    def _has_gap(self, row: int) -> bool:
        """Whether the row leaves a column empty that the first rows all fill."""
        top = self.rows[: min(row, 20)]
        return any(
            has_no_value(_cell(self.rows[row], column))
            and not any(has_no_value(_cell(cells, column)) for cells in top if not _label(cells))
            for column in range(self.width)
        )

    def _numbers(self, row: int) -> dict[int, float]:
        numbers = (to_number(cell, self.decimal) for cell in self.rows[row])
        return {column: number for column, number in enumerate(numbers) if number is not None and np.isfinite(number)}

    def _load(self, columns: Iterable[int]) -> None:
        """In one pass, since the rows may have to be split again for it."""
        new = {column: np.empty(len(self.rows)) for column in columns if column not in self.values}
        rows, done = iter(self.rows), 0
        while new and (some := list(itertools.islice(rows, 256))):
            for column, values in new.items():
                cells = [_cell(row, column) for row in some]
                if (numbers := plain_numbers(cells, self.decimal)) is None:
                    numbers = np.array([to_number(cell, self.decimal) for cell in cells], float)
                values[done : done + len(some)] = numbers
            done += len(some)
        self.values |= new

    def _running(self, column: int) -> "_Running":
        if column not in self.running:
            self.running[column] = _Running(self.values[column])
        return self.running[column]


class _Running:
    """A column's running sum and count, so that any stretch of it is summed at once."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, known = values, np.isfinite(values)
        self.above = np.vstack([np.zeros(2), np.c_[np.where(known, values, 0), known].cumsum(axis=0)])
        self.in_totals = [np.zeros(2)]

    def between(self, start: int, stop: int, totals: list[int]) -> tuple[float, int]:
        """The sum and the count, without the `totals`, which all stand above `stop`."""
        for row in totals[len(self.in_totals) - 1 :]:
            self.in_totals.append(self.in_totals[-1] + ((value, 1) if np.isfinite(value := self.values[row]) else 0))
        counted_twice = self.in_totals[-1] - self.in_totals[bisect.bisect_left(totals, start)]
        total, count = self.above[stop] - self.above[start] - counted_twice
        return float(total), int(count)


def _agrees(number: float, expected: float, tolerance: float) -> bool:
    return bool(abs(number - expected) <= tolerance * abs(expected))


def _label(cells: Cells) -> str:
    """The cell near the row's start that may call it a total."""
    for cell in _filled(cells[:6])[:2]:
        text = cell if isinstance(cell, str) and len(cell) <= LONGEST_LABEL and cell.count(" ") < 5 else ""
        if text and (TOTAL.search(text) or MEAN.fullmatch(text)):
            return text
    return ""


def _is_rule(cells: Cells, width: int) -> bool:
    """Dashes in every column, or in a line that is not split at all."""
    return len(cells) in (1, width) and all(map(_is_dashes, cells))


def _is_dashes(cell: object) -> bool:
    return isinstance(cell, str) and bool(RULE.fullmatch(cell))


def _filled(cells: Cells) -> list[object]:
    return [cell for cell in cells if not has_no_value(cell)]


def _cell(cells: Cells, column: int) -> object:
    return cells[column] if column < len(cells) else None
