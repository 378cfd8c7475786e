import numpy as np
import pandas as pd
import pytest

from selectkit import Campaign, InputError, commands
from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.store import opened

N = 240


@pytest.fixture
def judged():
    """A judge that calls every row good, but for the bad ones that it is sure of. Its confidence tells."""
    rng = np.random.default_rng(0)
    truth = rng.choice(["good", "bad"], N)
    missed = (truth == "bad") & (rng.random(N) < 0.6)
    rows = pd.DataFrame({"x": rng.normal(size=N), "y": rng.normal(size=N)})
    return rows.assign(verdict=np.where(missed, "good", truth), sure=np.where(missed, "low", "90%")), truth


def start(rows, **options):
    return Campaign.start("c", rows, **{"guess": "verdict", "guess_confidence": "sure"} | options)


def stored():
    with opened("c") as store:
        return guesses_of(store), store.settings.layout.used


def test_the_guess_is_no_feature_and_no_target_and_only_exports_show_it(judged):
    rows = judged[0].rename(columns={"verdict": "label"})
    rows = rows.assign(
        label_reason="as it reads", raw="It seems " + rows.label, code=rows.label.map({"good": "G", "bad": "B"})
    )
    campaign = start(rows, guess="label", features=["x", "y"])
    assert (campaign.status().model_labelled, stored()[1]) == (N, ["x", "y"])
    assert list(campaign.ask(3).rows[0]) == ["x", "y"]
    assert list(pd.read_csv(commands.campaign_ask("c", budget=3).out)) == ["id", "x", "y", "label"]
    assert {"source_label", "sure", "label_reason", "code"} < {*pd.read_csv(commands.campaign_export("c").out)}


def test_a_nested_guess_hides_the_object_that_holds_it(judged):
    rows = [
        {"text": f"answer number {n} of the day", "judge": {"is": one, "why": "so"}} for n, one in enumerate(judged[1])
    ]
    campaign = Campaign.start("c", rows, guess="judge.is", embedder="tfidf", goal="measure")
    assert (list(campaign.ask(1).rows[0]), list(campaign.predict())) == (["text"], list(judged[1]))


def test_added_rows_bring_guesses_under_former_names_and_refusals_are_counted(judged):
    campaign = start(judged[0])
    assert stored()[1] == ["x", "y"]
    campaign.rename("good", "fine")
    more = pd.DataFrame({"x": [7.0, 8], "y": [1.0, 2], "verdict": ["Good.", "I cannot say"], "sure": [0.5, None]})
    assert campaign.add(more).unusable_guesses == 1
    guesses = stored()[0]
    assert (guesses.labels[N], guesses.confidence[N], guesses.unusable) == ("fine", 0.5, {N + 1})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guess": None}, "needs guess="),
        ({"target": "verdict"}, "both people's labels"),
        ({"features": ["x", "sure"]}, "guess and an input"),
        ({"classes": ["yes", "no"]}, "No guess in 'verdict' is among yes, no"),
    ],
)
def test_columns_that_cannot_be_the_guess_are_refused(judged, options, cause):
    with pytest.raises(InputError, match=cause):
        start(judged[0], **options)


@pytest.mark.parametrize("goal", ["classify", "measure"])
def test_peoples_labels_mend_the_guess_in_the_pool_and_in_new_rows(judged, goal):
    rows, truth = judged
    campaign = start(rows, goal=goal)
    assert list(campaign.predict()) == list(rows.verdict)
    ids = campaign.ask(60).ids
    campaign.tell(ids, truth[ids])
    done = commands.campaign_predict("c")
    written, wrong = pd.read_csv(done.out), rows.verdict != truth
    assert list(written.label) == list(truth) == list(campaign.predict(rows))
    assert list(written.label_source) == list(np.select([rows.index.isin(ids), wrong], ["given", "predicted"], "model"))
    assert (done.given, done.predicted, done.by_people, done.mended) == (N, 0, 60, wrong.drop(ids).sum())
    assert wrong[campaign.review(10).ids].all()
    assert list(campaign.predict(rows[["x", "y"]])) == list(campaign.model().predict(rows[["x", "y"]]))


def test_corrections_alone_do_not_turn_every_guess_around(judged):
    rows, truth = judged
    campaign, ids = start(rows), np.flatnonzero(rows.verdict != truth)[:40].tolist()
    campaign.tell(ids, truth[ids])
    done = commands.campaign_predict("c")
    assert done.mended == 0
    assert "all corrections" in done.notes[-1]


def test_an_audit_says_whose_accuracy_each_figure_is(judged):
    rows, truth = judged
    campaign = start(rows)
    for audit in (False, True):
        ids = campaign.ask(60, audit=audit).ids
        campaign.tell(ids, truth[ids])
    status = campaign.status()
    assert [one["of"] for one in (status.audit, status.guess_audit)] == ["the head", "the guess"]
    assert status.guess_audit["low"] < np.mean(rows.verdict == truth) < status.guess_audit["high"] < 0.9
    assert status.mended_audit["accuracy"] == pytest.approx(1)
    assert "are not the true shares" in " ".join(status.notes)
