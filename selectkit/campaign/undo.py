"""Taking a tell or a rename back. It adds to the history, and deletes nothing."""

from dataclasses import dataclass

from selectkit.campaign.store import Store
from selectkit.campaign.store.history import Change
from selectkit.campaign.store.roster import REMOVED
from selectkit.core.notes import Note, sentences
from selectkit.core.result import Result
from selectkit.errors import InputError, listing

STAYS = "you {renamed}, which stays: `undo tell={tell}` takes it back"


@dataclass(frozen=True, kw_only=True)
class Undone(Result):
    tell: int
    file: str
    reopened: int  # rows that have no answer any more
    restored: int  # rows that have an earlier answer again
    labeled: int


def undo(store: Store, tell: int | None = None) -> Undone:
    """Take back the last tell that is in force, with all its files; or the one file or rename with this number.

    The answers of a run of `autolabel` go together.
    """
    with store.transaction():
        changes, before = store.changes(), store.answers()
        change = _to_undo(changes, tell)
        numbers = [tell] if tell else store.told_with(change.number)
        together = (one for one in changes if one.number in numbers or (change.run and one.run == change.run))
        taken = [one for one in together if not one.undone]
        for one in taken:
            store.add_undo(one.number)
        _forget_classes(store, [one for one in taken if not one.request])
        after, labeled = store.answers(), len(store.labels())
    touched = after if change.rename else {row for one in taken for row in one.answers}
    later = [other for other in changes if other.rename and not other.undone and other.number > change.number]
    files = ", ".join(dict.fromkeys(one.file for one in taken))
    what = f"the {sum(len(one.answers) for one in taken):,} answers from {files}"
    return Undone(
        message=f"Took back {_worded(*change.rename) if change.rename else what}.",
        tell=change.number,
        file=files,
        reopened=len(before.keys() - after.keys()),
        restored=sum(before.get(row) != after[row] for row in touched if row in after),
        labeled=labeled,
        notes=sentences(Note("rename_stays", STAYS, renamed=other.file, tell=other.number) for other in later[-1:]),
    )


def _forget_classes(store: Store, files: list[Change]) -> None:
    """Those that only these files had brought. One that was typed in the page stays, and keeps its key."""
    task, former = store.settings.task, store.former_names()
    if files and task.has_classes:
        brought = task.counts(label for one in files for label in one.answers.values() if label is not None)
        used = task.counts(told.label for told in store.history() if told.label is not None)
        unused = {former.get(name, name) for name in brought} - {*used, *store.classes().names}
        store.settings.roster = store.settings.roster.without(unused)


def _worded(old: str, new: str) -> str:
    if new in (REMOVED, old):
        return f"the {'removal' if new == REMOVED else 'adding'} of {old}"
    return f"the renaming of {old} to {new}"


def _to_undo(changes: list[Change], number: int | None) -> Change:
    in_force = [change for change in changes if not change.undone]
    if number is None:
        if tells := [change for change in in_force if not change.rename]:
            return tells[-1]
        raise InputError("There is no tell to take back.")
    change = next((change for change in in_force if change.number == number), None)
    if change is None:
        latest = listing((f"{one.number} ({one.file})" for one in reversed(in_force)), 5) or "none"
        raise InputError(f"No tell or rename {number} is in force. The latest that are: {latest}.")
    if change.rename and (later := [one.number for one in in_force if one.rename and one.number > number]):
        raise InputError(f"Renames are taken back from the last one. Undo tell={later[-1]} first.")
    return change
