"""Rows among the data whose cells are all empty. Stored work numbers rows without them, so by default they are none."""

from collections.abc import Sequence

from selectkit.core.notes import Note

LEFT_OUT = (
    "{count:,} empty {rows} among the data ({word} {lines:3}) {are} not counted, so later rows have lower numbers "
    "than their places in {name} (empty_rows=true keeps them)"
)


def empty_rows_note(name: str, lines: Sequence[int], word: str) -> Note:
    """`word` is what the file's lines are called."""
    rows, are = ("row", "is") if len(lines) == 1 else ("rows", "are")
    return Note("empty_rows", LEFT_OUT, count=len(lines), rows=rows, are=are, word=word, lines=lines, name=name)
