"""When two rows are equal, in whatever format each was saved."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from selectkit.columns.citations import bibliographic
from selectkit.columns.layout import Layout
from selectkit.core.dialogue import TEXT, Dialogue, Turn, tidy
from selectkit.files.cells import to_number, to_text
from selectkit.files.citations.fields import citation_of, columns_of
from selectkit.files.table import Row, Table
from selectkit.files.writing.rows import unescaped
from selectkit.models.cache import digest


class Content(NamedTuple):
    """All that tells a row from another."""

    dialogue: Dialogue
    unread: Mapping[str, str]
    values: tuple[float | str, ...]  # the target, and a table's features


class Copies(NamedTuple):
    """For each row, the positions of earlier rows, or -1."""

    exact: np.ndarray  # the first that it equals
    near: np.ndarray  # one that it is a near copy of
    chances: np.ndarray  # that it really is


Reader = Callable[[Row], Content]


def reader(
    table: Table, target: str | None, saved: Table | None, *, layout: Layout | None = None, features: Sequence[str] = ()
) -> Reader:
    """Of a row's text by the `layout`, or its `features`. Beside a `saved` selection, only its columns count."""
    columns, decimal = list(map(table.find, features)), table.decimal or "."
    if target and (saved is None or saved.lookup(target)):
        columns.append(table.find(target))
    facts = bibliographic(table.columns) if layout and layout.is_record else set()

    def read(row: Row) -> Content:
        if saved is not None:  # on both sides, since the input may have such an apostrophe of its own
            row = {name: unescaped(value) if isinstance(value, str) else value for name, value in row.items()}
        values = tuple([value_of(row.get(name), decimal) for name in columns]) if columns else ()
        if layout is None:
            return Content(Dialogue(()), {}, values)
        dialogue = (account := layout.account(row)).dialogue
        if texts := layout.texts_apart(row):
            dialogue = dialogue._replace(turns=tuple([Turn(TEXT, text, True) for text in texts]))
        unread = _telling(row, account.unread, facts) if facts else account.unread
        if not unread:
            return Content(dialogue, unread, values)
        kept = (path for path in unread if saved is None or saved.lookup(path) or saved.lookup(path.split(".")[0]))
        return Content(dialogue, {path: tidy(unread[path]) for path in kept}, values)

    return read


def _telling(row: Row, unread: Mapping[str, str], facts: set[str]) -> Mapping[str, str]:
    """Each tool spells authors and keywords its own way. But many records without an abstract share a title."""
    fields, rest = citation_of(row), {path: text for path, text in unread.items() if path not in facts}
    if fields["abstract"]:
        return rest
    columns = columns_of(row)
    telling = ("doi",) if fields["doi"] else ("authors", "year", "journal")
    return rest | {columns[name]: fields[name].casefold() for name in telling if fields[name]}


def value_of(cell: object, decimal: str) -> float | str:
    return number if (number := to_number(cell, decimal)) is not None else to_text(cell)


def as_keys(digests: Iterable[bytes]) -> np.ndarray:
    return np.fromiter(digests, "V16")


def key_of(content: Content) -> bytes:
    dialogue, unread, values = content
    texts = [tidy(text) for _, text in sorted(unread.items())] if unread else []
    shape: list[object] = [len(texts), len(dialogue.turns), dialogue.tools, dialogue[3:], values]
    for turn in dialogue.turns + dialogue.rejected:
        texts.append(words := turn.words)
        shape += turn.role, len(words), turn.trained
        if turn.name or turn.call_id:
            shape.append({"name": turn.name, "call": turn.call_id})
        if turn.reasoning or turn.calls:
            shape.append((len(tidy(turn.reasoning)), [call.id for call in turn.calls]))
    return digest(repr(shape) + "\0".join(texts))
