"""What is known of a model's answers beside its labels: how sure it was, and those that were no label."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from selectkit.campaign.store.database import Database


@dataclass(frozen=True)
class GuessFacts:
    db: Database

    def add_confidences(self, tell: int, confidences: Mapping[int, float]) -> None:
        lines = ((tell, row, confidence) for row, confidence in confidences.items())
        self.db.executemany("REPLACE INTO confidences VALUES (?, ?, ?)", lines)

    def confidences(self, tells: Mapping[int, int]) -> dict[int, float]:
        """Those that came with these rows' `tells`. A later label has no share in an earlier one's."""
        found = self.db.execute("SELECT * FROM confidences").fetchall()
        return {row: confidence for tell, row, confidence in found if tells.get(row) == tell}

    def add_unusable(self, rows: Iterable[int]) -> None:
        self.db.executemany("REPLACE INTO unusable VALUES (?)", ((row,) for row in rows))

    def unusable(self) -> set[int]:
        return {row for (row,) in self.db.execute("SELECT row FROM unusable").fetchall()}
