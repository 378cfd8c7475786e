"""A status's `estimates` as scales and tables of plain words, for the report and for the labelling page."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypedDict

from selectkit.core.wording import plain

Estimates = Mapping[str, Any]
Interval = Mapping[str, float | None]

UNKNOWN = "not known yet"
MOST_CONFUSIONS, MOST_DIFFERENCES, MOST_SHARES = 15, 20, 3
NAMES = {"mean": "true mean", "guess_accuracy": "the guess's accuracy", "guess_error": "the guess's mean error"}

COUNTED = {
    "labels": "drawn, labelled and counted",
    "unfinished": "labelled, but waiting for rows that were drawn earlier",
    "skipped": "drawn and skipped",
    "tied": "drawn, with tied votes",
    "passed_over": "drawn and left blank",
    "hand_picked": "labelled without being drawn",
    "unreached": "added after the last round",
    "unguessed": "with no usable guess",
}


class Line(TypedDict):
    name: str
    value: float | None
    low: float | None
    high: float | None
    words: str
    guessed: float | None  # what the guesses alone would say


class Scale(TypedDict):
    title: str
    is_share: bool
    lines: list[Line]


class Table(TypedDict):
    title: str
    head: list[str]
    names: int  # how many of the first columns hold no figures
    rows: list[list[str]]
    note: str


def percent(share: float) -> str:
    return f"{100 * share:.1f}%"


def _points(gap: float) -> str:
    return f"{100 * gap:+.1f}".replace("-", "−")


def worded(interval: Interval | None, shown: Callable[[float], str] | None = percent) -> str:
    """Without `shown`, the numbers have as many decimals as the interval's width calls for."""
    value, low, high = ((interval or {}).get(key) for key in ("value", "low", "high"))
    if value is None or low is None or high is None:
        return UNKNOWN
    if shown is None:
        shown = f"{{:,.{max(0, 1 - math.floor(math.log10(high - low)))}f}}".format if high - low > 1e-12 else plain
    return f"{shown(value)} ({shown(low)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{shown(high)})"


def line(name: str, interval: Interval, is_share: bool, guessed: float | None = None) -> Line:
    words = worded(interval, percent if is_share else None)
    return Line(
        name=name, value=interval["value"], low=interval["low"], high=interval["high"], words=words, guessed=guessed
    )


def scales(found: Estimates) -> list[Scale]:
    """The main figures of all rows, of a group, or of a point in the history."""
    guessed, made = found.get("guess_shares", {}), list[Scale]()
    if shares := found.get("shares"):
        lines = [line(name, share, True, guessed.get(name)) for name, share in shares.items()]
        made.append(Scale(title="true share of each class", is_share=True, lines=lines))
    for key, title in NAMES.items():
        if key in found:
            is_share, own = key == "guess_accuracy", found.get("guess_mean") if key == "mean" else None
            made.append(Scale(title=title, is_share=is_share, lines=[line("", found[key], is_share, own)]))
    return made


def figures(found: Estimates) -> dict[str, Line]:
    """The lines of the `scales`, by their `full_name`."""
    return {full_name(scale, one): one for scale in scales(found) for one in scale["lines"]}


def full_name(scale: Scale, one: Line) -> str:
    return f"share of {one['name']}" if one["name"] else scale["title"]


def chosen(found: Estimates) -> dict[str, Scale]:
    """The few figures that are followed over time and by group: the largest shares, and the guess's."""
    return {full_name(scale, one): scale for scale in scales(found) for one in largest(scale["lines"], MOST_SHARES)}


def largest(lines: Sequence[Line], count: int) -> list[Line]:
    """Of those that are known. They keep their order, unless some are left out."""
    known = [one for one in lines if one["value"] is not None]
    return known if len(known) <= count else sorted(known, key=lambda one: -(one["value"] or 0))[:count]


def basis(found: Estimates) -> str:
    """Which labels the figures rest on."""
    if not (count := found["labels"]):
        return ""
    return (
        f"The figures are about all {found['rows']:,} rows, and rest on {count:,} label{'s' * (count > 1)} "
        "of random rows. In brackets are 95% intervals."
    )


