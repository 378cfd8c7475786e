"""Summaries and help in the terminal. Users' text is never read as markup or as control codes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from selectkit.core.result import Facts, is_table
from selectkit.core.wording import Lines, plain, shortened
from selectkit.errors import listing

WIDTH_OF_A_LOG = 120
WIDEST_UNBROKEN = 24  # a longer cell may wrap
LONGEST_EXAMPLE = 400  # characters
GAP = 2


def print_summary(summary: dict[str, Any]) -> None:
    """The message, then a line for each fact, then a table for each list of records."""
    console = _console(stderr=True)
    facts = {name: value for name, value in summary.items() if value not in (None, [], {}) and name != "message"}
    tables = {name: value for name, value in facts.items() if is_table(value)}
    console.print(Text(plain(summary["message"]), style="bold"), soft_wrap=True)
    width = max(map(len, facts))
    for name, value in facts.items():
        for position, line in enumerate([] if name in tables else _lines(name, value)):
            label = Text(f"  {'' if position else name.replace('_', ' '):{width}}  ", style="dim")
            console.print(label + Text(line), soft_wrap=True)
    for example in tables.pop("examples", []):
        console.print()
        for name, value in example.items():
            lines = shortened(plain(value), LONGEST_EXAMPLE).splitlines() or [""]
            for position, line in enumerate(lines):
                console.print(Text(f"  {'' if position else name:{width}}  ", style="dim") + Text(line), soft_wrap=True)
    for records in tables.values():
        for names in _side_by_side(records, console.width):
            console.print()
            console.print(_table(([record[name] for name in names] for record in records), names))


def print_rows(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    _console(stderr=False).print(_table(rows, header))


def _lines(name: str, value: object) -> list[str]:
    if isinstance(value, Lines):
        return value
    if name == "classes" and isinstance(value, dict):
        return [listing((f"{plain(label)} {count:,}" for label, count in value.items()), 12)]
    if name in ("features", "roles") and isinstance(value, Mapping):
        groups: dict[str, list[str]] = {}
        for column, treatment in value.items():
            groups.setdefault(treatment, []).append(column)
        return [plain(f"{listing(columns)}: {treatment}") for treatment, columns in groups.items()]
    return list(map(plain, value)) if name in ("notes", "unchecked") and isinstance(value, list) else [plain(value)]


def _side_by_side(records: Sequence[Facts], room: int) -> list[list[str]]:
    """The columns, in groups that fit the room without breaking a number. Each starts with the first column."""
    widths = {name: GAP + (_width(name, [r[name] for r in records]) or WIDEST_UNBROKEN) for name in records[0]}
    first, *others = widths
    groups = [[first]]
    for name in others:
        if len(groups[-1]) > 1 and sum(widths[taken] for taken in [*groups[-1], name]) > room:
            groups.append([first])
        groups[-1].append(name)
    return groups


def _heading(name: str) -> str:
    return plain(name).replace("_", " ")


def _width(name: str, values: Iterable[object]) -> int | None:
    """What a column takes if only its heading wraps, or None if its cells are long enough to wrap too."""
    widest = max(map(cell_len, [*_heading(name).split(), *map(plain, values)]))
    return widest if widest <= WIDEST_UNBROKEN else None


def _table(rows: Iterable[Sequence[object]], header: Sequence[str]) -> Table:
    table, cells = Table(box=None, show_header=bool(header), padding=(0, 0, 0, GAP)), list(rows)
    for position, name in enumerate(header or [""] * len(cells[0])):
        width = _width(name, [row[position] for row in cells])
        table.add_column(Text(_heading(name)), overflow="fold", width=width, no_wrap=position == 0 and not width)
    for row in cells:
        table.add_row(*(Text(plain(cell)) for cell in row))
    return table


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = WIDTH_OF_A_LOG
    return console
