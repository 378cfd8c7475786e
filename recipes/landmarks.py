"""Low-rank against clustering sensitivity on distilgpt2's ViGGO losses, after figures 2 and 3 of the low-rank paper."""

import numpy as np
from matplotlib.colors import LogNorm

import selectkit
from recipes.common import panels, plot_lines, save_plot, show_table, viggo_with_losses

PERCENTS, WEIGHTS, DRAWS, TRIALS = (2, 5, 10, 20), (0, 0.1, 1, 10, 100), 2000, 300
METHODS = {"clustering": ("clustering_sensitivity", "clusters"), "low-rank": ("low_rank_sensitivity", "landmarks")}


def main() -> None:
    embeddings, losses = viggo_with_losses()
    pool, rng = selectkit.Pool(embeddings, loss=losses.take), np.random.default_rng(0)
    sampling = selectkit.create("representative", sampler="replacement")

    def error_of_the_mean(scores: np.ndarray) -> float:
        samples = (sampling.sample(pool, DRAWS, scores, rng) for _ in range(TRIALS))
        return 100 * float(np.mean([abs(s.weights @ losses[s.indices] / losses.sum() - 1) for s in samples]))

    predictions, means = [], []
    for percent in PERCENTS:
        predictions.append({"% landmarks": percent, "constant": float(np.abs(losses - losses.mean()).mean())})
        for label, (name, count) in METHODS.items():
            # The scores are linear in λ: at 0 they are the predicted losses.
            base, one = (
                selectkit.score(pool, name, seed=0, residual_weight=w, **{count: f"{percent}%"}) for w in (0, 1)
            )
            predictions[-1][label] = float(np.abs(base - losses)[base != losses].mean())
            errors = {f"λ = {weight}": error_of_the_mean(base + weight * (one - base)) for weight in WEIGHTS}
            means.append({"method": label, "% landmarks": percent, **errors})
    means.sort(key=lambda row: row["method"])
    show_table("landmarks", "error_of_predicted_losses", predictions)
    show_table(
        "landmarks",
        "error_of_the_mean_in_percent",
        [*means, {"method": "uniform", "λ = 0": error_of_the_mean(np.ones(len(losses)))}],
    )

    figure, axes = panels(3)
    plot_lines(axes[0], predictions, "% landmarks", ["constant", *METHODS], "Mean absolute error of predicted losses")
    axes[0].set_yscale("linear")
    axes[0].legend()
    grids = np.array([list(row.values())[2:] for row in means]).reshape(2, len(PERCENTS), -1)
    for axis, label, grid in zip(axes[1:], METHODS, grids, strict=True):
        axis.imshow(grid, cmap="Oranges", norm=LogNorm(grids.min(), 2 * grids.max()))
        for (row, column), value in np.ndenumerate(grid):
            axis.text(column, row, f"{value:.2f}", ha="center", va="center")
        axis.set_xticks(range(len(WEIGHTS)), WEIGHTS)
        axis.set_yticks(range(len(PERCENTS)), PERCENTS)
        axis.set(xlabel="λ", ylabel="% landmarks", title=f"{label}: error of the mean loss, %")
    save_plot("landmarks", figure)


if __name__ == "__main__":
    main()
