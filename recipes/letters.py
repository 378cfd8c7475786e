"""The notMNIST letters with the highest and lowest nonlinear leverage (Rajmohan and Roosta, 2025, figure 2)."""

import gzip
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from sklearn.metrics import roc_auc_score

import selectkit
from recipes.common import data_file, save_plot, show_table

SHOWN, FLIPPED = 16, 0.02
NETWORK = {"name": "mlp", "hidden": 10, "penalty": 0.1, "iterations": 300}


def read_idx(name: str, header: int) -> np.ndarray:
    return np.frombuffer(gzip.decompress(Path(data_file(f"notmnist/{name}")).read_bytes()), np.uint8, offset=header)


def scores(pixels: np.ndarray, labels: np.ndarray, pilot: float) -> np.ndarray:
    return selectkit.score(
        selectkit.Pool(pixels, targets=labels), "nonlinear_leverage", head=NETWORK, pilot=pilot, seed=0
    )


def main() -> None:
    images, letters = (
        read_idx("t10k-images-idx3-ubyte.gz", 16).reshape(-1, 28, 28),
        read_idx("t10k-labels-idx1-ubyte.gz", 8),
    )
    figure, rows = Figure(figsize=(10, 6), layout="constrained"), []
    axes = iter(figure.subplots(6, 1))
    for pair in ("AB", "BD"):
        kept = np.isin(letters, [ord(letter) - ord("A") for letter in pair])
        shown, labels = images[kept], letters[kept] == ord(pair[1]) - ord("A")
        pixels = np.array([np.ravel(Image.fromarray(image).resize((10, 10))) / 255 for image in shown])
        ranked, linear = np.argsort(-scores(pixels, labels, 1.0)), selectkit.score(pixels, "leverage")
        strips = {
            "highest nonlinear leverage": ranked,
            "lowest": ranked[::-1],
            "highest linear leverage": np.argsort(-linear),
        }
        for title, order in strips.items():
            axis = next(axes)
            axis.imshow(np.hstack(shown[order[:SHOWN]]), cmap="gray_r")
            axis.set_xticks(14 + 28 * np.arange(SHOWN), [pair[int(label)] for label in labels[order[:SHOWN]]])
            axis.set_yticks([])
            axis.set_ylabel(f"{pair[0]} against {pair[1]}:\n{title}", rotation=0, ha="right", va="center")

        flipped = np.random.default_rng(0).random(len(labels)) < FLIPPED
        found = {
            "at the optimum": scores(pixels, labels ^ flipped, 1.0),
            "pilot on a quarter": scores(pixels, labels ^ flipped, 0.25),
            "linear leverage": linear,
        }
        rows.append(
            {"letters": pair, **{name: float(roc_auc_score(flipped, values)) for name, values in found.items()}}
        )
    show_table("letters", "auc_for_flipped_labels", rows)
    save_plot("letters", figure)


if __name__ == "__main__":
    main()