def tables(found: Estimates) -> list[Table]:
    parts = (_groups, _differences, _guess, _by_class, _confusions, _accounts)
    return [table for part in parts for table in part(found) if table["rows"]]


def _groups(found: Estimates) -> Iterator[Table]:
    groups = found.get("groups") or {}
    names = list(chosen(found))
    rows = [
        [name, plain(group["rows"]), plain(group["labels"]), *(own[n]["words"] if n in own else UNKNOWN for n in names)]
        for name, group in groups.items()
        for own in [figures(group)]
    ]
    by, is_cut = found.get("by", ""), len(found.get("shares", ())) > MOST_SHARES
    note = f"These are the {MOST_SHARES} largest classes." * is_cut
    yield Table(title=f"By {by}", head=[by, "rows", "labels", *names], names=1, rows=rows, note=note)


def _differences(found: Estimates) -> Iterator[Table]:
    rows = [
        [
            f"{one['first']} minus {one['second']}",
            NAMES.get(one["figure"]) or f"share of {one['class']}",
            worded(one, _points if one["figure"] in ("share", "guess_accuracy") else None),
            "yes" if one["clear"] else "no",
        ]
        for one in sorted(found.get("differences") or [], key=lambda one: not one["clear"])
    ]
    head = ["groups", "figure", "difference, in points" if "shares" in found else "difference", "clear"]
    note = "A difference is clear if it holds after allowing for the number of comparisons. Any other may be chance."
    note += f" These are {MOST_DIFFERENCES} of {len(rows):,}, the clear ones first." * (len(rows) > MOST_DIFFERENCES)
    yield Table(title="Differences between groups", head=head, names=2, rows=rows[:MOST_DIFFERENCES], note=note)


def _guess(found: Estimates) -> Iterator[Table]:
    known: dict[str, tuple[str, Callable[[float], str] | None, str]] = {
        "guess_accuracy": ("accuracy", percent, ""),
        "kappa": ("Cohen's kappa", "{:.2f}".format, "A kappa of 0 is what chance gives, and 1 is full agreement."),
        "guess_error": ("mean absolute error", None, ""),
        "guess_bias": ("bias", None, "The bias is the mean of the guess minus the label."),
    }
    present = {key: one for key, one in known.items() if key in found}
    rows = [[name, worded(found[key], shown)] for key, (name, shown, _) in present.items()]
    note = "".join(note for _, _, note in present.values())
    yield Table(title="How good the guess is", head=["figure", "estimate"], names=1, rows=rows, note=note)


def _by_class(found: Estimates) -> Iterator[Table]:
    precision, recall, guessed = (found.get(key) or {} for key in ("precision", "recall", "guess_shares"))
    rows = [
        [name, percent(guessed.get(name, 0)), worded(precision.get(name)) if guessed.get(name) else "–", worded(one)]
        for name, one in recall.items()
    ]
    note = "Precision is how many of the guesses of a class are right. Recall is how many of its rows the guess finds."
    head = ["class", "guessed for", "precision", "recall"]
    yield Table(title="The guess by class", head=head, names=1, rows=rows, note=note)


def _confusions(found: Estimates) -> Iterator[Table]:
    wrong = found.get("confusions") or []
    rows = [[plain(one["label"]), plain(one["guess"]), plain(one["labels"]), worded(one)] for one in wrong]
    note = f"These are the {MOST_CONFUSIONS} largest." if len(rows) > MOST_CONFUSIONS else ""
    head = ["people say", "the guess says", "times seen", "share of the rows"]
    yield Table(title="What the guess confuses", head=head, names=2, rows=rows[:MOST_CONFUSIONS], note=note)


def _accounts(found: Estimates) -> Iterator[Table]:
    counts = dict(found, unguessed=found["rows"] - found.get("guessed", found["rows"]))
    rows = [[name, plain(counts[key])] for key, name in COUNTED.items() if counts[key] or key in ("labels", "skipped")]
    yield Table(title="What the figures rest on", head=["rows", "count"], names=1, rows=rows, note="")
