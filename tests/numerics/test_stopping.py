import itertools

import numpy as np
import pytest

from selectkit.numerics import stopping
from selectkit.numerics.stopping import Claim, Reading, claim


def in_order(relevant, unread, skipped=0):
    return Reading(relevant, [True] * len(relevant), unread, skipped)


def worth(reading, total, recall):
    """The bets against a total, played row by row."""
    left, unread, keep = total, len(reading.relevant) + reading.unread, stopping.KEEP
    stakes = stopping.stakes(total, total - np.arange(total + 1).clip(1), recall).T
    assert stakes[1:].sum() <= 1
    bets = stakes[left].copy()
    for relevant, drawn in zip(reading.relevant, reading.drawn, strict=True):
        if drawn:
            bets *= keep if relevant else (1 - left / unread) ** (keep - 1)
        left, unread = left - relevant, unread - 1
        bets += stakes[left] * relevant
    return bets.sum()


def readings(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        read = rng.integers(1, 70)
        relevant = rng.random(read) < np.exp(-np.arange(read) / rng.uniform(2, 30))
        reading = Reading(relevant, rng.random(read) < rng.choice([0.7, 1]), rng.integers(25), rng.choice([0, 0, 1]))
        yield reading, rng.choice([0.5, 0.8, 0.95, 1])


def test_the_claim_rests_on_the_highest_total_that_the_bets_leave():
    for reading, recall in readings(60):
        found = reading.relevant.sum()
        standing = [left for left in range(1, reading.unread + 1) if worth(reading, found + left, recall) < 20]
        said = claim(reading, recall)
        assert said.missed_at_most == max(standing, default=0) + reading.skipped
        assert said.recall_at_least == found / (found + said.missed_at_most)
        assert said.can_stop == (said.recall_at_least >= recall)


def test_more_to_read_is_the_first_row_at_which_one_can_stop():
    def can_stop_after(more):
        relevant, drawn = np.append(reading.relevant, [0] * more), np.append(reading.drawn, [1] * more)
        return claim(Reading(relevant, drawn, reading.unread - more, reading.skipped), recall).can_stop

    for reading, recall in readings(100):
        more = claim(reading, recall).more_to_read
        assert can_stop_after(reading.unread if more is None else more) == (more is not None)
        assert not more or not can_stop_after(more - 1)


@pytest.mark.parametrize("rows, total, recall", [(60, 1, 1), (24, 2, 0.5), (13, 3, 0.5)])
def test_of_all_orders_at_most_a_twentieth_ever_claim_too_much(rows, total, recall):
    wrong = []
    for places in itertools.combinations(range(rows), total):
        order = np.isin(np.arange(rows), places)
        # Claims are highest just before a find.
        claims = [claim(in_order(order[:place], rows - place), recall) for place in places]
        wrong.append(any(said.missed_at_most < total - found for found, said in enumerate(claims)))
    assert 0 < np.mean(wrong) <= 0.05


def test_the_ends():
    assert claim(in_order([], 0), 0.95) == Claim(True, 1, 0, 0)
    assert claim(in_order([], 9), 0.95) == Claim(False, 0, 9, 9)
    assert claim(in_order([0] * 999, 1), 0.5) == Claim(False, 0, 0, 1)
    assert claim(in_order([0, 0], 0), 1) == claim(in_order([0, 1], 0), 1) == Claim(True, 1, 0, 0)
    assert claim(in_order([1] * 19, 1), 0.95) == Claim(True, 0.95, 1, 0)
    assert claim(in_order([1] * 19, 1), 1) == Claim(False, 0.95, 1, 1)


def test_skipped_rows_count_as_missed():
    assert claim(in_order([1] * 9 + [0] * 500, 0, skipped=1), 0.95) == Claim(False, 0.9, 1, None)
    assert claim(in_order([0] * 9, 0, skipped=1), 0.95) == Claim(False, 0, 1, None)


def test_rows_that_the_ranking_did_not_give_are_found_but_no_evidence():
    relevant = [1] * 40 + [0] * 800
    assert claim(in_order(relevant, 160), 0.95).can_stop
    assert claim(Reading(relevant, [False] * 840, 160), 0.95).recall_at_least == 40 / 200
