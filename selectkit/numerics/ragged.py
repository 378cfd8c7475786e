"""Rows of different lengths, in two arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Ragged:
    """Row i is `values[offsets[i]:offsets[i + 1]]`."""

    values: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[Any]) -> "Ragged":
        """From sequences of non-negative whole numbers."""
        values, offsets = bytearray(), [0]
        for row in map(np.asarray, rows):
            if row.ndim != 1 or (row.size and row.dtype.kind not in "iu"):
                raise ValueError("a row is no list of whole numbers")
            values += row.astype(np.int32).tobytes()
            offsets.append(offsets[-1] + len(row))
        flat = np.frombuffer(values, np.int32)
        if flat.min(initial=0) < 0:
            raise ValueError("a value is negative")
        flat.flags.writeable = False
        return cls(flat, np.array(offsets, np.int64))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> np.ndarray:
        row = range(len(self))[row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[row] for row in range(len(self)))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def subset(self, rows: np.ndarray) -> "Ragged":
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        return Ragged(
            self.values[np.arange(offsets[-1]) + np.repeat(self.offsets[rows] - offsets[:-1], lengths)], offsets
        )
