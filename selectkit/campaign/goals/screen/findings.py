"""What a screening has found and can claim: as facts, as a verdict, and as the next step."""

import math

import numpy as np

from selectkit.campaign.goals.screen.reading import Reading
from selectkit.campaign.store import Store
from selectkit.campaign.votes import in_force, named_votes
from selectkit.core.notes import Note, Notes
from selectkit.core.result import Facts
from selectkit.numerics import stopping

MOST_POINTS = 300  # of the curve
RULE = (
    "stop once a betting test for sampling without replacement (Waudby-Smith and Ramdas 2020) rules out, "
    "with 95% confidence, that too many relevant rows are unread"
)
ASSUMES = "the ranking's next row is at least as likely to be relevant as a random unread one, and the labels are right"
LIMIT = (
    "a cluster of relevant rows that the ranking puts last can be missed whole: with a tenth of them put last, "
    "the stop fell short of 95% in all 30 trials on six reviews, and found 90%"
)
NOTES = {
    "skipped": "{rows} skipped; such a row counts as a miss until it has a decision: `campaign ask skipped=true`",
    "disputed_miss": "a disputed row counts as a miss until it is settled",
    "seen_once": "{rows} read by one of two screeners, which counts as unread",
    "passed_over": "{rows} asked for and not answered while later ones were; such a row counts as a miss: ids {ids:10}",
    "added": "{rows} added and not read; once they all are, the evidence from before counts again: ids {ids:10}",
    "by_model": "{rows} labelled by a model alone, which counts as unread",
}


class Findings:
    def __init__(self, store: Store) -> None:
        self._store, self.recall = store, float(store.settings.setup.recall or 1)
        self.reading = reading = Reading(store)
        self.claim, self.evidence, self.passed = reading.verdict(self.recall)
        self.added = 0 if self.evidence else len(reading.added())
        self.fresh = reading.found_since(self.evidence) if reading.free else 0
        self.can_stop = bool(self.claim.can_stop) and not (self.added or self.fresh)
        self.finds = np.flatnonzero([*reading.decided.values()]) + 1  # how many rows were read at each

    def facts(self) -> Facts:
        reading, read = self.reading, len(self.reading.decided)
        named = (in_force(cast) for row, cast in named_votes(self._store.votes()).items() if row in reading.decided)
        votes = [cast for cast in named if len(cast) > 1]
        return {
            "wanted": reading.wanted,
            "other": reading.other,
            "like": self._store.settings.setup.like,
            "recall": self.recall,
            "confidence": stopping.CONFIDENCE,
            "rows": read + len(reading.unread),
            "screened": read,
            "found": len(self.finds),
            "unread": len(reading.unread),
            "evidence": len(self.evidence),
            "found_otherwise": sum(hit and row not in reading.ranked for row, hit in reading.decided.items()),
            "unranked": len(reading.decided.keys() - reading.ranked),
            "since_last_found": read - int(self.finds.max(initial=0)),
            "undecided": len(self.passed),
            "skipped": len(reading.skipped),
            "disputed": len(reading.disputed),
            "seen_once": len(reading.seen_once),
            "overlap": self._store.settings.overlap,
            "read_twice": len(votes),
            "settled": sum(len({*cast.values()}) > 1 for cast in votes),
            "files": self._store.copies.by_file(),
            "recall_at_least": float(self.claim.recall_at_least),
            "missed_at_most": int(self.claim.missed_at_most),
            "more_to_read": 0 if self.can_stop else self.claim.more_to_read or None,
            "can_stop": self.can_stop,
            "curve": self._curve(),
            "rule": RULE,
            "assumes": ASSUMES,
            "limit": LIMIT,
        }

    def advice(self) -> str:
        reading, more = self.reading, self.claim.more_to_read
        if not reading.unread:
            return "you can stop: every row has been read"
        claimed = f"the recall is at least {percent(self.claim.recall_at_least)}, with 95% confidence"
        if self.can_stop:
            return f"you can stop: {claimed}"
        if self.added:
            return f"do not stop yet: {_rows(self.added)} added and not read, which opens the question again"
        if self.claim.can_stop:
            return f"do not stop yet: {_rows(self.fresh)} found outside the ranking, which may now lead to more"
        if not len(self.finds):
            return f"do not stop yet: no {reading.wanted} row has been found, so no recall can be claimed"
        short = f"do not stop yet: {claimed}, and you want {percent(self.recall)}"
        if more is None:
            return f"{short}; the undecided rows alone, which count as misses, are too many for that"
        return f"{short}; it takes {more:,} more {'row' if more == 1 else 'rows'} if none is {reading.wanted}"

    def step(self) -> tuple[str, ...]:
        reading = self.reading
        if self.can_stop:
            return "take the decisions", "export"
        if reading.disputed:
            return "settle the disputed rows", "review", "disputed=true"
        are_most_misses = 2 * len(self.passed) >= self.claim.missed_at_most
        is_stuck = not reading.free or (self.claim.more_to_read is None and are_most_misses)
        if is_stuck and reading.seen_once:
            names = sorted({name for cast in self._store.votes().values() for name in cast} - {""})
            team, overlap = ",".join([*names, "second"][: max(len(names), 2)]), percent(self._store.settings.overlap)
            return "let the second screener catch up", "serve", f"labellers=[{team}]", f"overlap={overlap}"
        if is_stuck and reading.skipped:
            return "decide the skipped rows", "ask", "skipped=true"
        return "read more rows", "ask"

    def notes(self) -> list[Note]:
        reading, notes = self.reading, Notes()
        kinds = {
            "skipped": reading.skipped,
            "disputed_miss": reading.disputed,
            "seen_once": reading.seen_once,
            "passed_over": self.passed - reading.skipped - reading.disputed - reading.seen_once,
            "added": reading.added(),
            "by_model": self._store.model_labelled(),
        }
        for kind, rows in kinds.items():
            if rows:
                notes.add(kind, NOTES[kind], rows=_rows(len(rows)), ids=list(map(str, sorted(rows))))
        return list(notes)

    def _curve(self) -> list[list[int]]:
        """Rows read and found: at the start, at each find, and now."""
        count = len(self.finds)
        kept = np.unique(np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)).tolist()
        points = [(0, 0), *((int(self.finds[at]), at + 1) for at in kept), (len(self.reading.decided), count)]
        return list(map(list, dict.fromkeys(points)))


def percent(share: float) -> str:
    """Rounded down, so that it never claims more."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"


def _rows(count: int) -> str:
    return "1 row was" if count == 1 else f"{count:,} rows were"
