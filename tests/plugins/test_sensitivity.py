import numpy as np
import pytest

import selectkit
from selectkit import Pool

VARIANTS = [
    ("low_rank_sensitivity", {"landmarks": 60}),
    ("low_rank_sensitivity", {"landmarks": "15%", "landmark_model": "svd", "rank": 2}),
    ("clustering_sensitivity", {"clusters": 0.15}),
]


@pytest.fixture
def problem(rng):
    features = rng.normal(size=(400, 4))
    return features, np.exp(features[:, 0]) + features[:, 1] ** 2


@pytest.mark.parametrize(("name", "parameters"), VARIANTS)
def test_only_landmarks_are_scored_and_each_once(name, parameters, problem):
    features, losses = problem
    asked = []
    pool = Pool(features, loss=lambda rows: asked.extend(rows) or losses[rows])
    chosen = selectkit.select(pool, 40, name, seed=0, **parameters)
    assert 0 < chosen.details["loss_evaluations"] == len(asked) == len(set(asked)) <= 60


@pytest.mark.parametrize(("name", "parameters"), VARIANTS)
def test_units_change_nothing(name, parameters, problem):
    features, losses = problem
    plain = selectkit.score(Pool(features, loss=losses.take), name, seed=0, **parameters)
    scaled = selectkit.score(Pool(features * 1024, loss=(losses / 64).take), name, seed=0, **parameters)
    np.testing.assert_allclose(scaled * 64, plain, rtol=1e-5)


def test_known_losses_are_the_landmarks(problem):
    features, losses = problem
    partial = np.where(np.arange(400) % 4 == 0, losses, np.nan)
    chosen = selectkit.select(Pool(features, loss=partial), 40, "low_rank_sensitivity", seed=0)
    assert chosen.details["landmarks"] == 100
    np.testing.assert_allclose(chosen.scores[::4], losses[::4])
    assert np.corrcoef(chosen.scores, losses)[0, 1] > 0.9


def test_svd_is_algorithm_1(problem):
    features, _ = problem
    alphas = features @ np.linalg.svd(features)[2][:2].T
    residuals = (features**2).sum(axis=1) - (alphas**2).sum(axis=1)
    basis_losses = np.array([2.0, 0.5])
    pool = Pool(features, loss=alphas**2 @ basis_losses)
    scores = selectkit.score(pool, "low_rank_sensitivity", landmark_model="svd", rank=2, gamma=5, residual_weight=3)
    np.testing.assert_allclose(scores, 6 * alphas**2 @ basis_losses + 5 * 2 * 2.0 + 3 * residuals)


def test_clustering_is_its_definition():
    pool = Pool(np.array([[0.0], [1], [10], [12]]), loss=[1, np.nan, 5, np.nan])
    np.testing.assert_allclose(
        selectkit.score(pool, "clustering_sensitivity", residual_weight=0.5, power=1), [1, 1.5, 5, 6]
    )


def test_a_loss_function_that_returns_nan_is_refused(problem):
    with pytest.raises(selectkit.SelectkitError, match="is nan"):
        selectkit.select(Pool(problem[0], loss=lambda rows: rows * np.nan), 5, "low_rank_sensitivity")
