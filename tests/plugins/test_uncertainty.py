from collections import Counter

import numpy as np
import pytest
import torch
from scipy import stats

import selectkit
from selectkit import Pool

PROBABILITIES = np.array([[1, 0, 0], [0.5, 0.5, 0], [0.2, 0.5, 0.3], [1 / 3] * 3])


@pytest.fixture
def pool(rng):
    return Pool(rng.normal(size=(4, 5)), probabilities=PROBABILITIES)


def test_margin_confidence_and_entropy(pool):
    np.testing.assert_allclose(selectkit.score(pool, "margin"), [0, 1, 0.8, 1])
    np.testing.assert_allclose(selectkit.score(pool, "least_confidence"), [0, 0.5, 0.5, 2 / 3])
    np.testing.assert_allclose(selectkit.score(pool, "entropy"), stats.entropy(PROBABILITIES, axis=1))
    assert selectkit.select(pool, 2, "entropy").indices.tolist() == [3, 2]


def test_egl_equals_autograd(pool):
    expected = np.zeros(4)
    for row, (features, probabilities) in enumerate(zip(pool.features, PROBABILITIES, strict=True)):
        weight = torch.zeros(3, 5, dtype=torch.float64, requires_grad=True)
        bias = torch.tensor(probabilities).log().clamp(min=-800).requires_grad_()
        for label, probability in enumerate(probabilities):
            loss = -(weight @ torch.tensor(features) + bias).log_softmax(0)[label]
            expected[row] += (
                probability * torch.cat([g.flatten() for g in torch.autograd.grad(loss, [weight, bias])]).norm()
            )
    np.testing.assert_allclose(selectkit.score(pool, "egl"), expected, atol=1e-12)


def test_badge_draws_as_k_means_plus_plus_does(rng):
    features, probabilities = rng.normal(size=(5, 2)), rng.dirichlet(np.ones(3), 5)
    errors = probabilities - np.eye(3)[probabilities.argmax(axis=1)]
    gradients = np.einsum("nc,nd->ncd", errors, features).reshape(5, -1)
    distances = ((gradients[:, None] - gradients) ** 2).sum(axis=2)
    first, pool = np.linalg.norm(gradients, axis=1).argmax(), Pool(features, probabilities=probabilities)
    seen = Counter(tuple(selectkit.select(pool, 3, "badge", seed=seed).indices) for seed in range(2000))
    for (head, second, third), count in seen.items():
        then = np.minimum(distances[first], distances[second])
        assert head == first
        assert count / 2000 == pytest.approx(
            distances[first, second] / distances[first].sum() * then[third] / then.sum(), abs=0.03
        )


def test_herding_is_plain_greedy(rng):
    features, probabilities = rng.normal(size=(80, 6)) + 5, rng.dirichlet(np.ones(3), 80)
    unit = features - features.mean(axis=0)
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    kernel, ordered = np.exp(unit @ unit.T - 1), np.sort(probabilities)
    weights, taken = 1 - ordered[:, -1] + ordered[:, -2], [7, 8]
    for _ in range(10):
        taken.append(int((np.maximum(kernel, kernel[taken].max(axis=0)) @ weights).argmax()))
    pool = Pool(features, probabilities=probabilities, labeled=[7, 8])
    assert selectkit.select(pool, 10, "herding", width=1.0).indices.tolist() == taken[2:]


def test_herding_covers_the_pool_when_the_model_is_sure_of_everything(rng):
    features = rng.normal(size=(60, 4))
    sure = selectkit.select(Pool(features, probabilities=np.tile([1.0, 0], (60, 1))), 6, "herding", seed=0)
    assert np.array_equal(sure.indices, selectkit.select(features, 6, "herding", seed=0).indices)
