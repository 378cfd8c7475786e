"""What target= names, as one column: a path into a column, several columns, or a marker within the text."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from selectkit.columns import names
from selectkit.columns.formats.named import steps_of
from selectkit.columns.label_cells import Ballots, is_mark, unwrapped
from selectkit.columns.tools import flattened, gathered
from selectkit.core.options import Names, listed
from selectkit.errors import InputError, unknown
from selectkit.files.cells import is_blank, to_text
from selectkit.files.literals import parsed
from selectkit.files.several import Several
from selectkit.files.table import Row, Table

ON, OFF, UNSURE = {"1", "1.0", "true", "yes", "y", "x"}, {"0", "0.0", "false", "no", "n"}, {"-1", "-1.0"}
VOTING = re.compile(r"(.*_)?(annotat|response|vote|judg|rating|rater|worker|labell?er|user|completed_by).*")
PERSON = re.compile(r"(.*_)?(annotator|rater|worker|labell?er|judge|coder|reviewer)_?[a-z]?\d*")
POSITION = re.compile(r"-?\d+", re.ASCII)
NOTES = {
    "flags": "each column of {target} is a class, which a row has where it is marked",
    "voters": "each column of {target} holds one person's labels, which were read as votes",
    "several_columns": "all that a row has in {target} are its labels",
    "ballots": "the values that a row has at {target} were read as votes; {option} would read them as its labels",
    "marker": "the words that begin with {target} are the labels, and no part of the text",
}


class WithTarget(Table):
    """A table whose labels have been taken out of where they were, and stand in the column `target`."""

    def __init__(
        self, source: Table, target: str, cells: list[object], gone: Sequence[str], rest: Callable[[Row], Row] = dict
    ) -> None:
        super().__init__(source.name, source.options)
        self.source, self.target, self.cells, self._gone, self._rest = source, target, cells, set(gone), rest
        self.columns = [*(column for column in source.columns if column not in gone), target]
        self.aliases = {alias: column for alias, column in source.aliases.items() if column not in gone}
        self.path, self.format, self.decimal, self.split = source.path, source.format, source.decimal, source.split
        self.notes, self.skipped, self.classes, self.take = source.notes, source.skipped, source.classes, source.take
        self.copyable = False

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, index: int) -> Row:
        return self._with(self.source.row(index), self.cells[index])

    def rows(self, indices: Iterable[int] | None = None) -> Iterator[Row]:
        if indices is None:
            return map(self._with, self.source.rows(), self.cells)
        return map(self._with, self.source.rows(wanted := list(indices)), (self.cells[at] for at in wanted))

    def column(self, name: str) -> list[object]:
        return list(self.cells) if name == self.target else super().column(name)

    def place(self, index: int) -> str:
        return self.source.place(index)

    def original(self, index: int) -> str | None:
        return self.source.original(index)

    def home(self, index: int) -> Path:
        return self.source.home(index)

    def input_rows(self, indices: np.ndarray) -> np.ndarray:
        return self.source.input_rows(indices)

    def _with(self, row: Row, label: object) -> Row:
        return {name: cell for name, cell in self._rest(row).items() if name not in self._gone} | {self.target: label}


def spelled(target: Names) -> str | None:
    """As one text, which is stored and names the column. Several are written as on the command line."""
    if target is None or isinstance(target, str):
        return target
    if not (parts := list(map(str, listed(target)))):
        raise InputError("A list of columns must name at least one.")
    quoted = (part if re.fullmatch(r"[\w.\-]+", part) else json.dumps(part, ensure_ascii=False) for part in parts)
    return f"[{','.join(quoted)}]"


def option_for(target: str) -> str:
    """As it is typed in a shell."""
    option = f"target={target}"
    return option if re.fullmatch(r"[\w.\-=,\[\]]+", option) else "'" + option.replace("'", "'\\''") + "'"


def with_target(table: Table, target: Names, needed: bool = True) -> Table:
    """The table with a column for what `target` names, if it has that. A wrong path or list is refused, if `needed`."""
    name = spelled(target)
    if not isinstance(table, Several):
        table = flattened(table, name)
    if not name or name in table.columns:
        return table
    if isinstance(table, Several):
        parts = [with_target(part, name, needed=False) for part in table.parts]
        return Several(parts) if any(isinstance(part, WithTarget) for part in parts) else table
    try:
        return _by_list(table, name) or _by_marker(table, name) or _by_path(table, name) or table
    except InputError:
        if needed:
            raise
        return table


def with_votes(table: Table, target: Names, needed: bool = True) -> Table:
    """Likewise, and the lines that annotate one thing are one row."""
    return gathered(with_target(table, target, needed), spelled(target))


def are_flags(cells: Iterable[object]) -> bool:
    """Whether they say only yes and no."""
    return all(_flag(cell) in (*ON, *OFF, *UNSURE, "") for cell in cells)


def marked_words(marker: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\S){re.escape(marker)}(\S+)[ \t]*(?:, )?")


def _by_list(table: Table, name: str) -> Table | None:
    if not (parts := _parts_of(table, name)):
        return None
    paths = {part: _path_of(table, part) or [table.find(part)] for part in parts}
    whole = table.values([column for column, *_ in paths.values()])
    columns = {".".join(path): _cells_at(table, path, whole[path[0]]) for path in paths.values()}
    rows = list(zip(*columns.values(), strict=True))
    classes, is_binary = [path[-1].strip() for path in paths.values()], all(map(are_flags, columns.values()))
    cells: list[object]
    if len(columns) > 1 and (
        all(PERSON.fullmatch(names.key_of(c)) for c in classes) or (not is_binary and _agree(rows))
    ):
        cells, kind = [Ballots(cell for cell in row if not is_blank(cell)) or None for row in rows], "voters"
    elif len(columns) > 1 and is_binary:
        cells, kind = [_flagged(classes, row) for row in rows], "flags"
    else:
        cells, kind = [_together(table, at, row) for at, row in enumerate(rows)], "several_columns"
    table.notes.add(kind, NOTES[kind], target=name)
    gone, inner = [path[0] for path in paths.values() if not path[1:]], [path for path in paths.values() if path[1:]]
    return WithTarget(table, name, cells, gone, lambda row: _without(row, inner))


def _parts_of(table: Table, name: str) -> list[str]:
    """Of a list, or of the range `first..last`."""
    if name.startswith("[") and name.endswith("]"):
        with suppress(ValueError):
            parts = re.findall(r'"(?:[^"\\]|\\.)*"|[^,\s][^,]*', name[1:-1])
            return list(dict.fromkeys(json.loads(part) if part[0] == '"' else part.strip() for part in parts))
    if len(ends := name.split("..")) == 2 and all(ends) and not table.lookup(name):
        first, last = sorted(table.columns.index(table.find(end)) for end in ends)
        return table.columns[first : last + 1]
    return []


def _agree(rows: Sequence[Sequence[object]]) -> bool:
    """Whether most rows have a value twice, as votes do and a row's labels do not."""
    given = (list(filter(None, map(_flag, row))) for row in rows)
    repeats = [len({*values}) < len(values) for values in given if len(values) > 1]
    return 2 * sum(repeats) > len(repeats)


