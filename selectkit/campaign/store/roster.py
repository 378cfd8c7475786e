"""A campaign's classes in their order, each with its key and its description."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

KEYS = "123456789"
NUMBER = re.compile(r"-?\d+([.,]\d+)?")
REMOVED = ""  # in the place of a rename's new name


@dataclass(frozen=True)
class Class:
    name: str
    key: str | None = None
    description: str = ""
    declared: bool = False  # the lead wants it, so files know it even while it has no rows
    gone: int | None = None  # the merge or removal that took it away


@dataclass(frozen=True)
class Roster:
    """A class that is gone keeps its entry, so that an undo gives it back its place, key and description."""

    entries: tuple[Class, ...] = ()

    @property
    def present(self) -> dict[str, Class]:
        return {one.name: one for one in self.entries if not one.gone}

    def joined_by(self, names: Iterable[str], descriptions: Mapping[str, str]) -> "Roster":
        entries, present = list(self.entries), self.present
        keys = _Keys(entries)
        for name in dict.fromkeys(names):
            if name not in present:
                entries.append(Class(name, keys.take(name), descriptions.get(name) or ""))
        return Roster(tuple(entries))

    def swapped(self, old: Class, new: Class) -> "Roster":
        return Roster(tuple(new if one == old else one for one in self.entries))

    def described(self, texts: Mapping[str, str | None]) -> "Roster":
        return Roster(
            tuple(
                replace(one, description=text) if (text := texts.get(one.name)) and not one.gone else one
                for one in self.entries
            )
        )

    def without(self, names: set[str]) -> "Roster":
        return Roster(tuple(one for one in self.entries if one.gone or one.declared or one.name not in names))

    def renamed(self, old: str, new: str, tell: int) -> "Roster":
        if old == new or (one := self.present.get(old)) is None:
            return self
        if new == REMOVED or new in self.present:
            return self.swapped(one, replace(one, gone=tell)).keyed()
        others = [other for other in self.entries if other != one]
        return self.swapped(
            one, replace(one, name=new, key=_Keys(others).take(new) if NUMBER.fullmatch(new) else one.key)
        )

    def keyed(self) -> "Roster":
        """Once there are keys enough, the classes that were made without one get theirs."""
        roster = self
        for one in self.present.values() if len(self.present) <= len(KEYS) else ():
            roster = roster.swapped(one, replace(one, key=one.key or _Keys(roster.entries).take(one.name)))
        return roster

    def restored(self, old: str, new: str, tell: int) -> "Roster":
        """With that rename taken back."""
        if old in (present := self.present):
            return Roster(tuple(one for one in self.entries if one.gone != tell))
        if one := next((one for one in self.entries if one.gone == tell), None):
            is_taken = any(other.key == one.key for other in present.values())
            return self.swapped(
                one, replace(one, gone=None, key=_Keys(self.entries).take(old) if is_taken else one.key)
            )
        return self.renamed(new, old, tell)

    def ordered(self, names: Sequence[str]) -> "Roster":
        """The keys are given anew, from the top."""
        present, keys = self.present, _Keys(())
        entries = [replace(present[name], key=keys.take(name)) for name in names]
        return Roster((*entries, *(one for one in self.entries if one.gone)))


class _Keys:
    def __init__(self, entries: Sequence[Class]) -> None:
        self.used, self.in_use = {one.key for one in entries}, {one.key for one in entries if not one.gone}

    def take(self, name: str) -> str | None:
        """A digit never stands for another number. The key of a class that is gone is the last to be used again."""
        keys = KEYS if not NUMBER.fullmatch(name) else [name] * (name in [*KEYS, "0"])
        key = min((key for key in keys if key not in self.in_use), key=self.used.__contains__, default=None)
        self.in_use.add(key)
        return key
