"""The batches whose order is evidence: the draws of goal=measure, and the rankings of goal=screen. None changes."""

import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selectkit.campaign.store.database import Database
from selectkit.numerics.measuring import Round


class Ranking(NamedTuple):
    """The campaign as it was when a batch was ranked."""

    revision: int
    rows: int


@dataclass(frozen=True)
class Rounds:
    db: Database

    def add(self, batch: int, drawn: Round) -> None:
        fields = {name: np.asarray(value).tolist() for name, value in drawn._asdict().items()}
        self.db.execute("INSERT INTO rounds VALUES (?, ?)", (batch, json.dumps(fields)))

    def add_ranking(self, revision: int, rows: int) -> None:
        """For the latest batch."""
        self.db.execute("INSERT INTO rankings SELECT max(id), ?, ? FROM batches", (revision, rows))

    def rankings(self) -> dict[int, Ranking]:
        return {batch: Ranking(*then) for batch, *then in self.db.execute("SELECT * FROM rankings")}

    def batches(self) -> set[int]:
        return {batch for (batch,) in self.db.execute("SELECT batch FROM rounds UNION SELECT batch FROM rankings")}

    def rows(self) -> set[int]:
        return {row for one in self.drawn() for row in one.rows.tolist()}

    def drawn(self) -> list[Round]:
        """The earliest first."""
        return [_round(stored) for (stored,) in self.db.execute("SELECT draw FROM rounds ORDER BY batch").fetchall()]


def _round(stored: str) -> Round:
    fields = json.loads(stored)
    kinds = {"rows": np.int64, "chances": np.float64, "toggled": np.int64}
    return Round(**fields | {name: np.array(fields[name], kind) for name, kind in kinds.items()})
