"""Rows of numbers: an array, or any rows that come with `embeddings=` and have nothing else to read."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from selectkit.columns.layout import Layout
from selectkit.core.arrays import as_matrix
from selectkit.core.notes import Note
from selectkit.files.mapping import let_go
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Table
from selectkit.modalities.base import REPEATED, Dedupe, Modality, Stored, repeated
from selectkit.modalities.equality import Copies, as_keys, key_of, reader
from selectkit.modalities.views import Embedding, Given, View
from selectkit.models.cache import digest
from selectkit.numerics.blocks import Matrix, dense, slices
from selectkit.numerics.duplicates import first_equal, near_vectors
from selectkit.numerics.equal_rows import equal_rows
from selectkit.numerics.spaces import narrowed

NEAR_SHARE = 0.05  # times 1 − similarity: 1% of the spread by default
WIDE = 64  # columns


class Numbers(Modality):
    """What arrays and tables share: they are near each other where their vectors are."""

    holds, used_to_compare, equal_by_chance = frozenset({"numbers"}), frozenset({"features"}), True

    def keys(self, table: Table, saved: Table | None = None) -> np.ndarray:
        read = reader(table, self.target, saved, features=self._compared())
        return as_keys(map(key_of, map(read, table.rows())))

    def equals(self, view: View) -> np.ndarray:
        keys = self.keys(self.table)
        if isinstance(view, Given):  # the cells may be no more than a label
            keys = as_keys(digest(key.tobytes() + row.tobytes()) for key, row in zip(keys, view.features, strict=True))
        return first_equal(keys)

    def duplicates(self, view: View, similarity: float) -> Copies:
        """Among a few measurements, only a gap as small as rounding leaves is a sign of a copy."""
        near, gaps = near_vectors(view.features, view.features, NEAR_SHARE * (1 - similarity))
        chances = [0.99, 0.95, 0.8] if self.dedupe(view) == "near" else [0.95, 0.5, 0.3]
        return Copies(self.equals(view), near, np.interp(gaps, [0, 0.1, 1], chances))

    def leaks(self, view: View, other: Table, similarity: float, closely: bool) -> tuple[np.ndarray, np.ndarray]:
        share = 1e-6 if closely else NEAR_SHARE * (1 - similarity)
        return near_vectors(view.features, view.features_of(other), share)[0], np.ones(len(self.table))

    def inputs(self, view: View, similarity: float) -> Iterable[Hashable]:
        return equal_rows(narrowed(view.features))[1].tolist()

    def dedupe(self, view: View) -> Dedupe:
        """Among a few measurements, distinct rows lie close together by chance."""
        return "near" if self._width(view) >= WIDE else "exact"

    def _width(self, view: View) -> int:
        return int(view.features.shape[1])

    def _compared(self) -> Sequence[str]:
        return self.table.columns


class Arrays(Numbers):
    plural = "an array"

    def __str__(self) -> str:
        return "an array, as given"

    @property
    def may_hold_labels(self) -> bool:
        return not isinstance(self.table, ArrayTable)

    def layout_in(self, other: Table) -> Layout:
        return self.layout

    def shaped(self, data: object) -> object:
        return as_array(data)

    def view(self, embedder: Embedding) -> View:
        return View(self.table)

    def check_repeats(self, stored: Stored, columns: Sequence[str]) -> list[Note]:
        table, old = self.table, stored.numbers()
        if old is None or not isinstance(table, ArrayTable) or table.matrix.dtype.kind == "U":
            return super().check_repeats(stored, columns)
        is_known = self.source_digest() in [known for *_, known in stored.sources()]
        if is_known or len(table) >= REPEATED * len(stored):
            repeats = sum(map(set(_digests(old)).__contains__, _digests(table.matrix)))
            if is_known or repeats >= REPEATED * len(stored):
                raise repeated(repeats, table)
        return []

    def keys(self, table: Table, saved: Table | None = None) -> np.ndarray:
        if not isinstance(table, ArrayTable):
            return super().keys(table, saved)
        return as_keys(digest(row.astype(np.float64).tobytes()) for row in table.matrix)


def _digests(matrix: Matrix) -> Iterator[int]:
    for part in slices(*matrix.shape):
        yield from (hash(row.tobytes()) for row in dense(matrix[part], np.float64))
        let_go(matrix)


def as_array(data: object) -> object:
    """Rows of numbers that come in another form, as lists or a tensor. Anything else stays as it is."""
    first = data[0] if isinstance(data, list | tuple) and data else None
    is_lists = isinstance(first, list | tuple | np.ndarray) and not any(isinstance(cell, str) for cell in first)
    return as_matrix(data, "the rows") if is_lists or hasattr(data, "detach") else data
