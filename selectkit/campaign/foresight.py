"""The head, the next picks and the status, kept up to date in the background so that nobody waits for them."""

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from selectkit.campaign import audits
from selectkit.campaign.ask import suggest
from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.ranking import Telling, telling_words
from selectkit.campaign.idler import Idler
from selectkit.campaign.model import Guesser, head_of
from selectkit.campaign.status import status
from selectkit.campaign.store import Store, opened
from selectkit.campaign.store.roster import REMOVED
from selectkit.campaign.views import (
    at_hand,
    embed,
    features_of,
    further_views,
    kept_views,
    unembedded,
    views_of,
    with_views,
)
from selectkit.core.notes import sentences
from selectkit.core.options import listed
from selectkit.core.result import Facts
from selectkit.errors import InputError
from selectkit.models.heads.views import rows_of
from selectkit.numerics.blocks import subset

PICKS = 50  # beyond as many as the pages hold
RANKED_PICKS = 200  # of a goal that deals nothing else, so more than a team reads during one ranking
POLL_SECONDS = 1.0
FIRST_SECONDS = 3.0  # that the page waits for its first picks, where they may need rows embedded

log = logging.getLogger("selectkit")


class Suggestions(NamedTuple):
    classes: list[str]
    rows: np.ndarray  # all of the pool's that are embedded, the surest first
    codes: np.ndarray  # the likeliest class of each of `rows`


class Foresight:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.picks: list[int] = []
        self.status: Facts = {}
        self.suggestions: Suggestions | None = None
        self.words: dict[int, Telling] = {}
        self.fault = ""
        self.idler = Idler(folder)
        self.is_short = False  # set by whoever uses the picks up
        self._head: Guesser | None = None
        self._features: np.ndarray | None = None
        self._seen = (-1, -1, -1)
        self._tried = threading.Event()
        self._stopped = threading.Event()

    def start(self) -> None:
        with opened(self.folder) as store:
            may_embed = bool(kept_views(store) or unembedded(store))
        if not may_embed:
            self.refresh()
        threading.Thread(target=self._keep_up, args=[0 if may_embed else POLL_SECONDS], daemon=True).start()
        self._tried.wait(FIRST_SECONDS * may_embed)

    def stop(self) -> None:
        self._stopped.set()
        self.idler.wait()

    def refresh(self) -> None:
        with opened(self.folder) as store:
            if (state := (store.revision(), len(store), len(store.audited()))) == self._seen and not self.is_short:
                return
            if (state[1] != self._seen[1] or self._features is None) and not goal_of(store).is_ranked:
                self._features = features if isinstance(features := features_of(store), np.ndarray) else None
            self.is_short, held = False, set(store.holders())
            answers = audits.answers(store)
            self._report(" ".join(sentences(goal_of(store).update())))
            self.status = self.status if self.fault else status(store).summary() | {"audit_answers": answers}
            head, picks = _foreseen(store, held)
            self.suggestions = self._suggestions(store, head) if has_grid(store) else None
            if goal_of(store).is_ranked:
                self.words |= _words_of_unread(store, picks[:PICKS])
            self._head, self.picks, self._seen = head, picks, state

    def is_behind(self, store: Store) -> bool:
        return self._seen[:2] != (store.revision(), len(store)) and not self.fault

    def ranking(self, store: Store) -> list[int]:
        """The picks, unless rows have been added that they know nothing of."""
        return self.picks if self._seen[1] == len(store) else []

    @property
    def threshold(self) -> float:
        return self._head.threshold if self._head else 0.5

    def outputs(self, store: Store, rows: Sequence[int]) -> tuple[list[str], np.ndarray] | None:
        """The classes, and each row's probabilities or value, by the last head that was fitted.

        A row that would have to be embedded first gets NaN.
        """
        head, features, fitted_at = self._head, self._features, self._seen[0]
        if head is None or not rows or (head.task.exclusive and len(head.classes) < 2):
            return None
        pool = features_of(store) if features is None or max(rows) >= len(features) else features
        is_known = np.isin(rows, at_hand(store, head.views, rows))
        known, outputs = np.array(rows)[is_known], np.full((len(rows), len(head.classes) or 1), np.nan)
        if len(known):
            inputs = rows_of(views_of(store, pool), known) if head.views else pool[known]
            outputs[is_known] = head.predict(inputs)
        if not (since := store.renamed_since(fitted_at)):
            return head.classes, outputs
        names, becomes = _followed(head.classes, since)
        return (names, np.minimum(outputs @ (becomes[:, None] == np.arange(len(names))), 1)) if names else None

    def suggested(self, store: Store) -> Suggestions | None:
        """Under the names that the classes have now."""
        if (found := self.suggestions) is None:
            return None
        names, becomes = _followed(found.classes, store.renamed_since(self._seen[0]))
        return Suggestions(names, found.rows, becomes[found.codes])

    def _suggestions(self, store: Store, head: Guesser | None) -> Suggestions | None:
        if head is None or len(head.classes) < 2:
            return None
        rows, features = np.arange(len(store)), features_of(store) if self._features is None else self._features
        if unembedded(store):
            features = subset(features, rows := np.array(at_hand(store, (), range(len(store)))))
        blocks = head.outputs(features)
        task, numbers = head.task, range(len(head.classes))
        guesses = ((task.decode(block, numbers), task.confidence(block)) for block in blocks)
        codes, chances = map(np.concatenate, zip(*guesses, strict=True))
        order = np.argsort(-chances, kind="stable")
        return Suggestions(head.classes, rows[order], codes[order])

    def _report(self, fault: str) -> None:
        if fault and fault != self.fault:
            log.warning(fault)
        self.fault = fault

    def _rest(self, seconds: float) -> bool:
        """Rows are embedded meanwhile, if any are left. Returns whether it was stopped."""
        end = time.monotonic() + seconds
        while time.monotonic() < end and not self._stopped.is_set() and self.idler.step():
            self.is_short |= not self.idler.left  # the figures and the ranking gain by the vectors
        return self._stopped.wait(max(0, end - time.monotonic()))

    def _keep_up(self, rest: float) -> None:
        while not self._rest(rest):
            started = time.monotonic()
            try:
                self.refresh()
            except Exception as error:  # labelling goes on, with random rows
                self._report(f"The model could not be updated: {error}")
            self._tried.set()
            rest = min(max(POLL_SECONDS, time.monotonic() - started), 10 * POLL_SECONDS)  # leave the pages a core


