import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from selectkit.campaign import undo as undoing
from selectkit.campaign.store import database, migrations, opened
from selectkit.campaign.store import store as stores
from selectkit.errors import SelectkitError

FILE = Path("c/campaign.sqlite")


@pytest.fixture
def old():
    shutil.copytree(Path(__file__).parent / "version_1", "c")


def dump():
    with closing(sqlite3.connect(FILE)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0], set(db.iterdump())


def count_labels(_=None):
    with opened("c") as store:
        return len(store.labels())


def test_the_migration_keeps_every_line(old):
    _, lines = dump()
    assert count_labels() == 6
    assert dump()[0] == 5
    assert dump()[1] > lines


def test_a_failed_migration_leaves_version_1(old, monkeypatch):
    before = dump()
    monkeypatch.setattr(migrations, "VERSIONS", (migrations.VERSIONS[0], (*migrations.VERSIONS[1], "rows (twice)")))
    with pytest.raises(SelectkitError, match="already exists"):
        count_labels()
    assert dump() == before


def test_two_that_both_saw_version_1_migrate_once(old, monkeypatch):
    both, transaction = threading.Barrier(2, timeout=60), database.Database.transaction
    monkeypatch.setattr(database.Database, "transaction", lambda db: (both.wait(), transaction(db))[1])
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(count_labels, range(2))) == [6, 6]


def test_version_1_is_read_where_it_cannot_be_written(old, cli, monkeypatch):
    before = FILE.read_bytes()
    monkeypatch.setattr(stores, "connected", lambda path, mode: database.connected(path, "ro"))  # root ignores chmod
    assert cli("campaign", "status", "c")["labeled"] == 6
    assert cli("campaign", "export", "c", "out=labels.csv")["labels"] == 6
    with pytest.raises(SelectkitError, match="readonly"), opened("c") as store:
        undoing.undo(store)
    assert FILE.read_bytes() == before


def test_version_2_opens(cli):
    shutil.copytree(Path(__file__).parent / "version_2", "c")
    assert cli("campaign", "status", "c")["labeled"] == 6
    with opened("c") as store:
        assert (store.labels()[0], store.former_names(), store.revision()) == ("food", {"fruit": "food"}, 6)
        (undone,) = (told for told in store.history(undone=True) if told.undone)
        assert (undone.row, undone.labeller, undone.model_labelled, undone.request) == (0, "rule", True, "key")
        assert store.reviews(confirmed=True) == [(0, "food")]
        undoing.undo(store, 4)
        assert store.labels()[0] == "fruit"


def test_version_2_gets_the_newer_tables_and_keeps_every_line():
    shutil.copytree(Path(__file__).parent / "version_2", "c")
    version, lines = dump()
    with opened("c") as store:
        assert (store.picture_digests(), store.rejected()) == (set(), {})
    assert (version, dump()[0]) == (2, 5)
    assert dump()[1] > lines


def test_version_3_opens(cli):
    shutil.copytree(Path(__file__).parent / "version_3", "c")
    assert cli("campaign", "status", "c")["labeled"] == 4
    with opened("c") as store:
        assert (len(store.picture_digests()), store.rejected()) == (6, {5: "red"})
        assert store.thumbnail(5).startswith(b"\xff\xd8")


def test_version_4_opens(cli):
    shutil.copytree(Path(__file__).parent / "version_4", "c")
    status = cli("campaign", "status", "c")
    assert (status["classes"], status["pending"]) == ({"billing": 2, "login": 2}, 2)
    assert cli("campaign", "ask", "c", "budget=2")["batch"] == 2


def test_version_5_keeps_its_evidence(cli):
    shutil.copytree(Path(__file__).parent / "version_5", "c")
    accuracy = cli("campaign", "status", "c/measure")["estimates"]["guess_accuracy"]
    assert accuracy == pytest.approx({"value": 0.854, "low": 0.675, "high": 0.893}, abs=0.005)
    screening = cli("campaign", "status", "c/screen")["screening"]
    assert [screening[key] for key in ("recall", "rows", "screened", "evidence", "found")] == [0.8, 16, 11, 10, 8]


def test_a_request_counts_once_and_a_rolled_back_tell_never(old):
    with opened("c") as store:
        with pytest.raises(KeyError), store.transaction():
            store.labels()[store.add_answers({0: "lost"}, "") + 100]
        with store.transaction():
            assert [store.add_answers({0: label}, "", request="key") for label in "ab"] == [4, 4]
        assert (store.labels()[0], store.revision()) == ("a", 4)


WAITING = """
import signal
from selectkit.campaign.store import opened

signal.signal(signal.SIGINT, signal.default_int_handler)
with opened("c") as store:
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_ends_a_wait(old):
    with closing(sqlite3.connect(FILE)) as db:
        db.execute("BEGIN EXCLUSIVE")
        with subprocess.Popen([sys.executable, "-c", WAITING], stderr=subprocess.PIPE, text=True) as process:
            assert "Waiting for another command" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.stderr.read()


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM rows"])
def test_a_wait_is_said_once_and_then_the_work_is_done(old, monkeypatch, caplog, lock):
    monkeypatch.setattr(database, "QUIET_SECONDS", 0)
    db = sqlite3.connect(FILE, check_same_thread=False)
    db.executescript(lock)
    monkeypatch.setattr(database.log, "filters", [lambda record: threading.Timer(0.3, db.close).start() or True])
    assert count_labels() == 6
    assert caplog.text.count("Waiting") == 1


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b\c"), "file:////server/share/a%20b/c"),
        (PureWindowsPath(r"\\?\UNC\server\share\c"), "file:////server/share/c"),
        (PureWindowsPath(r"\\?\C:\c"), "file:///C:/c"),
        (PureWindowsPath(r"C:\a#b\c"), "file:///C:/a%23b/c"),
        (PurePosixPath("/a?b/c"), "file:///a%3Fb/c"),
    ],
)
def test_a_uri_names_no_host(path, uri):
    assert database.uri_of(path) == uri
