"""RIS and PubMed's format: as the tools write them, cut off anywhere, and written back."""

import gzip
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selectkit.columns.detection import find_layout
from selectkit.columns.finding_labels import find_target, lookalikes
from selectkit.columns.layout import Columns
from selectkit.errors import InputError
from selectkit.files.citations.fields import citation_of
from selectkit.files.citations.ris import RIS
from selectkit.files.citations.writing import decision, ris_record
from selectkit.files.reading import read
from selectkit.files.table import ReadOptions

FIRST = {
    "title": "Scales of reptiles",
    "abstract": "Naïve tests show that ER - positive cells are rare.",
    "year": "2024",
    "doi": "10.1000/a(1)",
    "authors": "Yang, Z.; Xu, J.",
    "journal": "Fossils",
    "keywords": "skin; scales",
}
ONE = (
    "TY  - JOUR\nTI  - Scales of reptiles\nAU  - Yang, Z.\nAU  - Xu, J.\nT2  - Fossils\nPY  - 2024\n"
    "DO  - 10.1000/a(1)\nAB  - Naïve tests show that ER - positive cells are rare.\n"
    "ZZ  - odd\nKW  - skin\nKW  - scales\nER  - \n"
)
OTHERS = "TY  - JOUR\nTI  - Feathers of birds\nER  - \n\nTY  - JOUR\nAB  - Teeth grow back.\nER  - \n\n"
EXPORT = f"{ONE}\n{OTHERS}"
ARTICLE = (
    "PMID- {}\nOWN - NLM\nLR  - 20240109\nVI  - 63\nDP  - 2024 Feb\nTI  - Scales of \n      reptiles\n"
    "LID - S17 [pii]\nLID - 10.1000/a(1) [doi]\nAB  - Naïve tests show that \n      ER - positive cells are rare.\n"
    "FAU - Yang, Z.\nAU  - Yang Z\nFAU - Xu, J.\nAU  - Xu J\nJT  - Fossils\nMH  - skin\nOT  - scales\n"
    "SO  - Fossils 2024;63\n"
)
BOOK = "PMID- 3\nSTAT- Publisher\nDP  - 2009\nBTI - Bones\nAID - NBK1 [bookaccession]\n"
PUBMED = "\n".join([ARTICLE.format(1), BOOK, ARTICLE.format(2)])


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def swapped(**tags):
    return re.sub(rf"(?m)^({'|'.join(tags)})(?=  -)", lambda found: tags[found[0]], EXPORT)


WAYS = {
    "old tags": swapped(TI="T1", AB="N2", PY="Y1", AU="A1", T2="JF").replace("2024", "2024/05/01/"),
    "date": swapped(PY="DA"),
    "doi as address": EXPORT.replace("10.1000/a(1)", "https://doi.org/10.1000/a%281%29"),
    "doi as link": EXPORT.replace("DO  - ", "UR  - http://dx.doi.org/"),
    "cochrane": EXPORT.replace("TY  -", 'Record #1 of 3\nContent: text/plain; charset="UTF-8"\n\nTY  - '),
    "ovid": EXPORT.replace("TY", "1.\nTY").replace("ER  - \n", "ER  - \n\nLink to the Ovid Full Text: x\n"),
    "endnote": EXPORT.replace("\nKW  - scales", "\nscales"),
    "wrapped": EXPORT.replace("that ER", "that\nER").replace("of reptiles", "of\n   reptiles"),
    "bare end": EXPORT.replace("ER  - \n", "ER  -\n").rstrip(),
    "one space": EXPORT.replace("  - ", " - "),
    "retyped": EXPORT.replace("AB  - N", "AB \u2013 N").replace("PY  -", "PY\xa0\xa0-"),
    "joined": f"\ufeff{ONE.rstrip()}\ufeff{OTHERS}",
    "crlf": EXPORT.replace("\n", "\r\n"),
    "cr": EXPORT.replace("\n", "\r"),
    "utf-16": EXPORT.encode("utf-16"),
    "windows": EXPORT.encode("cp1252"),
    "gzip": gzip.compress(EXPORT.encode()),
    "pubmed": "\n" + PUBMED,
    "pubmed from windows": PUBMED.replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_tools_ways_give_the_same_record_under_any_ending(way):
    for name in ("a.ris", "a.txt", "a.csv", "a") if way in ("cochrane", "pubmed") else ("a.ris",):
        table = read(saved(name, WAYS[way]))
        assert (len(table), table.row(0)) == (3, FIRST)
        assert find_layout(table, Columns()).columns == ["title", "abstract"]
    assert any(note.kind == "outside_records" for note in table.notes) == (way in ("cochrane", "ovid"))
    again = read(saved("b.ris", "".join(ris_record({}, table.original(row), [decision(True)]) for row in range(3))))
    assert list(again.rows()) == [row | {"included": "relevant"} for row in table.rows()]


def test_all_parts_of_a_structured_abstract_are_read():
    record = "TY  - JOUR\nAB  - AIM: one.\nAB  - RESULT: two.\nN2  - AIM: one.\nER  - \n"
    assert read(saved("a.ris", record)).column("abstract") == ["AIM: one.\nRESULT: two."]


@pytest.mark.parametrize(("content", "ending"), [(EXPORT, r"ER  -\s*"), (PUBMED, r"(;63|n\])\n+|AID - .+")])
def test_a_file_that_is_cut_within_a_record_is_refused(content, ending):
    for size in range(7, len(content)):
        if size % 7 and "\n" not in content[size - 3 : size + 1]:  # the ends of lines decide
            continue
        saved("a.ris", head := content[:size])
        if re.search(rf"({ending})\Z", head):
            assert len(read("a.ris")) == len(re.findall("TY  -|PMID-", head))
        else:
            with pytest.raises(InputError, match=r"a.ris, line \d+: the file is cut off"):
                read("a.ris")


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (EXPORT.replace("birds\nER  - ", "birds"), "line 14: the record that starts here lacks its end"),
        (EXPORT.replace("birds\nER  - \n\n", "bi"), "line 14: the record that starts here lacks its end"),
        (EXPORT.replace("TY  - JOUR\nTI  - F", "TI  - F"), "line 14: the record here lacks its start"),
        (EXPORT[11:], "line 1: the record here lacks its start"),
        (PUBMED.replace("SO  - Fossils 2024;63\n", "", 1), "line 1: the record that starts here lacks its end"),
        (PUBMED[8:], "line 1: the record here lacks its start"),
        (PUBMED.replace("PMID- 3\n", ""), "line 21: the record here lacks its start"),
    ],
)
def test_a_broken_record_is_named_or_counted(content, fault):
    with pytest.raises(InputError, match=fault):
        read(saved("a.ris", content))
    assert len(read("a.ris", ReadOptions(skip_bad=True)).skipped) == 1


