import numpy as np
import pytest

from selectkit import Campaign
from selectkit.campaign.goals import trend as trends
from selectkit.campaign.goals.trend import steadiness
from selectkit.campaign.store import opened
from selectkit.report import progress
from selectkit.tasks import CLASSIFICATION, MULTILABEL, REGRESSION

NAMES = np.array(["a", "<b>", "rare"])


@pytest.fixture
def blobs(rng):
    """Two classes of 100 rows and one of 10, far apart."""
    codes = np.repeat([0, 1, 2], [100, 100, 10])
    return 10 * np.eye(3)[codes] + rng.normal(size=(210, 3)), NAMES[codes]


def told(campaign, truth, *rounds):
    for rows in rounds:
        campaign.tell(rows, truth[list(rows)])
    return campaign.status()


def test_no_advice_to_stop_while_a_class_has_few_labels(blobs):
    features, truth = blobs
    campaign = Campaign.start("c", features)
    status = told(campaign, truth, [*range(90, 110), 200, 201], range(10))
    assert status.trend[-1]["prediction_change"] < 0.01
    assert (status.advice, status.by_class[0]["labels"]) == ("more labels still help: rare has fewer than 5", 2)
    assert status.next.endswith("find=rare")
    status = told(campaign, truth, range(202, 206))
    assert status.advice == "it takes 100 labels to see whether more still help"
    status = told(campaign, truth, [*range(10, 20), *range(110, 120)], [*range(20, 50), *range(120, 150)])
    assert "unlikely to help" in status.advice
    assert status.next.endswith("audit=true")


def test_the_advice_says_that_an_audit_is_not_counted(blobs):
    features, truth = blobs
    campaign = Campaign.start("c", features)
    told(campaign, truth, [*range(90, 110), *range(200, 206)])
    assert told(campaign, truth, campaign.ask(100, audit=True).ids).advice.endswith("an audit's labels do not count")


@pytest.mark.parametrize("task", ["classification", "regression"])
def test_a_small_round_that_changes_little_is_no_reason_to_stop(rng, task):
    features = rng.normal(size=(400, 30))
    values = features[:, 0] + 2 * rng.normal(size=400)
    truth = values if task == "regression" else NAMES[1 * (values > 0)]
    status = told(Campaign.start("c", features, task=task), truth, range(120), range(120, 122))
    assert status.advice.startswith("more labels may still help")


def test_steadiness_is_the_score_of_the_earlier_predictions():
    assert steadiness(CLASSIFICATION, [*"aabb"], [*"abbb"]) == 0.75
    assert steadiness(MULTILABEL, [("a",), ("b",)], [("a", "b"), ("b",)]) == 0.8
    assert steadiness(REGRESSION, [0.0, 3.0], [0.0, 4.0]) == 0.875
    assert steadiness(CLASSIFICATION, [*"aa"], [*"aa"]) == 0


def test_a_listed_class_without_labels_counts(blobs):
    features, truth = blobs
    status = told(Campaign.start("c", features, classes=NAMES.tolist()), truth, range(90, 110), range(10))
    assert status.by_class[0] == {"class": "rare", "labels": 0, "predicted_share": None, "cv_score": None}
    assert "still help" in status.advice


def test_scores_shares_and_confusions(blobs):
    features, truth = blobs
    truth[0] = "<b>"
    status = told(Campaign.start("c", features), truth, [*range(20), *range(100, 120), *range(200, 210)])
    found = {line["class"]: (line["labels"], line["predicted_share"], line["cv_score"]) for line in status.by_class}
    expected = {"a": (19, 100 / 210, 38 / 39), "<b>": (21, 100 / 210, 40 / 41), "rare": (10, 10 / 210, 1)}
    assert found == {name: pytest.approx(values, abs=0.01) for name, values in expected.items()}
    assert status.confusions == [{"label": "<b>", "predicted": "a", "rows": 1}]
    page = progress.page(status.summary(), "c")
    assert (page.count("<svg"), page.count("&lt;b&gt;")) == (2, 2)


def test_the_terminal_shows_the_weakest_of_many_classes(rng):
    campaign = Campaign.start("c", rng.normal(size=(200, 4)))
    campaign.tell(range(153), [f"class {n % 77}" for n in range(153)])
    status = campaign.status()
    assert len(status.classes) == len(status.by_class) == 77
    assert list(status.shown())[:2] == ["message", "next"]
    assert [line["labels"] for line in status.shown()["by_class"]] == [1, 2, 2, 2, 2]


def test_the_trend_survives_a_rename_and_an_undo(blobs):
    features, truth = blobs
    campaign = Campaign.start("c", features)
    trend = told(campaign, truth, range(95, 105), range(90, 110), range(200, 210)).trend
    with opened("c") as store, store.transaction():
        renaming = store.add_rename("a", "z")
    status = campaign.status()
    assert status.trend == [pytest.approx(line) for line in trend]
    assert {line["class"] for line in status.by_class} == {"z", "<b>", "rare"}
    with opened("c") as store, store.transaction():
        store.add_undo(renaming)
        store.add_undo(renaming - 1)
    assert campaign.status().trend == trend[:2]


def test_a_failure_to_measure_loses_no_label(blobs, monkeypatch):
    features, truth = blobs
    campaign = Campaign.start("c", features)
    with monkeypatch.context() as patch:
        patch.setattr(trends, "_scores", lambda *_: 1 / 0)
        assert "not measured: division by zero" in campaign.tell(range(95, 105), truth[95:105]).notes[-1]
        assert campaign.status().labeled == 10
    assert campaign.status().trend[0]["cv_score"] == 1
