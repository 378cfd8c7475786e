import shutil

import numpy as np
import pytest

from selectkit import Campaign, InputError
from selectkit.campaign import classes
from selectkit.campaign.ask import ask_in_memory
from selectkit.campaign.goals.base import Request
from selectkit.campaign.store import opened

SIZE, RELEVANT = 300, range(0, 300, 10)
rng = np.random.default_rng(0)
TEXTS = [
    " ".join(
        [*rng.choice([f"w{n}x" for n in range(60)], 5), "kidney trial" if row in RELEVANT else "tax law", f"n{row}"]
    )
    for row in range(SIZE)
]


def truth(ids):
    return ["relevant" if row in RELEVANT else "irrelevant" for row in ids]


def read(campaign, budget, **request):
    ids = campaign.ask(budget, **request).ids
    campaign.tell(ids, truth(ids))
    return ids


def screening(campaign):
    return campaign.status().screening


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """One screening as it starts, when all are found, and when it may stop."""
    root = tmp_path_factory.mktemp("screen")
    campaign = Campaign.start(root / "done", TEXTS, goal="screen", recall="90%", like="kidney", embedder="tfidf")
    shutil.copytree(root / "done", root / "new")
    read(campaign, 40)
    shutil.copytree(root / "done", root / "found")
    read(campaign, screening(campaign)["more_to_read"])
    return root


@pytest.fixture
def at(stages):
    return lambda stage, folder="c": Campaign(shutil.copytree(stages / stage, folder))


def test_it_stops_after_as_many_rows_as_it_said_and_no_sooner(at):
    campaign = at("found")
    before = screening(campaign)
    assert (before["screened"], before["found"], before["evidence"], before["can_stop"]) == (40, 30, 40, False)
    read(campaign, before["more_to_read"] - 1)
    assert not screening(campaign)["can_stop"]
    read(campaign, 1)
    status = campaign.status()
    assert status.screening["can_stop"] and status.screening["recall_at_least"] >= 0.9
    assert status.screening["unread"] > 50 and status.advice.startswith("you can stop")
    assert status.screening["curve"][-2:] == [[30, 30], [status.screening["screened"], 30]]


def test_the_terminal_shows_the_curve_the_verdict_and_the_rule(at, cli):
    at("found")
    shown = cli.raw("campaign", "status", "c").err
    assert all(part in shown for part in ("do not stop yet", "█", "40 read", "Waudby-Smith", "assumes", "cluster"))


def test_the_order_of_telling_does_not_matter(at):
    campaign = at("new")
    ids = campaign.ask(40).ids
    for some in (ids[:19:-1], ids[19::-1]):
        campaign.tell(some, truth(some))
    assert screening(campaign) == screening(at("found", "d"))


@pytest.mark.parametrize("rest", [None, "skip"])
def test_telling_only_the_irrelevant_rows_gives_no_stop(at, rest):
    campaign = at("new")
    read(campaign, 20)
    ids = campaign.ask(270).ids
    campaign.tell(ids, [rest if row in RELEVANT else "irrelevant" for row in ids])
    facts = screening(campaign)
    assert not facts["can_stop"] and facts["recall_at_least"] <= 20 / 30 and facts["screened"] == 280


def test_skipped_rows_bar_the_stop_until_they_are_decided(at, cli, sheet):
    campaign = at("done")
    campaign.tell([0, 10, 20, 30], ["skip"] * 4)
    assert campaign.status().next.endswith("skipped=true") and screening(campaign)["skipped"] == 4
    out = cli("campaign", "ask", "c", "skipped=true")["out"]
    sheet.write(out, [row | {"label": "include"} for row in sheet.read(out)])
    cli("campaign", "tell", "c", out)
    assert screening(campaign) == screening(at("done", "d"))


@pytest.mark.parametrize("request_", [{}, {"like": "trial"}])
def test_an_open_batch_that_the_ranking_went_past_may_hold_misses(at, request_):
    campaign = at("new")
    read(campaign, 20)
    campaign.ask(10, **request_)
    read(campaign, 260)
    assert screening(campaign)["recall_at_least"] <= 20 / 30 and campaign.status().next.startswith("label batch 2")


def test_a_find_in_a_half_told_batch_is_not_left_out(at):
    campaign = at("done")
    ids = campaign.ask(20).ids
    assert screening(campaign)["can_stop"]
    campaign.tell(ids[-1:], ["relevant"])
    assert not screening(campaign)["can_stop"]


@pytest.mark.parametrize("how", [{"find": "irrelevant"}, {"audit": True}, {"strategy": "random"}, {"like": "tax"}])
def test_other_batches_are_read_but_no_evidence(at, how):
    campaign = at("found")
    read(campaign, 220, **how)
    facts = screening(campaign)
    assert (facts["screened"], facts["evidence"], facts["can_stop"]) == (260, 40, False)


def test_nobody_has_read_a_models_labels(at):
    campaign = at("found")
    before, ids = screening(campaign), campaign.ask(260).ids
    campaign.tell(ids, truth(ids), model_labelled=True)
    assert screening(campaign) == before


