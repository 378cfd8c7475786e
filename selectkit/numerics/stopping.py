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

# These bear on how soon one can stop, and not on the proof. The bold bets begin in the last finds before the recall
# that is wanted. The cautious ones begin anywhere, and support the claims on the way there.
BOLD, CAUTIOUS = 0.1, 0.5  # what a bet keeps at a find
BOLD_SHARE = 0.95
TAPER = 3  # how fast the bold stakes fall off towards earlier finds

_KEEP = np.array([BOLD, CAUTIOUS])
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
    if recall_with(left) >= recall:
        more = 0
    elif found:
        too_many = bisect_left(range(left), True, key=lambda count: recall_with(count) < recall)
        more = bets.rows_to_rule_out(too_many) if too_many else None
    else:
        more = None if reading.skipped else reading.unread
    return Claim(more == 0, recall_with(left), left + reading.skipped, more)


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
        self.found_since = np.arange(self.found + 1)
        self.runs_since = len(starts) - np.searchsorted(starts, np.append(finds[::-1], -1))
        self.log_kept = np.log(_KEEP)[:, None] * np.append(0, drawn[finds[::-1]].cumsum())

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
        gain = (1 - _KEEP) * self._surprise(self.unread, self.unread - more, left)
        return bool(np.logaddexp(*(log_worth + gain)) >= _ENOUGH)

    def _log_worth(self, low: int, high: int) -> np.ndarray:
        """Of the bold bets and of the cautious: the least for any number left from `low` to `high`."""
        surprises = self._surprise(self.before, self.after, low + self.found_since_run)
        since = np.append(0, surprises[::-1].cumsum())[self.runs_since]
        logs = self._log_stakes(low, high) + self.log_kept + (1 - _KEEP)[:, None] * since
        top = np.maximum(logs.max(axis=1), 0)
        return top + np.log(np.exp(np.maximum(logs - top[:, None], -100)).sum(axis=1))

    def _log_stakes(self, low: int, high: int) -> np.ndarray:
        """They depend on the total and the recall alone, and add up to 1 at most over all the finds of a total."""
        total = self.found + low
        too_many = total + 1 - math.ceil(self.recall * total - 1e-9)  # the fewest that miss the recall
        left = (high + self.found_since).astype(float)
        bold = BOLD_SHARE * ((too_many / left) ** TAPER - (too_many / (left + 1)) ** TAPER)
        cautious = (1 - BOLD_SHARE) / (1 + math.log(self.found + high)) / left
        return np.array([np.where(low + self.found_since >= too_many, np.log(bold), -np.inf), np.log(cautious)])

    def _surprise(self, before: np.ndarray | int, after: np.ndarray | int, left: np.ndarray | int) -> np.ndarray:
        """Minus the log of the chance to meet none of `left` rows, while the unread go from `before` to `after`."""
        table = self.log_factorial
        return table[before] - table[after] - table[before - left] + table[after - left]
