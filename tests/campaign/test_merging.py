import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from selectkit import Campaign, InputError
from selectkit.campaign.merging.sameness import Record, grouped
from selectkit.commands.campaign import StartOptions
from selectkit.core.memory import InMemory
from selectkit.files.citations.fields import citation_of
from selectkit.files.reading import read

TITLE = "Café-au-lait spots and β-blockers in children: a trial"
ONE = "We gave the drug to forty children for a year and counted their spots each month against a placebo."
OTHER = "Old people who walk their dogs daily fall less often, according to this survey of nine rural towns."
DOI = "10.1234/Ab.5"


def groups(*rows):
    return grouped([Record(citation_of({"title": TITLE, "year": "2020"} | row)) for row in rows]).members


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ({"doi": DOI}, {"doi": "https://doi.org/10.1234%2FAB.5", "year": "2021"}),
        ({"doi": DOI}, {"doi": "doi:10.1234/ab.5.", "title": "Cafe au lait spots and beta blockers in children"}),
        ({"doi": DOI, "abstract": ONE}, {"doi": DOI, "title": "Flecken bei Kindern", "abstract": f"AIM: {ONE} ©"}),
        ({"doi": DOI}, {"doi": DOI, "title": ""}),
        (
            {"doi": DOI},
            {"title": "[CAFE AU LAIT <i>spots</i> &amp; beta-blockers in children. A trial].", "year": 2020.0},
        ),
        ({"authors": "Müller, A."}, {"authors": "A Muller; B Li"}),
        ({"title": "Лечение астмы у детей"}, {"title": "ЛЕЧЕНИЕ АСТМЫ У ДЕТЕЙ."}),
        ({"title": "儿童哮喘的治疗：随机试验"}, {"title": "儿童哮喘的治疗: 随机试验"}),
        ({"title": "Tics", "abstract": ONE}, {"title": "Tics.", "abstract": ONE, "year": ""}),
        ({"doi": "10.0000/0000"}, {"doi": DOI}),
    ],
)
def test_the_same_record(a, b):
    assert groups(a, b) == groups(b, a) == [[0, 1]]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ({"title": ""}, {"title": "..."}),
        ({"title": "", "doi": "N/A"}, {"title": "", "doi": "N/A"}),
        ({"title": "", "doi": "10.1000/xxxx"}, {"title": "", "doi": "10.1000/xxxx"}),
        ({"doi": DOI, "abstract": ONE}, {"doi": f"{DOI}6", "abstract": ONE}),
        ({}, {"year": "2021"}),
        ({"year": ""}, {"year": ""}),
        ({}, {"title": f"Erratum: {TITLE}"}),
        ({"authors": "Li, Y."}, {"authors": "Smith, Y."}),
        *(({"title": title}, {"title": title}) for title in ("Editorial", "The authors reply", "Leserbrief")),
        (
            {"title": "Asthma in young children", "abstract": ONE},
            {"title": "Asthma in young children", "abstract": OTHER},
        ),
        ({"title": f"{TITLE}, part I", "doi": DOI}, {"title": f"{TITLE}, part II", "doi": DOI}),
        ({"title": "A trial of 1.5 mg"}, {"title": "A trial of 15 mg"}),
        ({"title": "Teaching C++ to children"}, {"title": "Teaching C# to children"}),
        ({"title": "बच्चों में दिल का रोग"}, {"title": "बच्चों में दाल का रोग"}),
        ({"doi": DOI}, {"doi": DOI, "title": "Dogs and falls in old age"}),
        ({"doi": DOI, "title": "Reply", "abstract": ONE}, {"doi": DOI, "title": "Reply", "abstract": OTHER}),
    ],
)
def test_different_records(a, b):
    assert groups(a, b) == groups(b, a) == []


def test_a_bare_record_is_no_bridge_between_two_that_differ():
    for rows in itertools.permutations([{"doi": DOI}, {}, {"doi": f"{DOI}6"}]):
        assert groups(*rows) == []
    for rows in itertools.permutations([{"authors": "Li"}, {}, {"authors": "Smith"}]):
        assert list(map(len, groups(*rows))) == [2]


RIS = f"""TY  - JOUR\nTI  - {TITLE}\nPY  - 2020\nDO  - {DOI}\nER  - \n
TY  - JOUR\nT1  - Dogs and falls in old age\nPY  - 2019\nAB  - {OTHER}\nC7  - e42\nER  - \n
TY  - JOUR\nTI  - Asthma in young children\nPY  - 2018\nER  - \n
"""
SCOPUS = pd.DataFrame(
    {
        "Article Title": [TITLE.upper(), "Dogs and falls in old age.", "Sleep in shift workers"],
        "Abstract": [ONE, OTHER, "Nurses sleep less."],
        "Publication Year": [2020, 2019, 2001],
    }
)
SCREEN = {"goal": "screen", "embedder": "tfidf"}


