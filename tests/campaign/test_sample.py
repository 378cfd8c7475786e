import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import selectkit
from selectkit import Campaign
from selectkit.campaign import views
from selectkit.campaign.desk import Desk, Seat
from selectkit.campaign.idler import Idler
from selectkit.campaign.sample import PROBE, sampled
from selectkit.campaign.store import Store, opened
from selectkit.campaign.store.database import connected
from selectkit.web import cards

N, SIZE = 300, 60
WORDS = ("good", "bad", "rare")
TEXTS = [f"{WORDS[2 * n // N]} film no {n}" for n in range(N)]  # sorted by class
embedded = []


def vectors_of(texts):
    noise = [np.random.default_rng(zlib.crc32(text.encode())).normal(0, 0.1, 4) for text in texts]
    return np.hstack([[[word in text for word in WORDS] for text in texts], noise]).astype(np.float32)


@dataclass(frozen=True)
class Counted(selectkit.Embedder):
    name = "counted"
    fingerprint = None  # so the disk cache hides nothing

    def embed(self, items):
        for path in Path().glob("*/campaign.sqlite"):
            with closing(sqlite3.connect(path, timeout=0)) as db:
                db.execute("BEGIN EXCLUSIVE")  # fails while the campaign is locked
        embedded.extend(items)
        return vectors_of(items) if isinstance(items[0], str) else [np.mean(one, axis=(0, 1)) for one in items]


class Second(Counted):
    name = "second"

    def embed(self, items):
        return super().embed(items) * [9, 9, 9, 1, 1, 1, 1]


@pytest.fixture(autouse=True)
def nothing_embedded():
    embedded.clear()


def started(folder="c", data=TEXTS, **options):
    return Campaign.start(folder, data, **{"embedder": f"{__name__}:Counted", "candidates": SIZE, "seed": 0} | options)


def answer(campaign, ids):
    campaign.tell(ids, [TEXTS[row].split()[0] for row in ids])
    return ids


def the_sample(folder="c"):
    with opened(folder) as store:
        return set(sampled(store).tolist())


def assert_complete(texts=TEXTS):
    with opened("c") as store:
        assert not views.unembedded(store)
        np.testing.assert_array_equal(store.features(), vectors_of(texts))


