"""What the recipes share: their data, and how they show results."""

import contextlib
import io
import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from selectkit import Selection
from selectkit.cli.main import main
from selectkit.columns.layout import Columns
from selectkit.dataset.pools import Dataset, Losses, Vectors
from selectkit.files.reading import read

TABLES = {
    "CASP": ("casp/CASP.csv", "RMSD"),
    "California": ("california/housing.csv", "median_house_value"),
    "Diamonds": ("diamonds/diamonds.csv", "price"),
    "Insurance": ("insurance/insurance.csv", "charges"),
}


def data_file(name: str) -> str:
    if not os.environ.get("SELECTKIT_DATA"):
        sys.exit("Set SELECTKIT_DATA to the folder of data sets that docs/results/subsets.md lists.")
    return str(Path(os.environ["SELECTKIT_DATA"], name))


def command(*arguments: object) -> dict[str, Any]:
    """Run selectkit, and return its summary."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if status := main([*map(str, arguments), "--json"]):
            sys.exit(status)
    return json.loads(output.getvalue())


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The best time, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def in_a_new_process(*arguments: object, repeats: int = 1) -> float:
    """The seconds that a selectkit command takes."""
    words = [sys.executable, "-m", "selectkit", *map(str, arguments)]
    return timed(lambda: subprocess.run(words, check=True, capture_output=True), repeats)[0]


def dataset(name: str, model: str = "none", **columns: Any) -> Dataset:
    """A file as the command line reads it with these options."""
    return Dataset.of(read(data_file(name)), Columns(**columns), Vectors(), Losses(model=model))


def viggo_with_losses() -> tuple[np.ndarray, np.ndarray]:
    """MiniLM embeddings of ViGGO, and distilgpt2's loss for every row."""
    data = dataset("viggo/train.csv", "distilgpt2", prompt="ref", response="mr")
    return data.features, data.pool({"loss"}).loss(np.arange(len(data)))


def regression_table(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Features as the command line makes them, and the target in standard deviations."""
    file, target = TABLES[name]
    data = dataset(file, target=target)
    targets = np.array(data.labels[1])
    return data.features, (targets - targets.mean()) / targets.std()


def least_squares(features: np.ndarray, targets: np.ndarray, chosen: Selection | None = None) -> np.ndarray:
    """The fit to all rows, or to the weighted rows that were chosen."""
    if chosen is not None:
        roots = np.sqrt(chosen.weights)
        features, targets = features[chosen.indices] * roots[:, None], targets[chosen.indices] * roots
    return np.linalg.lstsq(features, targets, rcond=1e-10)[0]


def folder(recipe: str) -> Path:
    path = Path("runs", recipe)
    path.mkdir(parents=True, exist_ok=True)
    return path


def show_table(recipe: str, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Print a Markdown table, and keep it in the recipe's folder."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [
        [f"{v:.3g}" if isinstance(v := row.get(key), float) else "" if v is None else str(v) for key in header]
        for row in rows
    ]
    text = "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *cells])
    (folder(recipe) / f"{name}.md").write_text(f"{text}\n{os.cpu_count()} cores, {platform.platform()}\n")
    print(f"\n{name}\n{text}", flush=True)


def panels(count: int, width: float = 4.2) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * count, 3.6), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def plot_lines(axis: Any, rows: Sequence[Mapping[str, Any]], x: str, lines: Sequence[str], title: str) -> None:
    for line in lines:
        axis.plot([row[x] for row in rows], [row[line] for row in rows], marker="o", markersize=4, label=line)
    axis.set(xlabel=x, title=title, yscale="log")
    axis.grid(alpha=0.25)


def save_plot(recipe: str, figure: Any) -> None:
    figure.savefig(folder(recipe) / "plot.png", dpi=110)
    print(f"Plot: {folder(recipe) / 'plot.png'}")
