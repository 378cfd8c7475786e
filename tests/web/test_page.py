"""The page in a real browser, by role and by keyboard."""

import re

import pytest
from playwright.sync_api import expect

import selectkit
from selectkit import Campaign

CLASSES = {"invoice": "billing", "password": "login", "parcel": "shipping"}


def shown(page):
    """The id of the row on show, and its true class."""
    row = page.get_by_role("article")
    expect(row).to_contain_text(re.compile(r"Row \d+"))
    text = row.inner_text()
    return int(re.search(r"Row (\d+)", text)[1]), next((name for word, name in CLASSES.items() if word in text), None)


def saved(page):
    expect(page.get_by_role("status")).to_have_text("All saved")


def press_class(page):
    id, name = shown(page)
    page.keyboard.press("Escape")  # or the same key so soon would be a double press
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).to_have_attribute("aria-keyshortcuts", re.compile(r"\d"))  # the server gives a new class its key
    page.keyboard.press(button.get_attribute("aria-keyshortcuts"))
    return {id: name}


def test_a_campaign_from_nothing_by_keyboard(campaign, serve, visit, download):
    page, given = visit(serve().links[0]), {}
    while len(given) < 12:
        id, name = shown(page)
        if name in given.values():
            given |= press_class(page)
        else:
            page.keyboard.type(f"/{name}\n")
            given[id] = name
    page.keyboard.press("ArrowRight")
    saved(page)
    assert (campaign.labels, campaign.status().skipped) == (given, 1)

    page.reload()
    shown(page)
    for _ in range(2):
        page.keyboard.press("ArrowLeft")
    saved(page)
    id, name = given.popitem()
    assert (shown(page)[0], campaign.labels, campaign.status().skipped) == (id, given, 0)

    expect(page.get_by_role("complementary")).to_contain_text(re.compile("more labels|rounds of labels", re.IGNORECASE))
    page.get_by_role("button", name="Download").press("Enter")
    model = download(page.get_by_role("link", name="Model"), "c.model")
    assert list(selectkit.load(model).predict(["my password is lost"])) == ["login"]


def test_suggestions_corrections_and_audits(campaign, serve, visit):
    campaign.tell(range(12), [*CLASSES.values()] * 4)
    page = visit(serve().links[0])
    id, name = shown(page)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Search").click()
    page.keyboard.type("INVOICE day 0")
    page.get_by_role("button", name="Change, row 0").click()
    page.keyboard.type("shi\n")
    saved(page)
    assert (campaign.labels[id], campaign.labels[0]) == (name, "shipping")
    page.get_by_role("button", name="Review").click()
    expect(page.get_by_role("button", name="Keep, row 0")).to_be_visible()

    page.get_by_role("button", name="Audit 20 random rows").click()
    expect(page.get_by_role("article")).to_contain_text("Audit")
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    assert "%" not in page.get_by_role("group", name="Classes").inner_text()


def test_chances_are_shown_from_ten_labels_on(campaign, serve, visit):
    campaign.tell(range(9), [*CLASSES.values()] * 3)
    page = visit(serve().links[0])
    expect(page.get_by_role("button", name="Accept")).to_be_enabled()
    classes = page.get_by_role("group", name="Classes")
    assert "%" not in classes.inner_text()
    for _ in range(2):
        press_class(page)
        saved(page)
    expect(classes).to_contain_text("%")


def test_two_labellers_at_once(campaign, serve, visit):
    campaign.tell(range(3), CLASSES.values())
    pages = [visit(link) for link in serve("labellers=[first,second]", links=2).links]
    given = [press_class(page) for _ in range(15) for page in pages]
    for page in pages:
        saved(page)
        expect(page.get_by_role("complementary")).to_contain_text("15 by you")
    assert len({id for one in given for id in one}) == len(campaign.labels) - 3 == 30


