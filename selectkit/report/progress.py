"""The report of `campaign status`: the curve, the classes and their confusions."""

from collections.abc import Mapping
from typing import Any

from selectkit import tasks
from selectkit.core.result import Facts
from selectkit.core.wording import plain, shortened
from selectkit.report.comparison import values
from selectkit.report.page import COLOURS, chart, inline, render

MOST_DRAWN = 15  # confusions


def panel(status: Mapping[str, Any]) -> Facts:
    """What the labelling page shows beside the row."""
    return {key: status.get(key) for key in ("view", "trend")}


def page(status: Mapping[str, Any], name: str) -> str:
    """`status` is the command's summary, whose message has the campaign's `name`."""
    shown = ("rows", "labeled", "skipped", "pending", "task", "strategy")
    return render(
        "status.html",
        status=status,
        curve=_curve(status["trend"], tasks.named(status["task"]).metric_title),
        confusions=_bars(status["confusions"][:MOST_DRAWN]),
        facts={name: plain(status[name]) for name in shown},
    )


def _curve(trend: list[Mapping[str, float]], score: str) -> str | None:
    names = {"cv_score": f"cross-validated {score}", "prediction_change": "change of the predictions"}
    lines = {key: [(r["labeled"], 100 * r[key]) for r in trend if r[key] is not None] for key in names}
    if not any(lines.values()):
        return None
    axis = chart(3.6, xlabel="labels", ylabel="%")
    for (key, points), colour in zip(lines.items(), COLOURS, strict=False):
        if points:
            axis.plot(*zip(*points, strict=True), marker="o", markersize=4, label=names[key], color=colour)
    axis.grid(alpha=0.2)
    return inline(axis, "upper center", ncols=2)


def _bars(confusions: list[Mapping[str, object]]) -> str | None:
    if not confusions:
        return None
    names = [" → ".join(shortened(plain(c[key]), 36) for key in ("label", "predicted")) for c in confusions]
    axis = chart(0.5 + 0.27 * len(names), xticks=[], ylim=(len(names) - 0.5, -0.5))
    axis.bar_label(axis.barh(range(len(names)), values(confusions, "rows"), color=COLOURS[1]), padding=3)
    axis.set_yticks(range(len(names)), names, fontsize=9)
    axis.spines["bottom"].set_visible(False)
    return inline(axis)
