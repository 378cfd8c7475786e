"""The names of classes: which spellings are one class, and where a text of several is cut."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from selectkit.core.notes import Note, Notes
from selectkit.core.options import Help, Names, Options
from selectkit.errors import InputError, quoted
from selectkit.files.cells import to_text

SEPARATOR = re.compile(r"([,;|]|(?<=[^\s,;|])#(?=\w))")  # doccano joins with #, which also ends C#
MOST_PIECES = 8  # of a name that has separators in it
YES = ("1", "yes", "y", "true", "include", "included", "relevant")
NO = ("0", "no", "n", "false", "exclude", "excluded", "irrelevant", "notrelevant")


@dataclass(frozen=True, kw_only=True)
class Expected(Options):
    classes: Annotated[
        Names | Mapping[str, str], Help("the labels to expect, as [a,b] or with descriptions, as {a:'what it means'}")
    ] = None


def class_name(cell: object) -> str:
    """Spreadsheets turn the class 1 into 1.0."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(to_text(cell).split()))


def class_key(name: str) -> str:
    """What the spellings of a class share. A sign, and a mark between digits, count: A-, -1 and 1-2 stay themselves."""
    name = unicodedata.normalize("NFC", name).casefold()
    if name.isdecimal():
        return name.lstrip("0") or "0"
    words = re.sub(r"(?<=[^\W_])[\s_-]+(?=[^\W_])", " ", name)
    return re.sub(r"(?<!\d) | (?!\d)", "", words)


class Classes:
    """The classes met so far. Those that it starts with stay apart, however alike they are.

    listed: what the user said to expect. held: earlier labels. codes: the names of the codes 0, 1, 2 and so on.
    """

    def __init__(self, listed: Sequence[str] = (), held: Iterable[str] = (), codes: Sequence[str] = ()) -> None:
        self.listed, self.codes = list(map(str, listed)), list(codes)
        self.minus_one_is_open = False  # whether -1 has been found to mark rows without a label
        self.names: dict[str, None] = {}
        self.new: list[str] = []
        self.respelled: dict[str, str] = {}
        self.used: dict[str, None] = {}
        self._caseless: dict[str, str] = {}
        self._keyed: dict[str, str] = {}
        self.is_closed = False  # whether there can be no class but the listed ones
        self._synonyms: dict[str, str] = {}
        self.know([*self.listed, *held, *self.codes])

    @classmethod
    def deciding(cls, names: Sequence[str]) -> Self:
        """The wanted class and the other. They answer to any yes and no, unless their own names say the opposite."""
        classes = cls(names)
        (wanted, other), classes.is_closed = classes.listed, True
        if class_key(wanted) not in NO and class_key(other) not in YES:
            classes._synonyms = dict.fromkeys(YES, wanted) | dict.fromkeys(NO, other)
        return classes

    def expect(self, names: Iterable[str]) -> None:
        """Refuse any that cannot be a class."""
        for name in names if self.is_closed else ():
            if self.find(name) not in self.listed:
                wanted, other = self.listed
                raise InputError(
                    f"{quoted(name)} would be a third class: in screening, a row is either {wanted} or {other}.",
                    hint="Write one of those, or leave the row blank. Other names go in classes= at the start.",
                )

    def refuse_change(self) -> None:
        if self.is_closed:
            raise InputError("Screening has two classes. They can be renamed, but not added to, merged or removed.")

    def know(self, names: Iterable[str]) -> None:
        for name in names:
            self.names[name] = None
            self._caseless.setdefault(name.casefold(), name)
            self._keyed.setdefault(class_key(name), name)

    def find(self, name: str) -> str | None:
        if name in self.names:
            return name
        if found := self._caseless.get(name.casefold()) or self._keyed.get(class_key(name)):
            return found
        if self.is_closed:
            return self._synonyms.get(class_key(name))
        is_code = name.isdecimal() and len(name) < 10 and int(name) < len(self.codes)
        return self.codes[int(name)] if is_code else None

    def take(self, name: str) -> str:
        """The class that a name stands for, which is a new one if there is none."""
        self.expect([name])
        found = self.find(name)
        if found is None:
            self.know([found := name])
            self.new.append(name)
        elif found != name and class_key(found) == class_key(name):
            self.respelled[name] = found
        self.used[found] = None
        return found

    def split(self, text: str, commas: bool = True) -> list[str]:
        """The names in a text, the longest known ones first. Without `commas`, a comma cuts only beside one."""
        if self.find(text):
            return [text]
        parts = SEPARATOR.split(text[1:-1] if text[:1] + text[-1:] == "[]" else text)  # pieces, with marks between
        names: list[str] = []
        start, open_ended = 0, False
        while start < len(parts):
            ends = range(min(len(parts), start + 2 * MOST_PIECES - 1), start, -2)
            end = next((end for end in ends if self.find(_bare("".join(parts[start:end])))), None)
            if end is None and open_ended and not commas and parts[start - 1] == ",":
                names[-1] += "," + parts[start]
            else:
                names.append("".join(parts[start : end or start + 1]))
            start, open_ended = (end or start + 1) + 1, end is None
        return [name for name in map(_bare, names) if name]

    def notes(self) -> list[Note]:
        """What was assumed about the names that were taken."""
        notes = Notes()
        if pairs := [f"{name!r} as {found!r}" for name, found in self.respelled.items()]:
            notes.add("respelled", "read {pairs:10}: classes= keeps apart the spellings that it lists", pairs=pairs)
        listed = set(self.listed)
        if listed and (outside := [repr(name) for name in self.used if name not in listed]):
            template = "labels outside classes= were taken as classes: {names:{count}}"
            notes.add("unlisted_classes", template, names=outside, count=len(outside))
        return notes


def _bare(piece: str) -> str:
    return class_name(re.sub(r"""^(['"])(.*)\1$""", r"\2", piece.strip()))
