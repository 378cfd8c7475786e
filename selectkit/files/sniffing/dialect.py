"""How delimited text is split: finding the delimiter, and reading records in spite of stray quotes."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from selectkit.errors import InputError, quoted
from selectkit.files.readers.lines import NOT_UTF8
from selectkit.files.sniffing.header import HEADINGS, SAMPLE, TOO_WIDE, sample_size, usual_width
from selectkit.files.source import CHUNK, Source
from selectkit.files.table import LARGEST_ROW, MOST_COLUMNS, ReadOptions, folded

DELIMITERS = "\t;,|"  # on a tie the rarer one in running text wins
ONE_COLUMN = "\x1f"
QUOTED = r'"(?:[^"]|"")*+"'


class Record(NamedTuple):
    cells: tuple[str, ...]  # no list: the garbage collector would go through a million of those again and again
    start: int
    end: int
    line: int  # counted from 1
    fault: str | None = None
    is_stray: bool = False  # whether it was split by itself, with its stray quotes as text


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quotes: bool
    start: int  # where the records begin, after a line such as `sep=;`
    skip_bad: bool = False  # without it, a line that is too long is refused before its end is sought

    def split(self, texts: Iterable[str]) -> Iterator[list[str]]:
        quoting: Any = csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE
        return csv.reader(texts, delimiter=self.delimiter, quoting=quoting, strict=True, skipinitialspace=True)

    def loosely(self, line: bytes) -> tuple[tuple[str, ...], bool]:
        """The cells, with stray quotes kept as text, and whether a quote is left open."""
        mark, text = re.escape(self.delimiter), line.decode(errors="replace").rstrip("\r\n")
        found = re.findall(rf"(?: *({QUOTED}) *|([^{mark}]*)){mark}", text + self.delimiter)
        cells = tuple(quoted[1:-1].replace('""', '"') if quoted else bare for quoted, bare in found)
        return cells, self.quotes and any(bare.startswith('"') and bare.count('"') % 2 for _, bare in found)

    def records(self, source: Source, empty: Callable[[Record], object] | None = None) -> Iterator[Record]:
        """The records that are not empty; `empty` gets the others. A line with broken quoting is split `loosely`."""
        csv.field_size_limit(max(csv.field_size_limit(), LARGEST_ROW))
        start = end = self.start
        number = reached = source.line_at(start)

        def lines() -> Iterator[str]:
            nonlocal end, reached
            for line in source.lines(start):
                end, reached = end + len(line), reached + 1
                if len(line) >= MOST_COLUMNS and end - len(line) == start and _too_wide(line, self.delimiter):
                    raise OverflowError
                yield line.decode()

        while start < len(source.data):
            end, reached = start, number
            try:
                for cells in self.split(lines()):
                    if "".join(cells).strip(" \t\x1a\xa0"):
                        yield Record(tuple(cells), start, end, number)
                    elif empty:
                        empty(Record(tuple(cells), start, end, number))
                    start, number = end, reached
            except OverflowError:
                yield Record(("",), start, end, number, TOO_WIDE)
                start, number = end, reached
            except (csv.Error, UnicodeDecodeError, InputError) as error:
                if isinstance(error, InputError) and end == start:  # the line is too long
                    if not self.skip_bad:
                        raise InputError(f"{error} Mend it, or pass skip_bad=true to go on.") from None
                    yield Record(("",), start, end := source.line_end(start), number, source.too_long)
                    start, number = end, number + 1
                    continue
                is_long = isinstance(error, InputError) or "field limit" in str(error)
                if is_long and self.quotes and (end := self._end_of_long_row(source, start)):
                    if not self.skip_bad:
                        fault = f"{source.name}, line {number}: {source.too_long}"
                        raise InputError(f"{fault}. Mend it, or pass skip_bad=true to go on.") from None
                    yield Record(("",), start, end, number, source.too_long)
                    start, number = end, source.line_at(end)
                    continue
                line = next(source.lines(start))
                yield self._by_itself(line, start, number, start + len(line) == len(source.data))
                start, number = start + len(line), number + 1

    def _end_of_long_row(self, source: Source, start: int) -> int:
        """0 unless its quotes close properly: a stray one also seems to open a huge cell."""
        mark = re.escape(self.delimiter.encode())
        cell = rb'(?: *+"(?:[^"]++|"")*+"|(?! *")(?:(?!%b)[^\r\n])*+)' % mark
        row = re.compile(rb"%b(?:%b%b)*+(?:\r\n?|\n|\Z)" % (cell, mark, cell)).match(source.data, start)
        return row.end() if row else 0

    def _by_itself(self, line: bytes, start: int, number: int, last: bool) -> Record:
        cells, is_open = self.loosely(line)
        damaged = line.decode(errors="replace").count("\ufffd") > line.count("\ufffd".encode())
        fault = NOT_UTF8 if damaged else "it is cut off inside a quoted cell" if last and is_open else None
        return Record(cells, start, start + len(line), number, fault, True)


def find_dialect(source: Source, options: ReadOptions, usual: str) -> Dialect:
    """`usual` is the delimiter that the file's name suggests."""
    first = next(source.lines(source.start), b"")
    # Tabs are never punctuation, and commas between words are: a long text may have any number of those.
    marks = "\t" if b"\t" in first else "" if options.delimiter else DELIMITERS
    if any(_too_wide(first, mark) and 2 * first.count(f"{mark} ".encode()) < MOST_COLUMNS for mark in marks):
        raise InputError(f"{source.name}, line 1: {TOO_WIDE}. Save fewer columns, or the numbers as .npy.")
    declared = re.fullmatch(rb'"?sep=(.)"?\s*', first)
    start = source.start + len(first) * bool(declared)
    delimiter = {"tab": "\t", "\\t": "\t"}.get(options.delimiter or "", options.delimiter)
    if delimiter and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, or tab, not {quoted(delimiter)}.")
    delimiter = delimiter or (declared and declared[1].decode()) or _likeliest(source, start, usual, options.skip_bad)
    quotes = options.quotes if options.quotes is not None else delimiter != "\t" or not _bare_quotes(source, start)
    return Dialect(delimiter, quotes, start, options.skip_bad)


