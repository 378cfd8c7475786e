import csv
import json
from pathlib import Path

import numpy as np
import pytest

from selectkit import Campaign, InputError
from selectkit.campaign.goals.measure.groups import _is_clear

N = 400
X = np.random.default_rng(0).normal(size=(N, 3))
TRUTH = ["yes" if x > 0 else "no" for x in X[:, 0]]
GUESS = ["yes" if x > -0.8 else "no" for x in X[:, 0]]  # too eager
SIDE = ["" if at < 4 else "high" if x > 0.3 else "low" for at, x in enumerate(X[:, 0] + X[:, 1])]
SHARE, ACCURACY = TRUTH.count("yes") / N, float(np.mean(np.equal(TRUTH, GUESS)))
UNKNOWN = {"value": None, "low": None, "high": None}


def start(folder="c", guesses=GUESS, **options):
    rows = [{"b": b, "side": side, "said": said} for b, side, said in zip(X[:, 1].tolist(), SIDE, guesses, strict=True)]
    return Campaign.start(folder, data=rows, goal="measure", guess="said", **{"seed": 1} | options)


def tell(campaign, ids, truth=TRUTH, **how):
    campaign.tell(ids, [truth[id] for id in ids], **how)
    return campaign.status().estimates


def holds(figure, truth):
    return figure["low"] <= truth <= figure["high"]


def width(figure):
    return figure["high"] - figure["low"]


def test_the_figures_are_the_truth_and_not_the_guess_and_end_exact():
    campaign = start()
    assert campaign.status().estimates["shares"]["yes"] == UNKNOWN
    batch = campaign.ask(100)
    assert batch.ids == start("same").ask(100).ids != start("other", seed=2).ask(100).ids
    assert "said" not in batch.rows[0]
    found = tell(campaign, batch.ids)
    assert holds(found["shares"]["yes"], SHARE)
    assert not holds(found["shares"]["yes"], found["guess_shares"]["yes"])
    assert holds(found["guess_accuracy"], ACCURACY)
    tell(campaign, campaign.ask(found["width"]["more_labels"]).ids)
    assert campaign.status().estimates["width"]["now"] == pytest.approx(0.1, abs=0.02)

    found = tell(campaign, range(N))
    eager = GUESS.count("yes") / N
    chance = eager * SHARE + (1 - eager) * (1 - SHARE)
    exact = [
        (found["shares"]["yes"], SHARE),
        (found["precision"]["yes"], SHARE / eager),
        (found["recall"]["no"], (1 - eager) / (1 - SHARE)),
        (found["kappa"], (ACCURACY - chance) / (1 - chance)),
        (found["confusions"][0], 1 - ACCURACY),
    ]
    for figure, truth in exact:
        assert [figure[key] for key in UNKNOWN] == pytest.approx([truth] * 3, abs=1e-5)
    assert (found["confusions"][0]["guess"], found["confusions"][0]["label"]) == ("yes", "no")


def test_picked_rows_and_a_models_labels_are_no_evidence():
    campaign = start()
    hunted = campaign.ask(30, find="yes")
    assert tell(campaign, hunted.ids)["hand_picked"] == 30
    first = campaign.ask(60).ids
    tell(campaign, first, GUESS, model_labelled=True)
    assert campaign.status().pending == 60
    positives = [id for id in first if TRUTH[id] == "yes"]
    found = tell(campaign, positives)
    assert (found["shares"]["yes"], found["unfinished"]) == (UNKNOWN, len(positives))
    found = tell(campaign, campaign.ask(60).ids)
    assert found["labels"] == 60
    assert holds(found["shares"]["yes"], SHARE)
    assert tell(campaign, first)["labels"] == 120


