"""Each row's expected label, from its guess, the guess's confidence and its vector.

A Gaussian process around a multiple of the guess. No row's prediction depends on its own label, not even through that
multiple or the kernels' weights. So its miss is as large as that of a row without a label, and may stand for those.
"""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from selectkit.numerics.blocks import Matrix, dense, inner, is_sparse, map_blocks, slices
from selectkit.numerics.measuring.clues import KNOTS, Clues

# The weights of the kernels on the guess and on the vectors, in units of the noise. The likelihood averages them.
WEIGHTS = list(itertools.product((0.01, 0.3), (0.1, 1.0, 4.0)))
TRUST, TRUST_PRECISION = 0.5, 2.0  # the prior of the guess's multiple
MOST_AVERAGED, MOST_FITTED = 400, 2000  # labels


class _Fit(NamedTuple):
    likelihood: float
    trust: float
    coefficients: np.ndarray
    held_out: np.ndarray
    held_out_likelihoods: np.ndarray


def expected(clues: Clues, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The expected label of every row of the pool, from the `values` of some `rows`."""
    rows, values = rows[:MOST_FITTED], values[:MOST_FITTED].astype(np.float64)
    has_guesses, width = clues.usual_guess is not None, values.shape[1]
    # Numbers are learnt around one of them, as their scale is unknown. The intercept takes that back.
    base = values[:1].sum(axis=0) if clues.kind == "numbers" else np.full(width, 1 / max(2, width))
    if clues.kind != "numbers" and clues.usual_guess is not None:
        base = 0.9 * clues.usual_guess + 0.1 * base
    outputs = np.empty((clues.size, width), np.float64 if clues.kind == "numbers" else np.float32, order="F")
    if len(rows) < 3:
        for part in slices(clues.size, width):
            outputs[part] = base + (TRUST * clues.leaning(part) if has_guesses else 0)
        return _possible(outputs, clues)

    on_guess = on_vectors = np.zeros((len(rows), len(rows)))
    leaning = np.zeros_like(values)
    if has_guesses:
        kinds, levels, leaning = clues.kinds_of_guess(rows), clues.levels(rows), clues.leaning(rows)
        on_guess = inner(kinds.astype(float), kinds) * inner(levels.astype(float), levels)
    if clues.vectors is not None:
        centre, scale = clues.spread
        points = clues.vectors[np.sort(rows)][np.argsort(np.argsort(rows))]
        points = points.astype(np.float64) if is_sparse(points) else dense(points, np.float64)
        along = points @ centre.astype(float)
        on_vectors = (inner(points, points) - along - along[:, None] + centre.astype(float) @ centre) / scale

    def fit(weights: tuple[float, float], count: int) -> _Fit:
        kernel = weights[0] * on_guess[:count, :count] + weights[1] * on_vectors[:count, :count]
        return _fit(kernel, values[:count] - base, leaning[:count], clues.kind == "numbers")

    grid = sorted({(one * has_guesses, other * (clues.vectors is not None)) for one, other in WEIGHTS})
    if len(rows) > MOST_AVERAGED:
        grid = [max(grid, key=lambda weights: fit(weights, MOST_AVERAGED).likelihood)]
    fits = [fit(weights, len(rows)) for weights in grid]
    shares = _softmax(np.array([one.likelihood for one in fits]))
    weighed = np.array([share * one.coefficients for share, one in zip(shares, fits, strict=True)])
    of_guess, of_vectors = np.tensordot(np.transpose(grid), weighed, 1)

    outputs[:] = base + _intercept(clues.kind == "numbers") * weighed.sum(axis=(0, 1))
    if has_guesses:
        trust = shares @ [one.trust for one in fits]
        tables = [(kinds * level[:, None]).T @ of_guess.astype(np.float32) for level in levels.T]
        for part in slices(clues.size, 4 * width + len(KNOTS)):
            own, sums = clues.kinds_of_guess(part), trust * clues.leaning(part)
            for level, table in zip(clues.levels(part).T, tables, strict=True):
                sums += level[:, None] * (own @ table)
            outputs[part] += sums
    if clues.vectors is not None:
        slopes = (points.T @ of_vectors - np.outer(centre, of_vectors.sum(axis=0))) / scale
        outputs += map_blocks(partial(_times, slopes.astype(np.float32)), clues.vectors)
        outputs -= centre @ slopes
    own_shares = _softmax(np.array([one.held_out_likelihoods for one in fits]))
    outputs[rows] = base + np.einsum("kn,knc->nc", own_shares, [one.held_out for one in fits])
    if clues.kind == "numbers":  # one wild guess or cell, in a row that is never drawn, must not move a mean
        np.clip(outputs, values.min() - np.ptp(values), values.max() + np.ptp(values), out=outputs)
    return _possible(outputs, clues)


def _times(slopes: np.ndarray, block: Matrix) -> np.ndarray:
    return np.asarray((block if is_sparse(block) else dense(block)) @ slopes)


def _intercept(is_number: bool) -> float:
    return 1e4 if is_number else 1.0


def _fit(kernel: np.ndarray, wanted: np.ndarray, leaning: np.ndarray, is_number: bool) -> _Fit:
    """Leaving row i out takes aᵢbᵢ/Pᵢᵢ from every form uᵀPv, where P is the precision, a = Pu and b = Pv."""
    from scipy.linalg import lapack

    n = len(kernel)
    root = lapack.dpotrf(kernel + _intercept(is_number) + np.eye(n), lower=True)[0]
    half = lapack.dpotri(root, lower=True)[0]
    precision = half + half.T
    np.fill_diagonal(precision, np.diag(half))
    diagonal, of_wanted, of_leaning = np.diag(precision), precision @ wanted, precision @ leaning

    def forms(u: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Without each row in turn, and last with all of them."""
        return np.vdot(u, b) - np.append((a * b).sum(axis=1) / diagonal, 0)

    prior = TRUST_PRECISION * (np.square(leaning).mean() / 4 + 1e-300 if is_number else 1)
    agreement = forms(leaning, of_leaning, of_wanted) + prior * TRUST
    certainty = forms(leaning, of_leaning, of_leaning) + prior
    trust = agreement / certainty
    energy = forms(wanted, of_wanted, of_wanted) + prior * TRUST**2 - trust * agreement
    volume = 2 * np.log(np.diag(root)).sum() + np.log(np.append(diagonal, 1))
    likelihoods = -(n * np.log(np.maximum(energy, 1e-300)) + volume) / 2
    held_out = wanted - (of_wanted - trust[:-1, None] * of_leaning) / diagonal[:, None]
    return _Fit(likelihoods[-1], trust[-1], of_wanted - trust[-1] * of_leaning, held_out, likelihoods[:-1])


def _softmax(logarithms: np.ndarray) -> np.ndarray:
    shares = np.exp(logarithms - logarithms.max(axis=0))
    return shares / shares.sum(axis=0)


def _possible(outputs: np.ndarray, clues: Clues) -> np.ndarray:
    if clues.kind != "numbers":
        np.clip(outputs, 1e-6, 1 - 1e-6, out=outputs)
    if clues.kind == "classes":
        outputs /= outputs.sum(axis=1, keepdims=True)
    return outputs
