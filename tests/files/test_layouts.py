"""Nested rows, leading rows and files that are no table. Each piece of advice is followed."""

import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import selectkit
from selectkit import commands
from selectkit.columns.detection import find_layout
from selectkit.columns.layout import Columns
from selectkit.errors import InputError
from selectkit.files.reading import read, read_beside
from selectkit.files.table import ReadOptions

ARTICLES = [
    {
        "title": f"Town {a}",
        "paragraphs": [
            {
                "id": p,
                "context": f"Bridge {p} of town {a} was built by masons.",
                "qas": [
                    {
                        "id": f"{a}{p}{q}",
                        "question": f"Who built arch {q} of bridge {a}{p}?",
                        "answers": [{"text": "masons", "answer_start": 32}],
                    }
                    for q in range(2)
                ],
            }
            for p in range(2)
        ],
    }
    for a in range(3)
]
PATH = "data.paragraphs.qas"
ANSWERS = [f"2024-03-{day:02},{day % 3},Parcel {day} came late and wet\n" for day in range(1, 13)]
SURVEY = 'Start,Q1,Q2\nStart Date,How was it?,"Tell us,\nplease."\n' + '"{""Id"":1}",' * 2 + '"{""Id"":3}"\n'


def saved(folder, name, content):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder / name


def selected(path, out, **options):
    return commands.select(path, budget=4, strategy="random", out=out, **options)


@pytest.fixture
def squad(tmp_path):
    return saved(tmp_path, "squad.json", {"version": "1", "data": ARTICLES})


def test_nested_rows_are_refused_with_their_path_and_inherit(squad):
    with pytest.raises(InputError, match=rf"Name them: rows={PATH} \(12 rows\)"):
        selected(squad, squad.with_name("out.json"))
    table = read(squad, ReadOptions(rows=PATH))
    parents = {
        "version": "1",
        "title": "Town 2",
        "paragraphs_id": 1,
        "context": ARTICLES[2]["paragraphs"][1]["context"],
    }
    assert table.row(11) == parents | ARTICLES[2]["paragraphs"][1]["qas"][1]
    with pytest.raises(InputError, match=f"nothing at rows=data.qas. Try .*rows={PATH} "):
        read(squad, ReadOptions(rows="data.qas"))


def test_the_answer_is_the_response_but_not_in_a_stored_layout(squad):
    table = read(squad, ReadOptions(rows=PATH))
    layout = find_layout(table, Columns())
    assert layout.account(table.row(0)).dialogue.turns[-1].text == "masons"
    assert "answer_start" in replace(layout, edition=2).account(table.row(0)).dialogue.turns[-1].text


def test_every_container_gives_the_same_nested_rows(tmp_path):
    frame = pd.DataFrame(ARTICLES)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_json(tmp_path / "a.jsonl", orient="records", lines=True)
    frame.to_csv(tmp_path / "a.csv", index=False)
    options = ReadOptions(rows="paragraphs.qas")
    expected = list(read(saved(tmp_path, "a.json", ARTICLES), options).rows())
    for ending in ("parquet", "jsonl", "csv"):
        assert list(read(tmp_path / f"a.{ending}", options).rows()) == expected
    chosen = selectkit.subset(pd.read_parquet(tmp_path / "a.parquet"), 12, "random", rows=options.rows)
    assert list(chosen["id"]) == [row["id"] for row in expected]


def test_objects_under_their_ids(tmp_path):
    talks = {f"d{n}": {"goal": n, "log": [{"text": f"turn {t}"} for t in range(2)]} for n in range(3)}
    path = saved(tmp_path, "talks.json", talks)
    assert read(path, ReadOptions(rows="log")).row(5) == {"key": "d2", "goal": 2, "text": "turn 1"}
    assert read(path, ReadOptions(rows="*")).row(1) == {"key": "d1"} | talks["d1"]


def test_selection_keeps_the_shape_and_can_be_continued(squad):
    first = selected(squad, out := squad.with_name("first.json"), rows=PATH)
    whole = read(squad, ReadOptions(rows=PATH))
    assert list(read(out, ReadOptions(rows=PATH)).rows()) == list(whole.rows(first.indices))
    flat = selected(squad, squad.with_name("flat.jsonl"), rows=PATH)
    for earlier in ({"taken": first.record}, {"taken": out}, {"exclude": out}, {"taken": flat.out}):
        more = selected(squad, squad.with_name("more.json"), rows=PATH, **earlier)
        assert not set(more.indices) & set(first.indices)


@pytest.mark.parametrize("row", [lambda text: {"text": text}, lambda text: [text, "a"]])
def test_one_of_several_lists_is_named_and_recorded(tmp_path, row):
    lists = {name: [row(f"{name} sentence {n} is here") for n in range(12)] for name in ("train", "test")}
    path = saved(tmp_path, "all.json", lists | {"more": [row("one more text")]})
    with pytest.raises(InputError, match=r"rows=train \(12 rows\), rows=test"):
        read(path)
    record = selected(path, tmp_path / "out.jsonl", rows="train").record
    with pytest.raises(InputError, match="as read with rows=train"):
        selected(path, tmp_path / "more.jsonl", rows="test", taken=record)


def test_a_campaign_keeps_the_path(tmp_path):
    def shop(name):
        reviews = [{"text": f"{name} review number {n} is {'good' if n % 2 else 'bad'}"} for n in range(9)]
        return saved(tmp_path, f"{name}.json", [{"reviews": reviews}])

    campaign = selectkit.Campaign.start(tmp_path / "c", shop("first"), rows="reviews", embedder="tfidf")
    commands.campaign_add(tmp_path / "c", data=shop("second"))
    assert campaign.status().rows == 18


