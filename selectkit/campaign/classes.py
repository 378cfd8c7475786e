"""The lead's changes to the classes, and what they mean for an answer that was on its way.

The caller holds the transaction, so that several changes can be one.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from selectkit.campaign import rename as renaming
from selectkit.campaign.guidelines import edited
from selectkit.campaign.store import Store
from selectkit.campaign.store.roster import REMOVED, Class
from selectkit.campaign.votes import in_force
from selectkit.columns.classes import Classes, class_name
from selectkit.errors import InputError

LONGEST_NAME, LONGEST_DESCRIPTION = 200, 2_000


class Use(NamedTuple):
    rows: int  # that have the class
    alone: int  # of those, the rows that were given nothing else by anyone
    outvoted: int  # further rows, on which it lost


def add(store: Store, name: str) -> str:
    store.classes().refuse_change()
    name = _free(store, name)
    if name in store.former_names():  # or its rows would go to the class that once had this name
        store.add_rename(name, name)
    store.settings.roster = store.roster([name])
    _declare(store, _named(store, name))
    return name


def rename(store: Store, name: str, new: str) -> str:
    """Never a merge, which is asked for as one."""
    if (new := _free(store, new, _named(store, name).name)) != name:
        store.add_rename(name, new)
    return new


def merge(store: Store, name: str, into: str) -> None:
    store.classes().refuse_change()
    if _named(store, name) == _named(store, into):
        raise InputError("A class cannot be merged into itself.")
    store.add_rename(name, into)


def remove(store: Store, name: str) -> None:
    """Its answers stay in the history but count no more, so rows that have no other are open again."""
    store.classes().refuse_change()
    before = store.answers()
    store.add_rename(_named(store, name).name, REMOVED)
    store.take_from_batches(before.keys() - store.answers().keys())


def restore(store: Store, number: int) -> None:
    """Take a merge or a removal back."""
    roster = store.roster()
    if (left := next((one for one in roster.entries if one.gone == number), None)) is None:
        raise InputError("That has been undone already.")
    if left.name in roster.present:
        raise InputError(f"There is another class called “{left.name}” now, so the old one cannot come back.")
    if any(tell > number and old == left.name != new for tell, old, new in store.renames()):
        raise InputError(f"The name “{left.name}” has been used again since, so the old class cannot come back.")
    store.add_undo(number)


def describe(store: Store, name: str, text: str, was: str) -> None:
    one = _named(store, name)
    _declare(store, one, edited("the description", one.description, was, text, LONGEST_DESCRIPTION))


def move(store: Store, name: str, place: int) -> None:
    """To this place, counted from 0. It is the one change that gives classes other keys."""
    moved, roster = _named(store, name), store.roster()
    names = [one for one in roster.present if one != moved.name]
    names.insert(max(place, 0), name)
    store.settings.roster = roster.ordered(names)


def gone(store: Store) -> list[tuple[int, str, str]]:
    """The merges and removals that can be taken back, the latest first."""
    numbers = {one.gone for one in store.settings.roster.entries}
    return [one for one in reversed(store.renames()) if one[0] in numbers]


def use_of(store: Store, name: str) -> Use:
    task, name = store.settings.task, _named(store, name).name
    votes, labels = store.votes(), store.labels()
    rows = {row for row, label in labels.items() if name in task.names(label)}
    voted = {row for row, cast in votes.items() if any(name in task.names(v) for v in in_force(cast).values())}
    alone = [
        row for row in rows if all(set(task.names(v)) == {name} for v in votes.get(row, {"": labels[row]}).values())
    ]
    return Use(len(rows), len(alone), len(voted - rows))


def former(store: Store) -> dict[str, str | None]:
    """What each name stands for that is no class any more: its successor, or None if it was removed."""
    present, renamed = store.settings.roster.present, store.former_names()
    names = {old: renamed.get(old, old) for _, old, _ in store.renames() if old not in present}
    return {old: new if new in present else None for old, new in names.items()}


def meant(store: Store, names: Iterable[str], seen: int | None = None) -> list[str]:
    """Today's classes for those of an answer, whose giver had `seen` that revision. An unknown name is a new class."""
    since = {} if seen is None else store.renamed_since(seen)
    classes, earlier, found = renaming.spellings(store), former(store), set()
    for name in names:
        now: str | None = since.get(name, name)
        if name not in since and name not in classes.names and not classes.find(name):
            now = Classes(held=earlier).find(name) or name
        if now := now and earlier.get(now, now):
            found.add(classes.take(now))
        elif store.settings.task.exclusive or name not in since:  # a set keeps its other classes, as saved ones did
            raise InputError(f"The class “{name}” has been removed. Choose another, or have it added under Classes.")
    return sorted(found)


def _named(store: Store, name: str) -> Class:
    if (found := store.roster().present.get(name)) is None:
        raise InputError(f"There is no class “{name}” any more: it was renamed, merged or removed meanwhile.")
    return found


def _free(store: Store, name: str, own: str | None = None) -> str:
    """A name that no other class has, in any spelling."""
    if not store.settings.task.has_classes:
        raise InputError("The labels of this campaign are numbers, so it has no classes.")
    if not 0 < len(name := class_name(name)) <= LONGEST_NAME:
        raise InputError(f"A class has a name of 1 to {LONGEST_NAME} characters.")
    if other := Classes(held=[one for one in store.roster().present if one != own]).find(name):
        raise InputError(f"There is a class “{other}” already.{' Use Merge to make the two one.' if own else ''}")
    if name != own and renaming.is_reserved(store, name):
        raise InputError(f"“{name}” has a meaning of its own in a file of labels, so no class can have that name.")
    return name


def _declare(store: Store, one: Class, description: str = "") -> None:
    store.settings.roster = store.roster().swapped(one, replace(one, description=description, declared=True))
