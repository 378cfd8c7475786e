"""What RIS and PubMed's format share: records of tagged lines, with notes that may hold a screener's decision."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from selectkit.files.source import Source

Tag = tuple[str, str]
Tags = dict[str, list[str]]  # each tag's values, with the line breaks of wrapped ones

MARK = rb"(?:\xef\xbb\xbf)?"  # files that were joined keep their byte-order marks
RELEVANT, IRRELEVANT = "relevant", "irrelevant"
DECISION = re.compile(rf"ASReview_({RELEVANT}|{IRRELEVANT}|not_seen)")  # ASReview finds it anywhere in a note
CUT_OFF = "the file is cut off within the record that starts here"
NO_END = "the record that starts here lacks its end"
NO_START = "the record here lacks its start"


class Span(NamedTuple):
    """A stretch of a file: a record, a broken one, or lines between records."""

    start: int
    end: int
    tags: Tags | None = None
    fault: str = ""


class Syntax(ABC):
    format: str
    name: str
    note: str  # the tag for notes

    @abstractmethod
    def opening(self, head: bytes) -> int | None:
        """Where the records start, if the head of a file has some."""

    @abstractmethod
    def spans(self, source: Source) -> Iterator[Span]: ...

    @abstractmethod
    def tags(self, record: str) -> Tags: ...

    @abstractmethod
    def fields(self, tags: Tags) -> dict[str, str]: ...

    @abstractmethod
    def with_tags(self, record: str, tags: Sequence[Tag]) -> str:
        """The record with more lines, and otherwise as it is."""

    def decision(self, tags: Tags) -> str | None:
        """Empty for a record that is marked as not seen."""
        found = DECISION.search("\n".join(tags.get(self.note, ())))
        return found and found[1].replace("not_seen", "")


def split_tags(pattern: re.Pattern[str], record: str) -> Tags:
    """`pattern` matches a line break and the tag after it."""
    parts = pattern.split("\n" + (record.replace("\r\n", "\n").replace("\r", "\n") if "\r" in record else record))
    tags: Tags = {}
    for tag, value in zip(parts[1::2], parts[2::2], strict=True):
        if value := value.strip():
            tags.setdefault(tag.rstrip(), []).append(value)
    return tags


def values(tags: Tags, *names: str) -> list[str]:
    """Those of the first of these tags that the record has, each unwrapped."""
    for name in names:
        if name in tags:
            return [one_line(value) if "\n" in value else value for value in tags[name]]
    return []


def first(tags: Tags, *names: str) -> str:
    return next(iter(values(tags, *names)), "")


def one_line(text: str) -> str:
    """Whatever any reader takes for a line break is white space to `split`, so a value cannot start a tag."""
    return " ".join(text.split())


def lines_of(tags: Iterable[Tag], newline: str = "\n") -> str:
    return "".join(f"{tag:4}- {text}{newline}" for tag, value in tags if (text := one_line(value)))


def newline_of(record: str) -> str:
    return found[0] if (found := re.search(r"\r\n?|\n", record)) else "\n"


def closed(record: str) -> str:
    """With the empty line that parts it from the next."""
    return record + newline_of(record) * (1 if record.endswith(("\r", "\n")) else 2)