def _flag(cell: object) -> str:
    return "" if is_blank(cell) or is_mark(cell) else to_text(cell).strip().casefold()


def _flagged(classes: list[str], row: Sequence[object]) -> object:
    flags = list(map(_flag, row))
    if UNSURE.intersection(flags):
        return None
    marked = [name for name, flag in zip(classes, flags, strict=True) if flag in ON]
    return marked or (() if OFF.intersection(flags) else [])


def _together(table: Table, index: int, row: Sequence[object]) -> list[object]:
    try:
        values = [unwrapped(one) for cell in row for one in (cell if isinstance(cell, Ballots) else [cell])]
    except ValueError as error:
        raise InputError(f"{table.place(index)}: among the labels, {error}.") from None
    labels = (one for value in values for one in (value if isinstance(value, list | tuple) else [value]))
    return list(dict.fromkeys(label for label in labels if label is not None and not is_mark(label)))


def _by_marker(table: Table, marker: str) -> Table | None:
    """A marker ends in a sign, as __label__ and # do."""
    if marker[-1].isalnum() or marker[-1] == "]" or (table.lookup(marker) and not marker.startswith("_")):
        return None
    words, holders, cells = marked_words(marker), set[str](), list[object]()
    for row in table.rows():
        found = {name: words.findall(cell) for name, cell in row.items() if isinstance(cell, str) and marker in cell}
        holders.update(name for name in found if found[name])
        cells.append(list(dict.fromkeys(word for some in found.values() for word in some)) or None)
    if not holders:
        return None

    def rest(row: Row) -> Row:
        return row | {name: words.sub("", row[name]).strip() for name in holders if isinstance(row.get(name), str)}

    table.notes.add("marker", NOTES["marker"], target=marker)
    return WithTarget(table, marker, cells, [], rest)


