"""The page and the report of a campaign that screens."""

import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from selectkit import Campaign, commands
from selectkit.campaign.ask import suggest
from selectkit.campaign.desk import Desk
from selectkit.campaign.store import opened
from selectkit.report import prisma
from selectkit.web.routes import make_app

ROWS, WANTED = 120, 12
DOI = '10.1000/a"><b>?x#y'


def truth(row):
    return "relevant" if row < WANTED else "irrelevant"


@pytest.fixture
def review():
    """Only the first and the last record are decided. The last row is a copy."""
    rows = [
        {
            "title": f"<i>{'Aspirin' if row < WANTED else 'Gravel'}</i> in the study number {row}",
            "abstract": "" if row < WANTED else "Roads were paved.",
            "year": 2001,
            "doi": f"{DOI}{row}",
        }
        for row in [*range(ROWS), 50]
    ]
    np.save("vectors.npy", np.random.default_rng(0).normal(np.eye(2, 4)[(np.arange(len(rows)) < WANTED) * 1], 0.05))
    campaign = Campaign.start(
        "c", rows, goal="screen", recall=0.6, text=["title", "abstract"], embeddings="vectors.npy"
    )
    campaign.tell([0, ROWS - 1], map(truth, [0, ROWS - 1]))
    return campaign


def desk_of(campaign, overlap=0):
    desk = Desk(campaign.folder, overlap)
    desk.foresight.refresh()
    client = make_app(desk, {"first": "one", "second": "two", "": "lead"}, "127.0.0.1").test_client()

    def sync(secret, answered=(), label=truth):
        steps = [{"key": f"k{row}", "id": row, "label": label(row)} for row in answered]
        return client.post(f"/{secret}/api/sync", json={"tab": "t", "steps": steps, "count": 12}).json

    return desk, sync


def ids(reply):
    return [row["id"] for row in reply["rows"]]


def test_rows_come_in_the_last_rankings_order_and_an_idle_tab_does_not_keep_them(review, monkeypatch):
    with opened("c") as store:
        order = suggest(store, ROWS, set())
    _, sync = desk_of(review)
    monkeypatch.setattr("selectkit.campaign.goals.screen.goal.Screen.choose", lambda *_: pytest.fail("it waited"))
    monkeypatch.setattr("selectkit.campaign.desk.OVERTAKEN", 8)
    idle, has, read = ids(sync("two")), ids(sync("one")), []
    while len(read) < 20:
        read += has
        has = ids(sync("one", has))
    assert idle + [row for row in read if row not in idle] == order[:20]
    assert 4 <= read.index(idle[0]) <= 12
    assert review.status().screening["evidence"] == 20


def test_added_rows_are_ranked_before_more_are_dealt(review):
    desk, sync = desk_of(review)
    np.save("more.npy", np.zeros((1, 4)) + 1)
    review.add([{"title": "Aspirin", "abstract": "Aspirin", "year": 1999, "doi": ""}], embeddings="more.npy")
    assert (ids(reply := sync("one")), reply["progress"]["is_ranking"]) == ([], True)
    desk.foresight.refresh()
    assert ids(sync("one"))


def test_a_second_screener_learns_nothing_of_the_firsts_decisions(review):
    desk, sync = desk_of(review, overlap=1)
    first = sync("one")
    sync("one", ids(first), lambda _: "irrelevant")
    desk.foresight.refresh()
    second = sync("two")
    assert second["rows"] == first["rows"]
    assert all(row["words"] for row in second["rows"])
    assert "curve" not in second["progress"]["panel"]
    assert not any(count for _, count, *_ in second["progress"]["classes"])
    sync("two", ids(second))
    desk.foresight.refresh()
    assert "4 rows disputed" in sync("lead")["progress"]["panel"]["so_far"]


def test_the_reports_counts_add_up_and_its_methods_claim_a_stop_only_when_there_is_one(review):
    said = set()
    batch = review.ask(20).ids
    review.tell(batch, [*map(truth, batch[:-1]), "skip"])
    for _ in range(2):
        status = commands.campaign_status("c", report=True)
        page, stages = Path(status.report).read_text("utf-8"), prisma.flow(status.screening)
        left = [stage.box.size - sum(box.size for box in stage.leaving) for stage in stages]
        assert [ROWS + 1, *left] == [*(stage.box.size for stage in stages), WANTED]
        assert "removed 1 duplicate" in page
        assert "1 record was left undecided" in page
        said.add(can_stop := status.screening["can_stop"])
        assert ("criterion was met" in page, "by automation tools" in page) == (can_stop, can_stop)
        batch = review.ask(85 if not can_stop else 1).ids
        review.tell(batch, map(truth, batch))
    assert said == {False, True}


def test_a_record_is_decided_with_one_key(review, serve, visit):
    page = visit(serve().links[0])
    record = page.get_by_role("article")
    expect(record.get_by_role("heading")).to_contain_text("<i>Aspirin</i>")
    expect(record).to_contain_text("This record has no abstract.")
    row = int(re.search(r"Row (\d+)", record.inner_text())[1])
    link = f"https://doi.org/10.1000/a%22%3E%3Cb%3E%3Fx%23y{row}"
    expect(record.get_by_role("link")).to_have_attribute("href", link)
    mark = record.locator("mark.for", has_text="Aspirin")
    expect(mark).to_have_css("text-decoration-line", "underline")
    for key in ("m", "x", "3", "Enter", "i", "e", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#so-far")).to_have_text("2 found in 4 read; 1 row skipped.")
    expect(page.locator("#verdict")).to_contain_text("Do not stop yet")
    assert (review.labels[row], len(review.labels)) == ("relevant", 4)
    page.reload()
    expect(mark).to_have_css("text-decoration-line", "none")
    page.get_by_role("button", name="Decide the skipped rows").click()
    expect(page.locator("#labels")).to_contain_text("1 answer")