@pytest.fixture(autouse=True)
def exports():
    Path("a.ris").write_text(RIS)
    SCOPUS.to_csv("b.csv", index=False)


def test_exports_are_merged_screened_once_and_given_back(cli, sheet):
    started = cli("campaign", "start", "c", "data=[a.ris,b.csv]", "goal=screen", "embedder=tfidf")
    assert [(one["id"], one["into"]) for one in started["copies"]] == [(0, 3), (4, 1)]
    assert "no place to fill in" in cli.fails("campaign", "ask", "c", "out=batch.ris")
    batch = {int(row["id"]): row for row in sheet.read(cli("campaign", "ask", "c", "budget=4")["out"])}
    assert (batch.keys(), batch[3]["abstract"], batch[3]["year"]) == ({1, 2, 3, 5}, ONE, "2020")

    campaign = Campaign("c")
    with pytest.raises(InputError, match="id 0, a copy of 3"):
        campaign.tell([0, 3], ["relevant", "irrelevant"])
    campaign.tell([0, 3, 4], ["relevant", "skip", "irrelevant"])
    assert campaign.labels == {3: "relevant", 1: "irrelevant"}
    assert campaign.status().screening["unread"] == 2

    cli("campaign", "export", "c", "out=out.ris")
    assert read("out.ris").column("included") == ["irrelevant", "", "relevant", ""]
    assert read("out.ris").row(0)["title"] == "Dogs and falls in old age"
    assert {"C7", "T1", "TI"} <= {line[:2] for line in read("out.ris").original(0).splitlines()}
    copies = sheet.read(cli("campaign", "export", "c", "merged=true")["out"])
    assert [(row["id"], row["merged_into"], row["label"]) for row in copies] == [
        ("0", "3", "relevant"),
        ("4", "1", "irrelevant"),
    ]
    assert "is in the campaign already" in cli.fails("campaign", "add", "c", "b.csv")
    cli.fails("campaign", "export", "c", "out=b.csv")


def test_added_copies_join_their_records():
    campaign = Campaign.start("c", "a.ris", **SCREEN)
    campaign.tell([1], ["irrelevant"])
    added = campaign.add(SCOPUS.assign(seen=[None, "relevant", None]), target="seen")
    assert [(one["id"], one["into"]) for one in added.copies] == [(0, 3), (4, 1)]
    assert campaign.labels == {1: "irrelevant"}
    assert any("id 1 is irrelevant, though id 4 came as relevant" in note for note in added.notes)
    assert campaign.add(SCOPUS[2:], merge=False).merged is None
    assert sorted(campaign.ask(4).ids) == [2, 3, 5, 6]


def test_a_record_that_was_handed_out_keeps_its_place():
    campaign = Campaign.start("c", "a.ris", **SCREEN)
    campaign.ask(3)
    added = campaign.add(["b.csv"])
    assert [(one["id"], one["into"]) for one in added.copies] == [(3, 0), (4, 1)]
    assert any("id 0 (see id 3)" in note for note in added.notes)


def test_of_labels_that_come_with_copies_the_wanted_one_prevails():
    frames = [SCOPUS.assign(seen=["irrelevant", None, None]), SCOPUS.assign(seen=["relevant", "irrelevant", None])]
    assert Campaign.start("c", frames, target="seen", **SCREEN).labels == {0: "relevant", 1: "irrelevant"}


@pytest.mark.parametrize("options", [SCREEN | {"merge": False}, {"embedder": "tfidf"}])
def test_nothing_is_merged_otherwise(options):
    assert len(Campaign.start("c", ["a.ris", "b.csv"], **options).ask(6).ids) == 6


def test_documents_of_one_title_are_no_copies():
    mails = pd.DataFrame({"title": TITLE, "year": 2020, "body": [ONE, OTHER]})
    assert len(Campaign.start("c", mails, text=["title", "body"], **SCREEN).ask(2).ids) == 2


def test_inputs_must_share_a_column():
    frames = [pd.DataFrame({name: [ONE, OTHER]}) for name in ("text", "body")]
    with pytest.raises(InputError, match="no column is in all"):
        Campaign.start("c", frames, embedder="tfidf")


@pytest.mark.parametrize("pictures", [["a.png", "b.png"], [np.zeros((9, 9, 3), np.uint8)] * 2])
def test_a_list_of_pictures_is_one_input(pictures):
    assert isinstance(StartOptions.create(data=pictures).data, InMemory)
