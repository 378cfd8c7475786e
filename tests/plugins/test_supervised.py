import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import selectkit
from recipes import gradient
from recipes.common import regression_table
from selectkit import Pool


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("gradient", {}),
        ("gradient", {"whiten": False}),
        ("nonlinear_leverage", {}),
        ("nonlinear_leverage", {"head": "mlp"}),
        ("nonlinear_norm", {"head": "single_index"}),
    ],
)
@pytest.mark.parametrize(
    "case", ["constant target", "perfect fit", "separable", "three classes", "one class", "labels"]
)
def test_degenerate_targets(name, parameters, case, rng):
    features = np.column_stack([rng.normal(size=(120, 2)), np.full(120, 7.0)])
    x = features[:, 0]
    targets = {
        "constant target": np.zeros(120),
        "perfect fit": features @ [1, 2, 3],
        "separable": x > 0,
        "three classes": np.array(["low", "mid", "high"])[np.digitize(x, [-0.5, 0.5])],
        "one class": ["a"] * 120,
        "labels": features[:, :2] > 0,
    }[case]
    chosen = selectkit.select(Pool(features, targets=targets), 20, name, seed=0, **parameters)
    assert len(chosen) == 20
    assert np.isfinite(chosen.scores).all()


def test_gradient_scores_are_their_definitions(rng):
    features, targets = rng.normal(size=(50, 3)), rng.normal(size=50)
    errors = np.abs(features @ np.linalg.lstsq(features, targets)[0] - targets)
    pool, leverage = Pool(features, targets=targets), selectkit.score(features, "leverage")
    np.testing.assert_allclose(
        selectkit.score(pool, "gradient", whiten=False, pilot=1.0), errors * np.linalg.norm(features, axis=1)
    )
    lengths, scores = errors * np.sqrt(leverage), selectkit.score(pool, "gradient", pilot=1.0)
    np.testing.assert_allclose(scores / scores.sum(), 0.9 * lengths / lengths.sum() + 0.1 * leverage / 3)


@pytest.mark.parametrize("classes", [2, 4])
def test_gradient_beats_random_rows_for_a_classifier(classes, rng):
    features = np.column_stack([rng.normal(size=(5000, 4)), np.ones(5000)])
    labels = (features @ rng.normal(size=(5, classes)) + rng.gumbel(size=(5000, classes))).argmax(axis=1)
    best = LogisticRegression().fit(features, labels).predict_proba(features)

    def error(name):
        samples = (selectkit.select(Pool(features, targets=labels), 400, name, seed=seed) for seed in range(7))
        fits = (LogisticRegression().fit(features[s.indices], labels[s.indices], s.weights) for s in samples)
        return np.median([np.mean((fit.predict_proba(features) - best) ** 2) for fit in fits])

    assert error("gradient") < error("random") / 2


def test_mislabelled_rows_score_highest(rng):
    labels = np.arange(300) % 3
    features = rng.normal(size=(300, 5)) + 6 * np.eye(5)[labels]
    labels[[10, 200]] = [2, 0]
    scores = selectkit.score(Pool(features, targets=labels), "nonlinear_leverage", seed=0)
    assert set(np.argsort(scores)[-2:]) == {10, 200}


def test_the_default_beats_the_paper_on_california(data):
    features, targets = regression_table("California")
    losses = {
        label: gradient.excess_loss(Pool(features, targets=targets), "5%", *method)
        for label, method in gradient.METHODS.items()
    }
    assert losses["default"] < min(losses["the paper's"] / 4, losses["random"] / 10)