def test_skips_ties_and_new_rows_widen_the_interval_and_are_named():
    campaign = start()
    ids = campaign.ask(80).ids
    whole = tell(campaign, ids, labeller="first")["shares"]["yes"]
    changes = {
        "skipped": lambda: campaign.tell(ids[:8], ["skip"] * 8, labeller="first"),
        "tied": lambda: campaign.tell(ids[:8], ["no" if TRUTH[id] == "yes" else "yes" for id in ids[:8]], labeller="b"),
    }
    for kind, change in changes.items():
        change()
        status = campaign.status()
        assert status.estimates[kind] == 8
        assert any(kind in note for note in status.notes)
        assert width(status.estimates["shares"]["yes"]) > width(whole) + 0.05
        campaign.undo()
    campaign.rename("yes", "good")
    assert campaign.status().estimates["shares"]["good"] == pytest.approx(whole, abs=1e-4)
    campaign.add([{"b": 9.0 + at, "side": "new"} for at in range(N)])
    found = campaign.status().estimates
    assert found["unreached"] == N
    assert holds(found["shares"]["good"], SHARE / 2)
    assert holds(found["shares"]["good"], SHARE / 2 + 0.5)


def test_groups_and_the_terminal(cli):
    campaign = start()
    cli("campaign", "ask", "c", "budget=120", "out=round.csv")
    asked = list(csv.DictReader(Path("round.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert "said" not in asked[0]
    tell(campaign, [int(row["id"]) for row in asked])
    status = cli("campaign", "status", "c", "by=Side")
    found = status["estimates"]
    assert found == json.loads(json.dumps(campaign.status(by="side").estimates))
    assert {name: group["rows"] for name, group in found["groups"].items()} == {
        name or "(blank)": SIDE.count(name) for name in SIDE
    }
    high, low = (
        np.mean([t == "no" for t, s in zip(TRUTH, SIDE, strict=True) if s == side]) for side in ("high", "low")
    )
    share, _ = found["differences"]
    assert (share["first"], share["second"], share["class"], share["clear"]) == ("high", "low", "no", True)
    assert holds(share, high - low)
    assert any("too few labels for (blank)" in note for note in status["notes"])
    assert found["groups"]["(blank)"]["shares"]["no"] == UNKNOWN
    shown = cli.raw("campaign", "status", "c", "by=side").err
    assert all(words in shown for words in ("people have labelled 120 of 400", "guess's accuracy", "true share"))
    assert "predicted" not in shown
    assert "Did you mean 'side'" in cli.fails("campaign", "status", "c", "by=sides")
    assert "over 100 different values" in cli.fails("campaign", "status", "c", "by=b")
    assert "between 0 and 1" in cli.fails("campaign", "status", "c", "width=5")
    assert "needs no audit" in cli.fails("campaign", "ask", "c", "audit=true")


def test_a_difference_is_less_clear_among_many():
    line = {"value": 0.1, "low": 0.01, "high": 0.19}
    assert _is_clear(line, 1)
    assert not _is_clear(line, 10)


def test_numbers_several_labels_and_no_guess():
    numbers = (X[:, 0] + 5).tolist()
    campaign = start(guesses=(X[:, 0] + 6 + X[:, 2] / 4).tolist(), task="regression")
    found = tell(campaign, campaign.ask(50).ids, numbers)
    assert holds(found["mean"], np.mean(numbers))
    assert holds(found["guess_bias"], 1 + X[:, 2].mean() / 4)
    assert holds(found["guess_error"], np.abs(1 + X[:, 2] / 4).mean())

    sets = [tuple(name for name, x in zip("pq", row, strict=False) if x > 0) for row in X]
    campaign = Campaign.start("sets", data=X, goal="measure", task="multilabel")
    found = tell(campaign, campaign.ask(50).ids, sets)
    assert holds(found["shares"]["q"], np.mean(X[:, 1] > 0))
    assert "guess_accuracy" not in found


def test_options_of_the_other_goal_are_refused():
    with pytest.raises(InputError, match="Leave out strategy="):
        start(strategy="margin")
    with pytest.raises(InputError, match="goal=measure"):
        Campaign.start("plain", data=X).status(by="side")
