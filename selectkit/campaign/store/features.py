"""A campaign's features, read from the database as their rows are needed."""

from contextlib import closing
from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from selectkit.campaign.store.database import Database
from selectkit.files.mapping import let_go
from selectkit.numerics.blocks import LazyRows, Matrix, dense, slices

READ_WHOLE = 1 << 26  # bytes


def write_features(db: Database, first: int, features: Matrix) -> None:
    for part in slices(*features.shape):
        block = np.ascontiguousarray(dense(features[part]))
        line = (first + part.start, block.dtype.str, block.shape[1], block.nbytes)
        db.execute("INSERT INTO features VALUES (?, ?, ?, zeroblob(?))", line)
        with db.blobopen("features", "data", line[0]) as blob:  # as a parameter it would be copied twice
            blob.write(block.data.cast("B"))
        let_go(features)


def count_features(db: Database) -> int:
    """So many of the first rows have theirs."""
    query = "SELECT first_row, dtype, width, length(data) FROM features ORDER BY first_row DESC LIMIT 1"
    return sum(first + size // (width * np.dtype(kind).itemsize) for first, kind, width, size in db.execute(query))


def read_features(db: Database, n: int, *, lazily: bool = False, dtype: DTypeLike | None = None) -> Matrix:
    blocks = db.execute("SELECT first_row, dtype, width FROM features ORDER BY first_row").fetchall()
    firsts, dtype, width = np.array([b[0] for b in blocks]), np.dtype(dtype or blocks[0][1]), blocks[0][2]

    def fetch(wanted: slice | np.ndarray) -> np.ndarray:
        rows = np.arange(*wanted.indices(n)) if isinstance(wanted, slice) else np.arange(n)[wanted]
        order = np.argsort(rows, kind="stable")
        found = np.empty((len(rows), width), dtype)
        for (first, kind, _), places in zip(
            blocks, np.split(order, np.searchsorted(rows[order], firsts[1:])), strict=True
        ):
            if not len(places):
                continue
            offsets, size = rows[places] - first, width * np.dtype(kind).itemsize
            runs = np.flatnonzero(np.diff(offsets, prepend=-2) != 1)  # neighbours are read together
            spans = zip(offsets[runs].tolist(), np.diff(runs, append=len(offsets)).tolist(), strict=True)
            with (
                closing(db.execute("SELECT first_row FROM features")),  # waits for a writer, as a blob would not
                db.blobopen("features", "data", first, readonly=True) as blob,
            ):
                data = b"".join(cast(bytes, blob[start * size : (start + count) * size]) for start, count in spans)
            found[places] = np.frombuffer(data, kind).reshape(-1, width)
        return found

    is_small = n * width * dtype.itemsize <= READ_WHOLE
    return fetch(slice(n)) if is_small and not lazily else LazyRows((n, width), dtype, fetch)
