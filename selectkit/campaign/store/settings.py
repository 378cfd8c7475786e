"""A campaign's settings, each with its type and the key that it is stored under."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from operator import attrgetter
from typing import Annotated, Any, Generic, Literal, NamedTuple, TypedDict, TypeVar

from selectkit import tasks
from selectkit.campaign.editions.layouts import stored_layout
from selectkit.campaign.store.database import Database
from selectkit.campaign.store.roster import REMOVED, Class, Roster
from selectkit.campaign.votes import Rule
from selectkit.columns.guessed import Guessing
from selectkit.columns.layout import Columns, Layout
from selectkit.core.options import Help, Seeded, listed
from selectkit.dataset.pools import Vectors
from selectkit.dataset.sampling import ALL, Sampling
from selectkit.dataset.strategies import OneStrategy
from selectkit.files.cells import to_json
from selectkit.files.table import Row
from selectkit.learning.learner import Learning
from selectkit.modalities.base import Modality
from selectkit.modalities.choosing import modality_of

T = TypeVar("T")
BEFORE_IT_WAS_AN_OPTION = {"voting": "weighted", "candidates": ALL}


@dataclass(frozen=True, kw_only=True)
class Setup(Sampling, Guessing, Learning, Vectors, Columns, Seeded, OneStrategy):
    goal: Annotated[
        Literal["classify", "measure", "screen"],
        Help("classify trains a model; measure estimates shares or a mean; screen finds nearly all relevant rows"),
    ] = "classify"
    recall: Annotated[
        float | str | None, Help("with goal=screen: the share of the relevant rows to find; by default 95%")
    ] = None
    like: Annotated[str | None, Help("with goal=screen: a description of the relevant rows, or a picture's file")] = (
        None
    )
    merge: Annotated[bool, Help("with goal=screen: merge the records of one DOI, or of one title and year")] = True
    skip_label: Annotated[str, Help("the label that passes over a row for good")] = "skip"
    voting: Annotated[Rule, Help("cautious leaves the majority only on evidence; weighted always weighs")] = "cautious"

    @property
    def takes_decisions(self) -> bool:
        """Whether the labels are a yes or a no, and nothing else."""
        return self.recall is not None


class Coding(TypedDict):
    """How the files so far have coded their classes, so that later ones are read alike."""

    codes: list[str]
    minus_one_is_open: bool


class Hunt(NamedTuple):
    """A batch that was asked for with find= or like=."""

    batch: int
    find: str | None
    like: str | None


@dataclass(frozen=True)
class Setting(Generic[T]):
    """`load` and `dump` turn what is stored, which is JSON, bytes or else None, into a T and back."""

    key: str
    load: Callable[[Any], T] = lambda stored: stored
    dump: Callable[[T], object] = lambda value: value

    def __get__(self, settings: "Settings", owner: type) -> T:
        return self.load(settings.read(self.key))

    def __set__(self, settings: "Settings", value: T) -> None:
        settings.write(self.key, self.dump(value))


class Costly(Setting[T]):
    """Of a frozen value that is slow to load. It is loaded again only if it has changed."""

    def __get__(self, settings: "Settings", owner: type) -> T:
        text = repr(stored := settings.read(self.key))
        if (last := settings.loaded.get(self.key)) is None or last[0] != text:
            settings.loaded[self.key] = last = text, self.load(stored)
        return last[1]


class Settings:
    """Each is read when it is asked for, since another command may have changed it."""

    setup = Costly("config", lambda stored: Setup.among(BEFORE_IT_WAS_AN_OPTION | stored), Setup.config)
    task = Setting("task", tasks.named, attrgetter("name"))
    layout = Setting("layout", stored_layout, Layout.settings)
    columns = Setting[list[str]]("columns", lambda stored: stored or [])
    telltale = Setting[list[str]]("telltale", lambda stored: stored or [])  # the columns that give the guess away
    decimal = Setting[str | None]("decimal")
    coding = Setting[Coding | None]("coding")
    class_features = Setting[dict[str, list[float]]]("class_features", lambda stored: stored or {})
    roster = Costly[Roster](
        "roster",
        lambda stored: Roster(tuple(Class(**one) for one in stored or ())),
        lambda roster: [asdict(one) for one in roster.entries],
    )
    guidelines = Setting[str]("guidelines", lambda stored: stored or "")
    came_tied = Setting[list[int]]("came tied", lambda stored: stored or [])
    overlap = Setting[float]("overlap", lambda stored: stored or 0)  # the share of rows that want a second opinion
    hunts = Setting[list[Hunt]]("hunts", lambda stored: [Hunt(*one) for one in stored or ()])
    batches_of_programs = Setting[set[int]]("batches of programs", lambda stored: {*(stored or ())}, sorted)
    featurizer = Setting[Mapping[str, Any] | None]("featurizer")
    tfidf = Setting[bytes | None]("tfidf")
    views = Setting[list[Mapping[str, Any]]]("views", lambda stored: stored or [])  # none if there is one
    view_fits = Setting[bytes]("view fits")
    views_left_out = Setting[list[str]]("views left out", lambda stored: stored or [])
    sample = Setting[int]("sample", lambda stored: stored or 0)  # its size, if there is one
    is_deferring = Setting[bool]("deferring", bool)  # whether any rows came without their features
    page_key = Setting[bytes | None]("page key")
    page_port = Setting[int | None]("page port")
    # What can be computed again.
    geometry = Setting[bytes | None]("geometry")
    weights = Setting[bytes]("weights", lambda stored: stored or b"")
    overturned = Setting[bytes]("overturned", lambda stored: stored or b"")
    words = Setting[bytes]("words", lambda stored: stored or b"")
    watched = Setting[Row]("watched", lambda stored: json.loads(stored or b"{}"), lambda v: json.dumps(v).encode())

    def __init__(self, db: Database) -> None:
        self._db = db
        self.loaded: dict[str, tuple[str, Any]] = {}

    @property
    def modality(self) -> Modality:
        return modality_of(self.layout)

    def read(self, key: str) -> Any:
        """For the store alone, whose marks on files, batches and tells have keys that vary."""
        found = self._db.execute("SELECT value FROM settings WHERE name = ?", (key,)).fetchone()
        return found and (found[0] if isinstance(found[0], bytes) else json.loads(found[0]))

    def write(self, key: str, value: object) -> None:
        stored = value if isinstance(value, bytes) else to_json(value)
        self._db.execute("REPLACE INTO settings VALUES (?, ?)", (key, stored))

    def rename(self, old: str, new: str) -> Row:
        """In each setting that names the class. Returns those as they were stored."""

        def moved(by_name: Mapping[str, T]) -> dict[str, T]:
            """In a merge, the class that stays keeps what it has."""
            return {
                new if name == old else name: by_name.get(new) or value if name in (old, new) else value
                for name, value in by_name.items()
                if name != old or new != REMOVED
            }

        before = {key: self.read(key) for key in ("config", "class_features", "coding")}
        if old in (names := list(map(str, listed(expected := self.setup.classes)))):
            classes = moved(expected) if isinstance(expected, Mapping) else list(moved(dict.fromkeys(names)))
            self.write("config", before["config"] | {"classes": classes or None})
        if old in self.class_features:
            self.class_features = moved(self.class_features)
        if (coding := self.coding) and old in coding["codes"] and new != REMOVED:  # the other codes must not shift
            self.coding = {**coding, "codes": [new if name == old else name for name in coding["codes"]]}
        return {key: stored for key, stored in before.items() if stored != self.read(key)}
