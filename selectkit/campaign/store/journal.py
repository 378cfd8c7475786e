"""Reading a campaign's changes, and replaying only those that this process has not seen.

Each change is stored with a random mark. A state that was worked out earlier still holds if the database has its mark:
one that was rolled back, or that belongs to another copy of the campaign, has not.
"""

import functools
import json
import secrets
import threading

from selectkit.campaign.store.database import Database
from selectkit.campaign.store.history import Change, State, replay
from selectkit.campaign.store.settings import Settings
from selectkit.tasks import Label

CHANGES = """SELECT tells.id, tells.time, tells.file, labeller, model_labelled, request, undo.time, old, new FROM tells
LEFT JOIN tellers ON tellers.tell = tells.id LEFT JOIN renames ON renames.tell = tells.id
LEFT JOIN undos ON undone = tells.id AND undos.tell <= :last LEFT JOIN tells AS undo ON undo.id = undos.tell
WHERE tells.id > :after AND tells.id <= :last AND tells.id NOT IN (SELECT tell FROM undos) ORDER BY tells.id"""
KEPT = 4  # states: an undo in the page, and the thread that fits, go back a few

_states: dict[tuple[int, str], State] = {}  # by revision and mark, the latest last
_turn = threading.Lock()


class Journal:
    def __init__(self, db: Database, settings: Settings) -> None:
        self._db, self._settings = db, settings
        self._unmarked = secrets.token_hex(8)  # for the changes of earlier formats

    def mark(self, tell: int) -> None:
        self._settings.write(f"mark {tell}", secrets.token_hex(8))

    def changes(self, after: int, last: int) -> list[Change]:
        """As they stood at the revision `last`, since another process may be telling more."""
        span = {"after": after, "last": last}
        found = {
            id: Change(id, time, file, labeller or "", bool(by_model), request, undone, old and (old, new), {})
            for id, time, file, labeller, by_model, request, undone, old, new in self._db.execute(CHANGES, span)
        }
        decoded = functools.cache(decoded_label)
        query = "SELECT * FROM labels WHERE tell > :after AND tell <= :last ORDER BY tell, row"
        for tell, row, label in self._db.execute(query, span):
            found[tell].answers[row] = decoded(label)
        return list(found.values())

    def state(self, revision: int) -> State:
        if not revision:
            return self._empty()
        if (state := _states.get(key := self._key(revision))) is None:
            after, start = self._nearest(revision)
            state = replay(self.changes(after, revision), start)
            with _turn:
                _states[key] = state
                for old in list(_states)[:-KEPT]:
                    del _states[old]
        return state

    def _key(self, revision: int) -> tuple[int, str]:
        return revision, self._settings.read(f"mark {revision}") or self._unmarked

    def _empty(self) -> State:
        return State(self._settings.task, self._settings.setup.voting)

    def _nearest(self, revision: int) -> tuple[int, State]:
        """The latest known state that led to this revision, and of which nothing was taken back."""
        with _turn:
            known = _states.copy()
        query = "SELECT 1 FROM undos WHERE tell > :after AND tell <= :last AND +undone <= :after"
        for key in sorted(known, reverse=True):
            span = {"after": key[0], "last": revision}
            if key[0] < revision and key == self._key(key[0]) and not self._db.execute(query, span).fetchall():
                return key[0], known[key]
        return 0, self._empty()


def as_label(stored: Label) -> Label:
    return tuple(stored) if isinstance(stored, list) else stored


def decoded_label(stored: str) -> Label:
    return as_label(json.loads(stored))
