import numpy as np
import pytest
import scipy.sparse

from selectkit.numerics.estimation import stratified_mean
from selectkit.numerics.measuring import Clues, Figure, Survey, draw
from selectkit.numerics.measuring.intervals import score_margins
from selectkit.numerics.measuring.rounds import NONE, weigh
from selectkit.numerics.measuring.working_model import expected


def pool(size=300, kind="classes", width=3):
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(size, 6))
    true, said = (vectors[:, :width] + rng.normal(size=(size, width)) / 2 for _ in range(2))
    if kind == "numbers":
        truth, guesses = 1e6 + true[:, :1], 1e6 + said[:, :1]
    else:
        truth, guesses = (one > 0 if kind == "sets" else one == one.max(axis=1)[:, None] for one in (true, said))
    confidence = np.where(rng.random(size) < 0.1, np.nan, said.max(axis=1))
    return Clues(size, kind, vectors, guesses, rng.random(size) < 0.9, confidence), truth


def run(clues, truth, counts, rng, rounds=(), labelled=NONE):
    rounds = list(rounds)
    for count in counts:
        rounds.append(draw(clues, rounds, labelled, truth[labelled], count, rng))
        labelled = np.append(labelled, rounds[-1].rows)
    return rounds, labelled


def survey(clues, truth, rounds, labelled, skipped=NONE):
    return Survey(clues, rounds, labelled, truth[labelled], skipped)


@pytest.mark.parametrize("kind", ["classes", "sets", "numbers"])
def test_a_labelled_row_is_predicted_as_if_it_had_no_label(kind):
    clues, truth = pool(kind=kind)
    rows = np.arange(60, 0, -1)
    with_all, without = expected(clues, rows, truth[rows]), expected(clues, rows[:-1], truth[rows[:-1]])
    assert with_all[1] == pytest.approx(without[1], abs=0.01)
    assert np.corrcoef(with_all[100:, 0], truth[100:, 0])[0, 1] > 0.6


def test_sparse_vectors_predict_as_dense_ones():
    clues, truth = pool()
    one, other = (
        expected(Clues(300, "classes", vectors), np.arange(40), truth[:40])
        for vectors in (clues.vectors, scipy.sparse.csr_matrix(clues.vectors))
    )
    assert one == pytest.approx(other, abs=1e-5)


def test_every_row_weighs_one_on_average_with_added_rows_and_labels_by_hand():
    guesses = np.eye(2, dtype=bool)[(np.arange(30) % 5 == 0).astype(int)]
    early, late = Clues(20, "classes", guesses=guesses[:20]), Clues(30, "classes", guesses=guesses)
    rng, totals = np.random.default_rng(0), np.zeros(30)
    for _ in range(600):
        rounds, labelled = run(early, guesses, [2], rng)
        labelled = np.union1d(labelled, [0, 1, 25])
        rounds.append(draw(late, rounds, NONE, guesses[:0], 4, rng, barred=labelled))
        weights = weigh(rounds, np.ones(30, bool))
        totals += weights.known + np.bincount(weights.drawn, weights.others, 30)
    assert totals[:20].mean() / 600 == pytest.approx(1, abs=0.03)
    assert totals[[0, 1, 5, 10, 15]].mean() / 600 == pytest.approx(1, abs=0.1)
    assert totals[25] == pytest.approx(600)


@pytest.mark.parametrize("positives", [0, 1, 17, 40])
def test_without_a_model_the_interval_is_wilsons(positives):
    values, half = np.arange(40) < positives, np.full((40, 2), 0.5)
    below, above = score_margins(1.0 * values, half[:, 0], np.full(40, 1e6), half, np.tile([0.0, 1.0], (40, 1)))
    wilson = stratified_mean([values], [1])
    assert (wilson.mean - below / 4e7, wilson.mean + above / 4e7) == pytest.approx(wilson[1:], abs=2e-3)


def test_the_whole_pool_gives_the_definitions_exactly():
    clues, truth = pool(60)
    whole = survey(clues, truth, *run(clues, truth, [5, 1, 30, 99], np.random.default_rng(0)))
    true, said = truth[clues.guessed], clues.guesses[clues.guessed]
    table, chance = said.T @ (true / len(true)), true.mean(axis=0) @ said.mean(axis=0)
    for figure, value in [
        (whole.mean(1), truth[:, 1].mean()),
        (whole.accuracy(), table.trace()),
        (whole.kappa(), (table.trace() - chance) / (1 - chance)),
        (whole.precision(2), true[said[:, 2], 2].mean()),
        (whole.recall(2), said[true[:, 2], 2].mean()),
    ]:
        assert figure == pytest.approx([value] * 5, abs=1e-6)
    assert whole.confusions() == pytest.approx(table)


