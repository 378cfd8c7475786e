import numpy as np
import pytest

from selectkit.numerics import spaces
from selectkit.numerics.discriminant import held_out_closeness


def scatter_and_means(rows, codes):
    means = np.array([rows[codes == code].mean(axis=0) for code in range(3)])
    return (rows - means[codes]).T @ (rows - means[codes]), means


@pytest.mark.parametrize("width", [4, 40])
def test_closeness_is_that_of_a_discriminant_without_the_row(width):
    codes = np.repeat([0, 1, 2], [2, 8, 15])
    rows = np.random.default_rng(0).normal(size=(25, width)) + codes[:, None]
    ridge = np.trace(scatter_and_means(rows, codes)[0]) / width * np.eye(width)
    for row, found in enumerate(held_out_closeness(rows, codes, spaces.as_given(rows))):
        scatter, means = scatter_and_means(np.delete(rows, row, axis=0), np.delete(codes, row))
        squares = np.array([gap @ np.linalg.solve(scatter + ridge, gap) for gap in rows[row] - means])
        assert found == pytest.approx(squares.mean() - squares, abs=1e-5)
