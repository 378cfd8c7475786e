import csv
import io

import numpy as np
import openpyxl
import pytest

from selectkit import Campaign, commands
from selectkit.errors import InputError
from selectkit.files.reading import read
from selectkit.files.table import ReadOptions

KEEP = ReadOptions(empty_rows=True)


def texts(table):
    return [row["text"] or "" for row in table.rows()]


def notes(table):
    return [list(note.fields["lines"]) for note in table.notes if note.kind == "empty_rows"]


@pytest.mark.parametrize(
    ("content", "kept", "lines"),
    [
        ("text,label\n,\na,x\n,\n\nb,y\n,\n\n", ["", "a", "", "b"], [2, 4]),
        ('text,label,n\na,x,1\n"", \n,,,,\nb,y,2\n', ["a", "", "", "b"], [3, 4]),
        ("Survey,\n,\ntext,label\na,x\nb,y\nc,x\n", ["a", "b", "c"], []),
        ('text\na\n\n""\nb\n\n', ["a", "", "", "b"], [3, 4]),
        ("text,n\na,30\nb,40\nc,50\n,\nTotal,120\n", ["a", "b", "c"], []),
    ],
)
def test_empty_rows_are_noted_or_kept(tmp_path, content, kept, lines):
    (path := tmp_path / "rows.csv").write_text(content)
    usual, whole = read(path), read(path, KEEP)
    assert (texts(usual), notes(usual)) == ([text for text in kept if text], [lines] * bool(lines))
    assert (texts(whole), notes(whole)) == (kept, [])
    whole.copy(np.arange(len(whole)), copy := io.BytesIO(), {"more": ["m"] * len(whole)})
    rows = list(csv.reader(io.StringIO(copy.getvalue().decode())))[-len(kept) :]
    assert [(row[0], row[len(whole.columns) :]) for row in rows] == [(text, ["m"]) for text in kept]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_kept_rows_have_their_places_among_totals(tmp_path, ending):
    rows = [["text", "n"], ["", ""], ["a", 30], ["b", 40], ["Subtotal", 70], ["", ""], ["c", 50], ["Total", 120]]
    path, book = tmp_path / f"rows.{ending}", openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path) if ending == "xlsx" else path.write_text("".join(f"{a},{b}\n" for a, b in rows))
    table = read(path, KEEP)
    assert (texts(table), table.input_rows(np.arange(5)).tolist()) == (["", "a", "b", "", "c"], [0, 1, 2, 4, 5])
    assert notes(read(path)) == [[2, 6]]
    assert texts(read(path, ReadOptions(empty_rows=True, first_row=2))) == ["a", "b", "", "c"]


@pytest.fixture
def records(tmp_path):
    lines = ["," if n in (3, 4) else f"study {n} of topic{n % 5} and topic{n % 7},{'ab'[n % 2]}" for n in range(30)]
    (path := tmp_path / "records.csv").write_text("\n".join(["text,guess", *lines]))
    return path


@pytest.mark.parametrize(
    ("options", "rows"),
    [({}, 28), ({"goal": "screen"}, 30), ({"goal": "screen", "empty_rows": False}, 28), ({"goal": "measure"}, 30)],
)
def test_screening_and_measuring_keep_empty_rows(tmp_path, records, options, rows):
    started = commands.campaign_start(campaign=tmp_path / "c", data=records, text="text", embedder="tfidf", **options)
    assert (started.rows, any("empty_rows=true" in note for note in started.notes)) == (rows, rows == 28)
    (more := tmp_path / "more.csv").write_text("text,guess\nanother study,a\n,\nthe last study,b\n")
    assert Campaign(tmp_path / "c").add(more).rows == rows + 2 + ("goal" in options)


def test_a_record_is_not_read_with_other_numbers(tmp_path, records):
    options = {"data": records, "budget": 5, "strategy": "random"}
    record = commands.select(**options, out=tmp_path / "first.csv").record
    with pytest.raises(InputError, match="as read with empty_rows=null"):
        commands.select(**options, out=tmp_path / "second.csv", taken=record, empty_rows=True)
