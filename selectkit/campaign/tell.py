"""Taking labels by id, whether they came in files or from a program."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NamedTuple

from selectkit.campaign.exchange.incoming import from_table
from selectkit.campaign.exchange.labels import Delivery
from selectkit.campaign.goals import goal_of
from selectkit.campaign.labellers import Labeller, Standing, team_notes, vote_notes
from selectkit.campaign.store import Store
from selectkit.columns.classes import SEPARATOR, Expected
from selectkit.columns.layout import Targeted
from selectkit.columns.targets import spelled
from selectkit.columns.tools.annotators import NOBODY
from selectkit.core.notes import Notes, sentences
from selectkit.core.options import Help, listed
from selectkit.core.result import Result
from selectkit.core.wording import plain
from selectkit.errors import InputError, listing
from selectkit.files.cells import to_text
from selectkit.files.table import Table
from selectkit.tasks import NO_LABELS, Label


@dataclass(frozen=True, kw_only=True)
class Telling(Labeller, Expected, Targeted):
    force: Annotated[bool, Help("take the labels of a file that was told before, over any later corrections")] = False


@dataclass(frozen=True, kw_only=True)
class Taken(Result):
    format: str
    unread: list[str]
    new: int
    corrected: int
    skipped: int
    unchanged: int
    labeled: int
    model_labelled: int | None = None  # of those that are labelled


def tell_tables(store: Store, tables: Sequence[Table], how: Telling) -> Taken:
    target = spelled(how.target)
    as_one = bool(how.labeller or how.model_labelled)
    if as_one and any(table.options.annotator not in (None, NOBODY) for table in tables):
        raise InputError("annotator= takes people's names from the file. Leave out labeller= and model_labelled=.")
    return tell(store, [partial(from_table, store, one, target, listed(how.classes), as_one) for one in tables], how)


def tell(store: Store, sources: Sequence[Callable[[], list[Delivery]]], how: Telling) -> Taken:
    """The labels of all the sources are taken, or none. One `undo` takes them back.

    Each is called when its turn comes, since the classes so far decide how it is read.
    """
    with store.transaction():
        present, before, parts = store.answers(), dict[str, dict[int, Label]](), list[_Part]()
        for source in sources:
            # One labeller's answers move no other's, so the history is gone through before any is added.
            team = [(one, Standing(store, replace(how, labeller=one.labeller or how.labeller))) for one in source()]
            for delivery, standing in team:
                before.setdefault(delivery.labeller, standing.answers)
                parts.append(_take(store, delivery, standing, how, parts))
        given = {(part.delivery.labeller, row): label for part in parts for row, label in part.changed.items()}
        changed = {row: label for (_, row), label in given.items()}
        labeled, outcome = len(store.labels()), vote_notes(store, present, changed)
        if named := list(dict.fromkeys(by for by, _ in given if by)):
            outcome = team_notes(store, named, changed) + [n for n in outcome if n.kind not in ("tied", "outvoted")]
    deliveries = [part.delivery for part in parts]
    notes = Notes(note.about(one.name) if len(sources) > 1 else note for one in deliveries for note in one.notes)
    corrected = [
        f"id {row} from {_shown(before[by][row])} to {_shown(label)}{f' for {by}' * bool(by)}"
        for (by, row), label in given.items()
        if row in before[by]
    ]
    new = [label for (by, row), label in given.items() if row not in before[by]]
    known = {label for answers in before.values() for label in answers.values()}
    fresh = {*new} - {*known, None} if store.settings.task.exclusive else set()
    if any(SEPARATOR.search(label) or re.fullmatch(r"-?\d+\.\d+", label) for label in fresh):
        notes.add("one_class", "each label was taken as one class: for several a row, or for numbers, start with task=")
    if corrected:
        notes.add("corrected", "corrected {cases:10}", cases=corrected)
    count = len(given) + sum(part.settled for part in parts)
    nothing = "The file holds nothing new." if len(sources) == 1 else "The files hold nothing new."
    return Taken(
        message=f"Took {count:,} answers." if count or any(part.stale for part in parts) else nothing,
        format=", ".join(dict.fromkeys(one.format for one in deliveries)),
        unread=list(dict.fromkeys(column for one in deliveries for column in one.unread)),
        new=len(new) - new.count(None),
        corrected=len(corrected),
        skipped=new.count(None),
        unchanged=sum(part.unchanged for part in parts),
        labeled=labeled,
        model_labelled=len(store.model_labelled()) or None,
        notes=sentences([*notes, *outcome, *goal_of(store).update()]),
    )


class _Part(NamedTuple):
    delivery: Delivery
    claims: dict[int, Label]  # its labels, unless it was told before
    changed: dict[int, Label]
    unchanged: int
    stale: int
    settled: int


def _take(store: Store, delivery: Delivery, standing: Standing, how: Telling, earlier: list[_Part]) -> _Part:
    """It must agree with the `earlier` files of the same tell, so that their order decides nothing."""
    file, digest, notes = delivery.file, delivery.digest, delivery.notes
    if not standing.is_model:
        store.confirm_reviews(delivery.labels)
    told, before, latest = standing.allowed(delivery.labels, notes), standing.answers, standing.files
    changed = {row: label for row, label in told.items() if row not in before or before[row] != label}
    is_old = digest and store.knows(standing.role, digest) and not how.force  # it must not undo later corrections
    if stale := [row for row in changed if is_old and row in before and latest.get(row, file) != file]:
        cases = [f"id {r} is {_shown(told[r])} here and {_shown(before[r])} in {latest[r]}" for r in stale]
        differ, were = ("label differs", "was") if len(stale) == 1 else ("labels differ", "were")
        template = "{count:,} {differ} from a later correction and {were} not taken: {cases:10}; force=true takes them"
        notes.add("stale", template, count=len(stale), differ=differ, were=were, cases=cases)
        changed = {row: changed[row] for row in sorted(changed.keys() - stale)}
    claims = {} if is_old else told
    for other in (part for part in earlier if part.delivery.labeller == delivery.labeller):
        if rows := [row for row, label in other.claims.items() if claims.get(row, label) != label]:
            name = other.delivery.file
            cases = [f"id {r} is {_shown(before[r])} in {name} and {_shown(told[r])} in {file}" for r in rows]
            raise InputError(
                f"The files disagree: {listing(cases, 5)}. Mend one, or tell them one at a time, the right one last. "
                "If each is one person's, pass annotator=file."
            )
    if settled := {} if is_old else standing.settled(told):
        notes.add("settled", "settled the votes on the ids {ids:10}, whose labels stay", ids=list(settled))
    store.add_answers(changed | settled, file, labeller=standing.name, model_labelled=standing.is_model)
    if digest and delivery.labels and delivery.is_whole:
        store.remember(standing.role, digest)
    return _Part(delivery, claims, changed, len(told) - len(changed) - len(stale), len(stale), len(settled))


def _shown(label: Label) -> str:
    if isinstance(label, list | tuple):
        return plain(label) or NO_LABELS
    return "skipped" if label is None else to_text(label)
