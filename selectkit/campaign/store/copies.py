"""The rows that were merged into another, and each record as its export had it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from selectkit.campaign.store.database import Database
from selectkit.core.result import Facts

BY_FILE = """SELECT path, rows, (SELECT count(*) FROM copies WHERE row >= first_row AND row < first_row + rows)
FROM sources ORDER BY first_row"""


class Copy(NamedTuple):
    row: int
    record: int  # the row that stands for it, which is itself no copy
    reason: str


@dataclass(frozen=True)
class Copies:
    """A copy keeps its id and its cells, but is never asked for and has no label of its own."""

    db: Database

    def listed(self) -> list[Copy]:
        return [Copy(*line) for line in self.db.execute("SELECT * FROM copies ORDER BY row").fetchall()]

    def merged(self) -> dict[int, int]:
        """The record of each copy."""
        return dict(self.db.execute("SELECT row, record FROM copies").fetchall())

    def by_file(self) -> list[Facts]:
        """How many `records` each input brought, and how many of those were `merged` away."""
        lines = self.db.execute(BY_FILE).fetchall()
        names = [Path(path).name for path, _, _ in lines]
        return [
            {"file": name if names.count(name) == 1 else path, "records": rows, "merged": merged}
            for name, (path, rows, merged) in zip(names, lines, strict=True)
        ]

    def add(self, copies: Iterable[Copy]) -> None:
        self.db.executemany("REPLACE INTO copies VALUES (?, ?, ?)", copies)


@dataclass(frozen=True)
class Originals:
    db: Database

    def add(self, first: int, texts: Iterable[str | None]) -> None:
        lines = ((row, text) for row, text in enumerate(texts, first) if text)
        self.db.executemany("INSERT INTO originals VALUES (?, ?)", lines)

    def of(self, row: int) -> str | None:
        found = self.db.execute("SELECT text FROM originals WHERE row = ?", (row,)).fetchone()
        return found and found[0]
