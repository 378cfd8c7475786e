import importlib.util
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import selectkit
from selectkit import engines
from selectkit.engines.ray import private_cluster
from selectkit.models.embedders import texts as embedding
from selectkit.numerics import blocks

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="Ray is not installed")


@pytest.fixture(scope="module")
def address():
    """Two nodes on the loopback address, with one core each."""
    with private_cluster():
        from ray.cluster_utils import Cluster

        cluster = Cluster()
        for _ in range(2):
            cluster.add_node(num_cpus=1, include_dashboard=False, object_store_memory=100 << 20)
    assert cluster.address.startswith("127.0.0.1:")
    yield cluster.address
    cluster.shutdown()


def test_block_passes_give_the_local_selection(address, rng, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 20_000)
    pool = selectkit.Pool(
        rng.normal(size=(3000, 20)), probabilities=rng.dirichlet(np.ones(3), 3000), reference=np.eye(20)
    )
    names = ("ridge_leverage", "k_center", "badge", "clustering_sensitivity", "target_similarity")
    local = [selectkit.select(pool, 30, name, seed=0).indices for name in names]
    with selectkit.engine("ray", address=address):
        np.testing.assert_array_equal([selectkit.select(pool, 30, name, seed=0).indices for name in names], local)


def test_models_give_the_local_selection(address, cli, pairs, monkeypatch, tmp_path):
    monkeypatch.setattr(embedding, "TASK_SIZE", 20)
    records = []
    for options in ([], ["engine=ray", f"engine.address={address}"]):
        monkeypatch.setenv("SELECTKIT_CACHE", str(tmp_path / f"cache{len(options)}"))
        summary = cli("select", pairs, "budget=6", "strategy=low_rank_sensitivity", "model=distilgpt2", *options)
        assert (summary["embedder"]["embedded"], summary["model"]["scored"]) == (40, 8)
        records.append(json.loads(Path(summary["record"]).read_text())["indices"])
    assert records[0] == records[1]


def test_check_finds_the_same(address, cli, pairs, monkeypatch, tmp_path):
    monkeypatch.setattr(embedding, "TASK_SIZE", 20)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 5000)
    rows = [
        f"{topic} since day {day},{topic[3]}" for day in range(30) for topic in ("my bill is wrong", "my login fails")
    ]
    Path("tickets.csv").write_text("\n".join(["text,label", *rows, "my login fails again,b"]))
    found = []
    for options in ([], ["engine=ray", f"engine.address={address}"]):
        monkeypatch.setenv("SELECTKIT_CACHE", str(tmp_path / f"cache{len(options)}"))
        found.append([cli("check", file, *options)["worst"] for file in ("tickets.csv", pairs)])
    assert found[0] == found[1] and found[0][0][0]["kind"] == "wrong_label"


def test_a_cluster_without_a_node_here_is_refused(address, cli, pairs):
    from ray._raylet import GcsClient

    sockets = [Path(node.raylet_socket_name) for node in GcsClient(address=address).get_all_node_info().values()]
    moved = [path.rename(f"{path}.away") for path in sockets]
    try:
        assert "ray start" in cli.fails("select", pairs, "budget=1", "engine=ray", f"engine.address={address}")
    finally:
        for path, original in zip(moved, sockets, strict=True):
            path.rename(original)


def test_a_busy_gpu_is_reported_and_a_cluster_stays_on_loopback_though_ray_came_first():
    program = """
import ray, selectkit
from selectkit.engines.ray import private_cluster
with private_cluster():
    assert ray.util.get_node_ip_address() == "127.0.0.1"
    ray.init("local", num_cpus=1, num_gpus=1, include_dashboard=False, object_store_memory=100 << 20)
print([node["NodeManagerAddress"] for node in ray.nodes()])
ray.get(ray.util.placement_group([{"GPU": 1}]).ready())
with selectkit.engine("ray"):
    selectkit.embed(["Nothing has embedded this."])
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    result = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True, timeout=200
    )
    assert "['127.0.0.1']" in result.stdout and "GPU of the Ray cluster is busy" in result.stderr


@pytest.mark.parametrize("model", [False, True])
def test_a_killed_worker_changes_nothing(address, model, tmp_path):
    mark = tmp_path / "died"

    def work(number):
        import ray

        if number == 5 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2, ray.get_runtime_context().get_node_id(), os.getpid()

    with selectkit.engine("ray", address=address):
        squares, nodes, processes = zip(*engines.run(work, ((n,) for n in range(12)), model=model), strict=True)
    assert mark.exists()
    assert list(squares) == [n**2 for n in range(12)]
    if model:  # two workers and one replacement: a model would be loaded three times
        assert len(set(processes)) == 3
        assert nodes == nodes[:2] * 6
        assert nodes[0] != nodes[1]


def test_clear_errors(cli, pairs, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"engine.address=127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot be reached" in cli.fails("select", pairs, "budget=1", "engine=ray", address)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "[ray]" in cli.fails("select", pairs, "budget=1", "engine=ray")
