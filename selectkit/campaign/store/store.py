"""What a campaign keeps. Tells, renames and undos are only ever added, so they are also its history."""

import datetime
import json
import math
import os
import sqlite3
import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from selectkit.campaign.store.cells import Cells
from selectkit.campaign.store.confidences import Confidences
from selectkit.campaign.store.copies import Copies, Originals
from selectkit.campaign.store.database import Database, connected
from selectkit.campaign.store.features import read_features, write_features
from selectkit.campaign.store.history import Change, State, Told, renamed
from selectkit.campaign.store.journal import Journal, as_label, decoded_label
from selectkit.campaign.store.migrations import create, forget_told_file, migrate
from selectkit.campaign.store.roster import REMOVED, Class, Roster
from selectkit.campaign.store.rounds import Rounds
from selectkit.campaign.store.settings import Settings
from selectkit.campaign.store.terms import TermCounts
from selectkit.campaign.store.vectors import ViewRows
from selectkit.campaign.votes import Dispute, Votes, disputes
from selectkit.columns.classes import Classes
from selectkit.core.ledger import check_mapped, note_saved
from selectkit.core.options import File, listed
from selectkit.errors import InputError
from selectkit.files.cells import to_json, to_text
from selectkit.files.drafts import draft_beside
from selectkit.files.table import Row
from selectkit.files.writing.atomic import uninterrupted
from selectkit.numerics.blocks import Matrix
from selectkit.tasks import Label

FILE = "campaign.sqlite"
REJECTED = """SELECT row, label FROM rejections AS r WHERE NOT r.undone AND NOT EXISTS
(SELECT * FROM tellers JOIN undos ON undos.undone = tellers.tell WHERE tellers.request = r.request) ORDER BY r.rowid"""
MANY_VALUES = 1 << 24
HOLD_SECONDS = 90  # a browser lets a tab in the background speak once a minute
LAPSED_SECONDS = 24 * 3600
LEFT = "\n"  # after the name of a holder that has said that it is closing


class Handout(NamedTuple):
    id: int
    time: str
    file: str
    audit: bool
    rows: list[int]


