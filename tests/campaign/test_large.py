"""What keeps a campaign quick when it has many rows, classes or answers must not change what it says."""

import random
import shutil
from contextlib import suppress

import numpy as np
import pytest

from selectkit import Campaign
from selectkit.campaign import training
from selectkit.campaign.exchange.slips import near_misses
from selectkit.campaign.store import journal, opened
from selectkit.columns.classes import Classes
from selectkit.errors import InputError
from selectkit.files import mapping
from selectkit.numerics import logistic


def started(tmp_path, array):
    np.save(tmp_path / "rows.npy", array)
    return Campaign.start(tmp_path / "c", tmp_path / "rows.npy")


def test_a_state_that_was_extended_is_the_one_replayed_from_the_start(tmp_path):
    started(tmp_path, np.eye(8))
    rng = random.Random(0)
    with opened(tmp_path / "c") as store:
        store.db.execute("PRAGMA synchronous = OFF")
        for _ in range(150):
            with suppress(ZeroDivisionError), store.transaction():
                live, chance = [one.number for one in store.changes() if not one.undone], rng.random()
                if chance < 0.2 and live:
                    store.add_undo(rng.choice(live[-5:]))
                elif chance < 0.3:
                    store.add_rename(rng.choice("abc"), rng.choice(["a", "b", "c", ""]))
                else:
                    answer = {rng.randrange(8): rng.choice([*"abc", None])}
                    store.add_answers(answer, "f", labeller=rng.choice(["", "x", "y"]), model_labelled=chance > 0.7)
                store.answers()
                1 / rng.randrange(5)  # some are rolled back
            state = store._state()
            whole = journal.replay(store.changes(), journal.State(state.task, state.rule))
            for part in ("votes", "standing", "guessed_in", "former", "history", "people"):
                assert getattr(state, part) == getattr(whole, part)


def test_copies_of_a_campaign_that_part_keep_their_own_labels(tmp_path):
    started(tmp_path, np.eye(4))
    shutil.copytree(tmp_path / "c", tmp_path / "d")
    for name in "cd":
        with opened(tmp_path / name) as store, store.transaction():
            store.add_answers({0: name}, "f")
            assert store.labels() == {0: name}


@pytest.mark.parametrize("kind", ["<f2", ">f4", "<f8", "u1", "i8", "?"])
def test_the_cells_of_an_array_come_back_without_its_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(mapping, "MOST_COPIED", 0)
    array = np.asfortranarray((np.random.default_rng(0).random((20, 3)) * 100).astype(kind))
    campaign, more = started(tmp_path, array), np.array([[0.1, 0.2, 0.3]])
    np.save(tmp_path / "grown.npy", np.vstack([array, array[:1]]))
    with pytest.raises(InputError, match="21 of the 21 rows"):
        campaign.add(tmp_path / "grown.npy")
    campaign.add(more)
    campaign.add(huge := np.array([[2**53 + 1, 0, 1]]))
    (tmp_path / "rows.npy").unlink()
    wanted = [dict(zip("012", row, strict=True)) for part in (array, more, huge) for row in part.tolist()]
    with opened(tmp_path / "c") as store:
        assert repr(list(store.rows(reversed(range(22))))) == repr(wanted[::-1])
        assert store.db.execute("SELECT id FROM rows").fetchall() == [(21,)]
        assert 20 in store.having(["0.2"])


def test_a_slip_is_found_among_many_classes():
    rng = random.Random(0)
    names = ["".join(rng.choices("abcdefghij", k=12)) for _ in range(300)]
    classes = Classes(held=[*names, "room 1"])
    for name in (f"z{names[5][1:]}", names[6][:5] + names[6][6:], "room 2"):
        classes.take(name)
    assert [note.fields["other"] for note in near_misses(classes)] == names[5:7]


def test_the_loss_in_blocks_is_the_plain_one(monkeypatch):
    monkeypatch.setattr(logistic, "LARGE", 0)
    rng = np.random.default_rng(0)
    inputs, matrix, classes = rng.normal(size=(600, 5)), 9 * rng.normal(size=(5, 7)), rng.integers(7, size=600)
    plain = logistic._errors(np.eye(7)[classes], True, inputs, matrix)
    for found, wanted in zip(logistic._errors_in_blocks(classes, inputs, matrix), plain, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-8)


def test_a_rough_head_keeps_peoples_labels_and_rare_classes_and_is_not_the_final_one(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "ROUGH_GUESSES", 20)
    started(tmp_path, np.random.default_rng(0).normal(size=(200, 3)))
    with opened(tmp_path / "c") as store:
        with store.transaction():
            store.add_answers({row: "ab"[row % 2] for row in range(199)} | {199: "rare"}, "m", model_labelled=True)
            store.add_answers({3: "a"}, "f")
        rough, whole = training.trained(store, is_rough=True), training.trained(store)
        assert {3, 199} <= set(rough.rows) and len(rough.rows) < 40 and len(whole.rows) == 200
        assert not np.allclose(rough.fitted.weights.matrix, whole.fitted.weights.matrix)
