"""What the recipes share: their data, and how they show results."""

import os
import platform
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.cli.config import compose_jobs
from selectkit.workflows.dataset import Dataset, read_table


def data_file(name: str) -> str:
    if not os.environ.get("SELECTKIT_DATA"):
        sys.exit("Set SELECTKIT_DATA to the folder of data sets that docs/results.md describes.")
    return str(Path(os.environ["SELECTKIT_DATA"], name))


def dataset(name: str, *options: str) -> Dataset:
    """A file as the command line reads it with these options."""
    ((_, config),) = compose_jobs("select", list(options), {"data": data_file(name)})
    return Dataset(read_table(config["data"], config), config)


def viggo_with_losses() -> tuple[np.ndarray, np.ndarray]:
    """MiniLM embeddings of ViGGO, and distilgpt2's loss for every row."""
    data = dataset("viggo/train.csv", "prompt=ref", "response=mr", "model=distilgpt2")
    return data.features, data.pool({"loss"}).loss(np.arange(len(data)))


def folder(recipe: str) -> Path:
    path = Path("runs", recipe)
    path.mkdir(parents=True, exist_ok=True)
    return path


def show_table(recipe: str, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Print a Markdown table, and keep it in the recipe's folder."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[f"{v:.3g}" if isinstance(v := row.get(key, ""), float) else str(v) for key in header] for row in rows]
    text = "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *cells])
    (folder(recipe) / f"{name}.md").write_text(f"{text}\n{os.cpu_count()} cores, {platform.platform()}\n")
    print(f"\n{name}\n{text}", flush=True)


def panels(count: int, width: float = 4.2) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * count, 3.6), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def save_plot(recipe: str, figure: Any) -> None:
    figure.savefig(folder(recipe) / "plot.png", dpi=110)
    print(f"Plot: {folder(recipe) / 'plot.png'}")
