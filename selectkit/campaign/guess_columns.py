"""The columns of `guess=` and `guess_confidence=`, which are neither features nor the target, nor for labellers."""

from dataclasses import dataclass
from typing import Self

from selectkit.campaign.guesses import Guesses
from selectkit.columns.classes import Classes
from selectkit.columns.formats.named import steps_of
from selectkit.columns.guessed import Guessing, copies_of, named_after
from selectkit.columns.targets import with_target
from selectkit.dataset.pools import Dataset
from selectkit.errors import InputError, listing, quoted
from selectkit.files.cells import to_text
from selectkit.files.table import Table
from selectkit.tasks import Task

HIDDEN = "these columns could give the guess away, so labellers and the head do not see them: {columns:10}"
SHOWN = "labellers see {columns:10}, which gives the guess away; text= or features= can name the other columns alone"
ABSENT = "{file} has no column {column}, so its rows have no guess"


@dataclass(frozen=True)
class GuessColumns:
    """As one table spells them."""

    labels: str | None = None
    confidence: str | None = None
    related: tuple[str, ...] = ()  # by their names

    @staticmethod
    def within(table: Table, named: Guessing) -> Table:
        """With a column for each that is named by a path."""
        for name in filter(None, (named.guess, named.guess_confidence)):
            table = with_target(table, name, needed=False)
        return table

    @classmethod
    def of(cls, table: Table, named: Guessing, needed: bool = True) -> Self:
        if not named.guess:
            if named.guess_confidence:
                raise InputError("guess_confidence= needs guess=, the column of the labels that it is about.")
            return cls()
        find = table.find if needed else table.lookup
        labels, confidence = find(named.guess), find(named.guess_confidence) if named.guess_confidence else None
        if not labels:
            table.notes.add("no_guess", ABSENT, file=table.name, column=named.guess)
        elif labels == confidence:
            raise InputError(f"The column {labels!r} cannot be both guess= and guess_confidence=.")
        return cls(labels, confidence, tuple(named_after(table, named.guess)))

    @property
    def named(self) -> list[str]:
        return [*filter(None, (self.labels, self.confidence))]

    @property
    def aside(self) -> list[str]:
        return list(dict.fromkeys([*self.named, *self.related]))

    def other_than(self, found: str | None, target: str | None) -> str | None:
        """The column of people's labels that was `found`, unless it is the guess under a name such as `label`."""
        if found in self.named and target:
            raise InputError(f"The column {found!r} cannot be both people's labels, as target=, and a model's.")
        return None if found in self.named else found

    def check_unread(self, data: Dataset) -> None:
        for name in set(self.named).intersection(data.layout.used):
            raise InputError(f"The column {name!r} cannot be both a model's guess and an input.")

    def check_usable(self, table: Table, guesses: Guesses, task: Task, classes: Classes) -> None:
        """A column that is still empty is fine."""
        if not self.labels or guesses.labels:
            return
        if answers := [*map(quoted, filter(None, dict.fromkeys(map(to_text, table.column(self.labels)))))]:
            wanted = f"among {listing(classes.listed)}" if classes.listed else "a class"
            raise InputError(
                f"No guess in {self.labels!r} is {wanted if task.has_classes else 'a number'}: {listing(answers, 3)}.",
                hint="Name the column of bare labels with guess=, and list the classes as it spells them in classes=.",
            )

    def telltale(self, data: Dataset, guesses: Guesses, target: str | None) -> list[str]:
        if not self.labels:
            return []
        table = data.table
        spare = [name for name in table.columns if name not in (*data.layout.used, *self.named, target)]
        copies = copies_of(table, guesses.labels, [*spare, *data.layout.used])
        holders = [table.lookup(steps_of(name)[0]) for name in self.named]
        if len(data.layout.used) > 1 and (read := [name for name in data.layout.used if name in copies]):
            table.notes.add("telltale_input", SHOWN, columns=read)
        if others := [name for name in spare if name in (*self.related, *copies, *holders)]:
            table.notes.add("telltale", HIDDEN, columns=others)
        return [*self.named, *others]
