"""When a search for the relevant rows can stop: a betting test for sampling without replacement (after Waudby-Smith
and Ramdas 2020), on the question of Callaghan and Müller-Hansen (2020).

Suppose that the pool holds `total` relevant rows. With `left` of them among `unread` rows, a ranking that is no worse
than chance draws one with a chance of at least p = left / unread. A bet against that is multiplied by `keep` when the
row is relevant, and by (1 - p) ** (keep - 1) when it is not, so that its expected value does not grow. One unit is
shared out among such bets, of which some begin at each find. If the total is the true one, the chance that they are
ever worth 20 together is at most 5% (Ville's inequality), however often one looks. So a total is ruled out when they
are, and the claim rests on the highest total that is not.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95

KEEP = np.array([0.05, 0.5])  # what a bold bet and a cautious one keep at a find
_ENOUGH = -math.log(1 - CONFIDENCE)


class Reading(NamedTuple):
    relevant: ArrayLike  # for each row that is decided, in the order of asking
    drawn: ArrayLike  # which of those are evidence: the ranking gave them, from the pool as it is now
    unread: int  # the rows that the ranking can still give
    skipped: int = 0  # those that it gave in vain. It thought them likely, so each counts as a relevant row missed


@dataclass(frozen=True)
class Claim:
    can_stop: bool
    recall_at_least: float
    missed_at_most: int
    more_to_read: int | None  # the irrelevant rows running that would allow the stop; None if skipped rows bar it


def claim(reading: Reading, recall: float) -> Claim:
    """What can be said of the rows found. With none, nothing is claimed until all are read."""
    bets = _Bets(reading, recall)
    found = bets.found

    def recall_with(left: int) -> float:
        missed = left + reading.skipped
        return found / (found + missed) if found else float(not reading.unread + missed)

    left = bets.most_left()
    more: int | None
    if recall_with(left) >= recall:
        more = 0
    elif found:
        too_many = bisect_left(range(left), True, key=lambda count: recall_with(count) < recall)
        more = bets.rows_to_rule_out(too_many) if too_many else None
    else:
        more = None if reading.skipped else reading.unread
    return Claim(more == 0, recall_with(left), left + reading.skipped, more)


def stakes(total: int, found: np.ndarray, recall: float, up_to: int = 0) -> np.ndarray:
    """The bold and the cautious stakes against a total, once so many are found; or the least for totals `up_to` that.

    The proof needs only that a total's stakes add up to 1 at most. The bold ones lie on the last finds before the
    recall that is wanted. The cautious ones lie on all, and support the claims on the way there.
    """
    highest = max(total, up_to)
    left = (highest - found).astype(float)
    too_many = total + 1 - math.ceil(recall * total - 1e-9)  # the fewest left that miss the recall
    share = min(0.95, 1 - 0.2 / too_many)  # with few, the bound is nearly reached, so some is held back
    bold = share * ((too_many / left) ** 4.5 - (too_many / (left + 1)) ** 4.5)
    return np.array([bold * (total - found >= too_many), 0.05 / (1 + math.log(highest)) / left])


class _Bets:
    """The bets against each number of relevant rows left. `more` supposes that so many irrelevant rows come next."""

    def __init__(self, reading: Reading, recall: float) -> None:
        relevant, drawn = np.asarray(reading.relevant, bool), np.asarray(reading.drawn, bool)
        finds = np.flatnonzero(relevant)
        self.recall, self.found, self.unread = recall, len(finds), int(reading.unread)
        rows = len(relevant) + self.unread
        self.log_factorial = np.concatenate([[0], np.log(np.arange(1, rows + 1)).cumsum()])

        # Bets gain over the runs of irrelevant rows that were drawn.
        starts, ends = np.flatnonzero(np.diff(drawn & ~relevant, prepend=False, append=False)).reshape(-1, 2).T
        self.before, self.after = rows - starts, rows - ends
        self.found_since_run = self.found - np.searchsorted(finds, starts)

        # They begin after each find, from the latest back to the very start.
        self.runs_since = len(starts) - np.searchsorted(starts, np.append(finds[::-1], -1))
        self.log_kept = np.log(KEEP)[:, None] * np.append(0, drawn[finds[::-1]].cumsum())

    def most_left(self, more: int = 0, fewest: int = 1) -> int:
        """The highest number that is not ruled out, or 0 if all from `fewest` up are."""
        spans = [(fewest, self.unread - more)] if fewest <= self.unread - more else []
        while spans:
            low, high = spans.pop()
            if not self._are_ruled_out(self._log_worth(low, high), low, more):
                if low == high:
                    return low
                middle = math.isqrt(low * high)
                spans += [(low, middle), (middle + 1, high)]
        return 0

    def rows_to_rule_out(self, fewest: int) -> int:
        """The irrelevant rows running after which `fewest` and all higher numbers are ruled out."""
        more, left = 0, fewest
        while left:
            more = self._rows_against(left)
            left = self.most_left(more, fewest)
        return more

    def _rows_against(self, left: int) -> int:
        worth = self._log_worth(left, left)
        return bisect_left(range(self.unread - left + 1), True, key=lambda more: self._are_ruled_out(worth, left, more))

    def _are_ruled_out(self, log_worth: np.ndarray, left: int, more: int) -> bool:
        gain = (1 - KEEP) * self._surprise(self.unread, self.unread - more, left)
        return bool(np.logaddexp(*(log_worth + gain)) >= _ENOUGH)

    def _log_worth(self, low: int, high: int) -> np.ndarray:
        """Of the bold bets and of the cautious: the least for any number left from `low` to `high`."""
        surprises = self._surprise(self.before, self.after, low + self.found_since_run)
        since = np.append(0, surprises[::-1].cumsum())[self.runs_since]
        staked = stakes(self.found + low, np.arange(self.found, -1, -1), self.recall, self.found + high)
        with np.errstate(divide="ignore"):
            logs = np.log(staked) + self.log_kept + (1 - KEEP)[:, None] * since
        top = np.maximum(logs.max(axis=1), 0)
        return top + np.log(np.exp(np.maximum(logs - top[:, None], -100)).sum(axis=1))

    def _surprise(self, before: np.ndarray | int, after: np.ndarray | int, left: np.ndarray | int) -> np.ndarray:
        """Minus the log of the chance to meet none of `left` rows, while the unread go from `before` to `after`."""
        table = self.log_factorial
        return table[before] - table[after] - table[before - left] + table[after - left]
