"""What a campaign's tells, renames and undos add up to."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

from selectkit.campaign.store.roster import REMOVED
from selectkit.campaign.votes import Rule, Votes, add_vote, combined
from selectkit.tasks import Label, Task

K = TypeVar("K")

GRID = "the grid"  # in the place of a file, for suggestions that were confirmed


class Change(NamedTuple):
    """A tell, or a rename. A rename to REMOVED removes a class, and one to the same name frees that name."""

    number: int
    time: str
    file: str
    labeller: str
    model_labelled: bool
    request: str | None
    undone: str | None  # when it was taken back
    rename: tuple[str, str] | None
    answers: dict[int, Label]

    @property
    def run(self) -> str | None:
        """The run of `autolabel` that it is one answer of."""
        return self.file if self.model_labelled and self.request else None


class Told(NamedTuple):
    """What a change made of one row."""

    tell: int
    row: int
    label: Label  # None where the row was skipped
    time: str
    file: str
    labeller: str = ""
    model_labelled: bool = False
    request: str | None = None
    undone: str | None = None

    @property
    def source(self) -> str:
        undone = f" (undone {self.undone})" if self.undone else ""
        return f"{self.time} {self.file}{' (model)' * self.model_labelled}{undone}"


class State(NamedTuple):
    answers: dict[int, Label]
    former: dict[str, str]  # the present name of each class that was renamed
    history: list[Told]
    votes: Votes
    model_labelled: dict[int, int]  # the tell that each such row has its label from
    ties: list[int]
    guesses: dict[int, Label]  # the latest of a model, also where a person has answered
    guessed_in: dict[int, int]


def replay(changes: Iterable[Change], task: Task, rule: Rule) -> State:
    votes: Votes = {}
    guesses: dict[int, Label] = {}  # those of models
    guessed_in: dict[int, int] = {}
    former: dict[str, str] = {}
    history: list[Told] = []
    for number, time, file, labeller, model_labelled, request, undone, rename, told in changes:
        if rename and rename[1] == REMOVED:
            if not undone:
                name = rename[0]
                history += (
                    Told(number, row, _less({row: label}, name)[row], time, file, model_labelled=row not in votes)
                    for row, label in sorted((guesses | combined(votes, task, rule).answers).items())
                    if isinstance(label, tuple) and name in label
                )
                guesses = _less(guesses, name)
                votes = {row: left for row, cast in votes.items() if (left := _less(cast, name))}
                history = [
                    one if one.undone or _still_counts(one, votes, guesses) else one._replace(undone=time)
                    for one in history
                ]
            continue
        if rename:
            old, new = rename
            names = {old: new}
            history += (
                Told(number, row, to, time, file, model_labelled=row not in votes, undone=undone)
                for row, label in sorted((guesses | combined(votes, task, rule).answers).items())
                if (to := renamed(task, label, names)) != label
            )
            if not undone:
                former = {name: names.get(to, to) for name, to in former.items() if name != new}
                former |= names if old != new else {}
                guesses = {row: renamed(task, label, names) for row, label in guesses.items()}
                votes = {
                    row: {who: renamed(task, vote, names) for who, vote in cast.items()} for row, cast in votes.items()
                }
            continue
        for row, given in told.items():
            label = renamed(task, given, former) if former else given
            history.append(Told(number, row, label, time, file, labeller, model_labelled, request, undone))
            if undone:
                continue
            if model_labelled:
                guesses[row], guessed_in[row] = label, number
            else:
                add_vote(votes.setdefault(row, {}), labeller, label, rule)
    guesses = {row: label for row, label in guesses.items() if label is not None}
    standing = {row: label for row, label in guesses.items() if row not in votes}
    answers, ties = combined(votes, task, rule)
    tells = {row: guessed_in[row] for row in standing}
    return State(answers | standing, former, history, votes, tells, ties, guesses, guessed_in)


def _still_counts(told: Told, votes: Votes, guesses: Mapping[int, Label]) -> bool:
    if told.labeller and not told.model_labelled:
        return told.labeller in votes.get(told.row, ())
    return told.row in votes or told.row in guesses


def _less(labels: dict[K, Label], name: str) -> dict[K, Label]:
    """A label that is the class goes, and a set of classes keeps the others."""
    return {
        key: tuple(one for one in label if one != name) if isinstance(label, tuple) else label
        for key, label in labels.items()
        if label != name
    }


def renamed(task: Task, label: Label, names: Mapping[str, str]) -> Label:
    return task.renamed(label, names) if label is not None and names.keys() & task.names(label) else label
