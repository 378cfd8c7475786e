"""What people's labels say about the model's labels that they have not seen."""

import json
from collections.abc import Collection

from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.sample import on_sample
from selectkit.campaign.store import Store, as_label
from selectkit.campaign.views import embed, views_of, with_views
from selectkit.core.notes import Note
from selectkit.models.cache import digest
from selectkit.models.heads.choosing import is_auto, make_head
from selectkit.models.heads.mender import FEWEST_CHECKED, Mender, Verdict
from selectkit.tasks import Label

LEAST_AGREEMENT = 0.05  # of a file's labels with the guesses, below which it holds corrections alone
NOTES = {
    "unmended": "no guess was mended, as that takes {least} people's labels of guessed rows, and there are {count}",
    "corrections": "{count:,} people's labels are all corrections, which cannot show how often the guess is wrong. "
    "Tell the rows where it was right too",
}


def mender_of(store: Store) -> Mender | None:
    """None, while people have answered too few guessed rows. Use it in a function that is `with_views`."""
    guesses, people = guesses_of(store), _people(store)
    if len(checked := _checked(store, people, guesses.labels)) < FEWEST_CHECKED:
        return None
    views, head = views_of(store), make_head("auto")
    if not is_auto(store.settings.setup.head):  # the further views are not stocked
        views = dict([next(iter(views.items()))])
    head.resume(on_sample(store, views), store.settings.geometry)
    return Mender(views, store.settings.task, head, people, guesses.labels, guesses.confidence, checked)


@with_views
def verdicts(store: Store) -> dict[int, Verdict]:
    """On each guess that no person has answered outside an audit. There are none without a mender."""
    if not (store.model_labelled() or store.audited()) or not (mender := mender_of(store)):
        return {}
    embed(store, sorted(store.guesses()))
    return mender.of_pool(sorted(store.guesses().keys() - _people(store).keys()))


def overturned(store: Store) -> dict[int, Label]:
    """The better label of each guess that is likelier wrong than right. They are stored, for the same labels."""
    if not (guesses := store.guesses()):
        return {}
    key = digest([store.revision(), len(store), len(store.audited()), *sorted(store.view_rows.lost)])
    if (stored := store.settings.overturned).startswith(key):
        return {row: as_label(label) for row, label in json.loads(stored[len(key) :])}
    found = {row: one.label for row, one in verdicts(store).items() if one.label != guesses.get(row)}
    with store.if_writable():
        store.settings.overturned = key + json.dumps(list(found.items())).encode()
    return found


def checked_guesses(store: Store) -> list[int]:
    """The rows that teach how far to trust a guess."""
    return _checked(store, _people(store), store.guesses())


def mending_notes(store: Store) -> list[Note]:
    """Why people's labels have mended less than they might."""
    if not store.model_labelled():
        return []
    count, notes = len(checked_guesses(store)), []
    if count < FEWEST_CHECKED:
        notes.append(Note("unmended", NOTES["unmended"], least=FEWEST_CHECKED, count=count))
    if (corrections := len(_people(store).keys() & store.guesses().keys()) - count) >= FEWEST_CHECKED:
        notes.append(Note("corrections", NOTES["corrections"], count=corrections))
    return notes


def _people(store: Store) -> dict[int, Label]:
    by_model = store.model_labelled()
    return {row: label for row, label in store.labels_to_learn().items() if row not in by_model}


def _checked(store: Store, people: dict[int, Label], guesses: dict[int, Label]) -> list[int]:
    """Less the files of corrections that nobody asked for, from which it would learn that the guess is never right."""
    if not (both := people.keys() & guesses.keys()) or not store.settings.task.has_classes:
        return sorted(both)
    asked, reviewed = {row for one in store.batches() for row in one.rows}, dict(store.reviews(confirmed=True))
    first = {told.row: told for told in reversed(store.history()) if not told.model_labelled}
    by_file: dict[str, list[int]] = {}
    for row in both - asked:
        if first[row].request or row not in reviewed:  # the page's review tells only what it changes
            by_file.setdefault(first[row].file, []).append(row)

    def are_corrections(rows: Collection[int]) -> bool:
        return sum(people[row] == guesses[row] for row in rows) <= LEAST_AGREEMENT * len(rows)

    return sorted(both.difference(*filter(are_corrections, by_file.values())))
