"""Which row repeats which. Each function gives, for every row, the position of the row that it repeats, or -1."""

import numpy as np

from selectkit.columns import names
from selectkit.columns.citations import bibliographic
from selectkit.columns.kinds import kind_of, sample_columns
from selectkit.dataset.pools import Dataset
from selectkit.files.table import Table
from selectkit.modalities.equality import Copies, value_of
from selectkit.numerics.duplicates import first_equal

APART = "{count:,} rows repeat an earlier one but for their {column}, so they are no duplicates"


def duplicates(data: Dataset, similarity: float | None = None) -> Copies:
    """Near ones only given a similarity. A row with another label is no copy."""
    if similarity is None:
        copies = Copies(data.modality.equals(data.view), np.full(len(data), -1), np.zeros(len(data)))
    else:
        copies = data.modality.duplicates(data.view, similarity)
    if (np.maximum(copies.exact, copies.near) >= 0).any() and (column := _label_column(data)):
        copies = _by_label(copies, data.table, column)
    return copies._replace(near=np.where(copies.exact < 0, copies.near, -1))


def _label_column(data: Dataset) -> str | None:
    """The target; or else the column that is named as labels are, or the only one of classes, or of numbers."""
    if data.target or not data.modality.may_hold_labels:
        return data.target
    if data.label_column:
        return data.label_column
    taken = {*data.layout.used, *data.layout.reserved, *bibliographic(data.table.columns)}
    kinds = {
        name: kind_of(name, cells)
        for name, cells in sample_columns(data.table).items()
        if name not in taken and not _is_about_the_row(name)
    }
    found = [name for name in kinds if kinds[name] == "category"] or [name for name in kinds if kinds[name] == "number"]
    return found[0] if len(found) == 1 else None


def _is_about_the_row(name: str) -> bool:
    """Such as its source, which a copy need not share."""
    key = names.key_of(name)
    return key.rpartition("_")[2] not in names.LABEL and bool(names.METADATA.fullmatch(key))


def _by_label(copies: Copies, table: Table, column: str) -> Copies:
    """Of rows that are alike, the first with each label is an original."""
    exact, near, chances = (part.copy() for part in copies)
    sources = np.where(exact < 0, near, exact)
    rows = np.union1d(np.flatnonzero(sources >= 0), sources[sources >= 0]).tolist()
    twins = np.where(exact < 0, np.arange(len(exact)), exact)
    firsts, kin = dict[tuple[int, object], int](), dict[tuple[int, object], int]()
    for row, cells in zip(rows, table.rows(rows), strict=True):
        label, twin = value_of(cells.get(column), table.decimal or "."), twins[row]
        if (first := firsts.setdefault((twin, label), row)) < row:
            exact[row] = first
        else:
            source = twin if copies.near[twin] < 0 else twins[copies.near[twin]]
            first = firsts.get((source, label), row)
            first = first if first < row else kin.setdefault((source, label), row)
            exact[row], near[row], chances[row] = -1, first if first < row else -1, _chance(copies, twins, row, first)
    if count := np.count_nonzero((sources >= 0) & (np.maximum(exact, near) < 0)):
        table.notes.add("other_labels", APART, count=count, column=column)
    return Copies(exact, near, chances)


def _chance(copies: Copies, twins: np.ndarray, row: int, other: int) -> float:
    """Two near copies of a third row are as sure as the less sure of them."""
    own = [copies.chances[twin] for twin in twins[[row, other]] if copies.near[twin] >= 0]
    return min(own, default=0)


def equal_rows(data: Dataset, other: Table) -> tuple[np.ndarray, int]:
    """The other table's row that each row equals, in whatever format it was saved; and how many no row equals."""
    own, known = (data.modality.keys(table, other) for table in (data.table, other))
    found = first_equal(np.concatenate([known, own]))[len(known) :]
    found[found >= len(known)] = -1
    return found, len(np.unique(known)) - len(np.unique(found[found >= 0]))


def leaks(data: Dataset, other: Table, similarity: float, closely: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The other table's row that each row gives away, and the chance that it does."""
    return data.modality.leaks(data.view, other, similarity, closely)
