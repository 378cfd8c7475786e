"""Which rows of a file may be chosen: `exclude`, `dedupe`, `taken` and `stratify`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np

from selectkit.columns.classes import class_name
from selectkit.core.options import File, Help, Names, Options, listed
from selectkit.core.validation import Range
from selectkit.dataset.copies import duplicates, equal_rows, leaks
from selectkit.dataset.parts import files_in
from selectkit.dataset.pools import Dataset
from selectkit.dataset.records import RECORD_ENDING, recorded_rows
from selectkit.errors import InputError
from selectkit.files.cells import has_no_value, is_number
from selectkit.files.numbers import read_numbers
from selectkit.files.several import Several, parts_in
from selectkit.files.table import Table
from selectkit.modalities.base import Dedupe
from selectkit.models.embedders.decoding import Picture

MOST_NUMERIC_STRATA = 100


@dataclass(frozen=True, kw_only=True)
class Overlap(Options):
    similarity: Annotated[float, Range(0.5, 1), Help("how alike near copies are")] = 0.8
    exclude: Annotated[File | Names, Help("files, such as the test set, whose rows must not be among these")] = None


@dataclass(frozen=True, kw_only=True)
class Filters(Overlap):
    """Which rows may be chosen."""

    dedupe: Annotated[Dedupe | None, Help("exact or near: keep only the first of rows that are copies")] = None
    taken: Annotated[File | Names, Help("earlier selections to extend: their files, or their records")] = None
    stratify: Annotated[str | None, Help("a column whose values keep their shares")] = None


@dataclass(frozen=True)
class Removal:
    """The rows that one step was the first to remove."""

    step: str  # a key of `Eligible.removed`
    rows: np.ndarray
    originals: np.ndarray  # the row that each repeats, numbered as in its file; -1 if there is none
    scores: np.ndarray  # the chance that each is rightly removed
    file: str  # that holds the originals
    pictures: dict[int, Picture] = field(default_factory=dict)  # the originals, by the rows that repeat them


@dataclass(frozen=True)
class Eligible:
    rows: np.ndarray  # ascending; those that were taken are among them
    taken: np.ndarray | None = None
    strata: np.ndarray | None = None  # a number for each row of the table
    removed: dict[str, int] = field(default_factory=dict)  # by each step
    removals: tuple[Removal, ...] = ()
    doubtful: tuple[Removal, ...] = ()  # near copies that stay

    @property
    def free(self) -> np.ndarray:
        return self.rows if self.taken is None or not len(self.taken) else self.rows[~np.isin(self.rows, self.taken)]


def eligible(data: Dataset, filters: Filters, dropped: np.ndarray | None = None, threshold: float = 0) -> Eligible:
    """`dropped` are rows that the checks found fault with. Near copies that score below the `threshold` stay."""
    strata = _strata(data.table, data.table.find(filters.stratify)) if filters.stratify else None
    kept = np.ones(len(data), bool)
    removals: list[Removal] = []
    doubtful: list[Removal] = []

    def repeats(step: str, originals: np.ndarray, scores: np.ndarray | float, table: Table) -> Iterator[Removal]:
        rows, scores = np.flatnonzero(kept & (originals >= 0)), np.broadcast_to(scores, len(kept))
        known = data.modality.pictures_in(table)
        pictures = {row: known[originals[row]] for row in rows.tolist()} if known else {}
        homes = table.parts_of(originals[rows]) if isinstance(table, Several) else np.zeros(len(rows))
        for at, part in enumerate(parts_in(table)):
            own = rows[homes == at]
            yield Removal(step, own, table.input_rows(originals[own]), scores[own], part.name, pictures)

    def remove(step: str, originals: np.ndarray, scores: np.ndarray | float, table: Table) -> None:
        removals.extend(repeats(step, originals, scores, table))
        kept[originals >= 0] = False

    for path in listed(filters.taken):
        if str(path).endswith(RECORD_ENDING):
            rows = np.flatnonzero(kept & recorded_rows(str(path), data.table))
            removals.append(Removal("taken", rows, np.full(len(rows), -1), np.ones(len(rows)), str(path)))
            kept[rows] = False
        else:
            earlier = data.modality.beside(path)
            remove("taken", _taken(data, earlier, str(path)), 1.0, earlier)
    taken = ~kept
    if dropped is not None:
        rows = dropped[kept[dropped]]
        removals.append(Removal("dropped", rows, np.full(len(rows), -1), np.ones(len(rows)), data.table.name))
        kept[rows] = False
    for path in listed(filters.exclude):
        other = data.modality.beside(path)
        remove("excluded", *_leaks(data, other, filters.similarity), other)
    for other in data.references:
        remove("reference_copies", *_leaks(data, other, filters.similarity, closely=True), other)
    if filters.dedupe:
        exact, near, chances = duplicates(data, filters.similarity if filters.dedupe == "near" else None)
        remove("duplicates", exact, 1.0, data.table)
        if filters.dedupe == "near":
            remove("near_duplicates", np.where(chances >= threshold, near, -1), chances, data.table)
            doubtful += repeats("near_duplicates", near, chances, data.table)
    removed = {one.step: sum(len(each.rows) for each in removals if each.step == one.step) for one in removals}
    rows = np.flatnonzero(kept | taken)
    return Eligible(rows, np.flatnonzero(taken), strata, removed, tuple(removals), tuple(doubtful))


def _leaks(data: Dataset, other: Table, similarity: float, closely: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """File by file, since each has its own template and boilerplate."""
    found = [leaks(part, other, similarity, closely) for part in files_in(data) or (data,)]
    return np.concatenate([originals for originals, _ in found]), np.concatenate([scores for _, scores in found])


def _taken(data: Dataset, earlier: Table, path: str) -> np.ndarray:
    originals, missing = equal_rows(data, earlier)
    hint = f"; if to= changed them, pass {record}" if Path(record := path + RECORD_ENDING).exists() else ""
    if (originals < 0).all():
        raise InputError(f"No row of {path} is in {data.table.name}, so it is no earlier selection from it{hint}.")
    if missing:
        wording = "{count:,} rows of {path} are not in the input{hint}"
        data.table.notes.add("taken", wording, count=missing, path=path, hint=hint)
    return originals


def _strata(table: Table, column: str) -> np.ndarray:
    """The column's values, or its deciles if it is a quantity."""
    cells = table.column(column)
    names, strata = np.unique(np.array([class_name(cell) for cell in cells], object), return_inverse=True)
    if len(names) > MOST_NUMERIC_STRATA and all(is_number(name) or has_no_value(name) for name in names):
        values = read_numbers(table, column, cells)
        return np.where(np.isnan(values), -1, np.digitize(values, np.nanquantile(values, np.arange(1, 10) / 10)))
    return strata
