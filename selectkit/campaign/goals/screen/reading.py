"""What has been read, in which order, and which of it is evidence for a stop."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selectkit.campaign.store import Store
from selectkit.campaign.votes import in_force, skipped_rows, wants_second
from selectkit.core.options import listed
from selectkit.numerics import stopping


class Place(NamedTuple):
    """When a row left the pool: after which tell, and in which batch, if any."""

    revision: float
    batch: int = 0
    position: int = 0


class Verdict(NamedTuple):
    claim: stopping.Claim
    evidence: list[int]
    passed: set[int]  # unread rows that the evidence says nothing about, so each counts as a miss


class Reading:
    def __init__(self, store: Store) -> None:
        self.wanted, self.other = map(str, listed(store.settings.setup.classes))
        self._store, overlap = store, store.settings.overlap
        given = store.votes()
        cast = {row: in_force(votes) for row, votes in given.items()}
        self.skipped = skipped_rows(given, overlap)
        self.disputed = {row for row, votes in cast.items() if len({*votes.values()}) > 1}
        self.seen_once = {row for row, votes in cast.items() if wants_second(row, votes, overlap)} - self.skipped
        self._favoured = {row for row, votes in cast.items() if self.wanted in votes.values()}
        self._waiting = {row for rows in store.waiting().values() for row in rows}
        self._rankings = store.rounds.rankings()
        self._places = self._placed()
        read = cast.keys() - self.skipped - self.disputed - self.seen_once
        self.decided = {row: row in self._favoured for row in sorted(read, key=self._places.__getitem__)}
        self.unread = {*range(len(store))} - store.copies.merged().keys() - read
        self.free = self.unread - cast.keys() - self._waiting

    @cached_property
    def ranked(self) -> set[int]:
        """The rows that the ranking handed out."""
        return {row for row, place in self._places.items() if place.batch in self._rankings}

    def verdict(self, recall: float) -> Verdict:
        """The evidence ends at a row that has no decision yet, or goes past it at the price of a miss."""
        verdicts = [self._up_to(end, recall) for end in dict.fromkeys(self._ends())]
        return max(verdicts, key=lambda one: one.claim.recall_at_least)

    def added(self) -> set[int]:
        """The unread rows that came after the ranking began. Until they are read, earlier evidence does not count."""
        first = min((one.rows for one in self._rankings.values()), default=math.inf)
        return {row for row in self.unread - self.skipped if row >= first}

    def found_since(self, evidence: list[int]) -> int:
        """The relevant rows that turned up otherwise, and that the ranking had not learnt from by the last evidence."""
        last = self._places[evidence[-1]] if evidence else Place(math.inf)
        told = self._first_tells
        return sum(hit and row not in self.ranked and told[row] > last.revision for row, hit in self.decided.items())

    @cached_property
    def _first_tells(self) -> dict[int, int]:
        return {told.row: told.tell for told in reversed(self._store.history()) if not told.model_labelled}

    def _placed(self) -> dict[int, Place]:
        """Rows stand where they were asked for, whenever they were told. The others stand where they were told."""
        places = {row: Place(tell, 0, row) for row, tell in self._first_tells.items()}
        next_ranking = math.inf
        for batch in reversed(self._store.batches()):
            if batch.id in self._rankings:
                next_ranking = self._rankings[batch.id].revision
            for position, row in enumerate(batch.rows):
                if row in places or row in self._waiting:
                    asked = Place(next_ranking, batch.id, position)
                    places[row] = min(asked, places.get(row, asked))
        return places

    @cached_property
    def _pool(self) -> int:
        """The fewest rows that a ranking must have had before it: it speaks only of rows that it could have given."""
        last = max(self.unread - self.skipped, default=-1)
        return min((one.rows for one in self._rankings.values() if one.rows > last), default=len(self._store))

    @cached_property
    def _draws(self) -> list[int]:
        fit = {batch for batch, one in self._rankings.items() if one.rows >= self._pool}
        rows = (row for row, place in self._places.items() if place.batch in fit and row < self._pool)
        return sorted(rows, key=self._places.__getitem__)

    def _ends(self) -> Iterator[int]:
        """Never before a row that anyone found relevant, since the bad news would be left out."""
        draws = self._draws
        least = max((at + 1 for at, row in enumerate(draws) if row in self._favoured), default=0)
        most = max((at + 1 for at, row in enumerate(draws) if row in self.decided), default=0)
        yield max(least, most)
        coming = self._waiting | self.seen_once
        yield next((at for at in range(least, most) if draws[at] in coming), max(least, most))

    def _up_to(self, end: int, recall: float) -> Verdict:
        draws, places = self._draws[:end], self._places
        last = places[draws[-1]] if draws else Place(-1)
        passed = {row for row in self.unread - self.free if places[row] <= last} | self.skipped | self.disputed
        passed |= self.seen_once - self.ranked
        order = sorted(self.decided, key=lambda row: row < self._pool)  # later rows were in no earlier draw's pool
        relevant, drawn = np.array([self.decided[row] for row in order], bool), np.isin(order, draws)
        reading = stopping.Reading(relevant, drawn, len(self.unread) - len(passed), len(passed))
        return Verdict(stopping.claim(reading, recall), [row for row in draws if row in self.decided], passed)
