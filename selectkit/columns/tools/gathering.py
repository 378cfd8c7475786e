"""Several annotations of one row, a line each, as one row.

Lines belong together if they have the same texts, and the same id where ids recur. A text that one annotator has twice
stays two rows.
"""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from selectkit.columns import names
from selectkit.columns.kinds import kind_of
from selectkit.columns.tools.annotators import BY_FILE, NOBODY, annotators_in, files_in, files_of_rows
from selectkit.columns.tools.base import Tool
from selectkit.errors import InputError
from selectkit.files.cells import to_text
from selectkit.files.splits import Subset
from selectkit.files.table import Table

ITEM = re.compile(r"(input[_:])?(selectkit_|(item|unit|task|hit|row|example|instance|text|doc|image)_?)?id|item|task")
SURE_ITEM = ("_unit_id", "HITId", "ASSIGNMENT:task_id")  # a platform's own, which needs no text beside it
REMARK = re.compile(r"(.*_)?(comments?|notes?|remarks?|rationale|reason|explanation|justification|feedback)")
SHARD = re.compile(r".*(\d{3}|(part|shard|chunk|batch|train|data)[-_ ]?\d*)", re.IGNORECASE)
ONCE = 0.9  # the least share of lines that are their annotator's only one of that row
SAMPLE, FEW = 2000, 20  # a column with few values may be a label, however wordy
NOTES = {
    "gathered": "{lines:,} lines were read as {rows:,} rows with the votes of {count:,} annotators ({who}), since they "
    "repeat {key:5}; annotator=none keeps each line as a row",
    "differ": "what differs between the annotations of a row does not describe it: {columns:8}",
    "not_gathered": "lines that repeat {key:5} stay apart; if they are annotations of one row, pass annotator={who}",
}


class Gathered(Subset):
    """Each row is shown as one of its lines: the first of those with the commonest label."""

    def __init__(self, whole: Table, groups: list[list[int]], who: list[str], source: str, label: str | None) -> None:
        cells = _texts(whole, whole.columns)
        given = cells[label] if label else [""] * len(whole)
        super().__init__(whole, np.array([_typical(group, given) for group in groups]))
        self.groups, self.annotators, self.told_by, self.split = groups, who, source, whole.split
        self.varying = [
            name
            for name, texts in cells.items()
            if name == source or any(texts[line] != texts[group[0]] for group in groups for line in group)
        ]

    def lines(self, numbers: np.ndarray) -> np.ndarray:
        """All the lines of some rows. Both go by their numbers in the input."""
        rows = np.flatnonzero(np.isin(self.input_rows(np.arange(len(self))), numbers))
        return self.whole.input_rows(np.array([line for row in rows for line in self.groups[row]], np.int64))


def gather(table: Table, tool: Tool, label: str | None) -> Table:
    """The table itself, unless lines of different annotators are about the same row."""
    given, column = table.options.annotator, tool.annotator_column(table)
    in_files = label and not column and len(files_in(table)) > 1
    if given == NOBODY or not (column or given or in_files or tool.asks_each_label(label or "")):
        return table
    who = annotators_in(table, column) if column else files_of_rows(table)
    is_sure, source = bool(given or tool), column or BY_FILE
    if not is_sure and (len(set(who)) < 2 or (not column and all(map(SHARD.fullmatch, set(who))))):
        return table
    key = _key(table, tool, who, {label, column})
    is_vague = not key  # rows of a table may be alike by chance
    if not (key := key or [name for name in table.columns if label and name not in (label, column)]):
        if given:
            raise InputError(f"{table.name} has no id or text to tell its rows by. Name the labels with target=.")
        return table
    items: list[Hashable] = list(zip(*_texts(table, key).values(), strict=True))
    items = [item if item != ("",) * len(key) else line for line, item in enumerate(items)]
    groups = _groups(items if tool else _by_turn(items, who))
    if len(groups) == len(table):
        return table
    is_likely = _are_once(items, who) and (column or 2 * sum(len(group) > 1 for group in groups) >= len(groups))
    if not (given or (not is_vague and (tool or is_likely))):
        if column or len(groups) < ONCE * len(table):
            table.notes.add("not_gathered", NOTES["not_gathered"], key=key, who=source)
        return table
    rows = Gathered(table, groups, who, source, label)
    counts = {"lines": len(table), "rows": len(rows), "count": len(set(who) - {""})}
    table.notes.add("gathered", NOTES["gathered"], **counts, who=column or "a file each", key=key)
    others = [name for name in rows.varying if name not in (label, column) and not tool.is_bookkeeping(name)]
    if len(others) > (bool(tool) and not label):  # a tool's only one holds the labels
        table.notes.add("differ", NOTES["differ"], columns=others)
    return rows


def _key(table: Table, tool: Tool, who: Sequence[str], taken: set[str | None]) -> list[str]:
    """The columns that say what a line is about: an id that recurs, and all that was shown to the annotator."""
    if sure := [name for name in SURE_ITEM if name in table.columns]:
        return sure
    ids, content = [], []
    for name, cells in _texts(table, [name for name in table.columns if name not in taken]).items():
        if ITEM.fullmatch(names.key_of(name)):
            ids += [name] * (_recur(cells) and _are_specific(cells, who))
        elif not (tool.is_bookkeeping(name) or tool.is_answer(name)) and _is_content(name, cells, who):
            content.append(name)
    return ids + ([name for name in content if not REMARK.fullmatch(names.key_of(name))] or content[: not ids])


def _is_content(name: str, cells: list[str], who: Sequence[str]) -> bool:
    if (key := names.key_of(name)) in names.TEXT or key in names.MEDIA:
        return True
    if name.startswith("_") or key in names.LABEL or not _are_specific(cells, who):
        return False
    if len(set(zip(cells, who, strict=True))) == len(set(who)) < len(who):  # it describes the annotator
        return False
    if cells.count("") > (1 - ONCE) * len(cells) and not _recur(cells):  # a remark that some made
        return False
    kind = kind_of(name, list(dict.fromkeys(cells))[:SAMPLE])
    is_name = kind == "identifier" and not names.sounds_like_identifier(name)  # such as a picture's
    return kind in ("text", "messages") or (is_name and len(set(cells)) < ONCE * len(cells))


def _recur(cells: list[str]) -> bool:
    return len(set(cells) - {""}) < sum(map(bool, cells))


def _are_specific(cells: list[str], who: Sequence[str]) -> bool:
    return len(set(cells)) > FEW or _are_once(cells, who)


def _texts(table: Table, columns: Sequence[str]) -> dict[str, list[str]]:
    return {name: list(map(to_text, cells)) for name, cells in table.values(columns).items()}


def _are_once(items: Sequence[Hashable], who: Sequence[str]) -> bool:
    return len(set(zip(items, who, strict=True))) >= ONCE * len(items)


def _by_turn(items: Sequence[Hashable], who: Sequence[str]) -> list[Hashable]:
    """What one annotator has twice is a row that really comes twice."""
    seen, turns = Counter[Hashable](), list[Hashable]()
    for pair in zip(items, who, strict=True):
        seen[pair] += 1
        turns.append((pair[0], seen[pair]))
    return turns


def _groups(items: Sequence[Hashable]) -> list[list[int]]:
    found: dict[Hashable, list[int]] = {}
    for line, item in enumerate(items):
        found.setdefault(item, []).append(line)
    return list(found.values())


def _typical(group: list[int], labels: Sequence[str]) -> int:
    counts = Counter(labels[line] for line in group if labels[line] not in ("", "[]"))
    return max(group, key=lambda line: counts[labels[line]])
