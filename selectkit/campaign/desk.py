"""Labelling a row or a grid at a time: who gets which row, and taking each answer exactly once.

A tab holds its rows, which go to nobody else and into no batch, until it closes or stays silent for HOLD_SECONDS. While
the server is down, `ask` passes over them for up to a day, if enough others are free and it draws no audit.
"""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from selectkit.campaign import audits, undo
from selectkit.campaign.ask import ask, ask_in_memory, taken
from selectkit.campaign.classes import LONGEST_NAME, former, meant
from selectkit.campaign.foresight import Foresight, has_grid
from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.base import Request
from selectkit.campaign.goals.screen.goal import Screen
from selectkit.campaign.standings import is_current, skipped_by, standings
from selectkit.campaign.store import Store
from selectkit.campaign.store.history import GRID
from selectkit.campaign.votes import wants_second
from selectkit.columns.classes import class_name
from selectkit.core.result import Facts
from selectkit.errors import InputError, quoted
from selectkit.tasks import Label

SOURCE = "the page"
GRID_ROWS = 24
HELD_OF_ROUNDS = 6  # few, since answers to later rows count only once these have theirs
OVERTAKEN = 50  # ranked rows that are drawn after one, until it waits no longer for the tab that holds it
SILENCE_SECONDS = 70  # longer than any open tab stays silent
RELOAD_SECONDS = 3


@dataclass(frozen=True)
class Seat:
    """One open tab."""

    labeller: str
    tab: str

    @property
    def holder(self) -> str:
        return f"{self.labeller} {self.tab}"


class Grid(NamedTuple):
    name: str | None
    rows: list[int]
    counts: dict[str, int] | None  # of the free rows that are suggested for each class; None without a model


