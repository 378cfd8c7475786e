"""What the page of `select report=true` shows."""

import numpy as np

from selectkit.columns.labels import class_name
from selectkit.core.result import Result
from selectkit.dataset.pools import Dataset
from selectkit.numerics.blocks import dense
from selectkit.numerics.projection import principal_components
from selectkit.numerics.sampling import at_most
from selectkit.report import before_after
from selectkit.report.page import inline_picture

MAPPED_ROWS, EXAMPLES, PICTURES = 2000, 12, 40


def overview(data: Dataset, chosen: np.ndarray, stratify: str | None, result: Result) -> str:
    rng = np.random.default_rng(0)
    pool, marked = at_most(np.arange(len(data)), MAPPED_ROWS, rng), at_most(chosen, MAPPED_ROWS // 4, rng)
    rows, texts = np.concatenate([pool, marked]), data.dialogues.texts
    if data.layout.has_text and not data.embeddings:  # the strategy may have needed no embeddings
        vectors = data.embedder([texts[row] for row in rows.tolist()])
    elif data.has_pictures and not data.embeddings:
        vectors = data.embedder([data.pictures[row] for row in rows.tolist()])
    else:
        vectors = dense(data.features[rows])
    points = principal_components(np.column_stack([vectors, np.zeros(len(rows))]), 2)

    quantities, labels = {}, None
    if data.layout.has_text:
        quantities["length in characters"] = np.fromiter(map(len, texts), np.int64)
    if data.target and data.labels[0] == "regression":
        quantities[data.target] = np.array(data.labels[1])
    elif data.target:
        labels = [label if isinstance(label, tuple) else (label,) for label in data.labels[1]]
    elif column := data.table.lookup(stratify) or data.label_column:
        labels = [(class_name(data.table.named(column, cell)),) for cell in data.table.column(column)]
    examples = [
        data.glimpse(row, 400) | ({"picture": inline_picture(data.pictures[row])} if data.has_pictures else {})
        for row in at_most(chosen, PICTURES if data.has_pictures else EXAMPLES, rng).tolist()
    ]
    maps = points[: len(pool)], points[len(pool) :]
    return before_after.page(maps, quantities, labels, chosen, examples, result.facts())
