"""What a campaign's tells, renames and undos add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from selectkit.campaign.store.roster import REMOVED
from selectkit.campaign.votes import Rule, Votes, add_vote, combined, in_force
from selectkit.tasks import Label, Task
from selectkit.tasks.votes import Combined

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


@dataclass(frozen=True, eq=False)
class State:
    """It is never changed, so threads and stores may share it. What follows from it is worked out once."""

    task: Task
    rule: Rule
    votes: Votes = field(default_factory=dict)
    by_models: dict[int, Label] = field(default_factory=dict)  # the latest, also where a person has answered
    guessed_in: dict[int, int] = field(default_factory=dict)
    former: dict[str, str] = field(default_factory=dict)  # the present name of each class that was renamed
    history: list[Told] = field(default_factory=list)

    @cached_property
    def people(self) -> Combined:
        return combined(self.votes, self.task, self.rule)

    @cached_property
    def guesses(self) -> dict[int, Label]:
        return _labelled(self.by_models)

    @cached_property
    def standing(self) -> dict[int, Label]:
        """The guesses of the rows that no person has answered."""
        left = self.guesses.copy()
        for row in self.votes:
            left.pop(row, None)
        return left

    @cached_property
    def peoples_labels(self) -> dict[int, Label]:
        return _labelled(self.people.answers)

    @cached_property
    def in_force(self) -> list[Told]:
        return [told for told in self.history if not told.undone]

    @cached_property
    def voted(self) -> list[Label]:
        """Each label that has a vote in force."""
        return list(dict.fromkeys(vote for cast in self.votes.values() for vote in in_force(cast).values()))

    @cached_property
    def guessed(self) -> list[Label]:
        """Each label that a row has from a model."""
        return list(dict.fromkeys(self.standing.values()))


def replay(changes: Iterable[Change], start: State) -> State:
    """These changes come after those of `start`, and take none of them back."""
    task, rule, former = start.task, start.rule, start.former
    votes, guesses, guessed_in = start.votes.copy(), start.by_models.copy(), start.guessed_in.copy()
    history = start.history.copy()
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
                votes[row] = cast = dict(votes.get(row, ()))
                add_vote(cast, labeller, label, rule)
    return State(task, rule, votes, guesses, guessed_in, former, history)


def _labelled(answers: dict[int, Label]) -> dict[int, Label]:
    return {row: label for row, label in answers.items() if label is not None} if None in answers.values() else answers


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
