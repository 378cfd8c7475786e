"""Each tutorial is followed from an empty folder, and prints what its page shows.

A `text` block shows output of the block before it. There, … stands for lines, or the rest of a line, that are left out.
"""

import math
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TUTORIALS = [*sorted((ROOT / "docs/tutorials").glob("*.md")), ROOT / "README.md"]
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?)")


def is_shown_as(printed, shown):
    """Spaces do not count, and nor do the small differences between machines' arithmetic."""
    start, cut, _ = shown.partition("…")
    wanted, found = (NUMBER.split(" ".join(line.split())) for line in (start, printed))
    if cut and len(found) >= len(wanted):
        found = [*found[: len(wanted) - 1], found[len(wanted) - 1][: len(wanted[-1])]]
    numbers = ([float(number.replace(",", "")) for number in parts[1::2]] for parts in (wanted, found))
    return wanted[::2] == found[::2] and all(
        math.isclose(a, b, rel_tol=0.05, abs_tol=0.02) for a, b in zip(*numbers, strict=True)
    )


def missing(shown, printed):
    """The first shown line that was not printed in its turn."""
    lines = iter(printed.splitlines())
    wanted = (line for line in shown.splitlines() if line.strip(" …"))
    return next((line for line in wanted if not any(is_shown_as(each, line) for each in lines)), None)


def run_line(line, cli):
    program, *words = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*words)
    elif program == "python":
        subprocess.run([sys.executable, *words], check=True)
    else:
        assert program == "selectkit"
        result = cli.raw(*words, *["--cfg"] * ("serve" in words))  # tests/web has the server
        assert result.status == 0, f"{line}\n{result.err}"
        return result.err + result.out
    return ""


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_tutorial(page, cli, capsys, monkeypatch):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    assert blocks
    printed = ""
    for language, block in blocks:
        if language == "text":
            assert missing(block, printed) is None, printed
        elif language == "sh":
            printed = "".join(run_line(line, cli) for line in block.splitlines())
        elif saved := re.match(r"# (\w+\.py)\n", block):
            Path(saved[1]).write_text(block)
        else:
            monkeypatch.syspath_prepend(Path.cwd())
            exec(block, {})
            printed = capsys.readouterr().out
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("Took 2,000 rows.\n…\nscore 0.81 of …", True),
        ("Took 2,000 …", True),
        ("Took 2,000 rows", False),
        ("Took 1,000 rows.", False),
        ("Left 2,000 rows.", False),
        ("score 0.7 …", False),
        ("score 0.8 of 1\nTook 2,000 rows.", False),
    ],
)
def test_stale_output_is_noticed(shown, is_right):
    assert (missing(shown, "Took 2,000 rows.\n  seconds  3\n  score    0.8 of 1") is None) == is_right
