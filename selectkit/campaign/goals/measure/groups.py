"""`status by=`: the figures for each value of a column, and how they differ."""

from itertools import combinations
from statistics import NormalDist

import numpy as np

from selectkit.campaign.goals.measure.evidence import Evidence
from selectkit.campaign.goals.measure.figures import FEWEST_LABELS, Headline, as_facts, can_know, headline, interval
from selectkit.campaign.store import Store
from selectkit.core.notes import Notes
from selectkit.errors import InputError, unknown
from selectkit.files.cells import is_blank, to_text
from selectkit.files.table import Row, folded
from selectkit.numerics.estimation import Z

BLANK, OTHERS = "(blank)", "(all others)"
MOST_GROUPS = 100
MOST_PAIRED = 6  # among more groups, each is compared with all the others together
NOTES = {
    "blank": "rows with nothing in {column} make the group " + BLANK,
    "one_group": "every row has the same {column}, so there is nothing to compare",
    "few_labels": "too few labels for {groups:8}: it takes {fewest} to measure or compare a group",
    "comparisons": "among {count:,} comparisons, some differences may look real by chance: "
    "one is called clear only if it holds after allowing for their number",
}


def by_column(store: Store, evidence: Evidence, given: str, notes: Notes) -> Row:
    column, groups = _groups(store, given)
    figures = {name: headline(evidence, rows) for name, rows in groups.items()}
    lines = {
        name: {"rows": int(rows.sum()), "labels": evidence.sampled(rows), **as_facts(evidence, figures[name])}
        for name, rows in groups.items()
    }
    few = [name for name, rows in groups.items() if not can_know(evidence, rows)]
    compared = [name for name in groups if name not in few]
    if len(compared) > MOST_PAIRED:
        pairs = [(name, OTHERS, figures[name], headline(evidence, ~groups[name])) for name in compared]
    else:
        pairs = [(first, second, figures[first], figures[second]) for first, second in combinations(compared, 2)]
    differences = [line for pair in pairs for line in _differences(evidence, *pair)]
    for line in differences:
        line["clear"] = _is_clear(line, len(differences))
    if BLANK in groups:
        notes.add("blank", NOTES["blank"], column=column)
    if len(groups) == 1:
        notes.add("one_group", NOTES["one_group"], column=column)
    if few:
        notes.add("few_labels", NOTES["few_labels"], groups=few, fewest=FEWEST_LABELS)
    if len(differences) > 1:
        notes.add("comparisons", NOTES["comparisons"], count=len(differences))
    return {"by": column, "groups": lines, "differences": differences}


def _groups(store: Store, given: str) -> tuple[str, dict[str, np.ndarray]]:
    """The column, and which rows have each of its values."""
    columns = store.settings.columns
    column = given if given in columns else next((name for name in columns if folded(name) == folded(given)), None)
    if column is None:
        raise unknown("column", given, columns, " for by=")
    codes: dict[str, int] = {}
    found = np.empty(len(store), np.int64)
    for row, cells in enumerate(store.rows(range(len(found)))):
        name = BLANK if is_blank(cell := cells.get(column)) else " ".join(to_text(cell).split()) or BLANK
        found[row] = codes.setdefault(name, len(codes))
        if len(codes) > MOST_GROUPS:
            raise InputError(f"{column} has over {MOST_GROUPS} different values. by= takes a column of a few groups.")
    return column, {name: found == codes[name] for name in sorted(codes, key=lambda name: (name == BLANK, name))}


def _differences(evidence: Evidence, first: str, second: str, ours: Headline, theirs: Headline) -> list[Row]:
    """First less second. Of two classes, the second's would only mirror the first's."""
    mirrored = evidence.classes[1:] if evidence.task.exclusive and len(evidence.classes) == 2 else []
    return [
        {"first": first, "second": second, "figure": subject.figure, "class": subject.name} | interval(one.minus(other))
        for subject, one in ours.items()
        if one and (other := theirs[subject]) and subject.name not in mirrored
    ]


def _is_clear(line: Row, comparisons: int) -> bool:
    """Whether the interval misses 0 when it is widened by Bonferroni's rule."""
    value, factor = line["value"], NormalDist().inv_cdf(1 - 0.025 / comparisons) / Z
    return bool(value + factor * (line["low"] - value) > 0 or value + factor * (line["high"] - value) < 0)
