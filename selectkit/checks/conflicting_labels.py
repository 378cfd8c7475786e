"""Equal rows with different labels."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from selectkit.checks.finding import Finding
from selectkit.checks.given_labels import as_text
from selectkit.core.targets import Label, Task
from selectkit.dataset.copies import duplicates
from selectkit.dataset.filters import Overlap
from selectkit.dataset.pools import Dataset
from selectkit.numerics.equal_rows import equal_rows
from selectkit.numerics.spaces import narrowed

KIND = "conflicting_labels"
CLOSE = 0.5  # numbers agree within this many of their median deviations
COARSE = 4  # with this many rows for each distinct one, a table's rows are equal by chance


def find(data: Dataset, task: Task, labels: Sequence[Label]) -> list[Finding]:
    """The rows that their copies outvote, and all of them where no label has the most votes."""
    copies = defaultdict(list)
    for row, (key, label) in enumerate(zip(_keys(data), labels, strict=True)):
        if label is not None and key != "":
            copies[key].append(row)
    known = [label for label in labels if label is not None]
    shared = sum(len(rows) for rows in copies.values() if len(rows) > 2)
    if (
        data.layout.kind in ("table", "array")
        and len(known) >= 100
        and (len(known) >= COARSE * len(copies) or 2 * shared > len(known))
    ):
        data.table.notes.append("most rows are equal to several others, so different labels there are no finding")
        return []
    slack = CLOSE * float(np.median(np.abs(known - np.median(known)))) if known and task == "regression" else None
    numbers, findings = data.table.input_rows(np.arange(len(data))), []
    for rows in copies.values():
        if len(votes := Counter(labels[row] for row in rows)) == 1:
            continue
        (winner, most), (_, second) = votes.most_common(2)
        if slack is not None and most == second:
            winner = sorted(labels[row] for row in rows)[len(rows) // 2]
        against = [r for r in rows if (labels[r] != winner if slack is None else abs(labels[r] - winner) > slack)]
        support = most if slack is None else len(rows) - len(against)
        decided = most > second or support > len(rows) / 2
        witness = next(row for row in rows if labels[row] == winner)
        for row in against if decided else rows:
            other = against[0] if labels[row] == winner else witness
            own, theirs = (as_text(labels[r]) or "with nothing" for r in (row, other))
            reason = f"labelled {own}, but the equal row {numbers[other]} is labelled {theirs}"
            score = support / (support + votes[labels[row]]) if decided else 0.5
            findings.append(Finding(row, KIND, score, reason, as_text(winner) if decided else ""))
    return sorted(findings)


def _keys(data: Dataset) -> Iterable[Hashable]:
    if data.has_pictures:
        firsts = list(range(len(data)))
        for row, original in enumerate(np.maximum(*duplicates(data, Overlap().similarity)).tolist()):
            firsts[row] = firsts[original if original >= 0 else row]
        return firsts
    if data.layout.has_text:  # not their vectors, which are equal for long texts that only start alike
        return (" ".join(text.split()) for text in data.dialogues.texts)
    return equal_rows(narrowed(data.features))[1].tolist()
