"""Whether a hunt still finds rows. While it does, steady predictions are no reason to stop."""

from collections import Counter
from typing import NamedTuple

from selectkit.campaign.store import Store
from selectkit.campaign.store.settings import Hunt

FEWEST_ROWS = 50  # of a hunt's last batches, that must all be in vain before it has run dry


class Catch(NamedTuple):
    hunt: Hunt
    name: str  # of the class
    found: int
    among: int


def latest_catch(store: Store) -> Catch | None:
    """Of any hunt that has not run dry. One that was given up is forgotten once the labels have doubled."""
    hunts, task = store.settings.hunts, store.settings.task
    if not (hunts and task.has_classes):
        return None
    labels, former = store.labels(), store.former_names()
    batches, classes = {batch.id: batch.rows for batch in store.batches()}, store.classes()
    told = list(dict.fromkeys(one.row for one in store.history() if one.row in labels))
    recent, counts = {*told[len(told) // 2 :]}, task.counts(labels.values())
    hunted: dict[str | None, tuple[Hunt, list[int]]] = {}
    for hunt in reversed(hunts):
        if answered := [row for row in batches[hunt.batch] if row in labels]:
            hunt = hunt._replace(find=hunt.find and classes.find(former.get(hunt.find, hunt.find)))
            rows = hunted.setdefault(hunt.find or hunt.like, (hunt, []))[1]
            rows += answered if len(rows) < FEWEST_ROWS else []
    for hunt, rows in hunted.values():
        found = task.counts(labels[row] for row in rows)
        name = hunt.find or (hunt.like and _sought(found, counts))
        if name and found[name] and recent.intersection(rows):
            return Catch(hunt, name, found[name], len(rows))
    return None


def _sought(found: Counter[str], counts: Counter[str]) -> str | None:
    """A description names no class. It is the one that owes the hunt the greatest share, and not the commonest."""
    rare = [name for name in found if counts[name] < max(counts.values())]
    return max(rare, key=lambda name: found[name] / counts[name], default=None)
