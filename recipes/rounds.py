"""Every strategy of the acquisition loop on public labelled sets, through `selectkit simulate` with the linear head.

Name sets to run only those. Finished runs are kept, so an interrupted recipe goes on where it was.

All three seeds share one split, so a verdict holds for that split alone, and says little on the small sets.
"""

import sys

import numpy as np
from sklearn.datasets import load_digits

from recipes.common import command, data_file, folder, panels, save_plot, show_table
from selectkit.report.page import styles

ALL = [
    *("random", "herding", "badge", "margin", "least_confidence", "entropy", "egl", "representative", "k_center"),
    *("ridge_leverage", "nonlinear_leverage", "low_rank_sensitivity", "clustering_sensitivity"),
]
FEW = ["random", "herding", "margin"]
SMALL = ("SST-2", "SMS", "digits")  # with so few labels, three seeds cannot tell the default from random rows


def digits() -> list[str]:
    pixels, labels = load_digits(return_X_y=True)
    table, array = folder("rounds") / "digits.csv", folder("rounds") / "pixels.npy"
    np.save(array, pixels)
    table.write_text("image,label\n" + "".join(f"{row},{label}\n" for row, label in enumerate(labels)))
    return [str(table), f"embeddings={array}"]


def goemotions(rows: int = 10_000) -> list[str]:
    """The first training rows, which keeps the embedding short."""
    pool = folder("rounds") / f"goemotions-{rows}.tsv"
    with open(data_file("goemotions/train.tsv"), "rb") as file:
        pool.write_bytes(b"".join(file.readlines()[:rows]))
    return [str(pool), f"test={data_file('goemotions/test.tsv')}"]


def main(wanted: list[str]) -> None:
    banking = [data_file("banking77/train.csv"), f"test={data_file('banking77/test.csv')}", "budget=100"]
    sets = {
        "Banking77": (banking, ALL),
        "SST-2": ([data_file("sst2/train.tsv"), f"test={data_file('sst2/test.tsv')}", "budget=20"], ALL),
        "SMS": ([data_file("smsspam/spam.csv"), "budget=10"], ALL),
        "digits": ([*digits(), "budget=10"], ALL),
        "GoEmotions": ([*goemotions(), "budget=100"], FEW),
        "Banking77-BERT": ([*banking, "embedder=bert"], FEW),
        "California": (
            [data_file("california/housing.csv"), "target=median_house_value", "budget=20"],
            ["random", "herding", "representative", "k_center", "ridge_leverage"],
        ),
    }
    table = {name: {"strategy": name} for name in ALL}
    for name in wanted or sets:
        options, strategies = [*sets[name][0], "resample=false"], sets[name][1]
        summary = command(
            "simulate",
            *options,
            "head=linear",
            f"strategies=[{','.join(strategies)}]",
            f"out={folder('rounds') / name}",
        )
        show_table("rounds", name, summary["strategies"])
        if name in SMALL:
            more = command("simulate", *options, "head=linear", "seeds=12", f"out={folder('rounds') / name}-12-seeds")
            show_table("rounds", f"{name}-12-seeds", more["strategies"])
        for line in summary["strategies"]:
            mark = {"better": " ▲", "worse": " ▼"}.get(line["verdict"], "")
            table[line["strategy"]][name] = f"{100 * line['area']:.1f}, {100 * line['final']:.1f}{mark}"
    show_table("rounds", "mean_and_final_score", list(table.values()))
    if "Banking77" in (wanted or sets):
        plot_banking()


def plot_banking() -> None:
    """The README's picture."""
    results = np.genfromtxt(
        folder("rounds") / "Banking77/results.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    figure, (axis,) = panels(1, width=6.4)
    for name, style in styles(["herding", "margin", "random", "entropy", "k_center"]).items():
        own = results[results["strategy"] == name]
        rows = np.unique(own["rows"])
        axis.plot(
            rows,
            [100 * own["accuracy"][own["rows"] == count].mean() for count in rows],
            marker="o",
            markersize=3,
            label=name,
            **style,
        )
    axis.set(xlabel="labels", ylabel="test accuracy, %", title="Banking77, mean of three seeds")
    axis.grid(alpha=0.25)
    axis.legend(frameon=False)
    save_plot("rounds", figure)


if __name__ == "__main__":
    main(sys.argv[1:])
