"""From scores to samples. The samplers return row positions and their weights."""

import math

import numpy as np

from selectkit.numerics.blocks import Matrix, subset
from selectkit.numerics.ordering import spatial_order

Sample = tuple[np.ndarray, np.ndarray]


def inclusion_probabilities(scores: np.ndarray, size: int) -> np.ndarray:
    """π = min(1, c·scores) with Σπ = size. If too few scores are positive, the other rows share what is left."""
    n = len(scores)
    if size >= n:
        return np.ones(n)
    scores = scores / (scores.max() or 1.0)
    positive = np.count_nonzero(scores)
    if positive <= size:
        return np.where(scores > 0, 1.0, (size - positive) / (n - positive))
    ascending = np.sort(scores)
    largest, remaining = ascending[::-1][:size], np.cumsum(ascending)[::-1][:size]
    certain = int(np.argmax((size - np.arange(size)) * largest <= remaining))
    return np.minimum(scores, remaining[certain] / (size - certain)) / (remaining[certain] / (size - certain))


def pivotal(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Ordered pivotal sampling (Deville and Tillé, 1998). The probabilities are below 1, with a whole sum.

    The duels within a stretch of unit mass amount to one draw in proportion to mass, so only the duel with
    the row that crosses each whole number is played out.
    """
    size = round(probabilities.sum())
    if size == 0:
        return np.empty(0, np.int64)
    reached = np.cumsum(probabilities)
    reached = reached / reached[-1] * size
    crossing = np.searchsorted(reached, np.arange(1, size + 1))
    held = reached[crossing - 1] - np.arange(size)
    met = reached[crossing] - reached[crossing - 1]
    drawn = np.searchsorted(reached, np.arange(size) + rng.random(size) * held, side="right")
    drawn = np.minimum(drawn, crossing - 1)
    holder_wins = rng.random(size) * (2 - held - met) < 1 - met
    chosen, carried, previous = [], -1, -1
    for row, rival, wins in zip(drawn.tolist(), crossing.tolist(), holder_wins.tolist(), strict=True):
        holder = row if row > previous else carried
        winner, carried = (holder, rival) if wins else (rival, holder)
        chosen.append(winner)
        previous = rival
    return np.array(chosen, np.int64)


def sample_spread(scores: np.ndarray, size: int, vectors: Matrix | None, rng: np.random.Generator) -> Sample:
    """Exactly `size` distinct rows, spread over `vectors`, or over a random order if there are none."""
    probabilities = inclusion_probabilities(scores, size)
    certain = probabilities > 1 - 1e-7  # nearer to 1, rounding could let one row cross two whole numbers
    rows = np.flatnonzero(certain)
    if len(rows) < size:
        undecided = np.flatnonzero(~certain & (probabilities > 0))
        if vectors is None:
            undecided = rng.permutation(undecided)
        else:
            vectors = vectors if len(undecided) == len(scores) else subset(vectors, undecided)
            undecided = undecided[spatial_order(vectors, probabilities[undecided])]
        rows = np.sort(np.concatenate([rows, undecided[pivotal(probabilities[undecided], rng)]]))
    return rows, 1 / probabilities[rows]


def sample_poisson(scores: np.ndarray, size: int, rng: np.random.Generator) -> Sample:
    """Each row on its own, `size` of them on average."""
    probabilities = inclusion_probabilities(scores, size)
    rows = np.flatnonzero(rng.random(len(scores)) < probabilities)
    return rows, 1 / probabilities[rows]


def sample_replacement(scores: np.ndarray, size: int, rng: np.random.Generator) -> Sample:
    """`size` independent draws, with repeats merged."""
    shares = scores / scores.max() if scores.any() else np.ones(len(scores))
    shares /= shares.sum()
    rows, counts = np.unique(rng.choice(len(scores), size, p=shares), return_counts=True)
    return rows, counts / (size * shares[rows])


def top(scores: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The rows with the highest scores, best first; ties fall at random."""
    shuffled = rng.permutation(len(scores))
    return shuffled[np.argsort(-scores[shuffled], kind="stable")[:size]]


def at_most(rows: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """All of the rows, or `size` of them at random, in their order."""
    return rows if len(rows) <= size else rows[np.sort(rng.choice(len(rows), size, replace=False))]


def apportion(sizes: np.ndarray, total: int) -> np.ndarray:
    """Whole shares of `total` in proportion to `sizes`, by largest remainder."""
    shares, remainders = np.divmod(np.asarray(sizes, np.int64) * total, np.sum(sizes))
    shares[np.argsort(-remainders, kind="stable")[: total - shares.sum()]] += 1
    return shares


def quotas_of(shares: np.ndarray, sizes: np.ndarray, total: int) -> np.ndarray:
    """Whole parts of `total` by the shares, none above its size. What one cannot take goes to the others by theirs."""
    exact, is_open = np.zeros(len(sizes)), shares > 0
    total = min(total, int(sizes[is_open].sum()))
    while is_open.any():
        exact[is_open] = (total - exact[~is_open].sum()) * shares[is_open] / shares[is_open].sum()
        if not (full := is_open & (exact >= sizes)).any():
            break
        exact[full], is_open = sizes[full], is_open & ~full
    quotas = np.floor(exact).astype(np.int64)
    quotas[np.argsort(quotas - exact, kind="stable")[: total - quotas.sum()]] += 1
    return quotas


def draws_for_accuracy(epsilon: float) -> int:
    """The number of draws with which low-rank sensitivity sampling has the accuracy ε."""
    if epsilon <= 0:
        raise ValueError(f"epsilon must be positive, not {epsilon}")
    return math.ceil((2 + 2 * epsilon / 3) / epsilon**2)
