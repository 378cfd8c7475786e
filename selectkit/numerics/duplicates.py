"""Finding near copies without comparing all pairs: hashing proposes pairs, and the true measure decides."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, dense, evenly_spaced, map_blocks, row_squares, slices
from selectkit.numerics.likeness import PIECE, caseless, is_letter
from selectkit.numerics.projection import narrow

BANDS, BAND_WIDTH = 20, 4
RIVALS = 3  # rows of a bucket that each row is compared with
TRIES = 4  # of all its rivals, the likeliest ones that a text is compared with in full
EDGE = 48  # pieces at either end of a prompt, where a question on a long passage stands
WHOLE, HEAD, TAIL, WIDTH = slice(0, 64), slice(64, 80), slice(80, 96), 96  # the hashes of a sketch
TEXT_BANDS = [[at, at + 16, at + 32, at + 48] for at in range(16)] + [
    [edge.start + at, edge.start + at + 5, edge.start + at + 10, 13 * at] for edge in (HEAD, TAIL) for at in range(4)
]
SLOTS = 20  # bits of a piece's hash by which common pieces are known
MIXER, EMPTY = np.uint32(0x9E3779B1), np.uint32(0xFFFFFFFF)

Gaps = Callable[[np.ndarray, np.ndarray], np.ndarray]


def first_equal(keys: np.ndarray) -> np.ndarray:
    """For each key, the first place of an equal one before it, or -1."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.where(first[inverse] < np.arange(len(keys)), first[inverse], -1)


def common_pieces(sample: Sequence[str]) -> np.ndarray:
    """Marks the pieces of a template, which would put all texts in one bucket."""
    common = np.zeros(1 << SLOTS, bool)
    if len(texts := list(set(sample))) >= 50:
        holders = np.zeros(len(common), np.int32)
        for text in texts:
            holders[_pieces([text])[0] >> (32 - SLOTS)] += 1  # a slot that is named twice still gets one
        common = holders > 0.3 * len(texts)
    return common


def sketches(prompts: Sequence[str], responses: Sequence[str], common: np.ndarray) -> np.ndarray:
    """Min-hashes of each text and of its prompt's two ends, by one permutation (Li, Owen and Zhang 2012)."""
    pieces, counts = _pieces([text for pair in zip(prompts, responses, strict=True) for text in pair])
    rare = ~common.take(pieces >> (32 - SLOTS))
    left = np.add.reduceat(rare, np.cumsum(counts) - counts, dtype=np.int32)
    if (spared := left < 2 * PIECE).any():  # a text that is little but the template is known by the template
        rare |= np.repeat(spared, counts)
    pieces, counts = pieces[rare], np.where(spared, counts, left)
    starts, lengths = (np.cumsum(counts) - counts)[::2, None], counts[::2, None]
    steps, edges = np.minimum(np.arange(EDGE), lengths - 1), np.full(len(prompts), EDGE)
    return np.hstack(
        [
            _least(pieces, counts[::2] + counts[1::2], WHOLE),
            _least(pieces[starts + steps].ravel(), edges, HEAD),
            _least(pieces[starts + lengths - 1 - steps].ravel(), edges, TAIL),
        ]
    )


def likely_originals(own: np.ndarray, groups: np.ndarray, similarity: float, originals: int = 0) -> np.ndarray:
    """For each sketch, a few earlier ones of its group that may be near it: the likeliest first, then -1.

    With `originals`, only that many at the start can be proposed.
    """
    best, scores = np.full((len(own), TRIES), -1, np.int32), np.zeros((len(own), TRIES), np.uint8)
    for rows, sources in _rivals(own, groups, originals):
        new = (best[rows] != sources[:, None]).all(axis=1)
        rows, sources = rows[new], sources[new]
        same = own[rows] == own[sources]
        whole, head, tail = (same[:, part].sum(axis=1) for part in (WHOLE, HEAD, TAIL))
        worst, score = scores[rows].argmin(axis=1), whole + head + tail
        better = (whole >= (similarity - 0.25) * WHOLE.stop) & (score > scores[rows, worst])
        better &= np.minimum(head, tail) >= 8 * (similarity - 0.55)
        best[rows[better], worst[better]], scores[rows[better], worst[better]] = sources[better], score[better]
    return np.take_along_axis(best, np.argsort(~scores, axis=1, kind="stable"), axis=1)


