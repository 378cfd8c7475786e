"""The report of a campaign that measures: its figures with their intervals, and how they came about."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from selectkit.core.result import Facts
from selectkit.core.wording import plain, shortened
from selectkit.report import estimates
from selectkit.report.estimates import Estimates, Line, Scale, Table
from selectkit.report.page import COLOURS, GREY, inline, panels, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_FIRST, MOST_LINES, LONGEST_NAME = 8, 20, 24


def panel(status: Mapping[str, Any]) -> Facts:
    """What the labelling page shows beside the row."""
    found = status["estimates"]
    return {"scales": estimates.scales(found), "basis": estimates.basis(found), "labels": found["labels"]}


def page(status: Mapping[str, Any], name: str) -> str:
    """`status` is the command's summary, and `name` the campaign's."""
    found = status["estimates"]
    figures, tables = estimates.figures(found), estimates.tables(found)
    if len(figures) > MOST_FIRST:
        rows = [[name, estimates.worded(share)] for name, share in found["shares"].items()]
        tables.append(Table(title="Every class", head=["class", "true share"], names=1, rows=rows, note=""))
        figures = {name: figures[name] for name in estimates.chosen(found)}
    return render(
        "measure.html",
        name=name,
        status=status,
        found=found,
        figures=figures,
        intervals=_intervals(estimates.scales(found)),
        history=_history(found),
        groups=_intervals(_by_group(found)),
        tables=tables,
        facts={"task": status["task"], "rows": plain(found["rows"]), "rounds": plain(found["rounds"])},
        **panel(status),
    )


def _chosen(found: Estimates) -> dict[str, Scale]:
    """Of two shares that make a whole, one says it all."""
    shares = {name: one["value"] or 0 for name, one in found.get("shares", {}).items()}
    if len(shares) == 2 and abs(sum(shares.values()) - 1) < 1e-3:
        found = {**found, "shares": dict([*found["shares"].items()][:1])}
    return estimates.chosen(found)


def _by_group(found: Estimates) -> list[Scale]:
    groups = {name: estimates.figures(group) for name, group in (found.get("groups") or {}).items()}
    return [
        Scale(
            title=figure,
            is_share=scale["is_share"],
            lines=[{**own[figure], "name": name} for name, own in groups.items() if figure in own],
        )
        for figure, scale in _chosen(found).items()
    ]


def _intervals(scales: Sequence[Scale]) -> list[str]:
    return [_drawn(scale, lines) for scale in scales if (lines := estimates.largest(scale["lines"], MOST_LINES))]


def _drawn(scale: Scale, lines: Sequence[Line]) -> str:
    has_guess = any(one["guessed"] is not None for one in lines)
    (axis,) = panels(1, 1, 0.7 + 0.3 * (len(lines) + has_guess))
    for at, one in enumerate(lines):
        value, low, high = _ends(one)
        axis.plot([low, high], [at, at], color=COLOURS[0], linewidth=7, alpha=0.35, solid_capstyle="butt")
        axis.plot(value, at, "o", color=COLOURS[0], clip_on=False, label="estimate" if has_guess else None)
        if one["guessed"] is not None:
            axis.plot(one["guessed"], at, "x", color=COLOURS[1], clip_on=False, label="what the guesses alone say")
    axis.set_yticks(range(len(lines)), [shortened(plain(one["name"] or "all rows"), LONGEST_NAME) for one in lines])
    axis.set_ylim(len(lines) - 0.5, -0.5)
    axis.spines["left"].set_visible(False)
    axis.tick_params(axis="y", length=0)
    axis.grid(axis="x", alpha=0.2)
    if scale["is_share"]:
        reach = max(max(one["high"] or 0, one["guessed"] or 0) for one in lines)
        axis.set_xlim(0, 1 if reach > 0.4 or not reach else 1.1 * reach)
        axis.xaxis.set_major_formatter(_as_percent)
    is_cut = len(lines) == MOST_LINES < len(scale["lines"])
    _entitle(axis, scale["title"] + f": the {MOST_LINES} largest" * is_cut, 70)
    return inline(axis, "lower right", ncols=2)


def _history(found: Estimates) -> str | None:
    points = [(point["labels"], estimates.figures(point)) for point in found["history"]]
    curves = {
        name: (scale, known)
        for name, scale in _chosen(found).items()
        if len(known := [(x, own[name]) for x, own in points if name in own and own[name]["value"] is not None]) > 1
    }
    if not curves:
        return None
    axes = panels(len(curves), min(len(curves), 2), 2.8)
    for axis, (name, (scale, known)) in zip(axes, curves.items(), strict=True):
        labels = [count for count, _ in known]
        value, low, high = zip(*(_ends(one) for _, one in known), strict=True)
        axis.fill_between(labels, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
        axis.plot(labels, value, color=COLOURS[0], marker="o", markersize=3)
        axis.set_xlabel("labels", color=GREY)
        axis.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axis.grid(alpha=0.2)
        if scale["is_share"]:
            axis.yaxis.set_major_formatter(_as_percent)
        _entitle(axis, name, 36)
    return inline(axes[0])


def _ends(one: Line) -> tuple[float, float, float]:
    return one["value"] or 0, one["low"] or 0, one["high"] or 0


def _as_percent(share: float, _: float) -> str:
    return f"{100 * share:.4g}%"


def _entitle(axis: "Axes", title: str, longest: int) -> None:
    axis.set_title(shortened(plain(title[:1].upper() + title[1:]), longest), loc="left", fontsize=11)
