import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # Test processes run side by side, and their thread pools would spin against each other.
    if getattr(config.option, "numprocesses", None):
        os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SELECTKIT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fresh_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SELECTKIT_CACHE", str(tmp_path_factory.mktemp("fresh")))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("SELECTKIT_DATA"):
        pytest.skip("SELECTKIT_DATA does not name the folder of real data sets")
    return Path(os.environ["SELECTKIT_DATA"])


@pytest.fixture
def cli(capsys):
    """Run a command. `cli(...)` must succeed and gives its summary; `cli.fails(...)` gives its message."""
    from selectkit.cli.main import main

    class Cli:
        def raw(self, *arguments):
            capsys.readouterr()
            status = main([str(argument) for argument in arguments])
            out, err = capsys.readouterr()
            return SimpleNamespace(status=status, out=out, err=err)

        def __call__(self, *arguments):
            result = self.raw(*arguments, "--json")
            assert result.status == 0, result.err
            return json.loads(result.out)

        def fails(self, *arguments):
            before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
            result = self.raw(*arguments)
            assert result.status == 2, result.err
            assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before
            return result.err

    return Cli()


@pytest.fixture
def pairs():
    """A small prompt-and-response file."""
    animals = ["cat", "dog", "horse", "owl", "crab", "whale", "bee", "fox"]
    places = ["garden", "river", "city", "forest", "kitchen"]
    rows = [
        {"question": f"Where does the {animal} sleep on day {day}?", "answer": f"The {animal} sleeps in the {place}."}
        for day, (animal, place) in enumerate((animal, place) for animal in animals for place in places)
    ]
    path = Path("pairs.jsonl")
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


@pytest.fixture
def browse(tmp_path_factory):
    """Load a page in a real browser, and give its document as the browser built it."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("no Chromium on the PATH")
    flags = "headless dump-dom disable-gpu disable-quic no-first-run disable-sync"
    flags += " disable-background-networking disable-component-update"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        *as_root,
        f"--user-data-dir={tmp_path_factory.mktemp('browser')}",
    ]
    return lambda page: (
        subprocess.run(
            [*command, Path(page).resolve().as_uri()], capture_output=True, text=True, timeout=120, check=True
        ).stdout
    )


@pytest.fixture(scope="session")
def tiny_vision(tmp_path_factory):
    """The folder of a small vision model with random weights."""
    import torch
    from transformers import Dinov2Config, Dinov2Model
    from transformers.models.bit.image_processing_pil_bit import BitImageProcessorPil

    folder = tmp_path_factory.mktemp("vision")
    config = Dinov2Config(hidden_size=32, num_hidden_layers=1, num_attention_heads=2, image_size=32, patch_size=8)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        Dinov2Model(config).save_pretrained(folder)
    BitImageProcessorPil(size={"shortest_edge": 32}, crop_size={"height": 32, "width": 32}).save_pretrained(folder)
    return folder


@pytest.fixture(scope="session")
def draw():
    """`draw(path, colour, seed)` saves a picture of that colour, with blotches that the seed places."""
    from PIL import Image, ImageColor

    def draw(path, colour, seed):
        blotches = np.random.default_rng(seed).integers(0, 100, (6, 8, 1))
        pixels = (0.6 * np.array(ImageColor.getrgb(colour)) + blotches).astype(np.uint8)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).resize((64, 48)).save(path)
        return Path(path)

    return draw