def near_vectors(matrix: Matrix, originals: Matrix, share: float) -> tuple[np.ndarray, np.ndarray]:
    """For each row, an original within this share of the rows' spread, or -1; an earlier one, if both are the same.

    And how far it is, from 0 to 1 at that limit.
    """
    same, matrix, originals = originals is matrix, narrow(matrix), narrow(originals)
    sample, rng = evenly_spaced(matrix, 4096).astype(np.float64), np.random.default_rng(0)
    radius = share * np.sqrt(sample.var(axis=0).sum()) or 1e-12
    axes = rng.normal(size=(matrix.shape[1], BANDS * BAND_WIDTH)) / (6 * radius)
    offsets = rng.random(BANDS * BAND_WIDTH) - sample.mean(axis=0) @ axes

    def cells(block: Matrix) -> np.ndarray:
        return np.floor(dense(block, np.float64) @ axes + offsets).astype(np.int64).astype(np.uint16)

    def gaps(rows: np.ndarray, sources: np.ndarray) -> np.ndarray:
        return np.sqrt(row_squares(dense(matrix[rows], np.float64) - dense(originals[sources], np.float64))) / radius

    own = map_blocks(cells, matrix, width=axes.shape[1])
    return _copies(own, own if same else map_blocks(cells, originals, width=axes.shape[1]), gaps)


def _copies(own: np.ndarray, other: np.ndarray, gaps: Gaps) -> tuple[np.ndarray, np.ndarray]:
    found, far = np.full(len(own), -1), np.ones(len(own))
    with engines.progress("Comparing", BANDS) as advance:
        for band in range(BANDS):
            # Four 16-bit hashes side by side are one 64-bit key.
            keys, known = (
                np.ascontiguousarray(h[:, band * BAND_WIDTH :][:, :BAND_WIDTH]).view(np.uint64)[:, 0]
                for h in (own, other)
            )
            order = np.argsort(known, kind="stable")
            first = np.searchsorted(known[order], keys)
            for rival in range(RIVALS):
                sources = order[np.minimum(first + rival, len(order) - 1)]
                earlier = sources < np.arange(len(own)) if other is own else True
                rows = np.flatnonzero((found < 0) & (known[sources] == keys) & earlier)
                for part in slices(len(rows), 512):
                    far[rows[part]] = gaps(rows[part], sources[rows[part]])
                found[rows] = np.where(far[rows] <= 1, sources[rows], -1)
            advance(1)
    return found, far


def _rivals(own: np.ndarray, groups: np.ndarray, originals: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each row with the first of its bucket and the last two before it. The last band is the whole sketch."""
    places = np.arange(len(own))
    with engines.progress("Comparing", len(TEXT_BANDS) + 1) as advance:
        for band in [*TEXT_BANDS, list(range(WIDTH))]:
            keys = groups.astype(np.uint64)
            for part in slices(len(own), WIDTH):
                for column in own[part].take(band, axis=1).view(np.uint64).T:
                    keys[part] = (keys[part] ^ column) * np.uint64(0x9E3779B97F4A7C15)
            # With the row in the low bits, a plain sort does the work of a stable argsort, several times faster.
            bits = np.uint64(len(own).bit_length())
            keys = np.sort(keys >> bits << bits | places.astype(np.uint64))
            order, keys = (keys - (keys >> bits << bits)).astype(np.int64), keys >> bits
            first = np.maximum.accumulate(np.where(keys != np.roll(keys, 1), places, 0))
            last = np.maximum.accumulate(np.where(order < originals, places, -1)) if originals else places - 1
            asking = np.flatnonzero((last >= first) & (order >= originals))
            for rival in (first, last, last - 1):
                there = asking[rival[asking] >= first[asking]]
                for part in slices(len(there), WIDTH):
                    yield order[there[part]], order[rival[there[part]]]
            advance(1)


@functools.cache
def _letters() -> np.ndarray:
    """By code point. The last entry stands for all the higher ones, which are ideographs."""
    return np.array([is_letter(chr(code)) for code in range(0x20001)])


def _pieces(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """A hash of the piece that starts at each letter, and how many each text has: at least one."""
    texts = [caseless(text) + "$" * PIECE for text in texts]  # no piece reaches into the next text
    codes = np.frombuffer("".join(texts).encode("utf-32-le", "replace"), np.uint32)
    kept, lengths = _letters().take(codes, mode="clip"), np.fromiter(map(len, texts), np.int64, len(texts))
    counts = np.add.reduceat(kept, np.cumsum(lengths) - lengths, dtype=np.int32)
    letters = codes.compress(kept)
    pieces = np.zeros(len(letters) - PIECE + 1, np.uint32)
    for at in range(PIECE):
        pieces += letters[at : at + len(pieces)]
        pieces *= MIXER
    pieces ^= pieces >> 15
    pieces *= MIXER
    inside = np.ones(len(letters), bool)
    inside[np.cumsum(counts)[:, None] - np.arange(1, PIECE)] = False
    return pieces[inside[: len(pieces)]], counts - PIECE + 1


def _least(pieces: np.ndarray, counts: np.ndarray, part: slice) -> np.ndarray:
    """The least of each text's pieces in each bin. An empty bin borrows from a neighbour."""
    bins = part.stop - part.start
    least = np.full((len(counts), bins), EMPTY)
    np.minimum.at(least.ravel(), np.repeat(np.arange(len(counts)) * bins, counts) + (pieces >> 26) % bins, pieces << 6)
    for step in range(bins.bit_length() - 1):
        least = np.where(least == EMPTY, np.roll(least, 1 << step, axis=1), least)
    return (least >> 10).astype(np.uint16)
