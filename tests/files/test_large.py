"""What is done for large files, with limits so low that small ones meet them."""

import json

import numpy as np
import pandas as pd
import pytest

from selectkit.columns.features import TableEncoder
from selectkit.errors import InputError
from selectkit.files import mapping, source, spool
from selectkit.files.readers import arrow, delimited, json_files
from selectkit.files.reading import read
from selectkit.files.table import ReadOptions

FRAME = pd.DataFrame({"x": np.arange(300) / 8 + 3, "kind": ["é ]", 'b, "c"', "d\ne"] * 100})


@pytest.fixture
def lower_limits(monkeypatch):
    def lower():
        for module, name in (
            (mapping, "MOST_COPIED"),
            (source, "MOST_COPIED"),
            (source, "MOST_RESIDENT"),
            (delimited, "MOST_HELD"),
            (arrow, "MOST_DECODED"),
            (arrow, "SPILLED_AT_ONCE"),
        ):
            monkeypatch.setattr(module, name, 0)
        for module, name in ((json_files, "WINDOW"), (spool, "MOST_IN_MEMORY"), (spool, "WRITTEN_AT_ONCE")):
            monkeypatch.setattr(module, name, 7)

    return lower


def seen(table):
    features = TableEncoder(table, table.columns, False).features.tolist()
    return list(table.rows()), list(map(table.row, range(len(table)))), table.values(table.columns), features


@pytest.mark.parametrize("ending", ["csv", "json", "parquet"])
def test_a_large_file_is_read_as_a_small_one(tmp_path, lower_limits, ending):
    options = {"orient": "records", "force_ascii": False, "indent": 1} if ending == "json" else {"index": False}
    getattr(FRAME, f"to_{ending}")(path := tmp_path / f"rows.{ending}", **options)
    small = seen(read(path))
    lower_limits()
    assert seen(read(path)) == small
    assert small[2]["kind"] == list(FRAME.kind)


def test_odd_lines_are_split_again_as_at_first(tmp_path, lower_limits):
    (path := tmp_path / "rows.csv").write_bytes(b'text,label\n"a"b,x\ntext,label\nc,y,\n"open,x\nd,y,z\n"e\nf",x\n')
    lower_limits()
    table = read(path, ReadOptions(skip_bad=True))
    assert table.column("text") == [table.row(at)["text"] for at in range(4)] == ['"a"b', "c", '"open', "e\nf"]
    assert table.skipped == [3]


@pytest.mark.parametrize(("end", "fault"), [(",]", "line 3"), ("] x", "more follows"), ("", "closing bracket")])
def test_a_fault_beyond_the_first_window_is_named(tmp_path, lower_limits, end, fault):
    (path := tmp_path / "rows.json").write_text("[" + ",\n".join([json.dumps({"text": "a b"})] * 3) + end)
    lower_limits()
    with pytest.raises(InputError, match=fault):
        read(path)
