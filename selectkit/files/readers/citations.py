"""An export of references as a table with a row for each record."""

import re
from collections.abc import Iterator
from itertools import filterfalse

import numpy as np

import selectkit.engines as engines
from selectkit.files.citations.fields import HEADINGS
from selectkit.files.citations.pubmed import PUBMED
from selectkit.files.citations.ris import RIS
from selectkit.files.citations.tagged import MARK, Syntax, closed
from selectkit.files.readers.lines import NOT_UTF8, LineTable
from selectkit.files.source import Source
from selectkit.files.table import Extra, ReadOptions, Row

INCLUDED = "included"
LONGEST_PREAMBLE = 200  # lines
SAYS_NOTHING = re.compile(MARK + rb"\s*(\d+\.\s*)?")  # Ovid and ASReview number their records
OUTSIDE = "{count:,} lines outside the records were passed over, such as {example!r}"


def syntax_of(head: bytes) -> Syntax | None:
    """Of a file that starts with records, perhaps under a header. A record in a table's quoted cell is none."""
    found = [(at, syntax) for syntax in (RIS, PUBMED) if (at := syntax.opening(head)) is not None]
    if not found:
        return None
    at, syntax = min(found, key=lambda one: one[0])
    above = head[:at]
    is_cell = above.count(b'"') % 2 and re.search(rb'(^|[,;\t\r\n])"[^"]*(""[^"]*)*\Z', above)
    return None if is_cell or above.count(b"\n") > LONGEST_PREAMBLE else syntax


class Citations(LineTable):
    """The columns are a record's main fields. The whole of it is its `original`."""

    def __init__(self, source: Source, options: ReadOptions, syntax: Syntax) -> None:
        super().__init__(source, options)
        self.format, self.columns, self.records = syntax.format, list(HEADINGS), list[Row]()
        decisions, outside = [], list[bytes]()
        with engines.progress("Reading", len(source.data)) as advance:
            for start, end, tags, fault in syntax.spans(source):
                advance(end - start)
                if fault:
                    self._refuse(start, fault)
                elif tags is None:
                    outside += filterfalse(SAYS_NOTHING.fullmatch, source.data[start:end].splitlines())
                elif not _is_utf8(source.data[start:end]):
                    self._refuse(start, NOT_UTF8, "encoding= or ")
                else:
                    self.starts.append(start)
                    self.ends.append(end)
                    self.records.append(syntax.fields(tags))
                    decisions.append(syntax.decision(tags))
        if any(decision is not None for decision in decisions):
            self.columns.append(INCLUDED)
            for record, decision in zip(self.records, decisions, strict=True):
                record[INCLUDED] = decision or ""
        if outside:
            example = outside[0].decode(errors="replace")[:40]
            self.notes.add("outside_records", OUTSIDE, count=len(outside), example=example)

    def _refuse(self, start: int, fault: str, remedy: str = "") -> None:
        line = 0 if self.options.skip_bad else self.source.line_at(start)  # counting lines takes a pass
        self.reject(line, fault, len(self), remedy)

    def row(self, index: int) -> Row:
        return dict(self.records[index])

    def original(self, index: int) -> str:
        return self.raw(index).decode()

    def pieces(self, indices: np.ndarray, extra: Extra) -> Iterator[bytes]:
        return (closed(self.original(index)).encode() for index in indices.tolist())


def _is_utf8(record: bytes) -> bool:
    try:
        record.decode()
    except UnicodeDecodeError:
        return False
    return True