@pytest.mark.parametrize("top", [SURVEY, "Start,Q1,Q2\n[day],[points],\n", "Start,Q1,Q2\ndate,int,string\n"])
def test_leading_rows_are_no_data(tmp_path, top):
    path = saved(tmp_path, "survey.csv", top + "".join(ANSWERS))
    table = read(path)
    assert len(table) == 12 and table.row(0)["Q1"] == "1"
    data, every = map(int, re.findall(r"first_row=(\d+)", str(table.notes[-1])))
    assert list(read(path, ReadOptions(header=0, first_row=data)).rows()) == list(table.rows())
    assert len(read(path, ReadOptions(first_row=every))) == 12 + data - 1
    selected(path, tmp_path / "out.csv", annotate=True, text="Q2")
    assert len(read(tmp_path / "out.csv")) == len(read(tmp_path / "out.csv", ReadOptions(first_row=data))) == 4


def test_an_ordinary_row_with_words_for_numbers_stays(tmp_path):
    table = read(saved(tmp_path, "a.csv", "Start,Q1,Q2\nunknown,unknown,It never came.\n" + "".join(ANSWERS)))
    assert len(table) == 13 and "first_row=2 leaves" in str(table.notes[0])


def test_first_row_holds_only_for_files_with_the_same_top(tmp_path):
    table = read(saved(tmp_path, "a.csv", SURVEY + "".join(ANSWERS)), ReadOptions(first_row=3))
    assert len(read_beside(table, saved(tmp_path, "b.csv", SURVEY + ANSWERS[0]))) == 1
    assert len(read_beside(table, saved(tmp_path, "c.csv", "Start,Q1,Q2\n" + "".join(ANSWERS)))) == 12


def test_first_row_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for cells in [["Report"], [], ["Start", "Q1", "Q2"], ["a", "b", "c"], *(line.split(",") for line in ANSWERS)]:
        book.active.append(cells)
    book.save(tmp_path / "a.xlsx")
    selected(tmp_path / "a.xlsx", tmp_path / "out.xlsx", header=2, first_row=4)
    assert len(read(tmp_path / "out.xlsx", ReadOptions(header=2, first_row=4))) == 4


def test_a_record_that_counted_the_leading_rows_names_the_same_answers(tmp_path):
    path = saved(tmp_path, "survey.csv", SURVEY + "".join(ANSWERS))
    record = json.loads(open(selected(path, tmp_path / "out.csv", text="Q2").record).read())  # noqa: SIM115
    del record["config"]["first_row"]
    old = saved(tmp_path, "old.selection.json", record | {"indices": [1, *range(2, 10)]})
    assert np.array_equal(selected(path, tmp_path / "more.csv", taken=old, text="Q2").indices, [8, 9, 10, 11])


FOREIGN = {
    "BibTeX": "@article{a,\n  title = {Scales},\n  year = 2020\n}\n",
    "ARFF": "% news\n@RELATION corn\n\n@attribute Text string\n@attribute class {0,1}\n@data\n'Corn is up',1\n",
    "web page": "<!DOCTYPE html>\n<html>\n<p>One, two</p>\n",
    "XML": "<rows>\n <row>a</row>\n <row>b</row>\n</rows>\n",
    "CoNLL": "EU NNP B-ORG\nrejects VBZ O\n. . O\n\n" * 3,
    "SQL": "-- dump\nCREATE TABLE t (a, b);\nINSERT INTO t VALUES (1, 2);\n",
    "log": "2024-01-01 10:00:00,123 INFO server is up\n" * 4,
    "YAML": "- text: one\n  label: a\n- text: two\n  label: b\n",
    "prose": (
        "It was late, and the road that led to the town was\n"
        + "dark and wet as it had been on all of the other\n"
        + "nights.\n\n"
    )
    * 3,
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_what_is_no_table_is_refused(tmp_path, kind):
    with pytest.raises(InputError, match=f"seems to be (a )?{kind}.*delimiter=line"):
        read(path := saved(tmp_path, "export.dat", FOREIGN[kind]))
    assert read(path, ReadOptions(delimiter="line")).column("text") == [*filter(None, FOREIGN[kind].splitlines())]


@pytest.mark.parametrize(
    "line", ["<p>Row {}</p>", "<html>{}</html>", "Note: row {}", "SELECT {} FROM t", "ERROR: disk {}"]
)
def test_lists_of_such_lines_are_read(tmp_path, line):
    lines = "".join(line.format(n) + "\n" for n in range(6))
    assert len(read(saved(tmp_path, "a.txt", lines))) == len(read(saved(tmp_path, "a.csv", "text\n" + lines))) == 6


def test_splits_that_are_objects_of_columns(tmp_path):
    split = {"text": ["a good one", "a bad one", "so so"], "label": [1, 0, 1]}
    with pytest.raises(InputError, match=r"rows=train \(3 rows\), rows=test"):
        read(path := saved(tmp_path, "a.json", {"train": split, "test": split}))
    assert read(path, ReadOptions(rows="test")).row(1) == {"text": "a bad one", "label": 0}


def test_first_row_finds_the_header_under_a_long_preamble(tmp_path):
    path = saved(
        tmp_path, "a.csv", "".join(f"setting {n},on\n" for n in range(20)) + "Start,Q1,Q2\n" + "".join(ANSWERS)
    )
    assert read(path, ReadOptions(first_row=21)).columns == ["Start", "Q1", "Q2"]


def test_leading_rows_under_a_title(tmp_path):
    table = read(saved(tmp_path, "a.csv", "# Exported today\n" + SURVEY + "".join(ANSWERS)))
    assert (table.columns, len(table)) == (["Start", "Q1", "Q2"], 12)