@pytest.mark.parametrize("kind", ["classes", "sets", "numbers"])
def test_intervals_cover_and_are_narrower_than_random_rows_give(kind):
    clues, truth = pool(kind=kind)
    rng = np.random.default_rng(0)
    figures = np.array([survey(clues, truth, *run(clues, truth, [30, 30], rng)).mean() for _ in range(40)])
    true = truth[:, 0].mean()
    assert np.mean((figures[:, 1] <= true) & (true <= figures[:, 2])) >= 0.875
    assert np.mean(figures[:, 2] - figures[:, 1]) < 0.9 * 3.92 * truth[:, 0].std() * np.sqrt(1 / 60 - 1 / 300)


def test_a_guess_that_was_never_wrong_may_still_be():
    truth = np.eye(2, dtype=bool)[(np.arange(2000) % 50 == 0).astype(int)]
    clues = Clues(2000, "classes", guesses=truth)
    seen = survey(clues, truth, *run(clues, truth, [20, 20, 20], np.random.default_rng(0)))
    assert seen.mean(1).high > 0.05
    assert seen.accuracy().low < 0.96


def test_a_model_that_never_missed_leaves_room_on_both_sides():
    values = 1.0 * (np.arange(60) >= 6)
    chances = np.column_stack([1 - values, values])
    margins = score_margins(values, values, np.full(60, 1e6), chances, np.tile([0.0, 1.0], (60, 1)))
    assert min(margins) > 1e6


def test_easy_rows_first_wait_and_rows_in_order_count():
    clues, truth = pool()
    rounds, rows = run(clues, truth, [100], np.random.default_rng(0))
    assert survey(clues, truth, rounds, rows[:40]).counted == 40
    easy = survey(clues, truth, rounds, rows[truth[rows, 0]])
    assert (easy.counted, easy.waiting) == (0, truth[rows, 0].sum())
    assert survey(clues, truth, *run(clues, truth, [20], np.random.default_rng(0), rounds, easy.labelled)).counted == 20
    forgotten = survey(clues, truth, rounds, np.delete(rows, 10))
    assert (forgotten.counted, forgotten.missing) == (99, 1)


def test_rows_chosen_by_hand_move_nothing_and_skipped_ones_may_be_anything():
    clues, truth = pool()
    rounds, rows = run(clues, truth, [60], np.random.default_rng(0))
    plain, by_hand = survey(clues, truth, rounds, rows), np.union1d(rows, np.flatnonzero(truth[:, 0])[:30])
    assert survey(clues, truth, rounds, by_hand).mean() == pytest.approx(plain.mean())
    skipping = survey(clues, truth, rounds, rows[~truth[rows, 0]], rows[truth[rows, 0]])
    assert skipping.mean().low < truth[:, 0].mean() < skipping.mean().high
    assert skipping.labels_for(skipping.mean(), 0.1) is None
    assert 60 < plain.labels_for(plain.mean(), (plain.mean().high - plain.mean().low) / 2) < 180


def test_added_rows_may_be_anything_until_they_have_caught_up():
    truth, rng = np.eye(2, dtype=bool)[np.repeat([0, 1], 500)], np.random.default_rng(0)
    early, late = Clues(500, "classes"), Clues(1000, "classes")
    rounds, rows = run(early, truth, [40], rng)
    before = survey(late, truth, rounds, rows)
    assert before.unreached == 500 and before.mean(1).high > 0.5
    rounds, rows = run(late, truth, [20, 20, 20], rng, rounds, rows)
    assert [one.start for one in rounds] == [0, 500, 500, 0]
    assert survey(late, truth, rounds, rows).mean(1).value == pytest.approx(0.5, abs=0.03)


def test_without_labels_a_share_is_anything_and_a_mean_unknown():
    assert survey(*pool(), [], NONE).mean()[1:3] == pytest.approx((0, 1))
    assert survey(*pool(kind="numbers"), [], NONE).mean() is None


def test_a_wild_guess_does_not_move_a_mean_and_equal_numbers_give_none():
    clues, truth = pool(kind="numbers")
    rounds, rows = run(clues, truth, [40], np.random.default_rng(0))
    assert survey(clues, np.ones_like(truth), rounds, rows).mean() is None
    guesses = clues.guesses.copy()
    guesses[np.setdiff1d(np.arange(300), rows)[0]] = 1e9
    figure = survey(Clues(300, "numbers", guesses=guesses), truth, rounds, rows).mean()
    assert figure.low < truth.mean() < figure.high < figure.low + 0.6


def test_slack_adds_up_in_a_difference_and_chance_does_not():
    one, other = Figure(0.5, 0.37, 0.63, 0.4, 0.6), Figure(0.2, 0.16, 0.24, 0.2, 0.2)
    assert one.minus(other) == pytest.approx((0.3, 0.15, 0.45, 0.2, 0.4))
