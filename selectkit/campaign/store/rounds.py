"""The rounds of goal=measure as they were drawn. Each belongs to a batch, and none is ever changed."""

import json
from dataclasses import dataclass

import numpy as np

from selectkit.campaign.store.database import Database
from selectkit.numerics.measuring import Round


@dataclass(frozen=True)
class Rounds:
    db: Database

    def add(self, batch: int, drawn: Round) -> None:
        fields = {name: np.asarray(value).tolist() for name, value in drawn._asdict().items()}
        self.db.execute("INSERT INTO rounds VALUES (?, ?)", (batch, json.dumps(fields)))

    def batches(self) -> set[int]:
        return {batch for (batch,) in self.db.execute("SELECT batch FROM rounds")}

    def rows(self) -> set[int]:
        return {row for one in self.drawn() for row in one.rows.tolist()}

    def drawn(self) -> list[Round]:
        """The earliest first."""
        return [_round(stored) for (stored,) in self.db.execute("SELECT draw FROM rounds ORDER BY batch").fetchall()]


def _round(stored: str) -> Round:
    fields = json.loads(stored)
    kinds = {"rows": np.int64, "chances": np.float64, "toggled": np.int64}
    return Round(**fields | {name: np.array(fields[name], kind) for name, kind in kinds.items()})
