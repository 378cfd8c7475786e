import numpy as np
import pytest
from scipy import sparse

import selectkit
from selectkit.testing import check_strategy

VARIANTS = [
    ("low_rank_sensitivity", {"landmark_model": "svd"}),
    ("k_center", {"metric": "cosine"}),
    *((name, {"partitions": 3}) for name in ("k_center", "herding", "badge", "token_match")),
    ("lp_sensitivity", {"method": "hashed", "p": 3}),
    *(("leverage", {"sampler": sampler}) for sampler in ("poisson", "replacement", "top")),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("name", "parameters"), [(name, {}) for name in selectkit.strategies()] + VARIANTS)
def test_contract(name, parameters):
    check_strategy(selectkit.create(name, **parameters), trials=60)


@pytest.mark.parametrize("shape", [(80, 12), (60, 6000)])
@pytest.mark.parametrize("name", [name for name, kind in selectkit.strategies().items() if not kind.needs])
def test_sparse_pools(name, shape):
    features = sparse.random(*shape, density=0.2, format="csr", random_state=0, dtype=np.float32)
    assert len(selectkit.select(selectkit.Pool(features, labeled=[1, 2]), 10, name, seed=0)) == 10


def test_a_budget_above_the_candidates_warns():
    with pytest.warns(UserWarning, match="all 2 are selected"):
        assert selectkit.select(selectkit.Pool(np.eye(3), labeled=[1]), 9).indices.tolist() == [0, 2]


@pytest.mark.parametrize("name", ["k_center", "herding", "badge"])
def test_partitions_are_reported_and_share_the_budget(name, rng):
    features = rng.normal(size=(400, 3)) + 50 * (np.arange(400) % 2)[:, None]
    pool = selectkit.Pool(features, probabilities=rng.dirichlet(np.ones(3), 400))
    chosen = selectkit.select(pool, 20, name, partitions=2, seed=0)
    assert (chosen.details["partitions"], np.sum(chosen.indices % 2)) == (2, 10)
    assert "partitions" not in selectkit.select(pool, 20, name).details
