"""A column as numbers, or an error that names the cell in the way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from selectkit.errors import InputError, quoted
from selectkit.files.cells import decimal_mark, has_no_value, to_number
from selectkit.files.table import Table


def read_numbers(table: Table, column: str, cells: Sequence[object], remedy: str = "") -> np.ndarray:
    """float64 values, with NaN where a cell has none."""

    def refuse(row: int, fault: str) -> InputError:
        cell = quoted(cells[row])
        return InputError(f"{table.place(row)}: the column {column!r} has {cell} in data row {row}, {fault}")

    values = plain_numbers(cells, table.decimal)
    if values is None:
        mark = table.options.decimal or decimal_mark(cells) or table.decimal
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if not has_no_value(cell):
                number = to_number(cell, mark or ".")
                if number is None:
                    raise refuse(row, f"where a number is needed. Mend the cell{remedy}.")
                if mark is None and isinstance(cell, str) and "," in cell:
                    raise refuse(
                        row, "whose comma may mark decimals or thousands. Say which with decimal=, or decimal=."
                    )
                values[row] = number
    if np.isinf(values).any():
        raise refuse(int(np.argmax(np.isinf(values))), f"where a finite number is needed. Mend the cell{remedy}.")
    return values


def plain_numbers(cells: Sequence[Any], decimal: str | None) -> np.ndarray | None:
    """The quick way, where every cell is empty or a bare number; else None."""
    if decimal == ",":
        return None
    try:
        return np.fromiter(
            (float(cell) if cell not in ("", None) else np.nan for cell in cells), np.float64, len(cells)
        )
    except (TypeError, ValueError, OverflowError):
        return None
