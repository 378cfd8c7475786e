import numpy as np
import pytest
from scipy import sparse

import selectkit
from selectkit.numerics import farthest


def pools():
    rng = np.random.default_rng(1)
    plain = rng.normal(size=(600, 8))
    return {
        "plain": plain,
        "repeated columns": np.hstack([plain, plain]),
        "column scales": plain * np.logspace(-6, 6, 8),
        "float32 column scales": (plain * np.logspace(-6, 6, 8)).astype(np.float32),
        "wide": rng.normal(size=(90, 200)),
        "far float32": (plain + 1e4).astype(np.float32),
        "two far float32 groups": (plain + 1e4 * rng.choice([-1, 1], (600, 1))).astype(np.float32),
    }


def slow_k_center(matrix, taken, count):
    matrix, rows = matrix.astype(float), list(taken)
    for _ in range(count):
        rows.append(int(np.linalg.norm(matrix[:, None] - matrix[rows], axis=2).min(axis=1).argmax()))
    return rows[len(taken) :]


@pytest.mark.parametrize("shortlist", [16, 2048])
@pytest.mark.parametrize("name", pools())
def test_k_center_is_its_definition(name, shortlist, monkeypatch):
    monkeypatch.setattr(farthest, "SHORTLIST", shortlist)
    matrix = pools()[name]
    chosen = selectkit.select(selectkit.Pool(matrix, labeled=[40, 3, 77]), 50, "k_center")
    assert chosen.indices.tolist() == slow_k_center(matrix, [40, 3, 77], 50)


def test_cosine_on_sparse_rows():
    matrix = sparse.random(200, 30, density=0.6, format="csr", random_state=0)
    first, *rest = selectkit.select(matrix, 20, "k_center", metric="cosine", seed=0).indices
    dense = matrix.toarray()
    assert rest == slow_k_center(dense / np.linalg.norm(dense, axis=1, keepdims=True), [first], 19)
