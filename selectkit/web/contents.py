"""What a row holds, as the page lays it out."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import cast

from selectkit.core.dialogue import TEXT, TOOL, Turn, tidy
from selectkit.core.result import Facts
from selectkit.files.cells import to_json, to_text
from selectkit.files.citations.fields import citation_of, columns_of
from selectkit.files.table import Row, folded
from selectkit.modalities.base import Modality

TITLES = ("title", "headline", "subject", "heading")  # a column whose name ends in one, the likeliest first
RECORD = ("title", "abstract", "year", "journal", "doi")
LARGEST = 50_000  # characters of a row that is sent ahead. The page asks for the rest of a larger one
CLIPPED_TEXT, CLIPPED_LIST, DEEPEST = 2_000, 20, 12


def contents(modality: Modality, row: Row) -> Facts:
    """A text is a pair of its column's name and its words. Any other value is as `_laid_out` gives it."""
    dialogue, texts, others, picture = modality.card(row)
    cells = {name: row[name] for name in others if not (dialogue.tools and folded(name) in ("tools", "functions"))}
    title = _title_among(texts | cells) if any(texts.values()) or dialogue.turns else None
    is_plain = all(turn.role == TEXT for turn in dialogue.turns)
    if title in texts and not (is_plain and len(texts) > 1):
        title = None
    return {
        "picture": picture,
        "title": title and [title, to_text((texts | cells)[title])],
        "texts": [[name, text] for name, text in texts.items() if name != title] if is_plain else [],
        "turns": [] if is_plain and texts else [_turn(turn, texts) for turn in dialogue.turns],
        "not_preferred": [_turn(turn, {}) for turn in dialogue.rejected],
        "tools": _laid_out(_decoded(dialogue.tools)) if dialogue.tools else None,
        "cells": [[name, _laid_out(_decoded(cell))] for name, cell in cells.items() if name != title],
    }


def is_record(columns: Iterable[str]) -> bool:
    fields = columns_of(columns)
    return "title" in fields and ("abstract" in fields or "doi" in fields)


def as_record(whole: Facts, row: Row) -> Facts:
    """The same contents, with the fields of a citation set apart, if the row is one."""
    if not is_record(row):
        return whole
    columns = columns_of(row)
    citation, apart = citation_of(row), {columns[field] for field in RECORD if field in columns}
    record = {field: citation[field] for field in RECORD}
    pairs = cast(dict[str, list[list[object]]], whole)
    rest = {key: [pair for pair in pairs[key] if pair[0] not in apart and pair[1]] for key in ("texts", "cells")}
    return whole | rest | {"title": None, "record": record}


def ahead(whole: Facts) -> Facts:
    if len(to_json(whole)) <= LARGEST:
        return whole
    return {name: _clipped(value) for name, value in whole.items()} | {"is_cut": True}


def in_a_line(turn: Turn) -> str:
    """For a list: calls and results as words, without JSON's quotes and escapes."""
    text = _worded(_laid_out(_decoded(turn.text))) if turn.role == TOOL else tidy(turn.text)
    calls = (f"{call.name}({_worded(_laid_out(_decoded(call.arguments)))})" for call in turn.calls)
    return " ".join(filter(None, (tidy(turn.reasoning), text, *calls)))


def _worded(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_worded(item)}" for name, item in value["pairs"])
    return ", ".join(map(_worded, value)) if isinstance(value, list) else str(value)


def _title_among(cells: Mapping[str, object]) -> str | None:
    named = (name for word in TITLES for name in sorted(cells, key=len) if folded(name).endswith(word))
    return next((name for name in named if isinstance(cells[name], str) and to_text(cells[name])), None)


def _turn(turn: Turn, texts: Mapping[str, str]) -> Facts:
    return {
        "role": turn.role,
        "name": turn.name,
        "reasoning": tidy(turn.reasoning),
        "texts": _by_column(text, texts, turn.role == TOOL) if (text := tidy(turn.text)) else [],
        "calls": [[call.name, _laid_out(_decoded(call.arguments))] for call in turn.calls],
    }


def _by_column(text: str, texts: Mapping[str, str], is_result: bool) -> list[list[object]]:
    """Under the names of the columns that it joins, if it is nothing but those."""
    parts, rest = list[list[object]](), text
    while name := next((name for name, own in texts.items() if own and rest.startswith(own)), None):
        parts.append([name, texts[name]])
        rest, texts = rest.removeprefix(texts[name]).lstrip(), {n: own for n, own in texts.items() if n != name}
    return [[None, _laid_out(_decoded(text)) if is_result else text]] if rest else parts


def _decoded(value: object) -> object:
    """What JSON text holds, with numbers as they are spelled."""
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        with suppress(ValueError, RecursionError):
            return json.loads(value, strict=False, parse_int=str, parse_float=str)
    return value


def _laid_out(value: object, depth: int = 0) -> object:
    """A text, a list, or {"pairs": [[name, value]]}: a browser would round numbers, and reorder the keys of a dict."""
    if depth < DEEPEST and value and isinstance(value, dict):
        return {"pairs": [[name, _laid_out(_decoded(item), depth + 1)] for name, item in value.items()]}
    if depth < DEEPEST and value and isinstance(value, list):
        return [_laid_out(item, depth + 1) for item in value]
    is_spelled = isinstance(value, dict | list) or (depth and isinstance(value, bool | None))
    return to_json(value) if is_spelled else to_text(value)


def _clipped(value: object) -> object:
    if isinstance(value, dict):
        return {name: _clipped(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_clipped, value[:CLIPPED_LIST]))
    return f"{value[:CLIPPED_TEXT]}…" if isinstance(value, str) and len(value) > CLIPPED_TEXT else value