@with_views
def _foreseen(store: Store, held: set[int]) -> tuple[Guesser | None, list[int]]:
    """The head and the next picks, which are embedded for it, as are the rows that the pages hold."""
    goal = goal_of(store)
    if goal.is_ranked:
        return None, suggest(store, RANKED_PICKS, held)
    picks = [] if goal.page_round else suggest(store, PICKS + len(held), held)
    if goal.is_blind:
        return None, picks
    try:
        head = head_of(store, is_rough=True)
    except InputError:  # there is nothing to learn from yet
        return None, picks
    embed(store, [*picks, *held])
    for view in further_views(store, head.views):
        view.prepare([*picks, *held])
    return head, picks


def _words_of_unread(store: Store, picks: list[int]) -> dict[int, Telling]:
    """A row's words are not renewed once it has a vote, since they would give that away to a second screener."""
    setup, rows = store.settings.setup, [*picks, *(row for rows in store.waiting().values() for row in rows)]
    words = telling_words(store, rows, listed(setup.classes)[0], setup.like) if rows else {}
    votes = store.votes()  # read last: one may have come meanwhile
    return {row: telling for row, telling in words.items() if row not in votes}


def _followed(classes: Sequence[str], since: Mapping[str, str]) -> tuple[list[str], np.ndarray]:
    """A head's classes after renames, and the place of each among them: -1 if it was removed."""
    now = [since.get(name, name) for name in classes]
    places = {name: at for at, name in enumerate(dict.fromkeys(name for name in now if name != REMOVED))}
    return list(places), np.array([places.get(name, -1) for name in now])


def has_grid(store: Store) -> bool:
    return store.settings.modality.seen_at_a_glance and store.settings.task.exclusive and not goal_of(store).is_blind
