"""One label for each row from the votes of several labellers, and how far they agree."""

import math
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from selectkit.campaign.editions.votes import weighted
from selectkit.core.notes import Note
from selectkit.core.result import Facts
from selectkit.numerics import voting
from selectkit.tasks import Label, Task
from selectkit.tasks.votes import Combined, as_arrays, labels_of, shared_rows, voters_of

Votes = dict[int, dict[str, Label]]  # by row and labeller, in the order of `add_vote`
Rule = Literal["cautious", "weighted"]
UNNAMED = ""


class Dispute(NamedTuple):
    """A row whose votes differ, and that nobody has settled."""

    votes: dict[str, Label]  # those in force, by labeller
    label: Label  # what they add up to for now
    is_tied: bool
    is_against_majority: bool  # the weights chose a label that fewer voted for


def disputes(votes: Votes, answers: Mapping[int, Label], ties: Iterable[int], task: Task) -> dict[int, Dispute]:
    """Ties come first, and then the labels that go against the majority."""
    tied = set(ties)
    found = {
        row: Dispute(cast, answers[row], row in tied, task.is_outvoted(answers[row], list(cast.values())))
        for row, cast in differing(votes).items()
    }
    return dict(sorted(found.items(), key=lambda one: (not one[1].is_tied, not one[1].is_against_majority, one[0])))


def dispute_notes(count: int) -> list[Note]:
    """For whatever gives out the labels."""
    template = "{count:,} {rows} disputed, so new votes may change {their}: `campaign review disputed=true` lists them"
    rows, their = ("row is", "its label") if count == 1 else ("rows are", "their labels")
    return [Note("disputed", template, count=count, rows=rows, their=their)] if count else []


def differing(votes: Votes) -> Votes:
    """The votes in force on each row where they are not all the same."""
    counted = ((row, in_force(cast)) for row, cast in votes.items() if len(cast) > 1)
    return {row: cast for row, cast in counted if len(set(cast.values())) > 1}


def combined(votes: Votes, task: Task, rule: Rule) -> Combined:
    answers = {row: next(reversed(cast.values())) for row, cast in votes.items()}
    for row, cast in votes.items():
        if len(cast) > 1 and (counted := in_force(cast)):
            answers[row] = next(iter(counted.values()))
    if not (disputed := differing(votes)):
        return Combined(answers, [])
    if rule == "weighted":
        decided = weighted(votes, disputed, task)
    else:
        shared = shared_rows(named_votes(votes))
        decided = task.combine(shared, {row: label for row in shared if (label := votes[row].get(UNNAMED)) is not None})
    return Combined(answers | {row: decided.answers[row] for row in disputed}, sorted(disputed.keys() & decided.ties))


def add_vote(cast: dict[str, Label], labeller: str, label: Label, rule: Rule) -> None:
    """The latest comes last. But a settling answer stays behind later votes, which keeps them out of force."""
    cast.pop(labeller, None)
    cast[labeller] = label
    if UNNAMED in cast and rule != "weighted":
        cast[UNNAMED] = cast.pop(UNNAMED)


def named_votes(votes: Votes) -> Votes:
    return {row: {name: vote for name, vote in cast.items() if name != UNNAMED} for row, cast in votes.items()}


def in_force(cast: Mapping[str, Label]) -> dict[str, Label]:
    """The votes that count: no skips, and none from before an unnamed answer, which settled the row."""
    names = list(cast)
    since = names.index(UNNAMED) if UNNAMED in cast else 0
    return {name: cast[name] for name in names[since:] if cast[name] is not None}


def wants_second(row: int, cast: Mapping[str, Label], overlap: float) -> bool:
    """Whether the row has one vote, and is among the share `overlap` that two people label. The lead needs none."""
    return len(cast) == 1 and UNNAMED not in cast and zlib.crc32(b"%d" % row) < overlap * 2**32


def skipped_rows(votes: Votes, overlap: float) -> set[int]:
    """Those that a skip has left without a label, or without the second opinion that they want."""
    with_skips = ((row, in_force(cast)) for row, cast in votes.items() if None in cast.values())
    return {row for row, counted in with_skips if not counted or wants_second(row, counted, overlap)}


def rival(cast: Mapping[str, Label], label: Label) -> Label:
    """The commonest of the votes against a label."""
    return Counter(vote for vote in in_force(cast).values() if vote != label).most_common(1)[0][0]


def agreement(votes: Votes, task: Task) -> tuple[float | None, list[Facts] | None]:
    """Krippendorff's alpha, and a line for each labeller. Unnamed answers are verdicts, so they are left out."""
    named = named_votes(votes)
    counts: Counter[str] = Counter()
    for cast in named.values():
        counts.update({name: int(vote is not None) for name, vote in cast.items()})
    alpha, agreed = None, {}
    if shared := shared_rows(named):
        names, labels = voters_of(shared), labels_of(shared)
        numbers = not task.has_classes
        items, voters, values = as_arrays(shared, names, None if numbers else labels)
        alpha = voting.krippendorff_alpha(items, values, numbers=numbers)
        apart = voting.weighted_means(voters, voting.disagreements(items, values, numbers=numbers), np.ones(len(items)))
        scale = (voting.chance_disagreement(values, numbers=True) or math.inf) if numbers else 1
        agreed = dict(zip(names, (1 - apart / scale).tolist(), strict=True))
    lines: list[Facts] = [{"labeller": n, "labels": counts[n], "agreement": agreed.get(n)} for n in sorted(counts)]
    return alpha, lines or None