def test_markup_is_only_text(serve, visit):
    hostile = '<img src=x onerror="document.body.remove()"><script>document.body.remove()</script> מה'
    Campaign.start(
        "c", [{"text": f"{hostile} {n}", "<i>": hostile} for n in range(9)], embedder="tfidf", classes=["<b>"]
    )
    page = visit(serve().links[0])
    expect(page.get_by_role("article")).to_contain_text(hostile)
    page.get_by_role("button", name="<b>", exact=True).click()
    saved(page)
    assert page.locator("main img, main script, main i").count() == 0
    assert list(Campaign("c").labels.values()) == ["<b>"]


def test_the_server_is_killed_in_mid_label(campaign, serve, visit, cli):
    campaign.tell(range(3), CLASSES.values())
    server = serve()
    page = visit(server.links[0])
    given = press_class(page)
    server.process.kill()
    given |= press_class(page) | press_class(page)
    expect(page.get_by_role("alert")).to_contain_text("kept in this browser")
    page.close()
    assert serve().links == server.links
    saved(visit(server.links[0]))
    assert campaign.labels.items() >= given.items()
    assert cli("campaign", "export", "c", "history=true")["labels"] == 6


@pytest.mark.parametrize(
    ("task", "keys", "label"), [("multilabel", "13\n", ("a", "c")), ("regression", "-2.5\n", -2.5)]
)
def test_several_labels_and_numbers(serve, visit, rng, task, keys, label):
    rows = [{"x": x, "y": y} for x, y in rng.normal(size=(20, 2))]
    campaign = Campaign.start("c", rows, task=task, classes=list("abc") if task == "multilabel" else None)
    page = visit(serve().links[0])
    id, _ = shown(page)
    page.keyboard.type(keys)
    saved(page)
    assert campaign.labels == {id: label}


def test_keys_mean_what_was_meant(campaign, serve, visit):
    campaign.tell([0, 1], ["unhappy", "vague"])
    page, given = visit(serve().links[0]), {0: "unhappy", 1: "vague"}
    meant = {"happy\n": "happy", "2": "vague", "1": "unhappy", "3": "happy", "un\n": "unhappy", "vague-\n": "vague-"}
    for keys, name in meant.items():
        given[shown(page)[0]] = name
        page.keyboard.type(keys)
        saved(page)
    page.get_by_role("button", name="Correct").click()
    page.get_by_role("button", name="Change, row 0").click()
    page.keyboard.press("ArrowRight")
    saved(page)
    assert shown(page)[0] != 0
    assert campaign.labels == given


def test_classes_that_are_numbers_are_typed_and_escape_keeps_the_ticks(serve, visit, rng):
    campaign = Campaign.start("c", rng.normal(size=(20, 2)), task="multilabel", classes=["-1", "2", "10"])
    page = visit(serve().links[0])
    id, _ = shown(page)
    page.keyboard.type("1\n10\nx")
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    saved(page)
    assert campaign.labels == {id: ("1", "10")}


def test_pictures_singly_and_in_the_grid(pictures, serve, visit):
    page = visit(serve().links[0])
    picture = page.get_by_role("img", name=f"Picture of row {shown(page)[0]}:")
    expect(picture).to_have_js_property("naturalWidth", 64)
    page.get_by_role("button", name="Grid").click()
    expect(page.get_by_role("region", name="Grid")).to_contain_text("There is no model yet")
    pictures.tell(range(4), ["blue", "red"] * 2)
    page.get_by_role("combobox", name="Suggested class").select_option("red")
    expect(page.get_by_role("button", name="Confirm 24 as red")).to_be_enabled()
    boxes = page.get_by_role("group", name="Suggested as red").get_by_role("checkbox")
    ids = [int(id) for id in re.findall(r'checkbox "Picture of row (\d+)', page.get_by_role("main").aria_snapshot())]
    boxes.first.uncheck()
    for key in ("ArrowRight", "Space", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Confirm 4 as red")).to_be_enabled()
    assert pictures.labels == {0: "blue", 2: "blue"} | dict.fromkeys([1, 3, *ids[2:]], "red")

    page.keyboard.press("Control+z")
    saved(page)
    assert len(pictures.labels) == 4
    page.get_by_role("button", name="Confirm 22 as red").click()
    saved(page)
    page.get_by_role("button", name="Label", exact=True).click()
    expect(page.get_by_role("article")).to_contain_text(f"Row {ids[0]} Clicked out of red")
