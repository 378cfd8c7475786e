"""What every goal answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, TypeVar

from selectkit.campaign.sample import to_pick_from
from selectkit.campaign.store import Store
from selectkit.campaign.store.settings import Setup
from selectkit.campaign.views import lacking_features
from selectkit.core.budget import Budget
from selectkit.core.notes import Note, Notes
from selectkit.core.options import Choice, Count, Help, Options
from selectkit.core.result import Facts
from selectkit.dataset.strategies import STRATEGY_HELP, Named, name_and_parameters
from selectkit.errors import InputError
from selectkit.files.table import ReadOptions
from selectkit.modalities.base import Modality

Reading = TypeVar("Reading", bound=ReadOptions)

SAMPLE = (
    "batches are picked from a random sample of {size:,} of the {rows:,} rows, which may lack a very rare class; "
    "audits, find= and like= reach all rows, and so does a campaign that is started with candidates=all"
)
UNEMBEDDED = "{count:,} rows are not embedded yet, which `campaign serve` does while its page is idle"


@dataclass(frozen=True, kw_only=True)
class Request(Options):
    find: Annotated[str | None, Help("ask for the rows that are likeliest to be of this class")] = None
    like: Annotated[
        str | None, Help("ask for the rows that are most like this description, or this picture's file")
    ] = None
    budget: Annotated[Budget, Help("how many rows: 50, 0.01 or 1%")] = 50
    audit: Annotated[bool, Help("draw random rows that are kept out of training, to measure the accuracy")] = False
    batch: Annotated[Count | None, Help("write what is still open of this batch again")] = None
    skipped: Annotated[bool, Help("write the skipped rows again, to decide them after all")] = False
    strategy: Annotated[Named | None, STRATEGY_HELP] = None
    head: Annotated[Choice | None, Help("the head for this batch, in place of the campaign's", group=True)] = None


@dataclass(frozen=True, kw_only=True)
class Question(Options):
    by: Annotated[str | None, Help("with goal=measure: the figures for each value of this column, compared")] = None
    width: Annotated[
        float | None, Help("with goal=measure: the wanted width of the intervals; by default 0.1, which is ±5 points")
    ] = None

    def refuse(self) -> None:
        """For a goal that has no answer to any."""
        if self != Question():
            raise InputError("This campaign measures no shares.", hint="by= and width= are for one with goal=measure.")


@dataclass(frozen=True, kw_only=True)
class Claims:
    """What the labels so far allow a status to say."""

    advice: str
    audit: Facts | None  # of the head
    guess_audit: Facts | None = None
    mended_audit: Facts | None = None
    by_class: list[Facts]  # the weakest first
    confusions: list[Facts]
    trend: list[Facts]
    estimates: Facts | None = None
    screening: Facts | None = None


@dataclass(frozen=True)
class Outlook:
    claims: Claims
    step: tuple[str, ...]  # what to do next in words, then the command and its arguments
    notes: list[Note]
    is_reached: bool = False  # whether the goal needs no more labels


@dataclass(frozen=True)
class Goal(ABC):
    store: Store

    panel: ClassVar[str]  # names its part of the page, and its report
    is_blind: ClassVar[bool] = False  # whether labellers must see no guess and no suggestion
    merges: ClassVar[bool] = False  # whether copies of a bibliographic record count as one row
    page_round: ClassVar[int] = 0  # the size of the batches that the page opens and deals in order; 0 for loose picks
    is_ranked: ClassVar[bool] = False  # whether the page's batches are the head of a ranking, and no random draw
    has_views: ClassVar[bool] = True  # whether the labels may choose among several ways to read the rows
    keeps_empty_rows: ClassVar[bool] = False  # by default, so that a row's id is its place in the input
    trains: ClassVar[bool] = False  # whether its ordinary batches are picked by a head, from the sample
    unembedded_note: ClassVar[str]  # what it does while rows lack their features

    @classmethod
    def reading(cls, options: Reading) -> Reading:
        """With this goal's defaults."""
        return replace(options, empty_rows=True) if cls.keeps_empty_rows and options.empty_rows is None else options

    @classmethod
    def needs_all(cls, modality: Modality, labelled: float) -> bool:
        """Whether its first steps take every row's features, where this share has a label or a guess."""
        return False

    @classmethod
    def prepared(cls, setup: Setup) -> Setup:
        """With this goal's defaults. Refuses options that make no sense for it."""
        for name in ("recall", "like"):
            if getattr(setup, name) is not None:
                raise InputError(
                    f"{name}= at the start is for goal=screen, and this goal is {setup.goal}.",
                    hint="Add goal=screen, or leave it out.",
                )
        return setup

    def strategy(self) -> str:
        """The name of what picks the rows of an ordinary batch."""
        return str(name_and_parameters(self.store.settings.setup.strategy)[0])

    def sample_notes(self) -> list[Note]:
        store, notes = self.store, Notes()
        if self.trains and store.settings.sample and (size := len(to_pick_from(store, 0, store.votes()))) < len(store):
            notes.add("sample", SAMPLE, size=size, rows=len(store))
        if count := lacking_features(store):
            notes.add("unembedded", f"{UNEMBEDDED}. {self.unembedded_note}", count=count)
        return notes

    def hand_out(self, request: Request, budget: int, out: set[int], file: str) -> tuple[list[int], Facts]:
        """`choose` rows, and open a batch of them."""
        ids, details = self.choose(request, budget, out)
        self.store.add_batch(ids, file, request.audit)
        return ids, details

    def progress(self) -> str:
        return f"{len(self.store.labels()):,} of {len(self.store):,} rows are labelled"

    def loose_end(self) -> tuple[str, ...]:
        """A step that comes before the outlook's, if there is one."""
        if self.store.ties():
            return "settle the tied votes", "review"
        is_done = len(self.store.votes()) == len(self.store)
        return ("every row is answered, so take the labels", "export") if is_done else ()

    @abstractmethod
    def choose(self, request: Request, budget: int, out: set[int]) -> tuple[list[int], Facts]:
        """So many rows, none of `out`, and how they were chosen."""

    @abstractmethod
    def update(self, *, fully: bool = False) -> list[Note]:
        """Work out what the labels say. They are safe by now, so a failure is only a note.

        It follows each change, and only a status asks for it `fully`.
        """

    @abstractmethod
    def outlook(self, question: Question) -> Outlook:
        """Within the status's transaction, so it fits no head: that is for `update`."""

    def decided(self) -> dict[int, bool] | None:
        """Where rows are included or excluded: for each that people have decided, whether it is included."""
        return None
