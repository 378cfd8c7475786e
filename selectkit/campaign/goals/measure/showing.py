"""Estimates as lines and tables for the terminal. Each heading says whose figure it is."""

from functools import partial

from selectkit.core.result import Facts
from selectkit.core.wording import plain
from selectkit.files.table import Row

SHOWN_CLASSES, SHOWN_CONFUSIONS, SHOWN_IN_GROUPS, SHOWN_DIFFERENCES = 15, 5, 3, 12
TITLES = {
    "mean": "true mean",
    "guess_accuracy": "guess's accuracy",
    "guess_error": "guess's absolute error",
    "guess_bias": "guess's bias",
    "kappa": "guess's kappa",
}
HIDDEN = ("estimates", "view", "model_labelled", "notes")
UNKNOWN = "not known yet"


def shown(status: Facts, estimates: Row) -> Facts:
    """In the place of what a status says about the head, and before its notes."""
    kept = {name: value for name, value in status.items() if name not in HIDDEN}
    return kept | _estimates(estimates) | {"notes": status.get("notes")}


def _estimates(estimates: Row) -> Facts:
    shares = estimates.get("shares", {})
    largest = sorted(shares, key=lambda name: -(shares[name]["value"] or 0))
    kept = {*largest[:SHOWN_CLASSES]}
    facts: Facts = {
        "evidence": f"{estimates['labels']:,} randomly drawn rows, which stand for all {estimates['rows']:,}; "
        "95% intervals are in brackets"
        if estimates["labels"]
        else None,
        **_lines(estimates),
        "guess's mean": estimates.get("guess_mean"),
        "classes": [_class_line(estimates, name) for name in shares if name in kept],
        "confusions": [
            {"guess": line["guess"], "truth": line["label"], "seen": line["labels"], "share of the rows": _worded(line)}
            for line in estimates.get("confusions", [])[:SHOWN_CONFUSIONS]
        ],
    }
    left_out = [f"{len(shares) - len(kept):,} smaller classes"] * (len(shares) > len(kept))
    if "groups" in estimates:
        named = [name for name in shares if name in largest[:SHOWN_IN_GROUPS]]
        facts["grouped by"] = estimates["by"]
        facts["groups"] = [_group_line(name, group, named) for name, group in estimates["groups"].items()]
        differences = sorted(estimates["differences"], key=lambda line: (not line["clear"], -_strength(line)))
        facts["differences"] = list(map(_difference_line, differences[:SHOWN_DIFFERENCES]))
        left_out += ["the groups' other classes"] * (len(shares) > len(named))
        left_out += [f"{len(differences) - SHOWN_DIFFERENCES:,} differences"] * (len(differences) > SHOWN_DIFFERENCES)
    return facts | {"only in --json": left_out}


def _lines(figures: Row) -> Facts:
    return {title: _worded(figures[key], key == "guess_accuracy") for key, title in TITLES.items() if key in figures}


def _class_line(estimates: Row, name: str) -> Facts:
    line: Facts = {"class": name, "true share": _worded(estimates["shares"][name])}
    if "guess_shares" not in estimates:
        return line
    of_guess = {f"guess's {key}": _worded(estimates[key][name], otherwise="–") for key in ("precision", "recall")}
    return line | {"guess's share": f"{estimates['guess_shares'][name]:.1%}"} | of_guess


def _group_line(name: str, group: Row, classes: list[str]) -> Facts:
    shares = {f"true share of {one}": _worded(group["shares"][one]) for one in classes}
    return {"group": name, "rows": group["rows"], "labels": group["labels"]} | shares | _lines(group)


def _strength(line: Row) -> float:
    margin = line["value"] - line["low"] if line["value"] > 0 else line["high"] - line["value"]
    return float(abs(line["value"]) / (margin or 1e-12))


def _difference_line(line: Row) -> Facts:
    in_points = line["figure"] in ("share", "guess_accuracy")
    number = (lambda value: f"{100 * value:+.1f}") if in_points else partial(_number, sign="+")
    value, low, high = (number(line[key]) for key in ("value", "low", "high"))
    return {
        "group": line["first"],
        "less": line["second"],
        "in": TITLES.get(line["figure"]) or f"true share of {line['class']}",
        "difference": value + " points" * in_points,
        "interval": f"{low} to {high}",
        "clear": "yes" if line["clear"] else "no",
    }


def _worded(figure: Row, is_share: bool = True, otherwise: str = UNKNOWN) -> str:
    value, low, high = (figure[key] for key in ("value", "low", "high"))
    if value is None:
        return otherwise
    if is_share:
        return f"{value:.1%} ({100 * low:.1f} to {100 * high:.1f})"
    return f"{_number(value)} ({_number(low)} to {_number(high)})"


def _number(value: float, sign: str = "") -> str:
    return sign * (value > 0) + (f"{value:.3f}" if 0.01 <= abs(value) < 1 else plain(value))
