import datetime
import re
import shlex

import pytest

from selectkit.columns.dates import day
from selectkit.columns.detection import find_layout
from selectkit.columns.finding_labels import find_target
from selectkit.columns.kinds import kind_of
from selectkit.columns.layout import Columns, Layout
from selectkit.errors import InputError
from selectkit.files.table import Records
from selectkit.modalities.choosing import modality_of

CELLS = {
    "en": lambda n: f"The baker paints door number {n} red.",
    "de": lambda n: f"Der Bäcker malt die Tür Nummer {n} rot.",
    "long": lambda n: f"A customer wrote to us about order {n} and nobody has answered. " * 12,
    "lower": lambda n: f"the baker paints door number {n} red",
    "claim": lambda n: f"We should close school number {n % 2}",
    "class": lambda n: "ab"[n % 2],
    "date": lambda n: f"{n % 28 + 1}/Mar/24 3:14 PM",
    "word": lambda n: f"word{n}",
    "three": lambda n: CELLS["both"](n) | {"fr": f"Le boulanger peint la porte {n}."},
    "two": lambda n: [CELLS["de"](n), CELLS["en"](n)],
    "both": lambda n: {"de": CELLS["de"](n), "en": CELLS["en"](n)},
}


def table(columns):
    kinds = dict(column.split(":") for column in columns.split(","))
    return Records("t", [{name: CELLS[kind](n) for name, kind in kinds.items()} for n in range(30)])


def read(columns, **options):
    return modality_of(find_layout(rows := table(columns), Columns(**options)), rows)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("source:en,target:de", "prompt = source, response = target"),
        ("source:en,target:de,label:class", "pair = source and target"),
        ("en:en,de:de,domain:class", "prompt = en, response = de"),
        ("translation:both", "prompt = translation.de, response = translation.en"),
        ("translation:both,label:class", "pair = translation.de and translation.en"),
        ("translation:three", "text = translation.de + translation.en + translation.fr"),
        ("sentences:two,label:class", "pair = sentences.0 and sentences.1"),
        ("source:word,target:word", "prompt = source, response = target"),
        ("summary:en,text:long", "prompt = text, response = summary"),
        ("sentence_A:en,sentence_B:de,judgment:class", "pair = sentence_A and sentence_B"),
        ("premise:long,hypothesis:en,explanation_1:de,label:class", "pair = premise and hypothesis"),
        ("text:en,topic:de,label:class", "pair = text and topic"),
        ("topic:claim,argument:en,stance:class", "pair = topic and argument"),
        ("id:en,label:class", "text = id"),
        ("text:en,clean:lower,rationale:de,label:class", "text = text"),
        ("text:en,label:claim", "text = text"),
        ("title:de,text:en,label:class", "text = title + text"),
        ("title:en,abstract:long", "text = title + abstract"),
        ("Summary:en,Created:date,Description:de,Labels:class", "text = Summary + Description"),
        ("question:en,answer:de,category:class", "prompt = question, response = answer"),
    ],
)
def test_content_outranks_a_name(columns, expected):
    assert str(read(columns)) == expected


@pytest.mark.parametrize("columns", ["my a:en,b:de", "a:en,b:de,label:class", "title:en,body:long", "t:both"])
def test_each_option_in_a_note_is_obeyed(columns):
    words = shlex.split(" ".join(map(str, read(columns).notes())))
    options = dict(word.rstrip(",").split("=") for word in words if re.match("(prompt|response)=", word))
    assert str(read(columns, **options)) == "prompt = {prompt}, response = {response}".format(**options)
    assert read(columns, pair=True).layout.pair
    assert str(read(columns, pair=False)).startswith("text = ")


def test_of_several_columns_the_judgment_is_the_label():
    assert find_target(table("sentence_A:en,sentence_B:de,part:class,judgment:class"), Columns()) == "judgment"


def test_a_refusal_names_the_columns_that_settle_it():
    with pytest.raises(InputError, match=r"text=\[a,b\] pair=true"):
        read("a:en,b:de,c:long", pair=True)
    assert read("a:en,b:de,c:long", text=["a", "b"], pair=True).layout.pair == ("a", "b")
    with pytest.raises(InputError, match="prompt=a response=answer"):
        read("a:en,answer:de,c:long", prompt="a")


def test_a_pair_is_stored_and_its_long_side_hides_nothing():
    rows = read("premise:long,hypothesis:en,label:class")
    assert Layout(**rows.layout.settings()).pair == ("premise", "hypothesis")
    assert rows.texts[3] == list(rows.texts)[3] == f"{CELLS['en'](3)}\n{CELLS['long'](3).strip()}"


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("3/Mar/24 3:00 PM", 15),
        ("Sunday, 3 March 2024", 0),
        ("3. März 2024 um 15:00 Uhr", 15),
        ("March 3rd, 2024 at 3:00pm EST", 15),
        ("Sun, 03 Mar 2024 15:00:00 +0100 (CET)", 15),
        ("Sun Mar 03 15:00:00 +0000 2024", 15),
        ("Sun Mar 03 2024 15:00:00 GMT+0100 (Central European Standard Time)", 15),
        ("mar., 3 de marzo de 2024", 0),
        ("3 марта 2024 г.", 0),
        ("2024年3月3日 下午3:00", 15),
        ("Sun 3/3/2024, 3:00 PM", 15),
        ("2024-03-03 15:00:00 Europe/Berlin", 15),
    ],
)
def test_a_date_is_no_text_however_it_is_spelt(text, hour):
    assert kind_of("comment", [text] * 5) == "date"
    assert day(text, "dmy") == datetime.date(2024, 3, 3).toordinal() + hour / 24


@pytest.mark.parametrize("text", ["We met on {} March 2024", "2024-03-03 12:{:02} The disk of the server is full."])
def test_a_text_with_a_date_is_text(text):
    assert kind_of("entry", [text.format(n) for n in range(1, 29)]) == "text"


def test_a_pair_leaks_only_by_both_sides():
    rows = read("premise:long,hypothesis:en,label:class")
    known = [rows.table.row(3) | {"hypothesis": "Nobody is at home."}, rows.table.row(7)]
    found, _ = rows.leaks(None, Records("test", known), 0.8, False)
    assert {row: test for row, test in enumerate(found.tolist()) if test >= 0} == {7: 1}