@pytest.mark.parametrize("head", ["auto", "sklearn.linear_model:LogisticRegression"])
def test_rounds_embed_only_the_sample_and_what_is_labelled(head):
    campaign = started(head=head)
    picks = answer(campaign, campaign.ask(3).ids) + answer(campaign, campaign.ask(3).ids)
    outside = answer(campaign, sorted({*range(N)} - the_sample())[::60])
    assert {*picks} <= the_sample() and {row // 100 for row in the_sample()} == {0, 1, 2}
    assert campaign.model().predict(["bad play"]).tolist() == ["bad"]
    assert sorted(embedded) == sorted(["bad play", *(TEXTS[row] for row in [*the_sample(), *outside])])
    assert any("sample of 60 of the 300" in note for note in campaign.status().notes)
    assert campaign.predict().tolist() == [text.split()[0] for text in TEXTS]
    assert len(embedded) == N + 1
    assert_complete()


def test_picks_do_not_depend_on_how_far_the_embedding_has_come_and_the_sample_never_runs_out():
    first, second, idler, asked = started("a"), started("c"), Idler(Path("c")), []
    for _ in range(6):
        idler.step()
        asked += answer(first, first.ask(N // 6).ids)
        assert answer(second, second.ask(N // 6).ids) == asked[-N // 6 :]
    assert sorted(asked) == list(range(N))


def test_an_audit_is_of_all_rows_and_brings_no_new_candidates(monkeypatch):
    for module in ("learning.learner", "campaign.views"):
        monkeypatch.setattr(f"selectkit.{module}.DEAR_CANDIDATES", 100)
    campaign = started(embedder=[f"{__name__}:Counted", f"{__name__}:Second"], candidates="all")
    answer(campaign, list(range(0, N, 15)))
    campaign.ask(1)
    answer(campaign, campaign.ask(30, audit=True).ids)
    assert "second" in campaign.status().views
    embedded.clear()
    campaign.ask(1)
    assert not embedded
    assert {*started("d").ask(30, audit=True).ids} - the_sample("d")


def test_a_hunt_finds_a_class_that_the_sample_lacks():
    started("d")
    rare = max({*range(N)} - the_sample("d"))
    campaign = started(data=[*TEXTS[:rare], "rare one", *TEXTS[rare + 1 :]])
    assert campaign.ask(1, like="rare").ids == [rare]


def test_measuring_draws_from_all_rows_without_embedding_them():
    campaign = started(goal="measure")
    drawn = answer(campaign, campaign.ask(40).ids) + answer(campaign, campaign.ask(40).ids)
    share = campaign.status().estimates["shares"]["good"]
    assert len(embedded) == PROBE and len({*drawn} - the_sample()) > 40 and share["low"] < 0.5 < share["high"]


def test_screening_ranks_all_rows_by_words_first():
    campaign = started(goal="screen", like="no 299")
    assert campaign.ask(1).ids == [299] and len({*embedded} & {*TEXTS}) == PROBE
    campaign.ask(1)
    assert_complete()


def test_added_rows_join_the_sample():
    campaign, more = started(), [f"rare play no {n}" for n in range(N)]
    campaign.add(more)
    assert 15 < sum(row >= N for row in the_sample()) < 45 and len(embedded) < 2 * SIZE
    answer(campaign, [0, N - 1])
    campaign.predict()
    assert_complete(TEXTS + more)


def test_a_small_campaign_gets_a_sample_with_a_large_addition():
    (campaign := started(data=TEXTS[:SIZE])).add(TEXTS[SIZE:])
    assert {*campaign.ask(5).ids} <= the_sample() and len(embedded) < N / 2
    answer(campaign, [0, N - 1])
    campaign.predict()
    assert_complete()


def test_pictures_without_files_are_kept_whole():
    pictures = [Image.new("RGB", (8, 8), (n, 2 * n, 99)) for n in range(20)]
    started(data=pictures, candidates=4)
    with opened("c") as store:
        assert len(embedded) == 4 and views.all_features(store).tolist() == [[n, 2 * n, 99] for n in range(20)]


def test_a_campaign_that_cannot_be_written_gives_all_features():
    started()
    with connected(path := Path("c/campaign.sqlite"), "ro") as db:
        np.testing.assert_array_equal(views.all_features(Store(db, path))[:], vectors_of(TEXTS))
    assert len(embedded) == N


def test_two_that_embed_at_once_store_each_row_once():
    started()
    with opened("c") as one, opened("c") as other:
        for store, first, count in ((one, 0, 100), (other, 0, 50), (other, 50, 100), (one, 100, N)):
            views.KeptFeatures.of(store).extend(first, count)
    assert_complete()


KILLED = """
import os, signal, sys
import test_sample as stand_ins
from selectkit.campaign import views
views.AT_ONCE, stand_ins.embedded = 50, type("Fatal", (list,), {"extend": lambda _, texts: any(
    int(text.split()[-1]) >= 200 for text in texts) and os.kill(os.getpid(), signal.SIGKILL)})()
sys.modules[sys.argv[1]] = stand_ins
stand_ins.Campaign("c").predict()
"""


@pytest.mark.skipif(os.name == "nt", reason="there is no SIGKILL")
def test_embedding_resumes_after_a_kill():
    answer(campaign := started(), [0, 199])
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    killed = subprocess.run([sys.executable, "-c", KILLED, __name__], env=os.environ | {"PYTHONPATH": path})
    assert killed.returncode == -signal.SIGKILL
    embedded.clear()
    campaign.predict()
    assert embedded == [TEXTS[row] for row in range(200, N) if row not in the_sample()]
    assert_complete()


def test_the_page_deals_pictures_and_embeds_those_that_have_moved(caplog, monkeypatch):
    monkeypatch.setattr("selectkit.campaign.foresight.PICKS", 1)
    Path("photos").mkdir()
    for n in range(40):
        Image.new("RGB", (8, 8), (200 * (n % 2), 200 - 200 * (n % 2), n)).save(f"photos/{n:02}.png")
    campaign = started(data="photos", candidates=10)
    campaign.tell([0, 1], ["green", "red"])
    shutil.rmtree("photos")
    (desk := Desk(Path("c"))).foresight.refresh()
    with opened("c") as store:
        assert cards.dealt(desk, store, list(range(40))) and desk.deal_grid(store, Seat("", "a"), "red", []).rows
        assert cards.progress(desk, store, "")["embedding"]["rows"] == 40
        while desk.foresight.idler.step():
            pass
        assert cards.progress(desk, store, "")["embedding"] is None
    assert "small copies" in caplog.text and campaign.predict().tolist() == ["green", "red"] * 20
