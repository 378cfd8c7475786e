"""The page of a campaign that measures."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from selectkit import Campaign, commands
from selectkit.campaign.desk import Desk
from selectkit.campaign.store import opened
from selectkit.web.routes import make_app

ROWS = 60
TEAMS = ("<i>north</i>", "$south$")


def truth(row):
    return ("<b>kind</b>", "rude")[row % 3 == 0]


def start(folder="c", guess=lambda row: truth(row + (row % 5 == 0)), sure=0.9):
    rows = [
        {"text": f"message {row}", "team": TEAMS[row % 2], "verdict": guess(row), "certainty": sure}
        for row in range(ROWS)
    ]
    np.save("vectors.npy", np.random.default_rng(0).normal(size=(ROWS, 4)))
    options = {"guess": "verdict", "guess_confidence": "certainty", "classes": [truth(1), truth(0)]}
    return Campaign.start(folder, rows, goal="measure", text="text", embeddings="vectors.npy", **options)


def client_of(campaign, overlap=0):
    desk = Desk(campaign.folder, overlap)
    return desk, make_app(desk, {"first": "one", "second": "two", "": "lead"}, "127.0.0.1").test_client()


def sync(client, secret, answered=(), **body):
    steps = [{"key": f"k{row}", "id": row, "label": truth(row)} for row in answered]
    return client.post(f"/{secret}/api/sync", json={"tab": "t", "steps": steps, "count": 12} | body).json


def ids(reply):
    return [row["id"] for row in reply["rows"]]


def drawn(campaign):
    with opened(campaign.folder) as store:
        return [row for batch in store.batches() for row in batch.rows]


def test_no_reply_depends_on_the_guesses_of_unanswered_rows():
    def replies(campaign):
        campaign.tell(range(9), map(truth, range(9)), labeller="first")
        campaign.ask(ROWS - 9)
        with opened(campaign.folder) as store, store.transaction():  # the same round in both
            store.db.execute("UPDATE asked SET position = row")
        (desk, client), every = client_of(campaign), list(range(ROWS))
        desk.foresight.refresh()
        for secret in ("one", "lead"):
            synced = sync(client, secret, listed=every)
            assert len(synced["rows"]) == 6
            if secret == "lead":
                synced["progress"] |= {"panel": None, "advice": None}  # figures of all rows together
            yield synced | {"progress": synced["progress"] | {"name": None}}
            yield sync(client, secret, grid={"class": None})["grid"]
            yield client.get(f"/{secret}/api/rows/50").json
            for path, body in [
                *(("search", {"words": words}) for words in ("message", "rude", "kind", "0.9")),
                *(("labels", {"only": name}) for name in ("", "rude")),
                ("review", {}),
                ("disputes", {"has": every}),
            ]:
                yield client.post(f"/{secret}/api/{path}", json=body).json

    one, other = start("a", truth), start("b", lambda row: "rude" if row % 7 else "I cannot say", 0.2)
    first = list(replies(one))
    assert first == list(replies(other))
    assert "message 50" in json.dumps(first)
    assert "verdict" not in json.dumps(first)


def test_only_the_lead_gets_figures_and_files():
    campaign = start()
    batch = campaign.ask(20).ids
    campaign.tell(batch, map(truth, batch))
    desk, client = client_of(campaign)
    desk.foresight.refresh()
    assert sync(client, "one")["progress"]["panel"] is None
    share = campaign.status().estimates["shares"]["rude"]
    lines = {line["name"]: line for line in sync(client, "lead")["progress"]["panel"]["scales"][0]["lines"]}
    assert {key: lines["rude"][key] for key in share} == share
    assert client.post("/lead/api/figures", json={}).json["columns"] == ["team"]
    assert client.get("/one/download/predicted.csv").status_code == 403
    assert {client.post(f"/one/api/{path}", json={}).status_code for path in ("figures", "report")} == {403}


def test_rounds_are_dealt_in_order_without_filler_and_a_closed_tabs_rows_come_next(monkeypatch):
    monkeypatch.setattr("selectkit.campaign.desk.RELOAD_SECONDS", 0)
    _, client = client_of(campaign := start())
    first, second = ids(sync(client, "one")), ids(sync(client, "two"))
    assert (first + second, len(drawn(campaign))) == (drawn(campaign)[:12], 20)
    sync(client, "one", first[:2], leaving=True)
    has = ids(sync(client, "two", second))
    assert has == first[2:] + drawn(campaign)[12:14]
    while has:
        has = ids(sync(client, "two", has[:5], has=has[5:]))
    assert sorted(drawn(campaign)) == list(range(ROWS))
    share = campaign.status().estimates["shares"]["rude"]
    assert share["value"] == pytest.approx(1 / 3, abs=1e-3)


def test_a_failed_draw_is_told_and_loses_no_answer(monkeypatch):
    _, client = client_of(campaign := start())
    sync(client, "one")
    monkeypatch.setattr("selectkit.campaign.desk.ask_in_memory", lambda *_: 1 / 0)
    reply = sync(client, "one", drawn(campaign)[:16])
    assert ids(reply) == drawn(campaign)[16:]
    assert reply["progress"]["labeled"] == 16
    assert reply["progress"]["fault"].startswith("No more rows could be drawn")


def test_the_report_has_the_figures_and_keeps_names_as_text(tmp_path):
    campaign = start()
    for _ in range(2):
        batch = campaign.ask(20).ids
        campaign.tell(batch, ["skip", *map(truth, batch[1:])])
    status = commands.campaign_status("c", by="team", report=True)
    page, share = (tmp_path / status.report).read_text("utf-8"), status.estimates["shares"]["rude"]
    assert f"{share['value']:.1%} ({share['low']:.1%} to {share['high']:.1%})" in page.replace("\xa0", " ")
    for part in (
        "narrowed",
        "confuses",
        "Differences between",
        "2 drawn rows were skipped",
        "$south$",
        "&lt;i&gt;north",
    ):
        assert part in page
    assert "<i>" not in page
    assert "<b>kind" not in page


def test_figures_come_as_one_labels_and_a_tab_at_rest_frees_its_rows(serve, visit):
    campaign = start()
    batch = campaign.ask(30).ids
    campaign.tell(batch[:-1], map(truth, batch[:-1]))
    page = visit(serve().links[0])
    expect(page.get_by_role("article")).to_contain_text(f"message {batch[-1]}")
    expect(page.locator("#accept")).to_be_disabled()
    expect(page.locator("#to-review")).to_be_hidden()
    page.locator("#choices button", has_text=truth(batch[-1])).click()
    expect(page.locator("#count")).to_contain_text("30 of")
    expect(page.locator("#panel")).to_contain_text("rest on 29 labels")
    page.locator("#to-figures").click()
    expect(page.locator("#measured")).to_contain_text("rest on 30 labels")
    page.get_by_label("Group by").select_option("team")
    expect(page.get_by_role("region", name="By team")).to_contain_text(TEAMS[0])

    page.clock.set_fixed_time("2100-01-01")
    with page.expect_response(lambda reply: "sync" in reply.url and reply.request.post_data_json["count"] == 0):
        page.evaluate("import('./connection.js').then(({ sync }) => sync())")
    with opened("c") as store:
        assert not store.holders()
    page.locator("#to-label").click()
    expect(page.get_by_role("article")).to_contain_text("message")
