"""How much likelier a row's words are among a task's examples than in the pool."""

from typing import NamedTuple

import numpy as np

from selectkit.numerics.ngrams import hashed
from selectkit.numerics.ragged import Ragged

LEVELS = 200
LEAST_DIP = 2  # in standard deviations of the counts


class Ratios(NamedTuple):
    rows: np.ndarray
    examples: np.ndarray  # each by the others, so that it scores as one of the task's rows in the pool would


def log_likelihood_ratios(tokens: Ragged, examples: Ragged, buckets: int, smoothing: float, per_word: bool) -> Ratios:
    """Under the frequencies of the examples' tokens and pairs, against those of all rows.

    `per_word` scales them to the examples' length. A row of less than half that is scaled less, as it may fit by luck.
    """
    counts, wanted = (
        sum((np.bincount(columns, minlength=buckets) for columns, _, _ in hashed(one, buckets)), np.zeros(buckets))
        for one in (tokens, examples)
    )
    pool, usual = counts / (counts.sum() or 1), wanted.sum() / len(examples)

    def ratio(share: np.ndarray, in_pool: np.ndarray) -> np.ndarray:
        return np.log(((1 - smoothing) * share + smoothing * in_pool + 1e-8) / (in_pool + 1e-8))

    def summed(terms: np.ndarray, owners: np.ndarray, rows: int) -> np.ndarray:
        sums, lengths = np.bincount(owners, terms, rows), np.bincount(owners, minlength=rows)
        return np.where(lengths > 0, sums * usual / np.maximum(lengths, usual / 2 + 1), -np.inf) if per_word else sums

    def held_out(columns: np.ndarray, owners: np.ndarray, rows: int) -> np.ndarray:
        _, which, own = np.unique(owners.astype(np.int64) * buckets + columns, return_inverse=True, return_counts=True)
        others = np.maximum(wanted.sum() - np.bincount(owners)[owners], 1)
        return summed(ratio((wanted[columns] - own[which]) / others, pool[columns]), owners, rows)

    terms = ratio(wanted / (wanted.sum() or 1), pool)
    return Ratios(
        np.concatenate([summed(terms[columns], owners, rows) for columns, owners, rows in hashed(tokens, buckets)]),
        np.concatenate([held_out(*block) for block in hashed(examples, buckets)]),
    )


def task_floor(ratios: Ratios) -> float:
    """The ratio above which all rows are the task's, or infinity where none is plain.

    It is the valley between the task's rows and the rest, or the examples' lower quartile if that is higher.
    """
    rows, examples = np.sort(ratios.rows), ratios.examples[np.isfinite(ratios.examples)]
    if len(examples) < 2 or rows[-1] <= 0:
        return np.inf
    levels, reach = np.linspace(rows[-1], 0, LEVELS), examples.std() / 4
    near = np.searchsorted(rows, levels + reach) - np.searchsorted(rows, levels - reach)
    peak = np.maximum.accumulate(near)
    dips = (peak - near) / np.sqrt(peak + near + 1)
    return max(levels[dips.argmax()], np.quantile(examples, 0.25)) if dips.max() > LEAST_DIP else np.inf
