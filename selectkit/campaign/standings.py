"""How the label of a row stands for one person: what they may see of it, and what their answer would do."""

from collections.abc import Collection, Iterable

from selectkit.campaign.goals import goal_of
from selectkit.campaign.store import Store, as_label
from selectkit.campaign.votes import UNNAMED, skipped_rows
from selectkit.core.result import Facts
from selectkit.tasks import Label


def standings(store: Store, labeller: str, ids: Iterable[int], blind: Collection[int]) -> dict[int, Facts]:
    """People correct their own `label`, and where another one counts, that is `counted`. A row may have neither.

    The `blind` rows wait for this person's second opinion. A model's label `is_guess`, unless it is hidden.
    """
    if not (ids := list(ids)):
        return {}
    answers, votes, found = store.answers(), store.votes(), {}
    guessed = store.model_labelled()
    hidden = unguided(store, guessed).union(blind)
    for id in ids:
        cast = votes.get(id, {}) if labeller else {}
        others = {name for name, vote in cast.items() if name != labeller and (vote is not None or name == UNNAMED)}
        standing: Facts = {"is_vote": bool(others), "is_settled": UNNAMED in others, "is_blind": id in blind}
        if id in answers and id not in hidden:
            is_own = cast.get(labeller) is not None
            standing |= {"label": cast[labeller] if is_own else answers[id], "is_own": is_own}
            if id in guessed:
                standing["is_guess"] = True
            if standing["label"] != answers[id]:
                standing["counted"] = answers[id]
        found[id] = standing
    return found


def skipped_by(store: Store, labeller: str) -> list[int]:
    """The rows that this person's skip has left open. For the lead, anybody's."""
    votes = store.votes()
    rows = skipped_rows(votes, store.settings.overlap)
    return sorted(row for row in rows if labeller == UNNAMED or votes[row].get(labeller, "") is None)


def unguided(store: Store, ids: Iterable[int]) -> set[int]:
    """Those of these rows whose answers measure a model, and so must be given without a sight of its guess."""
    return set(ids) if goal_of(store).is_blind else set(store.audited()).intersection(ids)


def is_current(store: Store, standing: Facts, was: list[Label]) -> bool:
    """Whether `was` holds the label of this standing, or is empty where it has none."""
    now, seen = [standing["label"]] if "label" in standing else [], list(map(as_label, was))
    return now == seen or _spelled(store, now) == _spelled(store, seen)


def _spelled(store: Store, labels: list[Label]) -> list[object]:
    """Without what the page may not have heard yet: a class's new name, its stored spelling, or the order in a set."""
    former, classes = store.former_names(), store.classes()

    def present(name: object) -> object:
        return former.get(name) or classes.find(name) or name if isinstance(name, str) else name

    return [sorted({str(present(name)) for name in one}) if isinstance(one, tuple) else present(one) for one in labels]
