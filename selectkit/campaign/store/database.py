"""A campaign's SQLite file: connecting to it, and waiting for its lock."""

import logging
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any

from selectkit.errors import SelectkitError

WAIT_SECONDS = 1800  # for another command, which may be embedding or choosing
QUIET_SECONDS = 1.0  # a shorter wait is not worth a word
TRY_SECONDS = 0.1  # SQLite is deaf to Ctrl-C while it waits

log = logging.getLogger("selectkit")


class Database(sqlite3.Connection):
    """Waits for a lock in short tries, and says so once."""

    has_waited = False
    commits = 0

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        started = time.monotonic()
        while True:
            try:
                return super().execute(sql, parameters)
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - started
                # A reader that starts to write would wait for a writer who waits for it.
                is_deadlock = self.in_transaction and not sql.startswith(("SELECT", "PRAGMA", "COMMIT"))
                if code_of(error) != sqlite3.SQLITE_BUSY or is_deadlock or waited > WAIT_SECONDS:
                    raise
            if waited >= QUIET_SECONDS and not self.has_waited:
                self.has_waited = True
                log.warning("Waiting for another command that is using the campaign. Ctrl-C ends the wait.")
            time.sleep(TRY_SECONDS / 10)

    def forbid_writing(self) -> None:
        self.execute("PRAGMA query_only = ON")

    @contextmanager
    def transaction(self, *, write: bool = True) -> Iterator[None]:
        self.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        is_complete, commits = False, self.commits
        try:
            yield
            is_complete = True
            self.execute("COMMIT")
            self.commits = commits + 1
        except BaseException as error:
            if is_complete and not self.in_transaction and isinstance(error, KeyboardInterrupt):
                self.commits = commits + 1  # Ctrl-C came while SQLite was committing
            self.rollback()
            raise


@contextmanager
def connected(path: Path, mode: str) -> Iterator[Database]:
    uri = f"{uri_of(path.resolve())}?mode={mode}"
    try:
        with closing(sqlite3.connect(uri, timeout=TRY_SECONDS, isolation_level=None, uri=True, factory=Database)) as db:
            yield db
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE):
            raise SelectkitError(
                f"Cannot write to the campaign in {path.parent}: {error}. What it held before is safe. "
                "Make room on its disk, and try again."
            ) from error
        raise SelectkitError(f"The campaign in {path.parent} cannot be used: {error}.") from error


def uri_of(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a network path goes into the path."""
    plain = re.sub(r"^\\\\\?\\", "", re.sub(r"^\\\\\?\\UNC(?=\\)", r"\\", str(path)))  # Windows' marks of long paths
    return re.sub(r"^file://(?!/)", "file:////", type(path)(plain).as_uri())


def code_of(error: sqlite3.Error) -> int:
    return error.sqlite_errorcode & 0xFF
