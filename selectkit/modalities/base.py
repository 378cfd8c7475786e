"""What every kind of data answers. The answers here are those for rows of cells, with no text and no picture."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from selectkit.columns.layout import Layout
from selectkit.columns.survey import Dialogues, Mapped
from selectkit.columns.targets import WithTarget, with_target
from selectkit.core.dialogue import SYSTEM, Dialogue
from selectkit.core.notes import Note
from selectkit.core.options import Choice, File
from selectkit.errors import InputError, quoted
from selectkit.files.cells import to_json, to_text
from selectkit.files.readers.picture_folders import notes_on_unread
from selectkit.files.reading import read_beside, sha256
from selectkit.files.several import Several, parts_in
from selectkit.files.splits import whole_of
from selectkit.files.table import Records, Row, Table
from selectkit.modalities.equality import Copies
from selectkit.modalities.unreadable_pictures import refuse_broken
from selectkit.modalities.views import Embedding, View
from selectkit.models.cache import digest
from selectkit.models.embedders.base import Embedder
from selectkit.models.embedders.choosing import make_embedder
from selectkit.models.embedders.decoding import Picture
from selectkit.models.embedders.languages import Languages, languages_of, sample_of
from selectkit.numerics.blocks import Matrix
from selectkit.numerics.duplicates import first_equal

Dedupe = Literal["exact", "near"]
REPEATED = 0.9  # of a campaign's rows


class Stored(Protocol):
    """What a campaign holds."""

    def __len__(self) -> int: ...
    def rows(self, ids: Iterable[int], /) -> Iterable[Row]: ...
    def numbers(self) -> Matrix | None: ...
    def sources(self) -> Sequence[tuple[int, int, str, str]]: ...
    def picture_digests(self) -> set[bytes]: ...


class Card(NamedTuple):
    """A row for the labelling page."""

    dialogue: Dialogue
    texts: dict[str, str]  # those that it is made of, by column
    others: list[str]  # columns
    picture: str | None = None  # its name


@dataclass(frozen=True)
class Modality(ABC):
    """A table's rows, as its layout reads them. What they do not have, such as the pictures of texts, is empty.

    Where rows are compared, the answer has for each row the position of the one that it repeats, or -1.
    """

    layout: Layout
    table: Table
    target: str | None = None  # the column of labels, which tells rows apart too

    plural: ClassVar[str]
    holds: ClassVar[frozenset[str]]  # of texts, prompts, pictures and numbers
    sides: ClassVar[tuple[str, ...]] = ()  # the parts of a row's text
    is_plain: ClassVar[bool] = False  # taken to be for a classifier, unless a language model is named
    expects_labels: ClassVar[bool] = True
    equal_by_chance: ClassVar[bool] = False
    used_to_compare: ClassVar[frozenset[str]] = frozenset()  # the pool's fields that near copies are found by
    examples_shown: ClassVar[int] = 12  # in a report
    remedy_for_mixed: ClassVar[str | None] = None  # for files of several shapes
    like_hint: ClassVar[str] = 'describe it with like="…"'
    seen_at_a_glance: ClassVar[bool] = False  # so that many can be labelled in a grid
    sheet_notes: ClassVar[tuple[Note, ...]] = ()  # on what a batch in a file of text cannot show
    file_version: ClassVar[int] = 1  # the earliest of an exported model whose readers understand such rows

    # The rows

    @cached_property
    def dialogues(self) -> Dialogues:
        return Dialogues(Records(self.table.name, []), self.layout)

    @property
    def texts(self) -> Mapped[str]:
        return self.dialogues.texts

    @cached_property
    def files(self) -> Sequence["Modality"]:
        """The rows of each of several inputs that are read in their own ways."""
        return []

    @property
    def has_pairs(self) -> bool:
        """Whether there are prompts with responses."""
        return False

    def as_pairs(self) -> "Modality":
        """With two columns of text taken for a prompt and its response."""
        return self

    @cached_property
    def pictures(self) -> Sequence[Picture]:
        return []

    def pictures_at(self, rows: Iterable[int]) -> list[Picture]:
        return [self.pictures[row] for row in rows] if self.pictures else []

    @property
    def picture_column(self) -> str | None:
        return None

    @property
    def text_columns(self) -> list[str]:
        return []

    @property
    def may_hold_labels(self) -> bool:
        return self.expects_labels

    def need_text(self, what: str) -> None:
        raise InputError(f"{what} needs text, but {self.table.name} was read as {self}.")

    def sound_rows(self) -> np.ndarray:
        """Those that can be read. Raises for the others, unless `skip_bad` passes over them."""
        return np.arange(len(self.table))

    def check_chosen(self, rows: Iterable[int]) -> None:
        """Raise if one is broken in a way that only embedding it would have shown."""
        refuse_broken(self.pictures_at(rows))

    def plain_rows(self) -> Iterator[Row]:
        """With cells that a sheet can hold."""
        return self.table.rows()

    def fingerprint(self) -> list[str]:
        """Of what the rows point to, which may change while the table stays the same."""
        return []

    # In a campaign

    def source_digest(self) -> str:
        """By which the same input is known again."""
        table = self.table
        if table.path is None:
            return digest(to_json(list(table.rows()))).hex()
        return " ".join(filter(None, (sha256(table.path), table.options.split, table.options.rows)))

    def check_repeats(self, stored: Stored, columns: Sequence[str]) -> list[Note]:
        """The same file, or one that has grown since, would have every old row labelled twice."""
        table, is_known = self.table, self.source_digest() in [known for *_, known in stored.sources()]
        if not is_known and len(table) < REPEATED * len(stored):
            return []
        columns = [column for column in columns if table.lookup(column)]
        old = {digest([to_text(row.get(name)) for name in columns]) for row in stored.rows(range(len(stored)))}
        spelled = list(map(table.find, columns))
        repeats = sum(digest([to_text(row.get(name)) for name in spelled]) in old for row in table.rows())
        if is_known or (columns and repeats >= REPEATED * len(stored)):
            raise repeated(repeats, table)
        return []

    def renamed_to(self, first: Layout) -> dict[str, str]:
        """The columns that are stored under the names of the first rows, whatever they are called here."""
        return {}

    # Other rows

    def of(self, other: Table) -> "Modality":
        """Another table's rows, read as these are."""
        return self if other is self.table else replace(self, layout=self.layout_in(other), table=other)

    @abstractmethod
    def layout_in(self, other: Table) -> Layout:
        """The same columns as another table spells them."""

    def layout_with_image(self, other: Table, image: str) -> Layout:
        raise InputError(f"image= names pictures, but the campaign's rows were read as {self}.")

    def pictures_in(self, other: Table) -> Sequence[Picture]:
        return []

    def beside(self, path: File) -> Table:
        """Another file, such as the test set."""
        other = read_beside(self.table, path)
        is_gathered = any(isinstance(part, WithTarget) for part in parts_in(whole_of(self.table)))
        return with_target(other, self.target, needed=False) if is_gathered else other

    def shaped(self, data: object) -> object:
        """What a program passes as rows, in a form that can be read as a table."""
        return data

    def fitted(self, table: Table) -> Table:
        """With the layout's columns, if it came without any of its own."""
        return table

    def description_of(self, name: str) -> str:
        """What stands for a class that has no example yet."""
        if not re.search(r"[^\W\d_]{2}|[^\x00-\u2e7f]", name):
            raise InputError(
                f'{name!r} has no label yet, and its name says nothing. Add like="a description" to find=.'
            )
        return name.replace("_", " ")

    def item_like(self, like: str) -> object:
        """What `like=` stands for, as an item to embed."""
        raise incomparable("do not come from texts", like)

    # Vectors

    @cached_property
    def languages(self) -> Languages:
        """Of a sample of the rows, by their first two turns. A system prompt is often English in any file."""
        sample = (self.dialogues[row].turns for row in sample_of(len(self.dialogues)))
        return languages_of([turn.text for turn in turns if turn.role != SYSTEM][:2] for turns in sample)

    def embedder(self, choice: Choice, device: str) -> Embedder:
        return make_embedder(choice, device, lambda: self.languages)

    @abstractmethod
    def view(self, embedder: Embedding) -> View:
        """How the rows become vectors, unless they are given some."""

    # Copies

    @abstractmethod
    def keys(self, table: Table, saved: Table | None = None) -> np.ndarray:
        """16 bytes for each row of this table or another. Beside a `saved` selection, only its columns count."""

    def equals(self, view: View) -> np.ndarray:
        """The earlier row that each row equals."""
        return first_equal(self.keys(self.table))

    @abstractmethod
    def duplicates(self, view: View, similarity: float) -> Copies:
        """That, and an earlier row that it is a near copy of, with the chance."""

    @abstractmethod
    def leaks(self, view: View, other: Table, similarity: float, closely: bool) -> tuple[np.ndarray, np.ndarray]:
        """The other table's row that each row gives away, and the chance that it does.

        `closely` is for examples, whose neighbours are wanted.
        """

    @abstractmethod
    def inputs(self, view: View, similarity: float) -> Iterable[Hashable]:
        """A key for each row, which is equal where a classifier could not tell two apart."""

    def dedupe(self, view: View) -> Dedupe:
        """Which copies are a fault."""
        return "near"

    # What is shown

    def preview(self, index: int, length: int) -> str:
        """The start of a row, on one line."""
        row = self.table.row(index)
        cells = (f"{name} {to_text(row.get(name))}" for name in (self.layout.used or self.table.columns)[:length])
        return line_of(", ".join(cells), length)

    def excerpt(self, index: int, length: int) -> str:
        """For a list of findings."""
        return self.preview(index, length)

    def example(self, index: int, length: int) -> dict[str, str]:
        """For `inspect`."""
        return {"text": self.preview(index, length)}

    def shown(self, index: int, length: int) -> dict[str, str]:
        """For a report."""
        return {"content": self.preview(index, length)}

    def card(self, row: Row) -> Card:
        return Card(Dialogue(()), {}, list(row), row[self.picture_column] if self.picture_column else None)

    def lengths(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Of these rows, by what is measured."""
        return {}

    # What was read

    def __str__(self) -> str:
        return f"{self.layout.kind} = {' + '.join(self.layout.columns)}"

    @property
    def format(self) -> str:
        return self.layout.kind

    @property
    def unread(self) -> list[str]:
        """The paths of the text that nothing accounts for."""
        return [] if self.layout.named else self.layout.wordy

    def roles(self) -> dict[str, str]:
        """By column, or by path into one."""
        return {}

    def counts(self) -> dict[str, int]:
        """Of the rows that lack something, and of each format if there are several. It takes a pass over all."""
        return {}

    def notes(self) -> list[Note]:
        has_folder = self.table.path and not isinstance(self.table, Several) and not self.pictures
        return [*self._reading_notes(), *(notes_on_unread(str(self.table.path)) if has_folder else ())]

    def _reading_notes(self) -> list[Note]:
        return [unread_text(self.unread, f"text={self.unread[0]}", "it")] if self.unread else []


def unread_text(paths: Collection[str], option: str, what: str) -> Note:
    template = "the text in {paths:10} was not read; {option} would read {what}"
    return Note("unread_text", template, paths=paths, option=option, what=what)


def repeated(repeats: int, table: Table) -> InputError:
    return InputError(
        f"{repeats:,} of the {len(table):,} rows of {table.name} are in the campaign already. Add only new ones."
    )


def line_of(text: str, length: int) -> str:
    return line if len(line := " ".join(text.split())) <= length else f"{line[: length - 1]}…"


def incomparable(source: str, like: str) -> InputError:
    return InputError(
        f"This campaign's features {source}, so {quoted(like)} cannot be compared with its rows. "
        "Tell one row of the class, then ask with find=CLASS."
    )
