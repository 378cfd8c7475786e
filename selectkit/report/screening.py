"""The report of a campaign that screens: whether one can stop, the curve, and what a review has to state."""

from collections.abc import Mapping
from typing import Any

from selectkit.campaign.goals.screen.findings import percent
from selectkit.core.result import Facts
from selectkit.report import prisma
from selectkit.report.page import COLOURS, GREY, chart, inline, render
from selectkit.report.prisma import Screening, counted


def panel(status: Mapping[str, Any], *, is_blind: bool = False) -> Facts:
    """What the labelling page shows beside the row. A second screener could read the first's decisions from counts."""
    found = status["screening"]
    shown = {key: found[key] for key in ("can_stop", "rows")}
    shown |= {key: _sentence(found[key]) for key in ("rule", "limit")}
    shown["assumes"] = _sentence(f"the rule assumes that {found['assumes']}")
    if is_blind:
        verdict = "you can stop" if found["can_stop"] else "do not stop yet"
        return shown | {
            "verdict": _sentence(f"{verdict}: only the lead sees the figures, which would give away others' decisions")
        }
    so_far = f"{found['found']:,} found in {found['screened']:,} read{_open(found)}"
    return shown | {"verdict": _sentence(status["advice"]), "so_far": _sentence(so_far), "curve": found["curve"]}


def page(status: Mapping[str, Any], name: str) -> str:
    """`status` is the command's summary, and `name` the campaign's."""
    found = status["screening"]
    return render(
        "screen.html",
        name=name,
        status=status,
        found=found,
        shown=panel(status),
        curve=_curve(found) if found["screened"] else None,
        flow=prisma.flow(found),
        methods=prisma.methods(status),
        facts={
            "wanted class": found["wanted"],
            "target recall": percent(found["recall"]),
            "decisions that are evidence": f"{found['evidence']:,} of {found['screened']:,}",
        },
    )


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:].removesuffix('.')}."


def _open(found: Screening) -> str:
    """What stands between the screeners and a stop, besides reading on."""
    kinds = {"skipped": "skipped", "disputed": "disputed", "seen_once": "waiting for a second screener"}
    parts = [f"{counted(found[key], 'row')} {words}" for key, words in kinds.items() if found[key]]
    return f"; {', '.join(parts)}" if parts else ""


def _curve(found: Screening) -> str:
    read, count = zip(*found["curve"], strict=True)
    axis = chart(3.8, xlabel="rows read", ylabel="found", xlim=(0, found["rows"]), ylim=(0, 1.08 * max(*count, 1)))
    axis.step(read, count, where="post", color=COLOURS[0], linewidth=2, clip_on=False)
    if found["unread"]:
        axis.axvspan(read[-1], found["rows"], color=GREY, alpha=0.12, linewidth=0, label=f"{found['unread']:,} unread")
    for side in (axis.xaxis, axis.yaxis):
        side.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axis.grid(alpha=0.2)
    return inline(axis, "upper right")
