"""Texts as weighted terms: their words and pairs of words, hashed, so that counting a row needs no other row."""

import functools
import itertools
import re
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from selectkit.numerics.ngrams import hashed, hashed_counts
from selectkit.numerics.ragged import Ragged

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

BUCKETS = 1 << 22


class Counts(NamedTuple):
    """Each row's terms, one row after another."""

    buckets: np.ndarray
    times: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        found = hashed_counts(_tokens(map(words_of, texts)), BUCKETS)
        return cls(found.indices, np.minimum(found.data, 255).astype(np.uint8), np.diff(found.indptr))

    @classmethod
    def joined(cls, parts: Iterable["Counts"]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Terms:
    """A pool's `rows` of (1 + log count) · idf, of unit length."""

    rows: "csr_matrix"
    idf: np.ndarray  # by bucket

    @classmethod
    def of(cls, counts: Counts) -> Self:
        n = len(counts.lengths)
        by_frequency = (1 + np.log((1 + n) / (1 + np.arange(n + 1)))).astype(np.float32)
        by_frequency[0] = 0
        idf = by_frequency[np.bincount(counts.buckets, minlength=BUCKETS)]
        return cls(_weighted(counts, idf), idf)

    def of_text(self, text: str) -> "csr_matrix":
        """Less the terms that the pool lacks."""
        return _weighted(Counts.of([text]), self.idf)

    def named(self, row: int, text: str) -> dict[str, tuple[int, float]]:
        """The bucket and the weight of each term in this row, whose text it is."""
        words, line = words_of(text), self.rows[row]
        weights = dict(zip(line.indices.tolist(), line.data.tolist(), strict=True))
        names = [
            *words,
            *(one + " " * (not _is_unspaced(one + other)) + other for one, other in itertools.pairwise(words)),
        ]
        buckets = next(hashed(_tokens([words]), BUCKETS))[0].tolist()
        return {name: (bucket, weights.get(bucket, 0.0)) for name, bucket in zip(names, buckets, strict=True)}


def words_of(text: str) -> list[str]:
    return _word().findall(text.casefold())


UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\ud7ff"  # scripts that go by character


@functools.cache
def _word() -> re.Pattern[str]:
    """To `re`, a vowel sign or a loose accent is no letter. A symbol or an emoji is a word; punctuation is none."""
    marks = "".join(c for c in map(chr, range(0x300, 0xE00)) if unicodedata.category(c).startswith("M"))
    letter = rf"[^\W{UNSPACED}]"
    return re.compile(rf"{letter}+(?:[{marks}]+{letter}*)*|[{UNSPACED}$£€\u2600-\u27bf\U0001f300-\U0001faff]")


def _is_unspaced(text: str) -> bool:
    return bool(re.fullmatch(f"[{UNSPACED}]+", text))


def _tokens(rows: Iterable[Sequence[str]]) -> Ragged:
    number = functools.cache(lambda word: zlib.crc32(word.encode()) >> 1)
    return Ragged.of([*map(number, words)] for words in rows)


def _weighted(counts: Counts, idf: np.ndarray) -> "csr_matrix":
    from scipy.sparse import csr_matrix

    values = np.log(counts.times, dtype=np.float32)
    values += 1
    values *= idf[counts.buckets]
    ends, filled = np.cumsum(counts.lengths), counts.lengths > 0
    norms = np.sqrt(np.add.reduceat(np.square(values), (ends - counts.lengths)[filled]))
    values /= np.repeat(np.maximum(norms, 1e-12), counts.lengths[filled])
    return csr_matrix((values, counts.buckets, np.append(0, ends)), (len(ends), BUCKETS))