class Store:
    def __init__(self, db: Database, path: Path) -> None:
        self.db, self.path, self.settings = db, path, Settings(db)
        self.view_rows = ViewRows(db)
        self.confidences = Confidences(db)
        self.rounds = Rounds(db)
        self.terms = TermCounts(db)
        self.copies, self.originals = Copies(db), Originals(db)
        self._journal, self._cells = Journal(db, self.settings), Cells(db, self.settings)
        self._first_tell: int | None = None  # of the open transaction

    def __len__(self) -> int:
        return sum(rows for _, rows, _, _ in self.sources())

    @contextmanager
    def transaction(self, *, write: bool = True) -> Iterator[None]:
        """All or nothing. A writer holds the lock from the start, so what it reads stays true."""
        saved = None
        try:
            with self.db.transaction(write=write):
                before = write and self._extent()
                yield
                check_mapped()
                saved = self.db.commits + 1 if write and self._extent() != before else None
        finally:
            self._first_tell = None
            if saved == self.db.commits and self.path.name == FILE:
                note_saved(f"the change to the campaign {self.path.parent}")

    def _extent(self) -> tuple[int, ...]:
        """It changes with every tell, undo, batch and addition, and not with what is only kept to save time."""
        return self.revision(), len(self), self.db.execute("SELECT count(*) FROM asked").fetchone()[0]

    def if_writable(self) -> AbstractContextManager[None]:
        """Around a write that only saves later work: a campaign that cannot be written can still be read."""
        return suppress(sqlite3.OperationalError)

    def knows(self, role: str, sha256: str) -> bool:
        """Whether a file with this content has been `written` or `told`."""
        return bool(self.settings.read(f"{role} {sha256}"))

    def remember(self, role: str, sha256: str) -> None:
        if not self.knows(role, sha256):
            self.settings.write(f"{role} {sha256}", self.revision() or True)

    def sources(self) -> list[tuple[int, int, str, str]]:
        return self.db.execute("SELECT * FROM sources ORDER BY first_row").fetchall()

    def add_rows(
        self, rows: Iterable[Row] | np.dtype, features: Matrix | None, sources: Iterable[tuple[int, str, str]]
    ) -> int:
        """Each source is a count of rows, a path and a digest. Returns the first new id."""
        first = len(self)
        self._cells.add(first, rows)
        if features is not None:
            write_features(self.db, first, features)
        for source in sources:  # last, since their digests may still be on the way
            self.db.execute("INSERT INTO sources VALUES (?, ?, ?, ?)", (len(self), *source))
        return first

    def rows(self, ids: Iterable[int]) -> Iterator[Row]:
        return self._cells.of(ids)

    def numbers(self) -> Matrix | None:
        """The cells of all rows, if they came as arrays."""
        return self._cells.matrix()

    def having(self, words: list[str]) -> Iterator[int]:
        """The rows with all these folded words. In stretches, since a long read would keep labels from being saved."""
        spelled = [to_json(word)[1:-1] for word in words]
        size, copies = len(self), self.copies.merged()
        for start in range(0, size, 5000):
            for id, cells in self._cells.within(start, min(size, start + 5000)):
                if id not in copies and all(word in cells.casefold() for word in spelled):
                    text = to_text(json.loads(cells)).casefold()  # without the names of the columns
                    yield from [id] * all(word in text for word in words)

    def features(self) -> Matrix:
        """Those of a large pool are lazy, and can be read only while the store is open. See `views.features_of`."""
        return read_features(self.db, len(self))

    def add_pictures(self, first: int, pictures: Iterable[tuple[bytes, bytes]]) -> None:
        """Each is the digest of a file, and a thumbnail."""
        lines = ((row, digest, jpeg) for row, (digest, jpeg) in enumerate(pictures, first))
        self.db.executemany("INSERT INTO pictures VALUES (?, ?, ?)", lines)

    def thumbnail(self, row: int) -> bytes | None:
        query = "SELECT thumbnail FROM pictures WHERE row = ?"
        found = self.db.execute(query, (row,)).fetchone() if 0 <= row < len(self) else None
        return found and found[0]

    def picture_digests(self) -> set[bytes]:
        return {digest for (digest,) in self.db.execute("SELECT digest FROM pictures")}

    def batches(self) -> list[Handout]:
        found = {
            id: Handout(id, time, file, bool(audit), [])
            for id, time, file, audit in self.db.execute("SELECT * FROM batches")
        }
        for row, batch in self.db.execute("SELECT row, batch FROM asked ORDER BY position"):
            found[batch].rows.append(row)
        return list(found.values())

    def add_batch(self, rows: list[int], file: str, audit: bool) -> None:
        batch = self.db.execute("INSERT INTO batches VALUES (NULL, ?, ?, ?)", (_now(), file, audit)).lastrowid
        by_model = self.model_labelled().intersection(rows)
        if by_model:  # they leave any batch that the model answered
            self.db.executemany("DELETE FROM asked WHERE row = ?", ((row,) for row in by_model))
            self.settings.write(f"batch {batch} opened after", self.revision())
        self.db.executemany("INSERT INTO asked VALUES (?, ?, ?)", ((row, batch, at) for at, row in enumerate(rows)))

    def take_from_batches(self, rows: Iterable[int]) -> None:
        """So that they do not wait for a file that has come back already. A random sample keeps its rows."""
        samples = "SELECT id FROM batches WHERE audit UNION SELECT batch FROM rounds"
        query = f"DELETE FROM asked WHERE row = ? AND batch NOT IN ({samples})"
        self.db.executemany(query, ((row,) for row in rows))

    def waiting(self) -> dict[int, list[int]]:
        """Each batch's unanswered rows. A model answers a row only after it was asked for, and never in a sample."""
        state, rounds, found = self._state(), self.rounds.batches(), {}
        for batch in self.batches():
            is_sample = batch.audit or batch.id in rounds
            since = math.inf if is_sample else self.settings.read(f"batch {batch.id} opened after") or 0
            unanswered = (row for row in batch.rows if row not in state.votes)
            found[batch.id] = [r for r in unanswered if r not in state.guesses or state.guessed_in[r] <= since]
        return found

    def cancel(self, batch: int, rows: Sequence[int]) -> None:
        """These rows leave the batch, and their number stays on record."""
        self.db.executemany("DELETE FROM asked WHERE row = ?", ((row,) for row in rows))
        self.settings.write(f"batch {batch} cancelled", self.cancelled(batch) + len(rows))

    def cancelled(self, batch: int) -> int:
        return self.settings.read(f"batch {batch} cancelled") or 0

    def audited(self) -> list[int]:
        return [row for batch in self.batches() if batch.audit for row in batch.rows]

    def revision(self) -> int:
        """The number of the last tell, rename or undo."""
        return self.db.execute("SELECT coalesce(max(id), 0) FROM tells").fetchone()[0]

    def changes(self) -> list[Change]:
        """Every tell and rename, whether or not it was undone."""
        return self._journal.changes(0, self.revision())

    def told_by(self, request: str) -> list[Told]:
        """The labels of one request, also if they were taken back."""
        history, tell = self._state().history, self.tell_of(request) or 0
        start, end = (bisect_left(history, number, key=attrgetter("tell")) for number in (tell, tell + 1))
        return history[start:end]

    def history(self, *, undone: bool = False) -> list[Told]:
        """Each label that a tell or a rename gave a row. With `undone`, those that were taken back too."""
        return list(self._state().history if undone else self._state().in_force)

    def answers(self) -> dict[int, Label]:
        """The label of each row that has one, or None if it was skipped: people's votes combined, or else a model's."""
        state = self._state()
        return state.people.answers | state.standing

    def labels(self) -> dict[int, Label]:
        state = self._state()
        return self._decided(state) | state.standing

    def labels_to_learn(self) -> dict[int, Label]:
        """All but an audit's, which must stay unseen."""
        labels = self.labels()
        for row in self.audited():
            labels.pop(row, None)
        return labels

    def classes(self, more: Sequence[str] = ()) -> Classes:
        """With `more`, as if they had been listed at the start too."""
        if (setup := self.settings.setup).takes_decisions:
            classes = Classes.deciding(listed(setup.classes))
            classes.expect(map(str, more))
            return classes
        state = self._state()
        held = self.settings.task.classes([*dict.fromkeys(self._decided(state).values()), *state.guessed, *state.voted])
        expected, coding = listed(self.settings.setup.classes), self.settings.coding
        declared = [name for name, one in self.settings.roster.present.items() if one.declared]
        classes = Classes(
            [*expected, *declared, *more] if expected else [],
            [*held, *declared, *map(str, more)],
            coding["codes"] if coding else [],
        )
        classes.minus_one_is_open = bool(coding and coding["minus_one_is_open"])
        return classes

    def roster(self, more: Iterable[str] = ()) -> Roster:
        """The stored one, then any class that it lacks, then `more`. A removed class may live on as a file's code."""
        stored, listed = self.settings.roster, self.settings.setup.classes
        gone = {one.name for one in stored.entries if one.gone}
        names = self.classes().names if self.settings.task.has_classes else ()
        known = (name for name in names if name not in gone)
        return stored.joined_by([*known, *more], listed if isinstance(listed, Mapping) else {})

    def described_classes(self) -> list[Class]:
        """Each class in the lead's order, with its `name`, `key` and `description`; also those without rows."""
        return list(self.roster().present.values())

    def guidelines(self) -> str:
        return self.settings.guidelines

    def renames(self) -> list[tuple[int, str, str]]:
        """The number and both names of each rename, merge and removal in force."""
        query = "SELECT tell, old, new FROM renames WHERE tell NOT IN (SELECT undone FROM undos) ORDER BY tell"
        return self.db.execute(query).fetchall()

    def renamed_since(self, revision: int) -> dict[str, str]:
        """What has become of the classes of that time, where they have changed: a name, or REMOVED."""
        names: dict[str, str] = {}
        for tell, old, new in self.renames():
            if tell > revision and old != new:
                names = {old: new} | {name: new if to == old else to for name, to in names.items()}
        return names

    def peoples_labels(self) -> dict[int, Label]:
        return self._decided(self._state())

    def votes(self) -> Votes:
        """Each person's latest answer for each row, in the order of telling. The unnamed one's name is empty.

        A row's votes are shared, and must not be changed.
        """
        return self._state().votes.copy()

    def model_labelled(self) -> set[int]:
        """The rows whose present label is a model's."""
        return set(self._state().standing)

    def guesses(self) -> dict[int, Label]:
        """Each row's latest model label, also where a person has answered."""
        return dict(self._state().guesses)

    def guessed_in(self) -> dict[int, int]:
        """The tell of each row's latest answer by a model, which may have been no label."""
        return dict(self._state().guessed_in)

    def ties(self) -> list[int]:
        """The rows whose votes decide nothing."""
        return list(self._state().people.ties)

    def disputes(self) -> dict[int, Dispute]:
        """The rows whose votes differ and that nobody has settled, the ties first."""
        state = self._state()
        return disputes(state.votes, state.people.answers, state.people.ties, self.settings.task)

    def former_names(self) -> dict[str, str]:
        """The present name of each class that was renamed."""
        return dict(self._state().former)

    def add_answers(
        self,
        answers: Mapping[int, Label],
        file: str,
        *,
        labeller: str = "",
        model_labelled: bool = False,
        request: str | None = None,
    ) -> int | None:
        """Returns the tell's number. A `request` that came before adds nothing, and gets the number that it had."""
        if earlier := self.tell_of(request):
            return earlier
        if not answers:
            return None
        merged = self.copies.merged()
        own_last = sorted(answers, key=lambda row: row not in merged)
        answers = {merged.get(row, row): answers[row] for row in own_last}
        self._enrol(answers.values())
        tell = self._add_change(file)
        if self._first_tell:
            self.settings.write(f"first tell with {tell}", self._first_tell)
        elif self.db.in_transaction:
            self._first_tell = tell
        self.db.execute("INSERT INTO tellers VALUES (?, ?, ?, ?)", (tell, labeller, model_labelled, request))
        self.db.executemany(
            "INSERT INTO labels VALUES (?, ?, ?)", ((tell, row, to_json(label)) for row, label in answers.items())
        )
        return tell

    def tell_of(self, request: str | None) -> int | None:
        found = self.db.execute("SELECT tell FROM tellers WHERE request = ?", (request,)).fetchone()
        return found and found[0]

    def told_with(self, tell: int) -> range:
        """The tells up to this one that came in the same transaction, as the files of one command do."""
        return range(self.settings.read(f"first tell with {tell}") or tell, tell + 1)

    def add_rename(self, old: str, new: str) -> int:
        """The settings change with it, and change back if it is undone."""
        what = f"removed {old}" if new == REMOVED else f"added {old}" if new == old else f"renamed {old} to {new}"
        roster = self.roster()
        tell, before = self._add_change(what), self.settings.rename(old, new)
        self.settings.roster = roster.renamed(old, new, tell)
        self.db.execute("INSERT INTO renames VALUES (?, ?, ?, ?)", (tell, old, new, to_json(before)))
        return tell

    def add_undo(self, tell: int) -> None:
        self._enrol(())
        self._undo_rename(tell)
        self.db.execute("INSERT INTO undos VALUES (?, ?)", (self._add_change(f"undid {tell}"), tell))
        self.db.execute("DELETE FROM settings WHERE name GLOB 'told *' AND value = ?", (to_json(tell),))
        forget_told_file(self.db, self.db.execute("SELECT file FROM tells WHERE id = ?", (tell,)).fetchone()[0])

    def reviews(self, *, confirmed: bool = False) -> list[tuple[int, Label]]:
        """The rows that were put up for review, each with the label that it had; or only those that came back."""
        found, former = self.db.execute("SELECT * FROM reviews").fetchall(), self.former_names()
        task = self.settings.task
        return [
            (row, renamed(task, decoded_label(was), former)) for row, was, is_back in found if is_back or not confirmed
        ]

    def add_reviews(self, labels: Mapping[int, Label], *, confirmed: bool = False) -> None:
        lines = ((row, to_json(label), confirmed) for row, label in labels.items())
        self.db.executemany("REPLACE INTO reviews VALUES (?, ?, ?)", lines)

    def confirm_reviews(self, labels: Mapping[int, Label], *, confirmed: bool = True) -> None:
        """Those of these rows that were up for review have come back, or that was undone."""
        offered = {row for row, _ in self.reviews()}
        self.add_reviews({row: label for row, label in labels.items() if row in offered}, confirmed=confirmed)

    def keep(self, request: str, labeller: str, row: int, label: Label) -> None:
        self.settings.write(f"kept {request}", [labeller, row, label])

    def kept(self, labeller: str) -> list[tuple[int, Label]]:
        """The labels that this person found right in a review, without a vote."""
        task, former, found = self.settings.task, self.former_names(), []
        for name, value in self.db.execute("SELECT name, value FROM settings WHERE name GLOB 'kept *'").fetchall():
            who, row, label = json.loads(value)
            if who == labeller and not self.is_withdrawn(name.removeprefix("kept ")):
                found.append((row, renamed(task, as_label(label), former)))
        return found

    def holders(self) -> dict[int, str]:
        """The rows that an open page has on show or in wait. A hold that is not renewed runs out."""
        return dict(self.db.execute("SELECT row, labeller FROM holds WHERE until > ?", (time.time(),)))

    def lapsed(self) -> set[int]:
        """Rows whose holds ran out lately, with no server to see it. Their pages may still be taking answers."""
        query, now = "SELECT row FROM holds WHERE until BETWEEN ? AND ? AND substr(labeller, -1) != ?", time.time()
        return {row for (row,) in self.db.execute(query, (now - LAPSED_SECONDS, now, LEFT))}

    def renew_holds(self) -> None:
        query, now = "UPDATE holds SET until = ? WHERE until > ? AND substr(labeller, -1) != ?", time.time()
        self.db.execute(query, (now + HOLD_SECONDS, now - LAPSED_SECONDS, LEFT))

    def end_holds(self, holder: str, after: float) -> None:
        query = "UPDATE OR REPLACE holds SET until = min(until, :end), labeller = :left WHERE labeller IN (:it, :left)"
        self.db.execute(query, {"end": time.time() + after, "it": holder, "left": holder + LEFT})

    def release(self, rows: Iterable[int]) -> None:
        self.db.executemany("DELETE FROM holds WHERE row = ?", ((row,) for row in rows))

    def hold(self, holder: str, rows: Iterable[int]) -> None:
        """In the place of what it held before."""
        self.db.execute("DELETE FROM holds WHERE labeller = ? OR until <= ?", (holder, now := time.time()))
        self.db.executemany("INSERT INTO holds VALUES (?, ?, ?)", ((row, holder, now + HOLD_SECONDS) for row in rows))

    def rejected(self) -> dict[int, str]:
        """For each row that was clicked out of a grid, the class that it is not; the earliest first."""
        former = self.former_names()
        return {row: former.get(name, name) for row, name in self.db.execute(REJECTED).fetchall()}

    def reject(self, request: str, rows: Iterable[int], name: str) -> None:
        lines = ((request, row, name) for row in rows)
        self.db.executemany("INSERT OR IGNORE INTO rejections VALUES (?, ?, ?, 0)", lines)

    def is_withdrawn(self, request: str) -> bool:
        return bool(self.settings.read(f"withdrawn {request}"))

    def withdraw(self, request: str) -> None:
        """With its rejections. It stays on record, so that it does nothing if it comes again, or only now."""
        self.settings.write(f"withdrawn {request}", True)
        self.db.execute("UPDATE rejections SET undone = 1 WHERE request = ?", (request,))

    def measurements(self) -> dict[int, Row]:
        """By revision, less those that rest on a change that was undone."""
        query = """SELECT * FROM measurements AS m
        WHERE NOT EXISTS (SELECT * FROM undos WHERE undone <= m.tell AND m.tell < undos.tell) ORDER BY tell"""
        return {tell: json.loads(facts) for tell, facts in self.db.execute(query)}

    def add_measurement(self, tell: int, facts: Row) -> None:
        self.db.execute("REPLACE INTO measurements VALUES (?, ?)", (tell, to_json(facts)))

    def _enrol(self, labels: Iterable[Label]) -> None:
        """Store the keys of the classes so far, and give one to each new class."""
        task, stored = self.settings.task, self.settings.roster
        if task.has_classes:
            names = task.classes(label for label in labels if label is not None)
            if not stored.entries or not stored.present.keys() >= set(names):
                former = self.former_names()
                self.settings.roster = self.roster(former.get(name, name) for name in names)

    def _undo_rename(self, tell: int) -> None:
        """The settings go back to before it, and through the later renames again."""
        since = [one for one in self.renames() if one[0] >= tell]
        if not since or since[0][0] != tell:
            return
        for number, _, _ in reversed(since):
            (before,) = self.db.execute("SELECT settings_before FROM renames WHERE tell = ?", (number,)).fetchone()
            for name, value in json.loads(before).items():
                self.settings.write(name, value)
        for number, old, new in since[1:]:
            before = to_json(self.settings.rename(old, new))
            self.db.execute("UPDATE renames SET settings_before = ? WHERE tell = ?", (before, number))
        self.settings.roster = self.settings.roster.restored(*since[0][1:], tell)

    def _add_change(self, file: str) -> int:
        self.db.execute("INSERT INTO tells VALUES (NULL, ?, ?)", (_now(), file))
        self._journal.mark(tell := self.revision())
        return tell

    def _state(self) -> State:
        return self._journal.state(self.revision())

    def _decided(self, state: State) -> dict[int, Label]:
        """People's labels. A row that came with tied votes has none until more votes or a verdict decide it."""
        labels = state.peoples_labels.copy()
        for row in set(self.settings.came_tied).intersection(ties) if (ties := state.people.ties) else ():
            labels.pop(row, None)
        return labels


