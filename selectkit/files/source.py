"""A text file as UTF-8 bytes, however it was encoded or compressed, and the way back."""

import bisect
import codecs
import io
import mmap
import re
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from selectkit.core.notes import Notes
from selectkit.errors import InputError, needing_room
from selectkit.files.compression import compression_of, unpack
from selectkit.files.mapping import MOST_COPIED, mapped, release
from selectkit.files.table import LARGEST_ROW, NoRowsError

CHUNK = 1 << 20
MOST_RESIDENT = 8 << 20  # bytes of a large file that stay in memory once they are read
PAGES = 1 << 16  # what the system loads around a byte that is asked for
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
MULTIBYTE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2,3}")

# Windows itself reads the five bytes that its code page leaves undefined as Latin-1 does.
codecs.register_error("selectkit_latin1", lambda error: _as_latin1(error))


class Source:
    """`data[start:]` is the text in UTF-8. It is a memory map, so files need not fit in memory."""

    def __init__(self, path: Path, encoding: str | None, name: str | None = None) -> None:
        self.name = name or str(path)
        self.notes, self._resident, self._reached = Notes(), 0, 0
        if kind := compression_of(path):
            with needing_room(), tempfile.TemporaryFile() as file:
                unpack(path, kind, file)
                self.data = self._mapped(file)
        else:
            self.data = self._mapped(path)
        self.mark = next((mark for mark in MARKS if self.data[:4].startswith(mark)), b"")
        self.start = len(self.mark)
        self.encoding = self._named(encoding) if encoding and not self.mark else self._detected()
        self.errors = "selectkit_latin1" if self.encoding == "cp1252" else "strict"
        if self.encoding != "utf-8":
            self.data, self.start = self._transcoded(), 0
        head = self.data[:CHUNK]
        if len(CONTROL.findall(head)) > max(2, len(head) // 200):
            raise self._binary()
        self.newline = _newline(head)

    def read(self, start: int, end: int) -> bytes:
        """As `data[start:end]`, but what was read earlier leaves the memory."""
        self._resident += end - start + min(PAGES, abs(start - self._reached))
        self._reached = end
        if self._resident > MOST_RESIDENT:
            self._resident = 0
            if len(self.data) > MOST_COPIED:
                release(self.data)
        return self.data[start:end]

    def each(self, starts: Sequence[int], ends: Sequence[int]) -> list[bytes]:
        """Stretches that lie close together, in ascending order."""
        whole = self.read(first := starts[0], ends[-1])
        return [whole[start - first : end - first] for start, end in zip(starts, ends, strict=True)]

    @staticmethod
    def runs(starts: Sequence[int], size: int) -> Iterator[slice]:
        """Ascending offsets, in groups that span about `size` bytes."""
        row = 0
        while row < len(starts):
            yield slice(row, row := bisect.bisect_left(starts, starts[row] + size, row))

    def offsets(self) -> "array[int]":
        """An empty list for positions in `data`."""
        return array("I" if len(self.data) < 1 << 32 else "q")

    def lines(self, position: int) -> Iterator[bytes]:
        """The lines from `position` on, with their endings."""
        size = 1 << 10  # small at first, since a reader may stop at once
        while position < len(self.data):
            end = self._end_of_lines(position, size)
            if end - position > LARGEST_ROW:
                raise InputError(f"{self.name}, line {self.line_at(position)}: {self.too_long}.")
            yield from self._split(position, end)
            position, size = end, min(2 * size, CHUNK)

    def blocks(self) -> Iterator[tuple[int, list[bytes] | None]]:
        """Where each run of whole lines starts, and its lines; None stands for one line that is too long."""
        position = self.start
        while position < len(self.data):
            if (end := self._end_of_lines(position, CHUNK)) - position > LARGEST_ROW:
                yield position, None
                end = self.line_end(position)
            else:
                yield position, self._split(position, end)
            position = end

    def _end_of_lines(self, position: int, size: int) -> int:
        """Of those within `size` bytes, or else of the first."""
        return (
            self.data.rfind(self.newline, position, position + size) + 1
            or self.data.find(self.newline, position, position + LARGEST_ROW) + 1
            or len(self.data)
        )

    def _split(self, start: int, end: int) -> list[bytes]:
        text = self.read(start, end)
        return io.BytesIO(text).readlines() if self.newline == b"\n" else re.findall(rb"[^\r]*\r|[^\r]+", text)

    def line_end(self, position: int) -> int:
        """Where the next line starts. However long this one is, it does not stay in memory."""
        for at in range(position, len(self.data), LARGEST_ROW):
            if end := self.data.find(self.newline, at, at + LARGEST_ROW) + 1:
                return end
            release(self.data)
        return len(self.data)

    @property
    def too_long(self) -> str:
        return f"over the limit of {LARGEST_ROW >> 20} MB a row"

    def line_at(self, position: int) -> int:
        return 1 + sum(self.read(at, min(at + CHUNK, position)).count(self.newline) for at in range(0, position, CHUNK))

    def write(self, pieces: Iterable[bytes], file: IO[bytes], *, mark: bool = True) -> None:
        """Write pieces of `data` in the file's own encoding."""
        file.write(self.mark if mark else b"")
        for piece in pieces:
            file.write(piece if self.encoding == "utf-8" else piece.decode().encode(self.encoding, self.errors))

    def _mapped(self, file: Path | IO[bytes]) -> mmap.mmap:
        """An open file is one of our own, which no one else writes to."""
        try:
            if isinstance(file, Path):
                return mapped(file)
            file.flush()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except InputError:
            raise
        except ValueError:
            raise NoRowsError(f"{self.name} is empty.") from None

    def _named(self, encoding: str) -> str:
        try:
            b" ".decode(encoding, "ignore")  # refuses codecs such as hex
            name = codecs.lookup(encoding).name
        except LookupError:
            raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
        return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)

    def _detected(self) -> str:
        if self.mark:
            return MARKS[self.mark]
        head = self.data[:4096]
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 8 and min(even, odd) < max(even, odd) // 8:
            return "utf-16-le" if odd > even else "utf-16-be"
        fault = self._first_fault()
        if fault is None:
            return "utf-8"
        sample = self.data[max(0, fault - CHUNK) : fault + CHUNK]
        if b"\0" in sample:
            raise self._binary()
        strays = sum(byte > 127 for byte in MULTIBYTE.sub(b"", sample))
        if len(MULTIBYTE.findall(sample)) > strays:
            return "utf-8"  # a damaged line, which the reader will name
        encoding = "cp1252"
        if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > strays > 12:
            from charset_normalizer import from_bytes  # whole words of such bytes are no Western language

            encoding = best.encoding if (best := from_bytes(sample, cp_isolation=CODE_PAGES).best()) else encoding
        self.notes.add("encoding", "not UTF-8, so read as {encoding} (encoding= overrides)", encoding=encoding)
        return encoding

    def _first_fault(self) -> int | None:
        """The search ends in a line that is too long, so that a reader can refuse it at once."""
        position = line_start = 0
        while position < min(len(self.data), line_start + LARGEST_ROW + 2 * CHUNK):
            chunk = self.read(position, position + CHUNK)
            line_start = position if b"\n" in chunk or b"\r" in chunk else line_start
            try:
                position += len(chunk) if chunk.isascii() else codecs.utf_8_decode(chunk, None, len(chunk) < CHUNK)[1]
            except UnicodeDecodeError as error:
                return position + error.start
        return None

    def _transcoded(self) -> mmap.mmap:
        chunks = (self.read(at, at + CHUNK) for at in range(self.start, len(self.data), CHUNK))
        with needing_room(), tempfile.TemporaryFile() as plain:
            try:
                plain.writelines(text.encode() for text in codecs.iterdecode(chunks, self.encoding, self.errors))
            except UnicodeError as error:
                raise InputError(
                    f"{self.name} is cut off, or not {self.encoding} text ({error}). encoding= names another."
                ) from error
            return self._mapped(plain)

    def _binary(self) -> InputError:
        return InputError(f"{self.name} is a binary file, not text in any format that selectkit reads.")


def _as_latin1(error: UnicodeError) -> tuple[str | bytes, int]:
    if isinstance(error, UnicodeDecodeError):
        return error.object[error.start : error.end].decode("latin-1"), error.end
    if isinstance(error, UnicodeEncodeError):
        return error.object[error.start : error.end].encode("latin-1"), error.end
    raise error


def _newline(head: bytes) -> bytes:
    """Excel's "Macintosh" CSV ends its lines with CR, and still has LF within quoted cells."""
    is_first = re.match(rb"[^\r\n]*+\r(?!\n)", head)
    return b"\r" if is_first and b"\n" not in b"".join(head.split(b'"')[::2]) else b"\n"
