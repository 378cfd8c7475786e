"""Text files that are no table, and would give nonsense if they were split into cells."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from selectkit.errors import InputError
from selectkit.files.compression import plain_name

LINES = "line"  # as the delimiter: each line is one text
SAMPLE = 200
UNNAMED = (None,)  # the file's ending names no format
NOT_LINES = (None, "csv", "tsv")
ANY = (*NOT_LINES, "txt")
CONVERT = "Convert it to CSV or JSON Lines"
EXPORT = "Export the references as RIS from a reference manager"
WHOLE = "Pass documents=true to read each file as one row"
STAMP = r"\[?(\d{4}[-/]\d\d[-/]\d\d[ T]|[A-Z][a-z]{2} +\d+ )\d\d:\d\d:\d\d([.,]\d+)?(Z| ?[+-][\d:]{4,5})?\]?"
LEVEL = r"\[?(TRACE|DEBUG|INFO|WARN(ING)?|ERROR|FATAL|CRITICAL)\b"
LOGGED = rf"{STAMP} +(?![AP]M\b|UTC\b)[\[A-Za-z-][^,;\t]* |{LEVEL}[\]: ]|\S+ \S+ \S+ \[\d\d/\w{{3}}/\d{{4}}:"
STATEMENT = r"(?i)(create|drop|alter) (table|database|schema|function|view|or replace)\b|insert into\b|pragma \w+="
ARFF = (r"(?i)@relation\s", r"(?i)@attribute\s+\S+\s+\S")
COMMENTS = ("#", "%", "--", "/*", " *")

Test = Callable[[Sequence[str]], bool]


class Kind(NamedTuple):
    name: str
    remedy: str
    formats: tuple[str | None, ...]  # under which its content gives it away
    test: Test
    endings: tuple[str, ...] = ()


def _opens(pattern: str) -> Test:
    """Not where the next line does too, as in a list of such documents."""
    return lambda lines: [bool(re.match(pattern, line)) for line in _filled(lines)[:2]] in ([True], [True, False])


def _has(pattern: str, share: float, within: int = 1) -> Test:
    """That share of the lines match, and one of the first `within`, which is where a table has its header."""

    def test(lines: Sequence[str]) -> bool:
        found = [bool(re.match(pattern, line)) for line in _filled(lines) if not line.startswith(COMMENTS)]
        return any(found[:within]) and sum(found) >= max(3, share * len(found))

    return test


def _both(first: Test, second: Test) -> Test:
    return lambda lines: first(lines) and second(lines)


def _starts_a_line(pattern: str) -> Test:
    """Among the first few, under a preamble or comments."""
    return lambda lines: any(
        re.match(pattern, line) for line in [line for line in _filled(lines) if not line.startswith(COMMENTS)][:8]
    )


def _is_conll(lines: Sequence[str]) -> bool:
    """A word a line with its tags, and an empty line after each sentence."""
    tagged = _has(r"\S+([ \t]\S+)*[ \t](O|[BIES]-\S+)$|\d+([-.]\d+)?(\t[^\t]+){9}$", 0.9)
    ends = [line for line, after in pairwise(lines) if line and not after]
    stops = sum(bool(re.match(r"(\d+\s)?[.!?]\s\S", line)) for line in ends)
    return 1 < len(ends) < len(_filled(lines)) / 2 and (tagged(lines) or 2 * stops > len(ends))


def _is_prose(lines: Sequence[str]) -> bool:
    """Paragraphs whose lines were broken at a margin, in the middle of sentences."""
    inner = [line for line, after in pairwise(lines) if line and after]
    margin = max(map(len, inner), default=0)
    broken = sum(len(line) > 0.75 * margin and line.count(" ") > 5 and line[-1] not in '.!?"' for line in inner)
    has_paragraphs = len(inner) + 1 < len(_filled(lines))
    return has_paragraphs and margin < 130 and broken >= max(4, 0.6 * len(inner)) and not _is_even(inner)


def _is_even(lines: Sequence[str]) -> bool:
    """Whether some delimiter splits all lines alike."""
    counts = ({line.count(mark) for line in lines} for mark in ",\t")
    return len(lines) > 2 and any(len(found) == 1 and found != {0} for found in counts)


def _filled(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if line]


KINDS = (
    Kind("BibTeX", EXPORT, ANY, _both(_starts_a_line(r"@\w+\{"), _has(r"\s*(@\w+\{|\w+\s*=)", 0.4, 8)), (".bib",)),
    Kind("ARFF", "Save it as CSV from Weka", ANY, _both(*map(_starts_a_line, ARFF)), (".arff",)),
    Kind("a web page", WHOLE, ANY, _opens(r"(?i)\s*<!doctype html"), (".html", ".htm")),
    Kind("a web page", WHOLE, ANY, _opens(r"(?i)\s*<html\b")),
    Kind("XML", CONVERT, ANY, _opens(r"\s*<\?xml\b"), (".xml",)),
    Kind("XML", CONVERT, NOT_LINES, _both(_opens(r"<[\w:]+( [^>]*)?>$"), _has(r"\s*</?\w", 0.6))),
    Kind("CoNLL, with a word a line", f"{CONVERT}, with a sentence a row", ANY, _is_conll, (".conll", ".conllu")),
    Kind("SQL", "Export the table as CSV", UNNAMED, _starts_a_line(STATEMENT), (".sql",)),
    Kind("a log", CONVERT, NOT_LINES, _has(LOGGED, 0.5), (".log",)),
    Kind(
        "YAML",
        CONVERT,
        NOT_LINES,
        _both(_has(r"\s*(- )?[\w-]+:( |$)|\s+- ", 0.8), _starts_a_line(r"  +(- |[\w-]+:( |$))")),
        (".yaml", ".yml"),
    ),
    Kind("prose", WHOLE, UNNAMED, _is_prose, (".md", ".markdown", ".rst", ".tex")),
)


def check_is_table(name: str, head: bytes, format: str | None) -> None:
    lines = [line[:1000].rstrip() for line in head.decode(errors="replace").splitlines()[:SAMPLE]]
    ending = "" if _is_even(lines[:-1]) else plain_name(Path(name)).suffix.casefold()
    by_content = (kind for kind in KINDS if format in kind.formats and kind.test(lines))
    if kind := next((kind for kind in KINDS if ending in kind.endings), None) or next(by_content, None):
        raise InputError(
            f"{name} seems to be {kind.name}, and no table. {kind.remedy}, or pass delimiter={LINES} to read each "
            "line as a text. If it is a table, delimiter= names the character between its cells."
        )
