"""How far pictures are apart, in levels of brightness."""

import numpy as np

from selectkit.numerics.blocks import row_squares

RIVALS = 3
PART = 6  # pixels a side
BLOCK = 2048  # rows
LEAST_CONTRAST, USUAL_CONTRAST = 10, 128  # levels from the darkest pixel to the lightest
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def likely_copies(sketches: np.ndarray, originals: np.ndarray | None, gap: float) -> np.ndarray:
    """n×RIVALS: the nearest originals within this root mean square, and then -1. Without originals, earlier rows."""
    known, found = sketches if originals is None else originals, np.full((len(sketches), RIVALS), -1)
    for start in range(0, len(sketches), BLOCK):
        own, rows = sketches[start : start + BLOCK] - np.float32(128), found[start : start + BLOCK]
        best = np.full(rows.shape, np.inf, np.float32)
        for first in range(0, start + 1 if originals is None else len(known), BLOCK):
            other = known[first : first + BLOCK] - np.float32(128)
            squares = (row_squares(own)[:, None] + row_squares(other) - 2 * own @ other.T) / own.shape[1]
            if originals is None and first == start:
                squares[np.triu_indices(len(own))] = np.inf
            squares[squares > gap**2 + 0.01] = np.inf  # with room for rounding
            near = np.flatnonzero(np.isfinite(squares).any(axis=1))
            squares = np.hstack([best[near], squares[near]])
            places = np.hstack([rows[near], np.tile(first + np.arange(len(other)), (len(near), 1))])
            order = np.argsort(squares, axis=1, kind="stable")[:, :RIVALS]
            best[near], rows[near] = np.take_along_axis(squares, order, 1), np.take_along_axis(places, order, 1)
    return found


def worst_difference(first: np.ndarray, second: np.ndarray) -> float:
    """Of two h×w×3 pictures, the root mean square in the part where they differ most.

    Colour counts less than brightness, since JPEG and WebP keep less of it. Between dim or flat pictures,
    whose differences are all small, it is scaled up to the usual contrast.
    """
    gaps = first.astype(np.float32) - second
    light = gaps @ LUMA
    squares = light**2 + np.square(gaps - light[..., None]).mean(axis=2) / 8
    for axis in (0, 1):
        squares = np.lib.stride_tricks.sliding_window_view(squares, PART, axis).mean(axis=-1)
    contrast = max(np.ptp(first @ LUMA), np.ptp(second @ LUMA), LEAST_CONTRAST)
    return float(np.sqrt(squares.max()) * max(1, USUAL_CONTRAST / contrast))
