"""The counts of each row's terms, in blocks of rows. They can be counted again."""

import io
from dataclasses import dataclass

import numpy as np

from selectkit.campaign.store.database import Database
from selectkit.numerics.terms import Counts


@dataclass(frozen=True)
class TermCounts:
    db: Database

    def __len__(self) -> int:
        """The rows that have been counted, which are the first."""
        return self.db.execute("SELECT coalesce(sum(rows), 0) FROM terms").fetchone()[0]

    def add(self, first: int, counts: Counts) -> None:
        """Unless another command has counted these rows meanwhile."""
        buffer = io.BytesIO()
        for array in counts:
            np.save(buffer, array, allow_pickle=False)
        query = "INSERT INTO terms SELECT ?1, ?2, ?3 WHERE ?1 = (SELECT coalesce(sum(rows), 0) FROM terms)"
        self.db.execute(query, (first, len(counts.lengths), buffer.getvalue()))

    def blocks(self, end: int) -> list[Counts]:
        """Those that lie before this row. One at a time, since a long read would keep labels from being saved."""
        query = "SELECT first_row FROM terms WHERE first_row + rows <= ? ORDER BY first_row"
        return [self._block(first) for (first,) in self.db.execute(query, (end,)).fetchall()]

    def _block(self, first: int) -> Counts:
        buffer = io.BytesIO(self.db.execute("SELECT counts FROM terms WHERE first_row = ?", (first,)).fetchone()[0])
        return Counts(*(np.load(buffer, allow_pickle=False) for _ in Counts._fields))
