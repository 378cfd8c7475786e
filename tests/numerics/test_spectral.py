import numpy as np
import pytest
from scipy import linalg, sparse

from selectkit import numerics
from selectkit.numerics import blocks


def matrices():
    rng = np.random.default_rng(0)
    plain = rng.normal(size=(300, 12))
    return {
        "plain": plain,
        "float32": plain.astype(np.float32),
        "integers": rng.integers(0, 200, (300, 5)).astype(np.uint8),
        "repeated columns": np.hstack([plain, plain[:, :4], np.zeros((300, 1))]),
        "column scales": plain * np.logspace(-6, 6, 12),
        "wide": rng.normal(size=(20, 90)),
        "wide and of low rank": rng.normal(size=(20, 6)) @ rng.normal(size=(6, 90)),
        "wide with column scales": rng.normal(size=(20, 24)) * np.logspace(-6, 6, 24),
        "far float32": (plain + 1e4).astype(np.float32),
        "very far with an intercept": np.hstack([plain + 1e7, np.ones((300, 1)), np.ones((300, 1))]),
    }


@pytest.fixture(params=matrices())
def matrix(request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 500)
    return matrices()[request.param]


def slow_leverage(matrix):
    matrix = matrix.astype(float)
    norms = np.linalg.norm(matrix, axis=0)
    return (linalg.orth(matrix / np.where(norms > 0, norms, 1), rcond=1e-11) ** 2).sum(axis=1)


def slow_ridge_leverage(matrix, ridge):
    stacked = np.vstack([matrix, np.sqrt(ridge) * np.eye(matrix.shape[1])])
    return (np.linalg.qr(stacked)[0][: len(matrix)] ** 2).sum(axis=1)


def test_leverage_is_its_definition(matrix):
    np.testing.assert_allclose(numerics.leverage(matrix), slow_leverage(matrix), rtol=1e-4)


def test_ridge_leverage_is_its_definition(matrix):
    np.testing.assert_allclose(numerics.ridge_leverage(matrix, ridge=3.0), slow_ridge_leverage(matrix, 3.0), rtol=1e-4)


def test_rank_sets_the_ridge(matrix):
    ridge = np.sum(np.linalg.svd(matrix.astype(float), compute_uv=False)[3:] ** 2) / 3
    scores = numerics.ridge_leverage(matrix, rank=3)
    np.testing.assert_allclose(scores, slow_ridge_leverage(matrix, ridge), rtol=1e-4)
    assert scores.sum() <= 6


@pytest.mark.parametrize("shape", [(200, 30), (30, 5000)])
def test_sparse_equals_dense(shape):
    matrix = sparse.random(*shape, density=0.1, format="csr", random_state=0)
    dense = matrix.toarray()
    np.testing.assert_allclose(numerics.leverage(matrix), slow_leverage(dense), atol=1e-9)
    expected = np.diag(dense @ dense.T @ np.linalg.inv(dense @ dense.T + 2 * np.eye(len(dense))))
    np.testing.assert_allclose(numerics.ridge_leverage(matrix, ridge=2), expected, atol=1e-9)


def test_low_rank_parts_are_those_of_the_svd(rng):
    matrix = rng.normal(size=(80, 9))
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    squares, residuals = numerics.low_rank_parts(matrix, 3)
    np.testing.assert_allclose(squares, (left * singular)[:, :3] ** 2, atol=1e-10)
    np.testing.assert_allclose(residuals, ((left * singular)[:, 3:] ** 2).sum(axis=1))
