import csv
import json
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import selectkit
from selectkit import Campaign, InputError
from selectkit.campaign.desk import Desk, Seat
from selectkit.campaign.featurizer import NewRows, featurizer_of
from selectkit.campaign.model import head_and_pool
from selectkit.campaign.store import opened
from selectkit.campaign.views import view_set, views_of
from selectkit.models.embedders import base
from selectkit.web import cards

N = 400
TEXTS = [f"{('good', 'bad')[n % 2]} {('film', 'book', 'play')[n % 3]} no {n}" for n in range(N)]
NEW = ["good play no 9001", "bad film no 9002", "bad book no 9003"]
TRUTH = {
    "classification": lambda text: text.split()[0],
    "multilabel": lambda text: {*text.split()[:2]},
    "regression": lambda text: 2.5 * text.startswith("good"),
}
embedded, down = [], set()  # by the stand-ins


@dataclass(frozen=True)
class Topic(selectkit.Embedder):
    """Sees one kind of word, in noise."""

    name = "topic"
    words = ("film", "book", "play")
    fingerprint = None  # so the disk cache hides nothing

    def embed(self, items):
        if type(self) in down:
            raise OSError("no network")
        for path in Path().glob("*/campaign.sqlite"):
            with closing(sqlite3.connect(path, timeout=0)) as db:
                db.execute("BEGIN EXCLUSIVE")  # fails while the campaign is locked
        embedded.extend((type(self), text) for text in items)
        noise = [np.random.default_rng(zlib.crc32(f"{self.words}{t}".encode())).normal(0, 0.1, 6) for t in items]
        return np.hstack([[[word in text for word in self.words] for text in items], noise])


class Tone(Topic):
    name = "tone"
    words = ("good", "bad")


class Nothing(Topic):
    name = "nothing"
    words = ("absent",)


def labelled(task="classification", truth=None, embedders=(Topic, Tone, Nothing), **options):
    names = [f"{__name__}:{one.__name__}" for one in embedders]
    campaign = Campaign.start("c", TEXTS, embedder=names, task=task, **options)
    campaign.tell(range(40), map(truth or TRUTH[task], TEXTS[:40]))
    return campaign


def manifest_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("model.json"))


def forget_vectors(rows="row >= 40"):
    with closing(sqlite3.connect("c/campaign.sqlite")) as db, db:
        db.execute(f"DELETE FROM vectors WHERE {rows}")


@pytest.fixture(autouse=True)
def fresh_stand_ins():
    embedded.clear()
    down.clear()


@pytest.mark.parametrize("task", TRUTH)
def test_a_model_predicts_as_the_campaign_with_only_the_views_in_use(task):
    campaign = labelled(task)
    selectkit.commands.campaign_model("c", out="m")
    pool, status = campaign.predict(), campaign.status()
    assert "the vectors of tone" in status.view and "nothing" not in status.views
    assert {view["name"] for view in manifest_of("m")["views"]} == status.views.keys()
    assert manifest_of("m")["version"] == 3 and "Nothing" not in json.dumps(manifest_of("m"))
    assert len({text for kind, text in embedded if kind is Nothing}) < 300

    down.add(Nothing)
    for model in (selectkit.load("m"), campaign.model()):
        assert model.predict(TEXTS).tolist() == pool.tolist()
    right = [TRUTH[task](text) for text in NEW]
    guesses = [set(one) if task == "multilabel" else one for one in campaign.predict(NEW).tolist()]
    assert guesses == (pytest.approx(right, abs=0.3) if task == "regression" else right)


