import pytest

from selectkit.cli import printing


@pytest.mark.parametrize("width", [50, 80, 120])
def test_a_wide_table_breaks_no_number(width, capsys, monkeypatch):
    monkeypatch.setattr(printing, "WIDTH_OF_A_LOG", width)
    record = {"strategy": "clustering_sensitivity"} | {f"metric_{n}": -0.001001 * n for n in range(1, 10)}
    printing.print_summary({"message": "Done.", "strategies": [record | {"verdict": "one seed cannot tell"}]})
    printed = capsys.readouterr().err
    assert all(text in printed for text in [*(f"-0.00{n}00{n}" for n in range(1, 10)), "one seed cannot tell"])
    assert max(map(len, printed.splitlines())) <= width
