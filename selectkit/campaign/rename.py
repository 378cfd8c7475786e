"""Renaming or merging classes. It adds to the history, and deletes nothing."""

from dataclasses import dataclass

from selectkit.campaign.store import Store
from selectkit.columns.classes import Classes, class_name
from selectkit.core.result import Result
from selectkit.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Renamed(Result):
    old: str
    new: str
    merged: bool
    rows: int
    undo: str


def rename(store: Store, old: str | None, new: str | None) -> Renamed:
    """Give a class another name. If that is a class already, the two become one."""
    old, new = class_name(old), class_name(new)
    if not old or not new:
        raise InputError("A class needs a name.", hint="Name it with old=, and what it is to be called with new=.")
    if not store.settings.task.has_classes:
        raise InputError("The labels of this campaign are numbers, so it has no classes to rename.")
    with store.transaction():
        classes, before = spellings(store), store.answers()
        if (found := classes.find(old)) is None:
            raise unknown("class", old, list(classes.names))
        old, into = found, classes.find(new)
        if merged := into not in (None, old):
            classes.refuse_change()
            new = str(into)
        if new == old or (not merged and is_reserved(store, new)):
            why = "is its name already" if new == old else "has a meaning of its own in a file of labels"
            raise InputError(f"{old!r} cannot be renamed to {new!r}, which {why}.", hint="Choose another new=.")
        number = store.add_rename(old, new)
        rows = sum(before[row] != label for row, label in store.answers().items())
    return Renamed(
        message=f"Merged {old} into {new}." if merged else f"Renamed {old} to {new}.",
        old=old,
        new=new,
        merged=merged,
        rows=rows,
        undo=f"selectkit campaign undo {store.path.parent} tell={number}",
    )


def spellings(store: Store) -> Classes:
    """Every class, also one that has lost its rows."""
    classes = store.classes()
    classes.know(store.settings.roster.present)
    return classes


def is_reserved(store: Store, name: str) -> bool:
    return name.casefold() in [store.settings.setup.skip_label.casefold(), *store.settings.task.reserved]
