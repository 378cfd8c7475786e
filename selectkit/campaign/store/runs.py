"""The runs of `autolabel`, and each request that they sent. Their answers are tells."""

from typing import NamedTuple

from selectkit.campaign.store.database import Database


class Run(NamedTuple):
    number: int
    model: str
    budget: int

    @property
    def file(self) -> str:
        """In the history."""
        return f"autolabel run {self.number} ({self.model})"


class Runs:
    def __init__(self, db: Database) -> None:
        self._db = db

    def unfinished(self, model: str, budget: int) -> Run | None:
        """The last run, if it was cut short and had these settings."""
        query = "SELECT id FROM runs WHERE id = (SELECT max(id) FROM runs) AND NOT ended AND model = ? AND budget = ?"
        found = self._db.execute(query, (model, budget)).fetchone()
        return found and Run(found[0], model, budget)

    def begin(self, model: str, budget: int) -> Run:
        number = self._db.execute("INSERT INTO runs VALUES (NULL, ?, ?, 0)", (model, budget)).lastrowid
        return Run(number or 0, model, budget)

    def end(self, run: Run) -> None:
        self._db.execute("UPDATE runs SET ended = 1 WHERE id = ?", (run.number,))

    def add_request(self, run: Run, row: int) -> None:
        self._db.execute("INSERT INTO requests VALUES (?, ?)", (run.number, row))

    def drop_request(self, run: Run, row: int) -> None:
        latest = "SELECT max(rowid) FROM requests WHERE run = ? AND row = ?"
        self._db.execute(f"DELETE FROM requests WHERE rowid = ({latest})", (run.number, row))

    def requests(self, run: Run) -> list[int]:
        """The row of each."""
        return [row for (row,) in self._db.execute("SELECT row FROM requests WHERE run = ?", (run.number,))]
