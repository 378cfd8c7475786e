"""The wheel and a new plugin, installed where the source tree cannot be seen."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import selectkit

ROOT = Path(__file__).parents[1]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """A new environment with the wheel. It borrows this one's dependencies, but not its editable install."""
    folder = tmp_path_factory.mktemp("package")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "runs", "build", "*.egg-info"))
    run(sys.executable, *PIP, "wheel", *OFFLINE, "--wheel-dir", folder, folder / "source")
    venv.create(folder / "env")
    (packages,) = (folder / "env").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(folder / "env/bin/python", *PIP, "install", *OFFLINE, "--ignore-installed", *folder.glob("*.whl"))
    return folder / "env/bin/python"


def test_the_wheel_runs_from_another_folder(python, pairs):
    package = Path(run(python, "-c", "import selectkit; print(selectkit.__file__)").strip()).parent
    assert package.is_relative_to(python.parents[1])
    assert (package / "py.typed").exists()
    configs = [{path.relative_to(root) for path in root.rglob("*.yaml")} for root in (package / "conf", ROOT / "conf")]
    assert configs[0] == configs[1]
    for folder in ("web/static", "report/templates"):
        shipped, written = ({path.name for path in (root / folder).iterdir()} for root in (package, ROOT / "selectkit"))
        assert shipped == written
    command = python.with_name("selectkit")
    assert run(command, "--version") == f"selectkit {selectkit.__version__}\n"
    options = ["budget=12.5%", "strategy=low_rank_sensitivity", "model=distilgpt2", "report=true", "--json"]
    summary = json.loads(run(command, "select", pairs, *options))
    assert len(Path(summary["out"]).read_text().splitlines()) == 5
    assert "<svg" in Path(summary["report"]).read_text()


def test_a_new_plugin_works_everywhere(python, pairs, rng):
    command = python.with_name("selectkit")
    run(command, "new-plugin", "my_strategy")
    shutil.copytree(ROOT / "plugins/example", "example")
    run(python, *PIP, "install", *OFFLINE, "./my_strategy", "./example")
    assert "2 passed" in run(python, "-m", "pytest", "my_strategy")
    assert {"my_strategy", "typiclust"} <= set(run(command, "strategies").split())

    options = ["strategy=my_strategy", "strategy.radius=2", "budget=4", "embedder=tfidf", "--json"]
    record = json.loads(Path(json.loads(run(command, "select", pairs, *options))["record"]).read_text())
    assert record["config"]["strategy"]["radius"] == 2
    np.savetxt(
        "points.csv", np.c_[rng.normal(size=(40, 2)), np.arange(40) % 2], delimiter=",", header="a,b,label", comments=""
    )
    jobs = [["simulate", "points.csv", "rounds=2"], ["finetune", pairs, "model=distilgpt2", "vocabulary=data"]]
    for job in jobs:
        lines = json.loads(run(command, *job, "seeds=1", *options))["strategies"]
        assert [line["strategy"] for line in lines] == ["random", "my_strategy"]
