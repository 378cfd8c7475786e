"""PubMed's format, also called MEDLINE or nbib: a record starts at its PMID line, and wrapped lines are indented."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from selectkit.files.citations.fields import SEPARATOR, doi_in, year_in
from selectkit.files.citations.tagged import (
    CUT_OFF,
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

TAG = re.compile(r"\n([A-Z][A-Z0-9 \xa0]{3})[-\u2013\u2014]")
START = MARK + rb"(PMID- *\d)"
OPENING = re.compile(rb"(?<![^\r\n])PMID- *\d+(?:\s+(?!PMID)[A-Z][A-Z ]{3}- |\s*[A-Z ]{0,4}-?\Z)")
CONTENT = re.compile(rb"(?<![^\r\n])[A-Z][A-Z ]{3}- ")
HEADLESS = re.compile(rb"\n\r?\n\s*(?!PMID)(?=[A-Z][A-Z ]{3}- )")  # after the last line of an article
NO_PMID = f"{NO_START}: it has no line 'PMID-' above it"
ONCE = ("OWN", "STAT", "TI", "SO")
AS_RIS = {"PMID": "AN", "TA": "J2", "VI": "VL", "IP": "IS", "PG": "SP", "IS": "SN", "ISBN": "SN", "LA": "LA"}
AS_RIS |= {"AD": "AD", "PT": "M3", "PB": "PB", "PL": "CY", "TT": "TT", "PMC": "C2", "FED": "A2"}
IN_FIELDS = ("TI", "AB", "FAU", "AU", "ED", "JT", "MH", "OT")


class PubMed(Syntax):
    format, name, note = "nbib", "PubMed's format", "GN"

    def opening(self, head: bytes) -> int | None:
        return found.start() if (found := OPENING.search(head)) else None

    def spans(self, source: Source) -> Iterator[Span]:
        data, size = source.data, len(source.data)
        opened = [re.compile(START).match(data, source.start), *re.finditer(source.newline + START, data)]
        starts = [found.start(1) for found in opened if found]
        if (above := data[source.start : starts[0]]).strip():
            fault = NO_PMID if CONTENT.search(above) else ""
            yield Span(source.start, starts[0], fault=fault)
        for start, end in pairwise([*starts, size]):
            record = data[start:end].removesuffix(b"\xef\xbb\xbf")
            if headless := HEADLESS.search(record, record.find(source.newline + b"SO  - ") % len(record)):
                record = record[: headless.end()]
            own = len(record.rstrip())
            own += len(rest[0]) if (rest := re.match(rb"[ \t]*(\r\n?|\n)?", record[own:])) else 0
            tags = self.tags(text := record.decode(errors="replace"))
            if any(len(tags.get(tag, ())) > 1 for tag in ONCE):
                yield Span(start, end, fault=f"{NO_END}, or the next its line 'PMID-'")
            elif _is_cut(text, tags, is_last=end == size):
                yield Span(start, end, fault=CUT_OFF if end == size else NO_END)
            else:
                yield Span(start, start + own, tags)
            if headless:
                yield Span(start + len(record), end, fault=NO_PMID)

    def tags(self, record: str) -> Tags:
        return split_tags(TAG, record)

    def fields(self, tags: Tags) -> dict[str, str]:
        ids = (
            one.removesuffix("[doi]") for tag in ("AID", "LID") for one in values(tags, tag) if one.endswith("[doi]")
        )
        return {
            "title": first(tags, "TI", "BTI", "TT"),
            "abstract": "\n".join(values(tags, "AB") or values(tags, "OAB")[:1]),
            "year": year_in(first(tags, "DP")),
            "doi": doi_in(next(ids, "")),
            "authors": SEPARATOR.join([*values(tags, "FAU", "AU"), *values(tags, "CN")]),
            "journal": first(tags, "JT", "TA") or (first(tags, "BTI") if "TI" in tags else ""),
            "keywords": SEPARATOR.join([*values(tags, "MH"), *values(tags, "OT")]),
        }

    def with_tags(self, record: str, tags: Sequence[Tag]) -> str:
        newline = newline_of(record)
        return record + newline * (bool(tags) and not record.endswith(newline)) + lines_of(tags, newline)

    def beyond_fields(self, tags: Tags) -> tuple[str, list[Tag], list[Tag]]:
        """A record's type in RIS, its other values that RIS has tags for, and those that it has none for."""
        kind = "JOUR" if "BTI" not in tags else "CHAP" if "TI" in tags else "BOOK"
        rest = [(tag, value) for tag in tags if tag not in IN_FIELDS for value in values(tags, tag)]
        known = [(AS_RIS[tag], value) for tag, value in rest if tag in AS_RIS]
        return kind, known, [(tag, value) for tag, value in rest if tag not in AS_RIS]


def _is_cut(record: str, tags: Tags, is_last: bool) -> bool:
    """No line marks the end. But PubMed, whose records have LR, ends an article with SO, and a book with AID."""
    last = record[max(record.rfind("\n"), record.rfind("\r")) + 1 :] if is_last else ""  # a line without its end
    if last and "PMID- ".startswith(last):
        return True
    if "SO" in tags:
        return bool(last.strip()) and "LR" in tags and not last.endswith(".")
    if "BTI" in tags:
        return is_last and "AID" not in tags and "STAT" in tags
    return "LR" in tags or (is_last and tags.keys().isdisjoint(("TI", "AB")))


PUBMED = PubMed()
