"""`best=`: a column of scores with its blanks predicted, and the strategy that takes the high ones.

Near is set by how close as many random rows are to each other. Blanks are predicted by kernel ridge regression on the
vectors. Unless that is clearly better than the mean out of fold, they count as average, with a warning.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selectkit.core.pool import Pool
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy
from selectkit.errors import InputError
from selectkit.files.numbers import read_numbers
from selectkit.files.table import Table
from selectkit.numerics.blocks import Matrix
from selectkit.numerics.landmarks import out_of_fold, predicted
from selectkit.numerics.sampling import at_most
from selectkit.numerics.spacing import spaced

FEWEST, MOST_CHECKED = 20, 2000
BEYOND_CHANCE = 2.33  # standard errors of a correlation
PREDICTED = (
    "{blank:,} blank scores in {column} were predicted from the {given:,} given; out of fold, on {checked:,} of those, "
    "the predictions have a correlation of {correlation:.2f} with the scores and explain {explained:.0%} of their "
    "variance, which holds for the blank rows if they are like the scored ones"
)


@dataclass(frozen=True)
class Best(Strategy):
    """High scores first, passing over rows that are near an earlier pick."""

    name = "best"
    needs = ("scores",)

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        rows = rng.permutation(pool.candidates)  # so that ties do not go to the top of the file
        ranked = rows[np.argsort(-pool.scores[rows], kind="stable")]
        return Selection(spaced(pool.features, ranked, budget, pool.labeled, rng))


@dataclass(frozen=True)
class Scores:
    values: np.ndarray  # for every row
    is_given: np.ndarray
    correlation: float | None = None  # out of fold, if any were blank

    def facts(self, chosen: np.ndarray) -> dict[str, object]:
        """The means are of given scores alone."""
        own = self.values[chosen[self.is_given[chosen]]]
        facts = {
            "mean_given_score": float(own.mean()) if len(own) else None,
            "mean_given_score_of_all": float(self.values[self.is_given].mean()),
            "picks_without_score": len(chosen) - len(own),
            "score_correlation": self.correlation,
        }
        return {name: value for name, value in facts.items() if value is not None}


def scores_in(table: Table, column: str, features: Callable[[], Matrix]) -> Scores:
    """The column is checked before any `features` are computed."""
    values = read_numbers(table, column, table.column(column), ", or name a column of numbers with best=")
    is_given = ~np.isnan(values)
    known, blank = np.flatnonzero(is_given), int((~is_given).sum())
    if blank and len(known) < FEWEST:
        raise InputError(
            f"The column {column!r} has {len(known)} scores, too few to predict its {blank:,} blank ones. "
            f"Score at least {FEWEST} random rows, and better a few hundred."
        )
    if len(values) > 1 and not np.ptp(values[known]):
        raise InputError(f"Every score in the column {column!r} is {values[known[0]]:g}, so no row is best.")
    if not blank:
        return Scores(values, is_given)

    matrix, rng = features(), np.random.default_rng(0)
    checked = at_most(known, MOST_CHECKED, rng)
    truth, guesses = values[checked], out_of_fold(matrix[checked], values[checked], rng)
    varies = np.ptp(truth) and np.ptp(guesses)
    correlation = float(np.corrcoef(truth, guesses)[0, 1]) if varies else 0.0
    explained = float(1 - np.mean((truth - guesses) ** 2) / truth.var()) if varies else 0.0
    if explained > 0 and correlation * np.sqrt(len(checked)) > BEYOND_CHANCE:
        predictions = predicted(matrix, known, values[known], rng)
        counts = {"blank": blank, "given": len(known), "checked": len(checked)}
        table.notes.add("best", PREDICTED, column=column, correlation=correlation, explained=explained, **counts)
    else:
        predictions = np.full(len(values), values[known].mean())
        warnings.warn(
            f"The {blank:,} blank scores in {column} cannot be predicted from the {len(known):,} given: out of fold, "
            f"the predictions are not clearly better than the mean (correlation {correlation:.2f}). Blank rows count "
            "as average, so expect no more of those picked than of random ones. Score more rows.",
            stacklevel=2,
        )
    return Scores(np.where(is_given, values, predictions), is_given, correlation)
