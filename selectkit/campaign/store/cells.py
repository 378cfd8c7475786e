"""The cells of a campaign's rows. Those of an array are its features, so they are not stored twice."""

import json
import math
from collections.abc import Iterable, Iterator

import numpy as np

from selectkit.campaign.store.database import Database
from selectkit.campaign.store.features import count_features, read_features
from selectkit.campaign.store.settings import Settings
from selectkit.files.cells import to_json
from selectkit.files.table import Row
from selectkit.models.cache import KEYS_IN_A_QUERY, batched
from selectkit.numerics.blocks import Matrix


class Cells:
    def __init__(self, db: Database, settings: Settings) -> None:
        self._db, self._settings = db, settings

    def add(self, first: int, rows: Iterable[Row] | np.dtype) -> None:
        """In the place of the rows, the type of an array that `is_exact`."""
        if isinstance(rows, np.dtype):
            self._settings.write(f"array {first}", rows.name)
        else:
            self._db.executemany("INSERT INTO rows VALUES (?, ?)", enumerate(map(to_json, rows), first))

    def of(self, ids: Iterable[int]) -> Iterator[Row]:
        for some in batched(ids, KEYS_IN_A_QUERY):
            query = f"SELECT id, cells FROM rows WHERE id IN ({','.join('?' * len(some))})"
            stored = dict(self._db.execute(query, some).fetchall())
            numbers = self._numbers([id for id in some if id not in stored])
            yield from (json.loads(stored[id]) if id in stored else next(numbers) for id in some)

    def within(self, start: int, end: int) -> list[tuple[int, str]]:
        """As JSON, by id."""
        found = dict(self._db.execute("SELECT id, cells FROM rows WHERE id >= ? AND id < ?", (start, end)).fetchall())
        others = [id for id in range(start, end) if id not in found]
        return sorted([*found.items(), *zip(others, map(json.dumps, self._numbers(others)), strict=True)])

    def matrix(self) -> Matrix | None:
        return None if self._db.execute("SELECT 1 FROM rows LIMIT 1").fetchall() else self._features()

    def _features(self) -> Matrix:
        return read_features(self._db, count_features(self._db), lazily=True, dtype=np.float64)

    def _numbers(self, ids: list[int]) -> Iterator[Row]:
        if not ids:
            return
        firsts = [first for (first,) in self._db.execute("SELECT first_row FROM sources ORDER BY 1").fetchall()]
        kinds = [self._settings.read(f"array {first}") for first in firsts]
        block = self._features()[np.array(ids)]
        names = list(map(str, range(block.shape[1])))
        for source, row in zip(np.searchsorted(firsts, ids, "right") - 1, block, strict=True):
            values = row.astype(kinds[source]).tolist()
            cells = values if np.isfinite(row).all() else [one if math.isfinite(one) else None for one in values]
            yield dict(zip(names, cells, strict=True))


def is_exact(matrix: np.ndarray) -> bool:
    """Whether its numbers come back from their features unchanged."""
    if matrix.dtype.kind in "iu" and matrix.itemsize == 8:
        return max(-int(matrix.min()), int(matrix.max())) <= 1 << 53
    return matrix.dtype.kind in "biuf" and matrix.itemsize <= 8
