"""The ℓp estimators beside exact sensitivities, on the Insurance table with its target as a column."""

from functools import partial

import numpy as np

from recipes.common import panels, regression_table, save_plot, show_table, timed
from selectkit import numerics


def main() -> None:
    matrix, rng, rows = np.column_stack(regression_table("Insurance")), np.random.default_rng(0), []
    figure, axes = panels(2)
    for p, axis in zip((1, 3), axes, strict=True):
        seconds, exact = timed(partial(numerics.exact_sensitivities, matrix, p))
        rows.append({"p": p, "quantity": "all, exact", "ratio to exact": 1.0, "seconds": seconds})
        estimates = {
            "Lewis weights": timed(partial(numerics.lewis_weights, matrix, p)),
            "hashed, α = 16": timed(partial(numerics.hashed_sensitivities, matrix, p, 16, 6, rng)),
            "hashed, α = 64": timed(partial(numerics.hashed_sensitivities, matrix, p, 64, 6, rng)),
        }
        for name, (seconds, values) in estimates.items():
            ratio, correlation = float(np.median(values / exact)), float(np.corrcoef(values, exact)[0, 1])
            rows.append(
                {
                    "p": p,
                    "quantity": f"all, {name}",
                    "ratio to exact": ratio,
                    "seconds": seconds,
                    "correlation": correlation,
                }
            )
            axis.loglog(exact, values, ".", markersize=2, label=name)
        seconds, total = timed(partial(numerics.total_sensitivity, matrix, p, rng))
        rows.append({"p": p, "quantity": "total", "ratio to exact": total / float(exact.sum()), "seconds": seconds})
        seconds, (largest, _) = timed(partial(numerics.maximum_sensitivity, matrix, p, rng))
        rows.append({"p": p, "quantity": "maximum", "ratio to exact": largest / float(exact.max()), "seconds": seconds})
        axis.loglog(*[[exact.min(), exact.max()]] * 2, color="gray", label="exact")
        axis.set(xlabel="exact sensitivity", ylabel="estimate", title=f"p = {p}")
        axis.set_xticks([exact.min(), exact.max()], [f"{exact.min():.2g}", f"{exact.max():.2g}"])
        axis.tick_params(which="minor", labelbottom=False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", markerscale=5)
    show_table("lp", "estimators", rows)
    save_plot("lp", figure)


if __name__ == "__main__":
    main()
