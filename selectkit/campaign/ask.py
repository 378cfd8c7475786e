"""Asking for rows: those that are free, of which the goal chooses."""

from dataclasses import dataclass

from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.base import Request
from selectkit.campaign.guesses import shown_rows
from selectkit.campaign.store import Store
from selectkit.campaign.views import with_views
from selectkit.campaign.votes import skipped_rows
from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.result import Facts
from selectkit.core.running import within
from selectkit.errors import InputError, listing
from selectkit.files.table import Row


@dataclass(frozen=True)
class Batch:
    number: int  # 0 for the skipped rows, which open no batch
    ids: list[int]  # zero-based rows of the pool
    rows: list[Row]
    audit: bool
    details: Facts


def ask(store: Store, request: Request, file: str) -> Batch:
    """Within the caller's transaction, which begins `with_views`."""
    _refuse_clash(request)
    batches = store.batches()
    if number := request.batch:
        if not (ids := store.waiting().get(number)):
            raise InputError(f"Batch {number} is not open. `campaign status` lists those that are.")
        return Batch(number, ids, shown_rows(store, ids), batches[number - 1].audit, {})
    if request.skipped:
        if not (ids := sorted(skipped_rows(store.votes(), store.settings.overlap))):
            raise InputError("No row is skipped.")
        return Batch(0, ids, shown_rows(store, ids), False, {})
    out = taken(store)
    spared = out | store.lapsed()
    has_enough = len(store) - len(spared) >= max(resolve_budget(request.budget, len(store)), 1)
    out = spared if has_enough and not request.audit else out
    ids, details = goal_of(store).hand_out(request, _within(store, request.budget, out), out, file)
    return Batch(len(batches) + 1, ids, shown_rows(store, ids), request.audit, details)


@with_views
def ask_in_memory(store: Store, request: Request) -> Batch:
    with store.transaction():
        return ask(store, request, "")


@with_views
def ask_for_program(store: Store, request: Request) -> Batch:
    """Like the page's batches it has no file, but someone has asked for it."""
    with store.transaction():
        batch = ask(store, request, "")
        store.settings.batches_of_programs |= {batch.number}
    return batch


@with_views
def suggest(store: Store, budget: Budget, out: set[int]) -> list[int]:
    """The rows that `ask` would pick, and none of `out`. No batch is opened, so check that they are still free."""
    out = out | taken(store)
    free = len(store) - len(out)
    count = min(resolve_budget(budget, len(store)), free)
    return goal_of(store).choose(Request(budget=count), count, out)[0] if free > 0 else []


def taken(store: Store, *, held: bool = True) -> set[int]:
    """The rows that a person has answered, that were merged away, are out in a batch, or are `held` by a page."""
    return set(store.votes()).union(store.copies.merged(), *store.waiting().values(), store.holders() if held else ())


def _refuse_clash(request: Request) -> None:
    """A hunt chooses the rows in a way of its own."""
    others = [f"{name}=" for name in ("audit", "batch", "strategy", "head") if getattr(request, name)]
    if request.skipped and (others or (request.find, request.like) != (None, None)):
        raise InputError("skipped=true gives the skipped rows and no others. Leave out the options that choose rows.")
    if others and (request.find, request.like) != (None, None):
        raise InputError(f"find= and like= choose the rows themselves. Leave out {listing(others)}.")


def _within(store: Store, budget: Budget, out: set[int]) -> int:
    count, free = resolve_budget(budget, len(store)), len(store) - len(out)
    if not free:
        raise InputError(
            "Every row is labelled, skipped or with someone else.",
            hint="`campaign add` brings more; batch=N repeats one.",
        )
    return within(count, free)
