"""The schema of each format version, and how what earlier releases stored becomes today's."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from selectkit.campaign.store.database import Database, code_of
from selectkit.errors import InputError
from selectkit.files.reading import sha256

APPLICATION_ID = 0x534B4954

# The tables that each format version adds.
VERSIONS = (
    (
        "settings (name TEXT PRIMARY KEY, value NOT NULL)",
        "sources (first_row INTEGER PRIMARY KEY, rows INTEGER NOT NULL, path TEXT NOT NULL, sha256 TEXT NOT NULL)",
        "rows (id INTEGER PRIMARY KEY, cells TEXT NOT NULL)",
        "features (first_row INTEGER PRIMARY KEY, dtype TEXT NOT NULL, width INTEGER NOT NULL, data BLOB NOT NULL)",
        "batches (id INTEGER PRIMARY KEY, time TEXT NOT NULL, file TEXT NOT NULL, audit INTEGER NOT NULL)",
        "asked (row INTEGER PRIMARY KEY, batch INTEGER NOT NULL, position INTEGER NOT NULL)",
        "tells (id INTEGER PRIMARY KEY, time TEXT NOT NULL, file TEXT NOT NULL)",
        "labels (tell INTEGER NOT NULL, row INTEGER NOT NULL, label TEXT NOT NULL, PRIMARY KEY (tell, row))",
        "measurements (tell INTEGER PRIMARY KEY, facts TEXT NOT NULL)",
    ),
    (
        "tellers (tell INTEGER PRIMARY KEY, labeller TEXT NOT NULL, model_labelled INT NOT NULL, request TEXT UNIQUE)",
        "undos (tell INTEGER PRIMARY KEY, undone INTEGER NOT NULL UNIQUE)",
        "renames (tell INTEGER PRIMARY KEY, old TEXT NOT NULL, new TEXT NOT NULL, settings_before TEXT NOT NULL)",
        "reviews (row INTEGER NOT NULL, label TEXT NOT NULL, confirmed INTEGER NOT NULL, PRIMARY KEY (row, label))",
        "holds (row INTEGER NOT NULL, labeller TEXT NOT NULL, until REAL NOT NULL, PRIMARY KEY (row, labeller))",
    ),
    (
        "pictures (row INTEGER PRIMARY KEY, digest BLOB NOT NULL, thumbnail BLOB NOT NULL)",
        "rejections (request TEXT, row INTEGER, label TEXT NOT NULL, undone INT NOT NULL, PRIMARY KEY (request, row))",
    ),
    (
        "texts (row INTEGER PRIMARY KEY, parts TEXT NOT NULL)",
        "vectors (view TEXT NOT NULL, row INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (view, row))",
    ),
    (
        "rounds (batch INTEGER PRIMARY KEY, draw TEXT NOT NULL)",
        "rankings (batch INTEGER PRIMARY KEY, revision INTEGER NOT NULL, rows INTEGER NOT NULL)",
        "confidences (tell INTEGER NOT NULL, row INTEGER NOT NULL, value REAL NOT NULL, PRIMARY KEY (tell, row))",
        "runs (id INTEGER PRIMARY KEY, model TEXT NOT NULL, budget INTEGER NOT NULL, ended INTEGER NOT NULL)",
        "terms (first_row INTEGER PRIMARY KEY, rows INTEGER NOT NULL, counts BLOB NOT NULL)",
        "requests (run INTEGER NOT NULL, row INTEGER NOT NULL)",
        "copies (row INTEGER PRIMARY KEY, record INTEGER NOT NULL, reason TEXT NOT NULL)",
        "originals (row INTEGER PRIMARY KEY, text TEXT NOT NULL)",
    ),
)
FORMAT_VERSION = len(VERSIONS)


def create(db: Database) -> None:
    with db.transaction():
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        _upgrade(db, 0)


def migrate(db: Database, path: Path) -> None:
    """In one transaction. A file that cannot be written gets the newer tables empty, and for this connection only."""
    if (version := _version(db, path)) == FORMAT_VERSION:
        return
    try:
        with db.transaction():
            _upgrade(db, _version(db, path))  # another process may have been first
    except sqlite3.OperationalError as error:
        if code_of(error) not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_FULL):
            raise
        db.execute("PRAGMA temp_store = MEMORY")
        _add_tables(db, version, "temp")
        db.forbid_writing()  # what went into those tables would be lost


def _version(db: Database, path: Path) -> int:
    application, version = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.parent} has format version {version}, from a newer selectkit; this one knows {FORMAT_VERSION}. "
            "Upgrade selectkit. The campaign was not touched."
        )
    if application != APPLICATION_ID:
        raise InputError(f"{path} is no selectkit campaign.")
    return version


def _upgrade(db: Database, version: int) -> None:
    _add_tables(db, version, "main")
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _add_tables(db: Database, version: int, schema: str) -> None:
    for tables in VERSIONS[version:]:
        for table in tables:
            db.execute(f"CREATE TABLE {schema}.{table}")


def forget_told_file(db: Database, file: str) -> None:
    """So that it can be told again after an undo. Version 1 did not record which tell a file's content was."""
    with suppress(OSError):
        if Path(file).is_file():
            db.execute("DELETE FROM settings WHERE name = ? AND value = 'true'", (f"told {sha256(file)}",))