def test_a_record_in_a_cell_makes_no_export():
    pd.DataFrame({"text": ["See this:\n" + ONE, "plain"]}).to_csv("a.csv", index=False)
    assert read("a.csv").columns == ["text"]


def test_a_failed_download_is_no_export():
    with pytest.raises(InputError, match="holds no record"):
        read(saved("a.ris", "Session expired\nPlease log in\n"))


@pytest.mark.parametrize(("content", "out"), [(EXPORT, "a.selected.ris"), (PUBMED + "\n", "a.selected.nbib")])
def test_select_writes_records_back_unchanged(cli, content, out):
    summary = cli("select", saved("a.ris", content), "budget=3", "strategy=random")
    assert (summary["out"], Path(out).read_text()) == (out, content)
    cli("score", "a.ris", "embedder=tfidf")
    scored = Path(out.replace("selected", "scored")).read_text()
    assert re.subn(r"(N1|GN)  - selectkit_score: .*\n", "", scored) == (content, 3)


def test_both_formats_and_a_table_go_into_one_file(cli):
    Path("all").mkdir()
    saved("all/a.ris", OTHERS), saved("all/b.txt", ARTICLE.format(7))
    saved("c.csv", 'Article Title,Abstract,Volume,label_included\nClaws,"They are sharp, and long.",4,0\n')
    cli("select", "all", "c.csv", "budget=4", "strategy=random", "out=x.ris")
    table = read("x.ris")
    assert table.format == "ris" and table.row(2) == FIRST | {"included": ""}
    assert "AN  - 7\n" in table.original(2) and "VL  - 63\n" in table.original(2)
    cli("select", "c.csv", "all/a.ris", "budget=3", "strategy=random", "out=y.ris")
    assert Path("y.ris").read_text() == table.original(3) + "\n" + OTHERS
    assert table.row(3)["included"] == "irrelevant" and "N1  - Volume: 4\n" in table.original(3)


PIECES = [
    "\n",
    "\r",
    "\u2028",
    "\x85",
    " ",
    "ER  - ",
    "TY  - JOUR",
    "N1  - ",
    "ASReview_relevant",
    "_relevant",
    "x",
    ";",
]


@given(st.lists(st.sampled_from(PIECES)).map("".join))
@settings(max_examples=100, deadline=None, derandomize=True)
def test_no_text_forges_a_tag_a_record_or_a_decision(text):
    row = {"title": f"A{text}", "abstract": text, "authors": text, "journal": text, "ASReview": text, text: "x"}
    record = ris_record(row)
    tags = [line[:2] for line in record.splitlines() if line]
    assert re.fullmatch("TYTI(AU)*(T2)?(AB)?(N1)+ER", "".join(tags)) and tags.count("N1") <= 2
    assert RIS.decision(RIS.tags(record)) is None and record.count("TY  - ") == 1


