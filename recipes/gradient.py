"""Gradient sampling for least squares (Zhu, 2016): real tables, the paper's synthetic designs, and the pilot's size."""

import numpy as np

import selectkit
from recipes.common import TABLES, least_squares, panels, plot_lines, regression_table, save_plot, show_table

SEEDS, SYNTHETIC_SEEDS = 25, 10
PAPER = {"whiten": False, "sampler": "poisson"}
METHODS = {
    "random": ("random", {}),
    "leverage": ("leverage", {"sampler": "poisson"}),
    "the paper's": ("gradient", PAPER),
    "default": ("gradient", {}),
}
DESIGNS = {"GA": (0, 1), "MG1": (0, 2), "MG2": (0, 5), "MG3": (5, 1)}  # the mixture's μ and θ


def excess_loss(pool: selectkit.Pool, budget: str, name: str, parameters: dict, seeds: int = SEEDS) -> float:
    """The median over seeds of (L(sample's fit) − L(best fit)) / L(best fit)."""
    features, targets = pool.features, pool.targets
    samples = (selectkit.select(pool, budget, name, seed=seed, **parameters) for seed in range(seeds))
    fits = np.column_stack([least_squares(features, targets, chosen) for chosen in (None, *samples)])
    losses = np.sum((features @ fits - targets[:, None]) ** 2, axis=0)
    return float(np.median(losses[1:] / losses[0] - 1))


def synthetic(mean: float, ratio: float, n: int = 20_000, d: int = 100) -> selectkit.Pool:
    rng = np.random.default_rng(0)
    features = np.where(rng.random((n, d)) < 0.5, rng.normal(-mean, 1, (n, d)), rng.normal(mean, ratio, (n, d)))
    return selectkit.Pool(features, targets=features @ rng.normal(size=d) + rng.normal(0, 10, n))


def main() -> None:
    tables = {name: regression_table(name) for name in TABLES}
    pools = {name: selectkit.Pool(features, targets=targets) for name, (features, targets) in tables.items()}
    settings = [("CASP", 0.4), ("CASP", 1), ("CASP", 5), ("California", 5), ("Diamonds", 5), ("Insurance", 10)]
    real = [
        {"data": name, "% of rows": percent}
        | {label: excess_loss(pools[name], f"{percent}%", *method) for label, method in METHODS.items()}
        for name, percent in settings
    ]
    show_table("gradient", "real", real)
    designs = [
        {"design": name}
        | {label: excess_loss(pool, "5%", *method, SYNTHETIC_SEEDS) for label, method in METHODS.items()}
        for name, pool in ((name, synthetic(*mixture)) for name, mixture in DESIGNS.items())
    ]
    show_table("gradient", "synthetic", designs)
    pilots = [
        {"pilot rows": size}
        | {
            label: excess_loss(pools["CASP"], "1%", "gradient", METHODS[label][1] | {"pilot": size})
            for label in ("the paper's", "default")
        }
        for size in (20, 45, 150, 457, 4570)
    ]
    show_table("gradient", "pilot", pilots)

    figure, axes = panels(3)
    plot_lines(axes[0], real[:3], "% of rows", METHODS, "CASP")
    plot_lines(axes[1], designs, "design", METHODS, "Synthetic, 5% of 20,000×100")
    axes[2].set_prop_cycle(color=["tab:green", "tab:red"])
    plot_lines(axes[2], pilots, "pilot rows", ["the paper's", "default"], "CASP, 457 rows")
    axes[2].set_xscale("log")
    axes[0].set_ylabel("median relative excess loss")
    axes[0].legend()
    save_plot("gradient", figure)


if __name__ == "__main__":
    main()
