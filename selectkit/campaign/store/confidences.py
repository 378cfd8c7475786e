"""How sure a model said it was of its labels."""

from collections.abc import Mapping
from dataclasses import dataclass

from selectkit.campaign.store.database import Database


@dataclass(frozen=True)
class Confidences:
    db: Database

    def add(self, tell: int, confidences: Mapping[int, float]) -> None:
        lines = ((tell, row, confidence) for row, confidence in confidences.items())
        self.db.executemany("REPLACE INTO confidences VALUES (?, ?, ?)", lines)

    def of(self, tells: Mapping[int, int]) -> dict[int, float]:
        """Those that came with these rows' `tells`. A later label has no share in an earlier one's."""
        found = self.db.execute("SELECT * FROM confidences").fetchall()
        return {row: confidence for tell, row, confidence in found if tells.get(row) == tell}
