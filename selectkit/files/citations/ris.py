"""RIS: a record runs from its TY line to its ER line, and a line without a tag continues the one above.

rispy is not used, since it drops a last record that is cut off, and all AB lines but the first, without a word.
"""

import re
from collections.abc import Iterator, Sequence

from selectkit.files.citations.fields import SEPARATOR, abstract_in, doi_in, year_in
from selectkit.files.citations.tagged import (
    CUT_OFF,
    DECISION,
    MARK,
    NO_END,
    NO_START,
    Span,
    Syntax,
    Tag,
    Tags,
    first,
    lines_of,
    newline_of,
    split_tags,
    values,
)
from selectkit.files.source import Source

# Some tools put one space before the dash. The first line tells, so that "ER - positive" can start a wrapped line.
# The tags of the text are known even after an editor has changed their spaces or dash.
TAGS = {
    gap: re.compile(rf"\n([A-Z][A-Z0-9])(?:[ \xa0]{gap}|(?<=TI|T1|AB|N2)[ \xa0\t])[-\u2013\u2014]")
    for gap in ("{2}", "{1,2}")
}
START = MARK + rb"(TY( {1,2})-)"
OPENING = re.compile(
    rb"(?<![^\r\n])(?:TY {1,2}- *\w[^\r\n]*(?:\s+[A-Z][A-Z0-9] {1,2}-|\s*\w{0,2} *\Z)|ER  -[ \t]*(?![^\r\n]))"
)
CONTENT = re.compile(rb"(?<![^\r\n])(?:TI|T1|AB|N2|AU|A1|PY|Y1|DO|KW|UR) {1,2}- ")
NEXT_BEGUN = re.compile(rb"(?<![^\r\n])(?:TY? {0,2}\Z|Record #|Provider:|\d+\.\s*\Z)")  # Cochrane's and Ovid's headers
BOOKS = ("BOOK", "UNPB", "UNPD")  # whose BT is their own title


class Ris(Syntax):
    format, name, note = "ris", "RIS", "N1"

    def opening(self, head: bytes) -> int | None:
        return found.start() if (found := OPENING.search(head)) else None

    def spans(self, source: Source) -> Iterator[Span]:
        data, at, size = source.data, source.start, len(source.data)
        here, below = re.compile(START), re.compile(source.newline + START)
        stops = {
            gap: re.compile(source.newline + MARK + rb"(?:TY%b-|(ER {%d,2}-[ \t]*(?:\r\n?|\n)?))" % (gap, len(gap)))
            for gap in (b" ", b"  ")
        }
        while True:
            opened = here.match(data, at) or below.search(data, max(at - 1, 0))
            start = opened.start(1) if opened else size
            if (between := data[at:start]).strip():
                yield self._between(between, at, is_last=not opened)
            if not opened:
                return
            stop = stops[opened[2]].search(data, start)
            at = size if not stop else stop.end() if stop[1] else stop.start() + 1
            if stop and stop[1]:
                yield self._record(data[start:at], start)
            else:
                yield Span(start, at, fault=f"{NO_END if stop else CUT_OFF}: it has no line 'ER  -'")

    def _record(self, record: bytes, start: int) -> Span:
        tags = self.tags(record.decode(errors="replace"))
        if re.search(rb"TY  - [A-Z]+[\r\n]", record[2:]):  # a file that was cut off, and then joined to another
            return Span(start, start + len(record), fault=f"{NO_END}: it runs into the next")
        return Span(start, start + len(record), tags)

    def _between(self, lines: bytes, start: int, is_last: bool) -> Span:
        end = start + len(lines)
        if found := CONTENT.search(lines):
            return Span(start + found.start(), end, fault=f"{NO_START}: it has no line 'TY  -' above it")
        if is_last and (found := NEXT_BEGUN.search(lines)):
            return Span(start + found.start(), end, fault=CUT_OFF)
        return Span(start, end)

    def tags(self, record: str) -> Tags:
        return split_tags(TAGS["{2}" if record.startswith("TY  ") else "{1,2}"], record)

    def fields(self, tags: Tags) -> dict[str, str]:
        own = ("BT",) if first(tags, "TY") in BOOKS else ()
        links = (link for tag in ("UR", "L2", "L3", "M3") for value in tags.get(tag, ()) for link in value.split())
        dois = (link for link in links if "doi.org/" in link or link.startswith(("10.", "doi:")))
        # EndNote gives all keywords one tag, and a line each.
        keywords = (line.strip() for value in tags.get("KW", ()) for line in value.split("\n"))
        return {
            "title": " ".join(dict.fromkeys(values(tags, "TI", "T1", "CT", *own))),
            "abstract": abstract_in("\n".join(dict.fromkeys(values(tags, "AB", "N2")))),
            "year": year_in(" ".join(first(tags, tag) for tag in ("PY", "Y1", "DA"))),
            "doi": doi_in(first(tags, "DO", "DI")) or next(filter(None, map(doi_in, dois)), ""),
            "authors": SEPARATOR.join(values(tags, "AU", "A1")),
            "journal": first(tags, "JF", "T2", "JO", "JA", "J2"),
            "keywords": SEPARATOR.join(filter(None, keywords)),
        }

    def with_tags(self, record: str, tags: Sequence[Tag]) -> str:
        if any(tag == self.note and DECISION.fullmatch(value) for tag, value in tags):
            record = self._undecided(record)
        end = record.rindex("ER")
        return record[:end] + lines_of(tags, newline_of(record)) + record[end:]

    def _undecided(self, record: str) -> str:
        """ASReview takes the first decision in any note, so an earlier one must go."""
        if not DECISION.search(record):
            return record
        alone = rf"(?<=[\r\n])N1 {{1,2}}- +(<p>)?{DECISION.pattern}(</p>)? *(\r\n?|\n)(?=[A-Z][A-Z0-9] {{1,2}}-)"
        note = r"(?s)(?<=[\r\n])N1 {1,2}-.*?(?=[\r\n][A-Z][A-Z0-9] {1,2}-)"
        return re.sub(note, lambda found: DECISION.sub("", found[0]), re.sub(alone, "", record))


RIS = Ris()
