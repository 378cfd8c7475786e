"""New classes whose names look like a slip in typing another's."""

import difflib
import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection

from selectkit.columns.classes import Classes, class_key
from selectkit.core.notes import Note, Notes

ALL_COMPARED = 100  # names. Among more, a new one is compared with a few likely ones
NEIGHBOURS, LONGEST = 3, 60
MOST_NOTES = 10


def near_misses(classes: Classes) -> Notes:
    earlier, pairs, new = _Names(), list[tuple[str, str]](), set(classes.new)
    for name in classes.names if new else ():
        if name not in new:
            earlier.add(name)
    for name in classes.new:
        close = difflib.get_close_matches(key := class_key(name), earlier.like(key), n=1, cutoff=0.75)
        is_opposite = bool(close) and any(class_key(f"not_{a}") == b for a, b in ((key, close[0]), (close[0], key)))
        if close and not is_opposite and _stem(close[0]) != _stem(key):
            pairs.append((name, earlier.names[close[0]]))
        earlier.add(name)
    template = "{name!r} is a new label, close to {other!r}: mend any slip and tell again"
    notes = Notes(Note("near_miss", template, name=name, other=other) for name, other in pairs[:MOST_NOTES])
    if more := [f"{name!r} and {other!r}" for name, other in pairs[MOST_NOTES:]]:
        notes.add("near_misses", "more labels look alike: {pairs:10}", pairs=more)
    return notes


class _Names:
    """Finds those that are one slip from a name, and those that start or end most like it."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}  # by key
        self._stems: set[str] = set()
        self._forwards: list[str] = []
        self._backwards: list[str] = []
        self._shortened = defaultdict[str, list[str]](list)

    def add(self, name: str) -> None:
        self.names[key := class_key(name)] = name
        self._stems.add(_stem(key))
        insort(self._forwards, key)
        insort(self._backwards, key[::-1])
        for form in _shortened(key):
            self._shortened[form].append(key)

    def like(self, key: str) -> Collection[str]:
        if len(self.names) <= ALL_COMPARED:
            return self.names
        if _stem(key) in self._stems:  # one of a numbered series
            return ()
        slips = (other for form in _shortened(key) for other in self._shortened.get(form, [])[:NEIGHBOURS])
        return {*slips, *_around(self._forwards, key), *(other[::-1] for other in _around(self._backwards, key[::-1]))}


def _stem(key: str) -> str:
    return re.sub(r"\d", "", key)


def _shortened(key: str) -> set[str]:
    return {key, *(key[:at] + key[at + 1 :] for at in range(min(len(key), LONGEST)))}


def _around(ordered: list[str], key: str) -> list[str]:
    at = bisect_left(ordered, key)
    return ordered[max(0, at - NEIGHBOURS) : at + NEIGHBOURS]
