"""Texts as weighted terms: their words and pairs of words, hashed, so that counting a row needs no other row.

A text has two parts with terms of their own: all of it, and its heading, which is the start of its first line.
"""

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

# Campaigns keep the counts, which depend on these and on `words_of`.
BUCKETS, HEADING_WORDS = 1 << 22, 30
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\ud7ff"  # scripts that go by character

SHARES = np.array([0.75, 0.25], np.float32)  # of the whole and of the heading, in a row's squared length


class Counts(NamedTuple):
    """The terms of each part of each row, one after another."""

    buckets: np.ndarray
    times: np.ndarray
    lengths: np.ndarray  # rows × parts

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        found = hashed_counts(_tokens(map(_parts, texts)), BUCKETS)
        lengths = np.diff(found.indptr).reshape(-1, len(SHARES))
        return cls(found.indices, np.minimum(found.data, 255).astype(np.uint8), lengths)

    @classmethod
    def joined(cls, blocks: Iterable["Counts"]) -> Self:
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


@dataclass(frozen=True)
class Terms:
    """A pool's `rows` of (1 + log count) · idf, of unit length."""

    rows: "csr_matrix"
    idf: np.ndarray  # by bucket
    per_text: float  # terms, on average

    @classmethod
    def of(cls, counts: Counts) -> Self:
        n, per_text = len(counts.lengths), max(1.0, float(counts.lengths[:, 0].mean()))
        by_frequency = (1 + np.log((1 + n) / (1 + np.arange(n + 1)))).astype(np.float32)
        # Terms that no other row has would make up most of a long text's length, and mute the rest.
        by_frequency[:2] *= 0, np.clip(30 / per_text, 0.3, 1)
        idf = by_frequency.take(np.bincount(counts.buckets, minlength=BUCKETS), mode="clip")
        return cls(_weighted(counts, idf), idf, per_text)

    def of_text(self, text: str) -> "csr_matrix":
        """Less the terms that the pool lacks."""
        return _weighted(Counts.of([text]), self.idf)

    def shares_in(self, text: str, weights: np.ndarray) -> dict[str, float]:
        """What each term of the text adds to its product with the `weights`, times the share of rows that lack it."""
        parts, row = _parts(text), self.of_text(text)
        rarity = np.maximum(0, 1 - np.exp(1 - self.idf[row.indices]))
        added = dict(zip(row.indices.tolist(), (row.data * weights[row.indices] * rarity).tolist(), strict=True))
        names = [*itertools.chain(*parts), *(_pair(*two) for part in parts for two in itertools.pairwise(part))]
        shares = dict.fromkeys(names, 0.0)
        for name, bucket in zip(names, next(hashed(_tokens([parts]), BUCKETS))[0].tolist(), strict=True):
            shares[name] += added.pop(bucket, 0.0)
        return shares


def words_of(text: str) -> list[str]:
    return _word().findall(text.casefold())


@functools.cache
def _word() -> re.Pattern[str]:
    """To `re`, a vowel sign or a loose accent is no letter. A currency or an emoji is a word; punctuation is none."""
    marks = "".join(c for c in map(chr, range(0x300, 0xE00)) if unicodedata.category(c).startswith("M"))
    letter = rf"[^\W{UNSPACED}]"
    return re.compile(rf"{letter}+(?:[{marks}]+{letter}*)*|[{UNSPACED}$£€\u2600-\u27bf\U0001f300-\U0001faff]")


def _parts(text: str) -> tuple[list[str], list[str]]:
    return words_of(text), words_of(text.lstrip().partition("\n")[0])[:HEADING_WORDS]


def _pair(one: str, other: str) -> str:
    return one + other if re.fullmatch(f"[{UNSPACED}]+", one + other) else f"{one} {other}"


def _tokens(rows: Iterable[Sequence[list[str]]]) -> Ragged:
    hashes = [functools.cache(functools.partial(_hash, part)) for part in range(len(SHARES))]
    return Ragged.of([*map(hashes[part], words)] for parts in rows for part, words in enumerate(parts))


def _hash(part: int, word: str) -> int:
    return zlib.crc32(word.encode(), part) >> 1


def _weighted(counts: Counts, idf: np.ndarray) -> "csr_matrix":
    from scipy.sparse import csr_matrix

    values, lengths = np.log(counts.times, dtype=np.float32), counts.lengths.ravel()
    values += 1
    values *= idf.take(counts.buckets)
    starts, filled = np.append(0, np.cumsum(lengths)), lengths > 0
    squares = np.maximum(np.add.reduceat(np.square(values), starts[:-1][filled]), 1e-12)
    values *= np.repeat(np.sqrt(np.tile(SHARES, len(counts.lengths))[filled] / squares), lengths[filled])
    return csr_matrix((values, counts.buckets, starts[:: len(SHARES)].copy()), (len(counts.lengths), BUCKETS))