def test_a_model_on_the_first_view_keeps_the_first_format():
    campaign = labelled(embedders=(Tone, Nothing))
    selectkit.commands.campaign_model("c", out="m")
    assert manifest_of("m")["version"] == 1
    assert selectkit.load("m").predict(TEXTS).tolist() == campaign.predict().tolist() == ["good", "bad"] * (N // 2)


def test_a_stored_model_with_views_opens():
    model = selectkit.load(Path(__file__).parent / "models" / "version_3.model")
    assert model.predict(NEW).tolist() == [("good", "play"), ("bad", "film"), ("bad", "book")]


def test_rounds_embed_each_row_once_and_outside_the_lock():
    campaign = labelled()
    forget_vectors()
    embedded.clear()
    batch = campaign.ask(10)
    campaign.tell(batch.ids, [row["text"].split()[0] for row in batch.rows])
    campaign.add(NEW)
    audit = campaign.ask(20, audit=True)
    campaign.tell(audit.ids, [row["text"].split()[0] for row in audit.rows])
    assert campaign.status().audit["accuracy"] == 1
    assert campaign.predict()[N:].tolist() == ["good", "bad", "bad"]
    assert len(embedded) == len(set(embedded))

    shutil.move("c", "moved")
    down.update([Topic, Tone, Nothing])
    assert Campaign("moved").predict()[N:].tolist() == ["good", "bad", "bad"]


def test_a_campaign_goes_on_without_a_model_that_fails(caplog):
    campaign = labelled()
    forget_vectors()
    down.add(Tone)
    batch = campaign.ask(10)
    assert "the embedder tone is not to be had" in caplog.text
    campaign.tell(batch.ids, [row["text"].split()[0] for row in batch.rows])
    assert "tone" not in (status := campaign.status()).views and "no network" in " ".join(status.notes)
    assert len(campaign.predict()) == N
    down.clear()
    assert list(campaign.status().views) == ["tone"]
    assert campaign.predict(NEW).tolist() == ["good", "bad", "bad"]


def test_a_campaign_that_cannot_be_written_still_predicts():
    labelled()
    forget_vectors()
    with opened("c") as store:
        store.db.execute("PRAGMA query_only = ON")
        head, pool = head_and_pool(store)
        assert head.labels(pool).tolist() == ["good", "bad"] * (N // 2)


def test_the_page_deals_rows_without_embedding():
    desk = Desk(labelled().folder)
    desk.foresight.refresh()
    forget_vectors("row = 41")
    embedded.clear()
    with opened("c") as store:
        rows = desk.deal(store, Seat("", "tab"), [41], 3)
        assert ["likeliest" in card for card in cards.dealt(desk, store, rows)] == [False, True, True]
        assert "tone" in cards.progress(desk, store, "")["panel"]["view"]
    assert not embedded


def test_other_heads_use_the_first_view():
    campaign = labelled(truth=lambda text: text.split()[1], head="sklearn.linear_model:LogisticRegression")
    assert campaign.predict(NEW).tolist() == ["play", "film", "book"]
    assert "the vectors of topic; only head=auto" in campaign.status().view


def test_no_plugin_of_a_view_is_imported_on_the_files_word(monkeypatch):
    labelled()
    selectkit.commands.campaign_model("c", out="m")
    monkeypatch.delitem(base.defined, name := f"{__name__}:Tone")
    with pytest.raises(InputError, match="no code is run on a file's word"):
        selectkit.load("m")
    assert selectkit.load("m", embedder=name).predict(NEW).tolist() == ["good", "bad", "bad"]


def test_stored_pairs_give_the_vectors_of_their_file():
    with open("pairs.csv", "w", newline="") as file:
        csv.writer(file).writerows([("premise", "hypothesis"), *zip(TEXTS[:30], TEXTS[30:60], strict=True)])
    campaign = Campaign.start("c", "pairs.csv", embedder=[f"{__name__}:Topic", f"{__name__}:Tone"])
    with opened(campaign.folder) as store:
        kept = {name: matrix[:] for name, matrix in views_of(store).items()}
        featurizer = featurizer_of(store)
        featurizer = featurizer.through(view_set(store, kept))
    fresh = featurizer.inputs(featurizer.table("pairs.csv"), NewRows()).features
    assert "tone/pair" in kept
    for name, vectors in kept.items():
        np.testing.assert_array_equal(vectors, fresh[name])
