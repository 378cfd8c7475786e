"""A view is one way to turn rows into vectors. It is made for one table, and puts others into the same space."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from selectkit.columns.survey import Mapped
from selectkit.core.notes import Note
from selectkit.core.plugin import name_of
from selectkit.core.result import Facts
from selectkit.errors import InputError
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Table
from selectkit.models.embedders.base import Embedder
from selectkit.models.language.states import HiddenStates
from selectkit.numerics.blocks import Matrix

Embedding = Embedder | HiddenStates


class Provenance(TypedDict, total=False):
    """The keys of a result that say where the vectors came from."""

    embeddings: str
    embedder: Facts
    features: dict[str, str]


@dataclass(frozen=True)
class View:
    """The plainest: the rows are vectors already."""

    table: Table

    @cached_property
    def features(self) -> Matrix:
        return self._vectors(self.table)

    def features_of(self, other: Table) -> Matrix:
        width, features = self.features.shape[1], self._vectors(other)
        if features.shape[1] != width:
            raise InputError(f"{other.name} has {features.shape[1]} columns, but {self.table.name} has {width}.")
        return features

    def at(self, rows: np.ndarray) -> "View":
        """One that has at least these ascending rows, and embeds no others."""
        return self

    def among(self, rows: np.ndarray) -> np.ndarray:
        """Those that it has vectors of."""
        return rows

    def places(self, rows: np.ndarray) -> np.ndarray:
        """Where they stand in `features`."""
        return rows

    @property
    def novelty(self) -> list[object]:
        """What keeps stored results on these vectors apart from those on others of the same name."""
        return []

    def provenance(self) -> Provenance:
        return {}

    def notes(self) -> list[Note]:
        return []

    def _vectors(self, table: Table) -> Matrix:
        if not isinstance(table, ArrayTable):
            raise InputError(f"{table.name} must be an array too, to be compared with {self.table.name}.")
        return table.matrix


@dataclass(frozen=True)
class Given(View):
    """What `embeddings=` holds."""

    name: str
    matrix: Matrix

    def provenance(self) -> Provenance:
        return {"embeddings": self.name}

    def _vectors(self, table: Table) -> Matrix:
        if table is not self.table and not isinstance(table, ArrayTable):
            raise InputError(f"embeddings= covers only {self.table.name}, so {table.name} cannot be compared with it.")
        return self.matrix if table is self.table else super()._vectors(table)


@dataclass(frozen=True)
class Embedded(View):
    embedder: Embedding
    items: Callable[[Table], Sequence[Any] | Mapped[str]]  # texts or pictures, as the embedder takes them

    def at(self, rows: np.ndarray) -> View:
        return Sampled(self.table, self.embedder, self.items, rows)

    @property
    def novelty(self) -> list[object]:
        return self.embedder.novelty if isinstance(self.embedder, Embedder) else []

    def provenance(self) -> Provenance:
        name = self.embedder.name if hasattr(self.embedder, "name") else name_of(self.embedder)
        return {"embedder": {"name": name, "dimensions": self.features.shape[1], **self._own[1]}}

    def notes(self) -> list[Note]:
        return truncation_notes(self._own[1])

    @cached_property
    def _own(self) -> tuple[Matrix, dict[str, int]]:
        """With the embedder's facts of these rows, whatever it embeds later."""
        return self.embedder(self._own_items()), dict(self.embedder.facts)

    def _own_items(self) -> Collection[Any]:
        return self.items(self.table)

    def _vectors(self, table: Table) -> Matrix:
        return self._own[0] if table is self.table else self.embedder(self.items(table))


@dataclass(frozen=True)
class Sampled(Embedded):
    """Its `features` are those of `rows` alone."""

    rows: np.ndarray

    def notes(self) -> list[Note]:
        count = self._own[1].get("truncated")
        template = "{count:,} of {rows:,} sampled rows are longer than the embedder's window, which reads their start"
        return [Note("truncated", template, count=count, rows=len(self.rows))] if count else []

    def among(self, rows: np.ndarray) -> np.ndarray:
        return rows[np.isin(rows, self.rows)]

    def places(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.rows, rows)

    def _own_items(self) -> Collection[Any]:
        items = self.items(self.table)
        return [items[row] for row in self.rows.tolist()]


def truncation_notes(facts: dict[str, int]) -> list[Note]:
    template = "{count:,} rows are longer than the embedder's window, and only their start was embedded"
    return [Note("truncated", template, count=count)] if (count := facts.get("truncated")) else []