def _too_wide(line: bytes, delimiter: str) -> bool:
    """Told without splitting the line, which could take gigabytes."""
    mark = delimiter.encode()
    if line.count(mark) < MOST_COLUMNS:
        return False
    found = re.finditer(rb'"[^"]*+"?|(' + re.escape(mark) + b")", line)
    return next(itertools.islice(filter(lambda one: one[1], found), MOST_COLUMNS - 1, None), None) is not None


def _likeliest(source: Source, start: int, usual: str, skip_bad: bool) -> str:
    head = source.data[start : start + (1 << 16)]
    first, *rest = head.decode(errors="replace").splitlines()[:SAMPLE] or [""]
    # Under a header of one word, commas that are followed by spaces are punctuation.
    is_prose = (
        re.fullmatch(r'"?\w+"?', first)
        and not any(re.search(r",[^ \d]|[\t;|]", line) for line in rest[:1])
        and ", " in "".join(rest[:5])
    )
    if is_prose or folded(first.strip('"')) in HEADINGS:
        return ONE_COLUMN
    scores = {}
    for delimiter in DELIMITERS:
        if delimiter.encode() in head:
            size = sample_size(first.count(delimiter))
            records = list(itertools.islice(Dialect(delimiter, True, start, skip_bad).records(source), size))
            if 2 * sum(record.fault == TOO_WIDE for record in records) > len(records) and b", " not in head:
                return delimiter  # to be refused, and not read as one column
            grid = [record.cells for record in records] or [()]
            width = usual_width(grid)
            even = sum(len(cells) == width for cells in grid) / len(grid)
            mangled = sum(cell.count('"') % 2 for cells in grid for cell in cells) / len(grid)
            # A name-like first row is evidence even where the rows below are uneven, and will be refused by line.
            named = len(grid[0]) > 1 and all(len(cell.split()) <= 3 for cell in grid[0])
            if (width > 1 and even > 0.75) or named:
                agrees = len(grid[0]) >= width > 1
                scores[delimiter] = (
                    even * (width > 1) + 0.2 * agrees - min(mangled, 1) / 4 + 0.01 * (delimiter == usual == "\t")
                )
    return max(scores, key=scores.__getitem__, default=ONE_COLUMN)


def _bare_quotes(source: Source, start: int) -> bool:
    """Whether this is tab-separated text without quoting: a row a line, with quotes where no writer would put them."""
    if not any(b'"' in source.read(at, at + CHUNK) for at in range(start, len(source.data), CHUNK)):
        return False
    proper, tabs, stray = re.compile(QUOTED.encode()), set(), False
    lines = itertools.chain.from_iterable(lines or () for _, lines in source.blocks())
    for line in itertools.islice(lines, int(start > source.start), None):
        if line.strip():
            tabs.add(line.count(b"\t"))
        if not stray and b'"' in line:
            stray = any(b'"' in cell and not proper.fullmatch(cell.strip()) for cell in line.split(b"\t"))
    return stray and len(tabs) == 1
