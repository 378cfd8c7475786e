"""The report of `simulate`: learning curves, and what they say."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from selectkit.report.comparison import Result, first_reaching, grouped, mean, paired
from selectkit.report.page import BASELINE, inline, new_figure, render, styles

NAMES = {"accuracy": "accuracy", "f1": "micro-F1", "r2": "R²"}


def compare(results: Sequence[Result], metric: str) -> list[dict[str, Any]]:
    """A line for each strategy. The area under a curve is its mean over the rounds."""
    by_strategy = grouped(results, "strategy")
    areas = {
        name: {seed: mean(run, metric) for seed, run in grouped(runs, "seed").items()}
        for name, runs in by_strategy.items()
    }
    curves = {name: _curve(runs, metric) for name, runs in by_strategy.items()}
    lines = []
    for name, (rows, scores, _, _) in curves.items():
        gain = paired(areas[name], areas.get(BASELINE, {})) if name != BASELINE else None
        needed = first_reaching(rows, scores, curves[BASELINE][1][-1]) if BASELINE in curves else None
        lines.append(
            {
                "strategy": name,
                "area": float(scores.mean()),
                "final": float(scores[-1]),
                "gain": gain and gain.mean,
                "interval": gain and gain.margin,
                "verdict": gain and gain.verdict(),
                "labels_to_match": needed and round(rows[-1] if name == BASELINE else needed),
                "seconds_per_round": mean(by_strategy[name], "select_seconds")
                + mean(by_strategy[name], "train_seconds"),
            }
        )
    return lines


def page(results: Sequence[Result], metric: str, facts: Mapping[str, str], classes: Sequence[tuple[str, int]]) -> str:
    figure, axis = new_figure()
    by_strategy = grouped(results, "strategy")
    for name, style in styles(by_strategy).items():
        rows, scores, lowest, highest = _curve(by_strategy[name], metric)
        axis.plot(rows, 100 * scores, marker="o", markersize=3, label=name, **style)
        axis.fill_between(rows, 100 * lowest, 100 * highest, color=style["color"], alpha=0.15, linewidth=0)
        if name == BASELINE:
            axis.axhline(100 * scores[-1], color=style["color"], linewidth=0.6)
    axis.set(xlabel="labels", ylabel=f"test {NAMES[metric]}, %")
    axis.grid(alpha=0.2)
    figure.legend(loc="outside right center", frameon=False)
    lines = sorted(compare(results, metric), key=lambda line: -line["area"])
    labels = max(result["rows"] for result in results)
    return render(
        "simulate.html",
        figure=inline(figure),
        lines=lines,
        metric=NAMES[metric],
        labels=labels,
        facts=facts,
        classes=classes,
    )


def _curve(runs: Sequence[Result], metric: str) -> np.ndarray:
    """4×rounds: the labels, and the mean, lowest and highest score over seeds."""
    rounds = [group for _, group in sorted(grouped(runs, "round").items())]
    scores = [[result[metric] for result in group] for group in rounds]
    return np.array(
        [(mean(group, "rows"), np.mean(s), min(s), max(s)) for group, s in zip(rounds, scores, strict=True)]
    ).T