def test_two_screeners_must_both_have_read_a_row_and_agree(at):
    campaign = at("new")
    with opened("c") as store:
        store.settings.overlap = 1.0
    ids = campaign.ask(SIZE).ids
    campaign.tell(ids, truth(ids), labeller="first")
    assert (screening(campaign)["screened"], screening(campaign)["can_stop"]) == (0, False)
    campaign.tell(ids, ["irrelevant"] * 5 + truth(ids[5:]), labeller="second")
    status = campaign.status()
    assert (status.screening["found"], status.screening["can_stop"]) == (25, False) and "disputed=true" in status.next
    campaign.tell(ids[:5], truth(ids[:5]))
    assert (screening(campaign)["settled"], screening(campaign)["can_stop"]) == (5, True)


def test_corrections_searches_and_undos_reopen_it_and_renames_do_not(at):
    campaign = at("done")
    before, labels = screening(campaign), campaign.labels
    with opened("c") as store:
        last = store.batches()[-1].rows[-1]
    for row in (last, min({*range(SIZE)} - labels.keys())):
        campaign.tell([row], ["relevant"])
        assert (screening(campaign)["found"], screening(campaign)["can_stop"]) == (31, False)
        campaign.undo()
    campaign.rename("relevant", "kept")
    assert screening(campaign) == before | {"wanted": "kept"}
    campaign.undo()
    assert not screening(campaign)["can_stop"]


def test_added_rows_open_the_question_until_they_are_read(at):
    campaign = at("done")
    before = screening(campaign)
    campaign.add(["tax law anew"])
    assert not screening(campaign)["can_stop"] and "added" in campaign.status().advice
    campaign.tell([SIZE], ["no"])
    assert screening(campaign)["can_stop"] and screening(campaign)["evidence"] == before["evidence"]


def test_the_pages_open_batch_is_not_the_next_step_at_the_end(at):
    for stage, step in (("found", "label batch"), ("done", "take the decisions")):
        campaign = at(stage, stage)
        with opened(stage) as store:
            ask_in_memory(store, Request(budget=4))
        assert campaign.status().next.startswith(step)
    campaign.ask(4)
    assert campaign.status().next.startswith("label batch 4")


def test_nor_is_it_once_a_measurement_is_narrow_enough():
    campaign = Campaign.start("c", TEXTS, goal="measure", embedder="tfidf")
    read(campaign, 60)
    with opened("c") as store:
        ask_in_memory(store, Request(budget=20))
    assert campaign.status(width=0.05).next.startswith("label batch 2")
    assert campaign.status(width=0.5).next.startswith("write the report")


@pytest.mark.parametrize(("yes", "no"), [(1, 0), ("Yes", "no"), ("include", "exclude"), (True, False)])
def test_known_rows_are_found_but_no_evidence(yes, no):
    rows = [{"text": text, "known": {0: yes, 1: no}.get(row)} for row, text in enumerate(TEXTS[:50])]
    campaign = Campaign.start("c", rows, goal="screen", recall=95, target="known", embedder="tfidf")
    facts = screening(campaign)
    assert campaign.labels == {0: "relevant", 1: "irrelevant"}
    assert (facts["recall"], facts["found"], facts["found_otherwise"], facts["evidence"]) == (0.95, 1, 1, 0)
    assert {*campaign.ask(4).ids} == {10, 20, 30, 40}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"recall": recall}, "from 50% to 100%") for recall in ("49%", 0.2, 101, "most", "0.95%", "nan")),
        ({"classes": ["a", "b", "c"]}, "two classes"),
        ({"task": "multilabel"}, "relevant or not"),
        ({"strategy": "random"}, "Leave out strategy="),
        ({"goal": "classify", "recall": 0.95}, "is for goal=screen"),
        ({"goal": "measure", "like": "kidney"}, "is for goal=screen"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Campaign.start("c", TEXTS, **{"goal": "screen"} | options)


def test_there_are_always_two_classes(at):
    campaign = at("new")
    with pytest.raises(InputError, match="third class"):
        campaign.tell([0, 1], ["relevant", "maybe"])
    with pytest.raises(InputError, match="several labels"):
        campaign.tell([0], [["relevant", "irrelevant"]])
    with pytest.raises(InputError, match="two classes"):
        campaign.rename("relevant", "irrelevant")
    with opened("c") as store, pytest.raises(InputError, match="two classes"):
        classes.remove(store, "relevant")
    assert not campaign.labels


def test_no_stop_is_advised_while_a_hunt_still_finds_rows():
    texts = [f"{'kidney trial' if row % 8 == 0 else 'tax law'} n{row}" for row in range(600)]  # 75 are relevant
    campaign = Campaign.start("c", texts, embedder="tfidf")

    def tell(ids):
        campaign.tell(ids, ["irrelevant" if row % 8 else "relevant" for row in ids])

    for first in range(0, 216, 36):
        tell(range(first, first + 36))
    assert "unlikely to help" in campaign.status().advice
    tell(campaign.ask(12, find="relevant").ids)
    status = campaign.status()
    assert status.classes["relevant"] == 39 and "still finds rows: 12 of" in status.advice
    assert status.next.endswith("find=relevant")
    for _ in range(2):
        tell(campaign.ask(50, find="relevant").ids)
    assert "unlikely to help" in campaign.status().advice
