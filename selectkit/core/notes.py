"""What a run assumed or passed over. A note is a value, and becomes a sentence only where it is printed."""

import string
from collections.abc import Collection, Iterable
from typing import Self

from selectkit.errors import listing


class _Wording(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        if isinstance(value, Collection) and not isinstance(value, str):
            return listing(value, int(format_spec or 30))
        return format(value, format_spec)


class Note:
    """`template` names the `fields`, as for `str.format`. A list is spelled out, and `{ids:10}` stops at ten."""

    def __init__(self, kind: str, template: str, /, **fields: object) -> None:
        self.kind, self.template, self.fields = kind, template, fields

    def __str__(self) -> str:
        return _Wording().format(self.template, **self.fields)

    def __repr__(self) -> str:
        return f"Note({self.kind!r}, {str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Note) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def about(self, source: object) -> Self:
        """The same of one input among several."""
        return type(self)(self.kind, "{source}: {note}", **self.fields | {"source": source, "note": self})


class Notes(list[Note]):
    def add(self, kind: str, template: str, /, **fields: object) -> None:
        self.take([Note(kind, template, **fields)])

    def take(self, notes: Iterable[Note]) -> None:
        """Those that are not here yet."""
        here = set(self)
        self.extend([note for note in dict.fromkeys(notes) if note not in here])


def sentences(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(map(str, notes)))
