import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

from selectkit import numerics
from selectkit.numerics import lp


@pytest.fixture
def heavy(rng):
    return rng.standard_t(2, size=(60, 3))


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 6, 20])
def test_lewis_weights_are_a_fixed_point(p, heavy):
    matrix = np.vstack([np.hstack([heavy, heavy[:, :1]]), np.zeros(4)])
    *weights, of_zeros = numerics.lewis_weights(matrix, p)
    basis = np.linalg.qr(heavy * np.array(weights)[:, None] ** (0.5 - 1 / p))[0]
    np.testing.assert_allclose(weights, (basis**2).sum(axis=1), rtol=1e-6, atol=1e-12)
    assert of_zeros == 0


def test_sensitivities_at_2_are_leverage(heavy):
    np.testing.assert_allclose(numerics.exact_sensitivities(heavy, 2), numerics.leverage(heavy), rtol=1e-8)


def test_sensitivities_at_1_solve_the_plain_linear_program(heavy):
    n, d = heavy.shape
    limits = np.block([[heavy, -np.eye(n)], [-heavy, -np.eye(n)]])
    cost = np.r_[np.zeros(d), np.ones(n)]
    least = [linprog(cost, limits, np.zeros(2 * n), [np.r_[row, np.zeros(n)]], [1], (None, None)).fun for row in heavy]
    np.testing.assert_allclose(numerics.exact_sensitivities(heavy, 1), 1 / np.array(least), rtol=1e-6)


@pytest.mark.parametrize("p", [1.5, 4])
def test_other_sensitivities_are_their_definition_and_below_the_lewis_bound(p, heavy):
    found = numerics.exact_sensitivities(heavy, p)
    for row, value in zip(heavy[:5], found, strict=False):
        on_plane = LinearConstraint(row, 1, 1)
        least = minimize(lambda v: np.linalg.norm(heavy @ v, p), row / (row @ row), constraints=on_plane, tol=1e-12)
        assert value == pytest.approx(least.fun**-p, rel=1e-4)
    assert np.all(found <= 3 ** max(0, p / 2 - 1) * numerics.lewis_weights(heavy, p) + 1e-9)


@pytest.mark.parametrize("p", [1, 3])
def test_the_estimators(p, rng):
    matrix = rng.standard_t(3, size=(400, 3))
    exact = numerics.exact_sensitivities(matrix, p)
    hashed = numerics.hashed_sensitivities(matrix, p, 8, 6, rng)
    assert np.mean(hashed >= 0.8 * exact) > 0.98
    assert hashed.sum() < 8**p * 1.2 * exact.sum()
    assert numerics.total_sensitivity(matrix, p, rng) == pytest.approx(exact.sum(), rel=0.2)
    largest, bound = numerics.maximum_sensitivity(matrix, p, rng)
    assert largest == pytest.approx(exact.max(), rel=0.3)
    assert bound >= exact.max()


def test_the_ellipsoids_support_embeds_the_maximum_norm(rng):
    points, directions = rng.normal(size=(500, 4)), rng.normal(size=(4, 300))
    support = lp.ellipsoid_support(points)
    assert len(support) < 30
    assert np.all(np.abs(points @ directions).max(axis=0) <= 2.02 * np.abs(points[support] @ directions).max(axis=0))


def test_a_costly_run_says_so(heavy, monkeypatch):
    monkeypatch.setattr(lp, "SECONDS_WORTH_A_WARNING", 0)
    with pytest.warns(UserWarning, match="60 problems of size 60×3: about"):
        numerics.exact_sensitivities(heavy, 2)


def test_rounding_in_a_dependent_column_is_no_direction(heavy):
    matrix = heavy.astype(np.float32)
    assert numerics.lewis_weights(np.column_stack([matrix, matrix[:, 0] + matrix[:, 1]]), 1).sum() == pytest.approx(3)
