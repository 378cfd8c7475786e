"""Text files whose rows are stretches of lines. The rows' offsets are kept, and they are copied byte for byte."""

from collections.abc import Iterator
from itertools import accumulate, chain, count
from typing import IO

import numpy as np

import selectkit.engines as engines
from selectkit.files.source import Source
from selectkit.files.table import Extra, ReadOptions, Row, Table

NOT_UTF8 = "it has bytes that are not UTF-8"


class LineTable(Table):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source.name, options)
        self.source = source
        self.notes += source.notes
        self.starts, self.ends = source.offsets(), source.offsets()

    def __len__(self) -> int:
        return len(self.starts)

    def raw(self, index: int) -> bytes:
        return self.source.read(self.starts[index], self.ends[index])

    def place(self, index: int) -> str:
        return f"{self.name}, line {self.source.line_at(self.starts[index])}"

    def numbered_lines(self) -> Iterator[tuple[int, int, bytes]]:
        """Each line's number, start and bytes. One that is too long is rejected."""
        return chain.from_iterable(self._numbered_blocks())

    def _numbered_blocks(self) -> Iterator[Iterator[tuple[int, int, bytes]]]:
        number, shown = 1, 0
        with engines.progress("Reading", len(self.source.data)) as advance:
            for start, lines in self.source.blocks():
                advance(start - shown)
                shown = start
                if lines is None:
                    self.reject(number, self.source.too_long, len(self))
                else:
                    yield zip(count(number), accumulate(map(len, lines), initial=start), lines, strict=False)
                number += 1 if lines is None else len(lines)

    def head(self, extra: Extra) -> bytes:
        """What stands above the rows."""
        return b""

    def extended(self, index: int, values: Row) -> bytes:
        """A row's bytes with more values."""
        raise NotImplementedError

    def pieces(self, indices: np.ndarray, extra: Extra) -> Iterator[bytes]:
        for position, index in enumerate(indices.tolist()):
            values = {name: cells[position] for name, cells in extra.items()}
            yield self.extended(index, values) if extra else self.raw(index)

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        self.source.write([self.head(extra)], file)
        self.source.write(self.pieces(indices, extra), file, mark=False)


class PlainText(LineTable):
    """A row a line, in the column `text`."""

    format = "txt"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self.columns = ["text"]
        for number, start, line in self.numbered_lines():
            try:
                if line.decode().strip():
                    self.starts.append(start)
                    self.ends.append(start + len(line))
            except UnicodeDecodeError:
                self.reject(number, NOT_UTF8, len(self), "encoding= or ")

    def row(self, index: int) -> Row:
        return {"text": self.raw(index).decode().rstrip("\r\n")}
