"""k-means++ seeding on outer products aᵢ ⊗ bᵢ, which are never formed."""

import functools

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, float_type, inner, map_blocks, row_squares

PROPOSALS = 512


def seed_products(a: np.ndarray, b: Matrix, count: int, barred: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Outside `barred`: the longest row, then rows drawn in proportion to their squared distance from the nearest pick.

    One pass over the rows serves many picks. Rows are proposed by their distances as of the last pass, and
    accepted with the probability new distance / old distance, which is exactly the k-means++ distribution.
    """
    squares = row_squares(a).astype(np.float64) * map_blocks(row_squares, b)
    distances = np.full(len(a), np.inf)
    distances[barred] = 0
    picks = fresh = [int(np.where(distances > 0, squares, -1).argmax())]
    with engines.progress("Picking", count) as advance:
        while len(picks) < count:
            shift = functools.partial(_least_shift, a[fresh], _floats(b[fresh]), squares[fresh])
            np.minimum(distances, np.maximum(squares + map_blocks(shift, b, a, width=len(fresh)), 0), out=distances)
            distances[picks] = 0
            fresh = _accepted(a, b, distances, count - len(picks), rng) if distances.any() else []
            if not fresh:  # every row left repeats a pick
                fresh = rng.choice(
                    np.setdiff1d(np.arange(len(a)), [*barred, *picks]), count - len(picks), replace=False
                ).tolist()
            picks = picks + fresh
            advance(len(fresh))
    return np.array(picks, np.int64)


def _least_shift(a: np.ndarray, b: Matrix, squares: np.ndarray, block_b: Matrix, block_a: np.ndarray) -> np.ndarray:
    """min over the centres a ⊗ b of their squared distance to each row, less the row's squared length."""
    shifted = inner(b, _floats(block_b))
    shifted *= (-2 * a) @ block_a.T
    shifted += squares[:, None]
    return shifted.min(axis=0)


def _floats(block: Matrix) -> Matrix:
    return block.astype(float_type(block), copy=False)


def _accepted(a: np.ndarray, b: Matrix, distances: np.ndarray, most: int, rng: np.random.Generator) -> list[int]:
    proposed = rng.choice(len(a), min(PROPOSALS, 4 * most), p=distances / distances.sum())
    block = _floats(b[proposed])
    products = (a[proposed] @ a[proposed].T) * inner(block, block)
    between = products.diagonal()[:, None] + products.diagonal() - 2 * products
    current, bars = distances[proposed], distances[proposed] * rng.random(len(proposed))
    accepted: list[int] = []
    for position, row in enumerate(proposed.tolist()):
        if current[position] > bars[position] and len(accepted) < most:
            accepted.append(row)
            current = np.where(proposed == row, 0, np.minimum(current, between[position]))
    return accepted
