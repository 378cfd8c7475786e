"""What is known of the rows before they are labelled, as features for the working model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from selectkit.numerics.blocks import Matrix, evenly_spaced

KNOTS = np.linspace(0, 1, 5, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Clues:
    """Labels and guesses are rows of zeros and ones, or numbers."""

    size: int
    kind: Literal["classes", "sets", "numbers"]
    vectors: Matrix | None = None
    guesses: np.ndarray | None = None
    guessed: np.ndarray | None = None  # None if every row has a guess
    confidence: np.ndarray | None = None  # NaN where there is none

    @cached_property
    def has_guess(self) -> np.ndarray:
        if self.guesses is None or self.guessed is None:
            return np.full(self.size, self.guesses is not None)
        return self.guessed

    @cached_property
    def usual_guess(self) -> np.ndarray | None:
        if self.guesses is None or not self.has_guess.any():
            return None
        return self.guesses.mean(axis=0, where=self.has_guess[:, None], dtype=np.float64)

    def leaning(self, rows: np.ndarray | slice) -> np.ndarray:
        """How the guesses differ from the usual one."""
        assert self.guesses is not None
        return np.where(self.has_guess[rows, None], self.guesses[rows] - self.usual_guess, 0)

    def kinds_of_guess(self, rows: np.ndarray | slice) -> np.ndarray:
        """Features whose product is about 1 for equal guesses. Having none is a kind of its own."""
        assert self.guesses is not None
        has = self.has_guess[rows, None]
        kinds = _bumps(self._guess_ranks[rows]) if self.kind == "numbers" else self.guesses[rows]
        return np.hstack([np.where(has, kinds, 0), ~has], dtype=np.float32)

    def levels(self, rows: np.ndarray | slice) -> np.ndarray:
        """Features of the confidence. Only its order counts: a stated confidence is no probability."""
        ranks = self.confidence_ranks[rows]
        ones = np.ones((len(ranks), 1), np.float32)
        return ones if self.confidence is None else np.hstack([ones / 2, _bumps(ranks)])

    @cached_property
    def confidence_ranks(self) -> np.ndarray:
        return np.zeros(self.size, np.float32) if self.confidence is None else _ranks(self.confidence)

    @cached_property
    def _guess_ranks(self) -> np.ndarray:
        assert self.guesses is not None
        return _ranks(np.where(self.has_guess, self.guesses[:, 0], np.nan))

    @cached_property
    def spread(self) -> tuple[np.ndarray, float]:
        """The vectors' centre, and their mean squared distance from it."""
        assert self.vectors is not None
        some = evenly_spaced(self.vectors, min(500, max(20, (1 << 23) // self.vectors.shape[1])))
        return some.mean(axis=0), float(some.var(axis=0, dtype=np.float64).sum()) or 1.0


def _ranks(values: np.ndarray) -> np.ndarray:
    given = np.isfinite(values)
    _, which, counts = np.unique(values[given], return_inverse=True, return_counts=True)
    ranks = np.full(len(values), np.nan, np.float32)
    ranks[given] = ((np.cumsum(counts) - counts / 2) / max(1, len(which)))[which]
    return ranks


def _bumps(ranks: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.exp(-np.square((ranks[:, None] - KNOTS) / 0.2)))
