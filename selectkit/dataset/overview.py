"""A selection beside its pool, in the plain values that `select report=true` draws."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from selectkit.columns.classes import class_name
from selectkit.core.result import Facts
from selectkit.dataset.coverage import has_vectors_of, map_of
from selectkit.dataset.pools import Dataset
from selectkit.files.several import Several
from selectkit.modalities.views import View
from selectkit.models.embedders.decoding import Picture
from selectkit.numerics.projection import principal_components
from selectkit.numerics.sampling import at_most

MAPPED_ROWS, MEASURED_ROWS, LONGEST_EXAMPLE = 2000, 10_000, 400


class Overview(NamedTuple):
    points: list[np.ndarray]  # 2-D samples of the pool and of the chosen rows, if there is a map
    basis: str  # what they were made from
    quantities: dict[str, tuple[np.ndarray, np.ndarray]]  # the values of the pool, and of the chosen rows
    shares: list[tuple[str, int, float, int, float]]  # a label's rows and share in the pool, and among the chosen
    examples: list[Facts]
    pictures: list[Picture]  # of the examples


def overview(data: Dataset, view: View, chosen: np.ndarray, stratify: str | None, used: Collection[str]) -> Overview:
    """`used` names the pool's fields that the run computed. Nothing is embedded for the map."""
    rng, everything, modality = np.random.default_rng(0), np.arange(len(data)), data.modality
    has_vectors = has_vectors_of(view, chosen, used)
    pool = at_most(view.among(everything) if has_vectors else everything, MAPPED_ROWS, rng)
    marked = at_most(chosen, MAPPED_ROWS // 4, rng)
    vectors, basis = map_of(data, view, np.concatenate([pool, marked]), has_vectors) or (None, "")
    points = [] if vectors is None else np.split(_flat(vectors), [len(pool)])
    before, after = (modality.lengths(at_most(rows, MEASURED_ROWS, rng)) for rows in (everything, chosen))
    quantities = {name: (values, after[name]) for name, values in before.items() if values.any()}
    labels = []
    if data.target:
        task, targets = data.labels
        labels = list(map(task.names, targets))
        if not task.has_classes:
            quantities[data.target] = (values := np.array(targets)), values[chosen]
    elif column := data.table.lookup(stratify) or data.label_column:
        labels = [(class_name(data.table.named(column, cell)),) for cell in data.table.column(column)]
    shown = at_most(chosen, modality.examples_shown, rng).tolist()
    examples, shares = [_example(data, row) for row in shown], _shares(labels, chosen) if labels else []
    return Overview(points, basis, quantities, shares, examples, modality.pictures_at(shown))


def _flat(vectors: np.ndarray) -> np.ndarray:
    return principal_components(np.column_stack([vectors, np.zeros(len(vectors))]), 2)


def _shares(labels: list[tuple[str, ...]], chosen: np.ndarray) -> list[tuple[str, int, float, int, float]]:
    before, after = (Counter(name for row in rows for name in labels[row]) for rows in (range(len(labels)), chosen))
    return [
        (name, count, count / len(labels), after[name], after[name] / max(1, len(chosen)))
        for name, count in before.most_common()
    ]


def _example(data: Dataset, row: int) -> Facts:
    table, shown = data.table, data.glimpse(row, LONGEST_EXAMPLE)
    del shown["content"]
    source = {"file": table.names[int(table.parts_of(np.array(row)))]} if isinstance(table, Several) else {}
    return {**source, **shown, **data.modality.shown(row, LONGEST_EXAMPLE)}
