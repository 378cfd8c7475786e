from pathlib import Path

import numpy as np
import pytest

from selectkit import Campaign, InputError
from selectkit.campaign.ask import suggest
from selectkit.campaign.store import features as blobs
from selectkit.campaign.store import opened
from selectkit.campaign.tell import Telling, tell_tables
from selectkit.campaign.training import trained
from selectkit.campaign.undo import undo
from selectkit.files.reading import read
from selectkit.models.heads import head as heads
from selectkit.models.heads.geometry import Geometry
from selectkit.models.heads.pool_aware import PoolAware
from selectkit.numerics import blocks


def tell(*contents):
    for number, content in enumerate(contents):
        Path(f"{number}.csv").write_text(f"id,label\n{content}\n")
    with opened("c") as store:
        return tell_tables(store, [read(f"{number}.csv") for number in range(len(contents))], Telling())


def test_several_files_are_taken_together_or_not_at_all(started):
    with pytest.raises(InputError, match=r"id 0 is a in 0\.csv and b in 1\.csv"):
        tell("0,a\n1,b", "0,b")
    with pytest.raises(InputError, match="not in the campaign"):
        tell("0,a", "99,b")
    assert Campaign("c").labels == {}
    taken = tell("0,Billing\n1,Login", "1,Login\n3,billing\n4,skip")
    assert (taken.new, taken.unchanged, taken.skipped) == (3, 1, 1)
    assert Campaign("c").labels == {0: "Billing", 1: "Login", 3: "Billing"}
    with opened("c") as store:
        assert [told.file for told in store.history()] == ["0.csv", "0.csv", "1.csv", "1.csv"]
        undo(store)
        assert store.answers() == {}


def test_a_suggestion_is_the_next_batch_and_opens_none(started):
    tell("0,Billing\n1,Login\n2,Shipping")
    with opened("c") as store:
        rows = suggest(store, 5, set())
        assert not store.batches()
        assert set(suggest(store, 99, set(rows))) == set(range(3, 60)) - set(rows)
        assert suggest(store, 5, set(range(60))) == []
    assert Campaign("c").ask(5).ids == rows


def test_hunting_by_label_name_and_description(cli, tickets, sheet):
    def found(*wanted):
        cli("campaign", "ask", "c", "budget=5", "out=b.csv", *wanted)
        return {tickets[int(row["id"])][1] for row in sheet.read("b.csv")}

    cli("campaign", "start", "c", "data=tickets.csv", "embedder=tfidf", "classes=[Billing,late_parcel,X]")
    assert found("like=locked password") == {"Login"}
    assert found("find=late_parcel") == {"Shipping"}
    tell("0,Billing")
    assert found("find=billing") == {"Billing"}
    assert found("find=X", "like=account") == {"Login"}
    for wanted, message in {"find=X": "says nothing", "find=Biling": "Billing", "like=zzz": "knows no word"}.items():
        assert message in cli.fails("campaign", "ask", "c", wanted)
    assert "Leave out audit=" in cli.fails("campaign", "ask", "c", "find=Billing", "audit=true")


def test_a_table_is_hunted_by_its_labels_alone(cli, rng, sheet):
    Campaign.start("c", rng.normal(size=(300, 5)) + 6 * (np.arange(300) < 6)[:, None])
    assert "cannot be compared" in cli.fails("campaign", "ask", "c", "like=large")
    tell("0,rare\n10,usual\n11,usual")
    cli("campaign", "ask", "c", "find=rare", "budget=5", "out=b.csv")
    assert sorted(int(row["id"]) for row in sheet.read("b.csv")) == [1, 2, 3, 4, 5]


def test_lazy_features_are_the_stored_ones(rng, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 64)
    features = rng.normal(size=(100, 4)).astype(np.float32)
    Campaign.start("c", features)
    monkeypatch.setattr(blobs, "READ_WHOLE", 0)
    with opened("c") as store:
        lazy = store.features()
        for rows in (slice(None), slice(15, 70, 3), rng.integers(100, size=80), [99, 0], np.empty(0, int)):
            np.testing.assert_array_equal(lazy[rows], features[rows])


def test_a_round_reuses_the_geometry_and_the_weights(rng, monkeypatch):
    codes = np.arange(300) % 3
    features = np.eye(40)[codes] + 0.1 * rng.normal(size=(300, 40))
    campaign = Campaign.start("c", features)
    monkeypatch.delattr(Geometry, "of")
    for _ in range(2):
        ids = campaign.ask(9).ids
        assert not campaign.tell(ids, np.array(["a", "b", "c"])[codes[ids]]).notes
    with opened("c") as store:
        first = trained(store).fitted.predict(features)
        monkeypatch.delattr(PoolAware, "_student")
        np.testing.assert_array_equal(trained(store).fitted.predict(features), first)
    assert (first.argmax(axis=1) == codes).all()


def test_a_large_pool_gets_its_geometry_with_the_first_labels(rng, monkeypatch):
    monkeypatch.setattr("selectkit.campaign.training.LONG_START", 299)
    campaign = Campaign.start("c", rng.normal(size=(300, 40)))
    ids = campaign.ask(4).ids
    with opened("c") as store:
        assert store.settings.geometry is None
        campaign.tell(ids, list("abab"))
        assert len(Geometry.restore(store.settings.geometry).keys) == 300


def test_another_head_for_one_batch_is_on_the_campaigns_device(cli, tickets, monkeypatch):
    def fit_head(*_, head, trainer, seed):
        raise InputError(f"{head.name} on {trainer['accelerator']}")

    cli("campaign", "start", "c", "data=tickets.csv", "embedder=tfidf", "device=cpu")
    tell("0,Billing\n1,Login")
    monkeypatch.setattr(heads, "fit_head", fit_head)
    assert "mlp on cpu" in cli.fails("campaign", "ask", "c", "head=mlp")
    assert cli("campaign", "ask", "c", "budget=3")["asked"] == 3
