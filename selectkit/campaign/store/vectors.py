"""What views need and have made: each row's texts or picture, and vectors under the view's fingerprint.

A campaign that has a sample has blocks of features for its leading rows only, and single vectors for some others.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from selectkit.campaign.store.database import Database
from selectkit.campaign.store.features import count_features, read_features, write_features
from selectkit.models.cache import KEYS_IN_A_QUERY, batched


@dataclass
class ViewRows:
    db: Database
    lost: dict[str, str] = field(default_factory=dict)  # why a model has failed, for as long as the store is open
    described: dict[str, np.ndarray] = field(default_factory=dict)  # the vectors of like=, for as long
    has_missed_a_picture: bool = False
    _unsaved: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # where the file cannot be written

    def add_texts(self, first: int, texts: Iterable[list[str]]) -> None:
        self.db.executemany("INSERT INTO texts VALUES (?, ?)", enumerate(map(json.dumps, texts), first))

    def texts(self, rows: Sequence[int]) -> list[list[str]]:
        found = dict(self._among(rows, "SELECT row, parts FROM texts WHERE"))
        return [json.loads(found[row]) for row in rows]

    def add_vectors(self, view: str, vectors: Mapping[int, np.ndarray]) -> None:
        """In a transaction of their own. They can be read from now on, even if that fails."""
        with self._saving(view, vectors):
            self.put_vectors(view, vectors)

    def put_vectors(self, view: str, vectors: Mapping[int, np.ndarray]) -> None:
        """Within the caller's transaction."""
        lines = ((view, row, vector.astype("<f4").tobytes()) for row, vector in vectors.items())
        self.db.executemany("INSERT OR IGNORE INTO vectors VALUES (?, ?, ?)", lines)

    def leading(self) -> int:
        return count_features(self.db)

    def leading_features(self, rows: np.ndarray) -> np.ndarray:
        return read_features(self.db, self.leading(), lazily=True)[rows]

    def add_leading(self, view: str, first: int, block: np.ndarray) -> None:
        """As `add_vectors`, and less those rows that another process has added meanwhile."""
        with self._saving(view, dict(enumerate(block, first))):
            if first <= (end := self.leading()) < first + len(block):
                write_features(self.db, end, block[end - first :])

    def vectors(self, view: str, rows: Sequence[int]) -> dict[int, np.ndarray]:
        """Of those rows that have one."""
        stored = self._among(rows, "SELECT row, data FROM vectors WHERE view = ? AND", view)
        unsaved = {row: self._unsaved[view, row] for row in rows if (view, row) in self._unsaved}
        return unsaved | {row: np.frombuffer(data, "<f4") for row, data in stored}

    def count_from(self, view: str, first: int) -> int:
        """Of the single vectors."""
        return self.db.execute("SELECT count(*) FROM vectors WHERE view = ? AND row >= ?", (view, first)).fetchone()[0]

    def lacking(self, view: str, rows: Sequence[int]) -> list[int]:
        stored = {row for (row,) in self._among(rows, "SELECT row FROM vectors WHERE view = ? AND", view)}
        return sorted({row for row in rows if row not in stored and (view, row) not in self._unsaved})

    @contextmanager
    def _saving(self, view: str, vectors: Mapping[int, np.ndarray]) -> Iterator[None]:
        self._unsaved |= {(view, row): vector for row, vector in vectors.items()}
        with self.db.transaction():
            yield
        for row in vectors:
            del self._unsaved[view, row]

    def _among(self, rows: Sequence[int], query: str, *values: str) -> Iterator[Any]:
        """In stretches, since a long read would keep labels from being saved."""
        for some in batched(rows, KEYS_IN_A_QUERY):
            yield from self.db.execute(f"{query} row IN ({','.join('?' * len(some))})", (*values, *some)).fetchall()