class Desk:
    """`overlap` is the share of the rows that a second person labels too, and `team` names those with a link."""

    def __init__(self, folder: Path, overlap: float = 0, team: Sequence[str] = ()) -> None:
        self.folder, self.overlap, self.foresight = folder, overlap, Foresight(folder)
        self.team = [name for name in team if name]
        self.turn = threading.Lock()  # SQLite would make the threads poll for its lock
        self.draw_fault = ""
        self._heard = 0.0

    def greet(self, store: Store, seat: Seat, was: str, back: Sequence[int]) -> None:
        """Before each deal. The seat `was` another tab until a reload, and an undo has brought the rows `back` to it.

        While no tab is heard at all, the server or the network may be down, so that time ends no hold.
        """
        is_after_silence = time.time() - self._heard > SILENCE_SECONDS
        with store.transaction():
            if is_after_silence:
                store.renew_holds()
            if was:
                store.end_holds(Seat(seat.labeller, was).holder, 0)
            store.release(back)
        self._heard = time.time()

    def leave(self, store: Store, seat: Seat) -> None:
        """The rows stay for a moment, since the tab may only be reloading."""
        store.end_holds(seat.holder, RELOAD_SECONDS)

    def deal(self, store: Store, seat: Seat, has: Sequence[int], count: int) -> list[int]:
        """Those of the rows it `has` that the seat may keep, and then new ones, up to `count`.

        Where the goal draws rounds, the next is drawn once the open ones run short. The tab has rows in hand meanwhile.
        """
        if not (size := goal_of(store).page_round):
            return self._deal(store, seat, has, count)
        rows = self._deal(store, seat, has, count := min(count, size, HELD_OF_ROUNDS))
        while len(rows) < count and self._draw_round(store, size):
            rows = self._deal(store, seat, rows, count)
        return rows

    def _draw_round(self, store: Store, size: int) -> bool:
        """A failure must not fail the request, whose answers are saved."""
        self.draw_fault = ""
        try:
            if isinstance(goal := goal_of(store), Screen):
                return self._open_ranked(store, goal, size)
            if free := len(store) - len(taken(store)):
                ask_in_memory(store, Request(budget=min(size, free)))
        except Exception as error:
            self.draw_fault = f"No more rows could be drawn: {getattr(error, 'plain', error)}"
            return False
        return bool(free)

    def _open_ranked(self, store: Store, goal: Screen, size: int) -> bool:
        """The next rows of the last ranking that was made. Nobody waits for a newer one."""
        with store.transaction():
            out = taken(store)
            if rows := list(islice((row for row in self.foresight.ranking(store) if row not in out), size)):
                goal.open_round(rows)
        self.foresight.is_short |= not rows and len(out) < len(store)
        return bool(rows)

    def _deal(self, store: Store, seat: Seat, has: Sequence[int], count: int) -> list[int]:
        with store.transaction():
            others = {row for row, holder in store.holders().items() if holder != seat.holder}
            others -= _overtaken(store)
            waiting, out = self._waiting(store, seat), taken(store, held=False)
            picks = () if goal_of(store).page_round else chain(self.foresight.picks, self._at_random(len(store)))
            wanted = chain(has, store.rejected(), waiting, picks)
            free = (row for row in wanted if row not in others and (row in waiting or row not in out))
            rows = list(islice(_distinct(row for row in free if 0 <= row < len(store)), count))
            store.hold(seat.holder, rows)
        return rows

    def deal_grid(self, store: Store, seat: Seat, name: str | None, has: Sequence[int]) -> Grid:
        """Those of the rows it `has` that the seat may keep; or, if it has none, the surest of a class.

        A grid is never topped up, since a row that came unnoticed would be confirmed unseen.
        """
        with store.transaction():
            if (suggested := self.foresight.suggested(store)) is None:
                store.hold(seat.holder, [])
                return Grid(None, [], None)
            others = {row for row, holder in store.holders().items() if holder != seat.holder}
            out = taken(store, held=False).union(others, store.audited(), store.rejected())
            is_free = ~np.isin(suggested.rows, list(out))
            name = name and (former(store).get(name, name) or None)
            free = {one: suggested.rows[is_free & (suggested.codes == at)] for at, one in enumerate(suggested.classes)}
            counts = {one: len(rows) for one, rows in free.items() if len(rows)}
            name = max(counts, key=counts.__getitem__, default=None) if name is None else name
            wanted = has or (free[name][:GRID_ROWS].tolist() if name in counts else [])
            out -= self._wanting_another(store, seat.labeller).keys() - others - {*store.audited()}
            rows = [row for row in dict.fromkeys(wanted) if row not in out and 0 <= row < len(store)][:GRID_ROWS]
            store.hold(seat.holder, rows)
        return Grid(name, rows, counts)

    def blind(self, store: Store) -> set[int]:
        """The rows on which a suggestion would bias the audit, or tell what a colleague said."""
        return {*store.audited(), *(store.votes() if self.overlap else ())}

    def standings(self, store: Store, labeller: str, rows: Iterable[int]) -> dict[int, Facts]:
        skipped = skipped_by(store, labeller) if self.overlap and labeller else []  # their opinion may still come
        return standings(store, labeller, rows, blind={*self._wanting_another(store, labeller), *skipped})

    def refuse_stale(self, store: Store, labeller: str, key: str, row: int, was: list[Label]) -> None:
        """An answer from a list names the label that it replaces: `was` holds that one, or is empty."""
        if store.tell_of(request := f"{labeller} {key}") or store.is_withdrawn(request):
            return
        if not is_current(store, self.standings(store, labeller, [row])[row], was):
            raise InputError(f"The label of row {row} had changed meanwhile. Look at it again.")

    def keep(self, store: Store, labeller: str, key: str, row: int, label: Label) -> None:
        """This person finds the label right. That is no vote, since they have seen it."""
        _check_rows(store, [row])
        with store.transaction():
            store.keep(f"{labeller} {key}", labeller, row, label)

    def answer(self, store: Store, labeller: str, key: str, row: int, label: object, seen: int | None = None) -> None:
        """None skips the row. The same `key` counts once, however often it comes."""
        _check_rows(store, [row])
        with store.transaction():
            if store.tell_of(request := f"{labeller} {key}") or store.is_withdrawn(request):
                return
            given = None if label is None else _Entered(store, label, seen).label()
            store.add_answers({row: given}, SOURCE, labeller=labeller, request=request)
            store.confirm_reviews({row: given})

    def confirm(
        self,
        store: Store,
        labeller: str,
        key: str,
        label: object,
        rows: Sequence[int],
        wrong: Sequence[int],
        seen: int | None = None,
    ) -> list[int]:
        """One tell for all the `rows`. Returns those left alone, which were answered or audited meanwhile."""
        _check_rows(store, [*rows, *wrong])
        if not has_grid(store):
            raise InputError("Only a campaign of pictures with one class a row has a grid.")
        with store.transaction():
            if store.is_withdrawn(request := f"{labeller} {key}"):
                return []
            if store.tell_of(request):  # the first reply may have been lost
                saved = {told.row for told in store.told_by(request)}
                return [row for row in rows if row not in saved]
            name = _Entered(store, label, seen).label()
            late = (store.votes().keys() - self._wanting_another(store, labeller).keys()).union(store.audited())
            answers = {row: name for row in rows if row not in late}
            store.add_answers(answers, GRID, labeller=labeller, request=request)
            store.reject(request, (row for row in wrong if row not in late), name)
        return [row for row in rows if row in late]

    def take_back(self, store: Store, labeller: str, key: str) -> None:
        """Also an answer that is still on its way."""
        with store.transaction():
            store.withdraw(f"{labeller} {key}")
        for change in store.changes():
            if change.request == f"{labeller} {key}" and not change.undone:
                undo.undo(store, change.number)
                with store.transaction():
                    store.confirm_reviews(change.answers, confirmed=False)

    def start_audit(self, store: Store, count: int) -> None:
        """Unless one is under way, so that a double click or a colleague starts no second one."""
        with store.transaction():
            if not audits.under_way(store):
                ask(store, Request(budget=count, audit=True), "")

    def _waiting(self, store: Store, seat: Seat) -> dict[int, None]:
        """Rows that want a second opinion, then those of the audits and rounds that are in no file, as drawn."""
        votes, rounds = store.votes(), store.rounds.batches()
        own = (one for one in store.batches() if (one.audit or one.id in rounds) and not one.file)
        drawn = (row for one in own for row in one.rows if row not in votes)
        return self._wanting_another(store, seat.labeller) | dict.fromkeys(drawn)

    def _wanting_another(self, store: Store, labeller: str) -> dict[int, None]:
        """The lead, who has no name, gives no second opinion and needs none."""
        return dict.fromkeys(
            row
            for row, given in (store.votes().items() if self.overlap and labeller else ())
            if labeller not in given and wants_second(row, given, self.overlap)
        )

    def _at_random(self, count: int) -> Iterator[int]:
        """While the next picks are being made."""
        self.foresight.is_short = True
        yield from map(int, np.random.default_rng().permutation(count))


