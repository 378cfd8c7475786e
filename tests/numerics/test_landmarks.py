import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from selectkit import numerics
from selectkit.numerics.clustering import kmeans
from selectkit.numerics.coverage import greedy_cover


def test_kernel_ridge_is_its_definition(rng):
    points = rng.normal(size=(200, 3))
    known = np.arange(0, 200, 3)
    values = np.sin(points[known, 0]) + 0.1 * rng.normal(size=len(known))
    fit = numerics.kernel_ridge(points, known, values, rng)
    kernel = np.exp(-cdist(points, points[known], "sqeuclidean") / fit.width)
    coefficients = kernel @ np.linalg.inv(kernel[known] + fit.ridge * np.eye(len(known)))
    np.testing.assert_allclose(fit.predictions, values.mean() + coefficients @ (values - values.mean()), atol=1e-4)
    np.testing.assert_allclose(fit.variances, 1 - (coefficients * kernel).sum(axis=1), atol=1e-4)
    assert np.abs(fit.predictions - np.sin(points[:, 0])).mean() < 0.1


def test_nystrom_features_predict_as_well(rng):
    points = rng.normal(size=(2600, 2)).astype(np.float32)
    fit = numerics.kernel_ridge(points, np.arange(2200), np.sin(points[:2200, 0]) + rng.normal(0, 0.1, 2200), rng)
    assert np.abs(fit.predictions - np.sin(points[:, 0]))[2200:].mean() < 0.03


def test_kmeans_is_as_good_as_scikit_learns(rng):
    points = rng.normal(size=(1500, 8)) + 3 * rng.normal(size=(30, 8))[rng.integers(30, size=1500)]
    inertia = cdist(points, kmeans(points, 200, rng), "sqeuclidean").min(axis=1).sum()
    assert inertia < 1.03 * KMeans(200, random_state=0).fit(points).inertia_


def test_assign_finds_the_nearest_row_far_from_the_origin(rng):
    points = (rng.normal(size=(300, 4)) + 1e4).astype(np.float32)
    owners, squared = numerics.assign(points, np.arange(20))
    expected = cdist(points, points[:20], "sqeuclidean")
    assert np.array_equal(owners, expected.argmin(axis=1))
    np.testing.assert_allclose(squared, expected.min(axis=1), atol=1e-4)


def test_lazy_greedy_equals_plain_greedy(rng):
    similarity, covered, expected = rng.random((60, 200)), np.full(200, 0.3), []
    for _ in range(15):
        expected.append(int(np.maximum(similarity, covered).sum(axis=1).argmax()))
        covered = np.maximum(covered, similarity[expected[-1]])
    assert greedy_cover(similarity, np.full(200, 0.3), 15).tolist() == expected
