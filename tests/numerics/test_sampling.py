import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from selectkit.core.samplers import draw
from selectkit.numerics import sampling

SCORES = st.lists(st.sampled_from([0.0, 1.0, 1e-300, 1e300]) | st.floats(0, 100), min_size=1, max_size=40)


@given(SCORES, st.integers(1, 40), st.integers(0, 99))
def test_spread_fills_the_budget_exactly(scores, size, seed):
    scores, size, rng = np.array(scores), min(size, len(scores)), np.random.default_rng(seed)
    probabilities = sampling.inclusion_probabilities(scores, size)
    assert probabilities.sum() == pytest.approx(size)
    assert probabilities.max() <= 1
    rows, _ = sampling.sample_spread(scores, size, rng.normal(size=(len(scores), 2)), rng)
    assert len(set(rows)) == len(rows) == size


def test_inclusion_probabilities():
    np.testing.assert_allclose(sampling.inclusion_probabilities(np.array([100.0, 1, 3, 0]), 2), [1, 0.25, 0.75, 0])
    np.testing.assert_allclose(sampling.inclusion_probabilities(np.array([5.0, 0, 0, 0, 0]), 3), [1] + [0.5] * 4)
    np.testing.assert_allclose(sampling.inclusion_probabilities(np.zeros(4), 1), [0.25] * 4)


@pytest.mark.parametrize("sampler", ["spread", "poisson", "replacement"])
def test_every_row_has_an_expected_weight_of_one(sampler, rng):
    scores = np.array([50, 30, 1, 2, 3, 1, 2, 4, 2, 5, 3, 0.0])  # the first two are certain
    vectors, trials = rng.normal(size=(12, 2)), 3000
    weights = np.zeros((trials, 12))
    for trial in weights:
        rows, trial[rows] = (found := draw(sampler, scores, np.arange(12), 6, vectors, rng))[0], found[1]
    assert np.all(np.abs(weights.mean(axis=0) - (scores > 0)) <= 4 * weights.std(axis=0) / np.sqrt(trials) + 1e-12)


def test_spread_has_far_less_variance_on_a_smooth_function(rng):
    points = rng.random((2000, 2))
    values = np.sin(3 * points[:, 0]) + points[:, 1] ** 2

    def variance(sampler):
        samples = (draw(sampler, np.ones(2000), np.arange(2000), 50, points, rng) for _ in range(100))
        return np.var([weights @ values[rows] for rows, weights in samples])

    assert variance("spread") < variance("replacement") / 10


def test_top_breaks_ties_by_the_seed():
    picks = [sampling.top(np.array([1.0, 5, 1, 1]), 2, np.random.default_rng(seed)).tolist() for seed in range(20)]
    assert {tuple(pick) for pick in picks} == {(1, 0), (1, 2), (1, 3)}


def test_draws_for_accuracy():
    assert sampling.draws_for_accuracy(0.1) == 207


def test_apportion():
    assert sampling.apportion(np.array([50, 30, 19, 1]), 10).tolist() == [5, 3, 2, 0]