def _by_path(table: Table, name: str) -> Table | None:
    if not (path := _path_of(table, name)):
        return None
    cells = _cells_at(table, path, table.column(path[0]))
    if any(isinstance(cell, Ballots) and len(cell) > 1 for cell in cells):
        table.notes.add("ballots", NOTES["ballots"], target=name, option=option_for(str(spelled([name]))))
    return WithTarget(table, name, cells, [], lambda row: _without(row, [path]))


def _path_of(table: Table, name: str) -> list[str]:
    """A column and the steps into it, unless the name is a column's own, or leads into none."""
    first, *steps = steps_of(name)
    return [column, *steps] if steps and not table.lookup(name) and (column := table.lookup(first)) else []


def _cells_at(table: Table, path: list[str], cells: list[object]) -> list[object]:
    column, *steps = path
    if not steps:
        return [table.named(column, cell) for cell in cells]
    found = values_at(cells, path)
    if all(value is None for value in found):
        known = {".".join(inner) for cell in cells[:1000] for inner in paths_in(cell, (column,))}
        raise unknown("path", ".".join(path), sorted(known), f" in {table.name}")
    return found


def values_at(cells: Sequence[object], path: Sequence[str]) -> list[object]:
    """A key leads into every item of a list, and a number to one of them. Items that people gave are `Ballots`."""
    return [_taken(cell, path[1:], path[0])[0] for cell in cells]


def paths_in(value: object, start: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Those that lead to plain values."""
    if isinstance(value := parsed(value), dict):
        for key, inner in value.items():
            yield from paths_in(inner, (*start, str(key)))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value:
            yield from paths_in(item, start)
    else:
        yield start


def _without(row: Row, paths: Sequence[Sequence[str]]) -> Row:
    for column, *steps in paths:
        row = row | {column: _taken(row.get(column), steps, column)[1]}
    return row


def _taken(cell: object, steps: Sequence[str], under: str) -> tuple[object, object]:
    """What is at the steps, and what is left of the cell. `under` is the key that it has."""
    if not steps:
        return cell, None
    step, value = steps[0], parsed(cell)
    if isinstance(value, dict):
        key = step if step in value else next((k for k in value if names.key_of(k) == names.key_of(step)), None)
        if key is None:
            return None, cell
        found, left = _taken(value[key], steps[1:], key)
        return found, {k: left if k == key else v for k, v in value.items() if k != key or left is not None} or None
    if not isinstance(value, list):
        return None, cell
    if POSITION.fullmatch(step):
        if not -len(value) <= int(step) < len(value):
            return None, cell
        found, left = _taken(value[at := int(step) % len(value)], steps[1:], under)
        return found, [*value[:at], *([] if left is None else [left]), *value[at + 1 :]] or None
    pairs = [_taken(item, steps, under) for item in value]
    given = [found for found, _ in pairs if found is not None]
    keys = [under, *(key for item in value if isinstance(item, dict) for key in item)]
    if any(VOTING.fullmatch(names.key_of(key)) for key in keys):
        return (Ballots(map(_as_one_vote, given)) if given else None), None
    labels = [one for found in given for one in (found if isinstance(found, list) else [found])]
    return (labels if labels or not value else None), [left for _, left in pairs if left is not None] or None


def _as_one_vote(value: object) -> object:
    return list(value) if isinstance(value, Ballots) else value