def _overtaken(store: Store) -> set[int]:
    """Rows that the ranking has left far behind. They count as missed, so a tab that stands idle must not keep them."""
    if not goal_of(store).is_ranked:
        return set()
    return set([row for batch in store.batches() for row in batch.rows][:-OVERTAKEN]) - store.votes().keys()


def _check_rows(store: Store, rows: Sequence[int]) -> None:
    count = len(store)
    if unknown := [row for row in rows if not 0 <= row < count]:
        raise InputError(f"The campaign has no row {unknown[0]}.")


def _distinct(rows: Iterator[int]) -> Iterator[int]:
    seen = set()
    for row in rows:
        if row not in seen:
            seen.add(row)
            yield row


@dataclass(frozen=True)
class _Entered:
    """An answer from the page, to be read as the task asks."""

    store: Store
    given: object
    seen: int | None = None  # the revision whose classes the page showed

    def label(self) -> Label:
        return self.store.settings.task.read(self)[0]

    def as_numbers(self) -> list[Label]:
        if not isinstance(self.given, int | float) or isinstance(self.given, bool) or not abs(self.given) < 1e300:
            raise InputError(f"{quoted(self.given)} is no number.")
        return [float(self.given)]

    def as_classes(self) -> list[Label]:
        return self._classes([self.given])

    def as_sets(self) -> list[Label]:
        return [tuple(self._classes(self.given if isinstance(self.given, list) else [self.given]))]

    def _classes(self, names: Sequence[object]) -> list[str]:
        if not all(isinstance(name, str) and 0 < len(class_name(name)) <= LONGEST_NAME for name in names):
            raise InputError(f"A class has a name of up to {LONGEST_NAME} characters.")
        classes, skip = self.store.classes(), self.store.settings.setup.skip_label.casefold()
        if any(name.casefold() == skip and not classes.find(name) for name in map(class_name, names)):
            raise InputError(f"In a file of labels, {skip} passes over a row, so no class can have that name.")
        return meant(self.store, map(class_name, names), self.seen)