@pytest.mark.parametrize("note", ["ASReview_relevant", "<p>ASReview_relevant</p>", "Mine\nASReview_relevant"])
def test_a_new_decision_replaces_the_old(note):
    old = ONE.replace("ZZ", f"N1  - {note}\nZZ")
    assert read(saved("a.ris", old)).column("included") == ["relevant"]
    new = ris_record({}, old, [decision(False)])
    assert re.findall(r"ASReview_\w+", new) == ["ASReview_irrelevant"] and ("Mine" in new) == ("Mine" in old)


@pytest.mark.parametrize(
    "header",
    [
        "Authors,Title,Year,Source title,Abstract,Document Type,Open Access,Cited by,Publication Stage",
        "Authors,Article Title,Publication Year,Source Title,Abstract,Document Type,WoS Categories,Volume,Issue",
        "AU,TI,PY,SO,AB,DT,WC,VL,IS",
    ],
)
def test_no_fact_about_a_publication_is_text_or_a_label(header):
    rows = [
        [
            f"Xu, J{n}",
            f"A study of kind {n}",
            2020 + odd,
            "AB"[odd],
            f"We saw {n} of them",
            *"CE" * (1 - odd),
            *"DF" * odd,
            odd,
            n // 20,
            keep,
        ]
        for n, odd, keep in zip(range(40), [0, 1] * 20, ["no", "yes", "yes", "yes"] * 10, strict=True)
    ]
    pd.DataFrame(rows, columns=(names := [*header.split(","), "keep"])).to_csv("a.csv", index=False)
    layout = find_layout(table := read("a.csv"), Columns())
    assert (layout.kind, layout.columns, layout.pair) == ("text", [names[1], names[4]], None)
    assert [one.target for one in lookalikes(table)] == [find_target(table, Columns())] == ["keep"]
    assert citation_of(table.row(1))["year"] == "2021"
    assert layout.applied_to(read(saved("a.ris", EXPORT))).columns == ["title", "abstract"]


def test_copies_are_known_however_authors_are_spelt_but_not_by_a_title_alone(cli):
    editorials = "".join(f"TY  - JOUR\nTI  - Editorial\nDO  - 10.1000/{n}\nER  - \n" for n in (1, 2, 2))
    saved("a.ris", ONE + editorials), saved("b.ris", ONE.replace("Yang, Z.", "Yang, Zixiao and others") + OTHERS)
    cli("check", "a.ris", "b.ris", "embedder=tfidf", "out=found.csv")
    found = pd.read_csv("found.csv").query("kind == 'duplicate' and score == 1")
    assert sorted(zip(found.file, found.row, strict=True)) == [("a.ris", 3), ("b.ris", 0)]


def test_decisions_are_told_and_predictions_keep_their_records(cli):
    table = read(saved("a.ris", EXPORT))
    cli("campaign", "start", "c", "data=a.ris", "embedder=tfidf")
    assert "has no decisions" in cli.fails("campaign", "tell", "c", "a.ris")
    decided = [ris_record({}, table.original(row), [decision(one)]) for row, one in [(2, None), (1, False), (0, True)]]
    saved("other.ris", "".join(decided).replace("Feathers", "Beaks"))
    assert "'Beaks of birds' (line 6)" in cli.fails("campaign", "tell", "c", "other.ris")
    assert cli("campaign", "tell", "c", saved("told.ris", "".join(decided)))["new"] == 2
    cli("campaign", "export", "c", "out=labels.csv")
    assert pd.read_csv("labels.csv").set_index("id").label.to_dict() == {0: "relevant", 1: "irrelevant"}
    cli("campaign", "model", "c", "out=model.npz")
    cli("predict", "model.npz", "a.ris", "out=predicted.ris")
    predicted = Path("predicted.ris").read_text()
    assert re.sub("N1  - .*\n", "", predicted) == EXPORT and predicted.count("N1  - label: ") == 3


def test_real_exports(data):
    tables = {path.stem: read(path) for path in (data / "citations").iterdir()}
    sizes = {"cochrane_refman": 3, "pubmed": 50, "embase": 10, "endnote": 10, "scopus": 10, "zotero": 10}
    assert {name: len(table) for name, table in tables.items()} == sizes
    embase, *others = (
        {(row["title"], row["abstract"], row["year"], row["doi"]) for row in tables[name].rows()}
        for name in ("embase", "endnote", "zotero")
    )
    assert others == [embase, embase]