def database_of(folder: File | None) -> Path:
    if folder is None:
        raise InputError("Name the campaign's folder after the command.")
    return Path(folder).expanduser() / FILE


@contextmanager
def opened(folder: File | None) -> Iterator[Store]:
    path = database_of(folder)
    if not path.is_file():
        raise InputError(
            f"{folder} is no campaign: it has no {FILE}.", hint="Start one with `selectkit campaign start`."
        )
    with connected(path, "rw") as db:
        migrate(db, path)
        yield Store(db, path)


@contextmanager
def created(path: Path, values: int = 0) -> Iterator[Store]:
    """A new database, which appears under its name only when it is complete. Its features have so many `values`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with draft_beside(path) as draft:
        with connected(draft, "rwc") as db:
            if values > MANY_VALUES:  # each page is a call to the system, but a small change writes several whole
                db.execute("PRAGMA page_size = 65536")
                db.execute("PRAGMA cache_size = -16384")  # a block of features fits, so its zeros never reach the disk
            create(db)
            with (store := Store(db, draft)).transaction():
                yield store
        with uninterrupted():
            try:
                os.link(draft, path)  # unlike a rename, this cannot replace a campaign that was started meanwhile
            except OSError:
                refuse_existing(path)
                draft.rename(path)  # a file system without links
            note_saved(f"the campaign {path.parent}")


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path.parent} is a campaign already. Use `campaign add` for more rows, or another folder.")


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
