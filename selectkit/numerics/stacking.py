"""What the truth is, given a model's guess, its confidence and what other predictors say (stacking, Wolpert 1992).

Each row has a score for each class, which is linear in the clues. Most weights are shared by the classes, so that few
labels teach them, and all have a normal prior under which the guess stands. The posterior is Laplace's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np

from selectkit.numerics.logistic import sigmoid, softmax

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Loss = Literal["cross_entropy", "logistic", "squared"]

SURE = 1.0  # standard deviations by which the posterior must be against a guess to overturn it; twice for a number
NEAR = 1.0  # standard deviations of the true numbers
FLOOR = 0.01  # of a predictor's probabilities
TRUST, CONFIDENCE, OPINION = (2.5, 1.5), (0.4, 0.5), (0.3, 0.4)  # the prior mean and spread of each shared weight
CLASS, PAIR, SLOPE = 0.5, 0.7, 0.5  # the spreads for a class, a guess with its truth, and a class's confidence


class Evidence(NamedTuple):
    """For n rows and C classes. Numbers are one column, in standard deviations."""

    guesses: np.ndarray  # n×C ideal outputs
    sureness: np.ndarray  # n confidences as `standings` gives them
    opinions: Sequence[np.ndarray]  # the n×C outputs of each predictor, which has not seen the row


def standings(confidences: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Ranks `among` sorted confidences, with mean 0 and about unit variance there. NaN gets 0."""
    ranks = np.searchsorted(among, confidences, "left") + np.searchsorted(among, confidences, "right")
    return np.where(np.isnan(confidences), 0, 3**0.5 * (ranks - len(among)) / max(len(among), 1))


@dataclass(frozen=True)
class Stack:
    loss: Loss
    pairs: np.ndarray  # C·guess + truth, for those that have a weight of their own; sorted
    weights: np.ndarray
    covariance: np.ndarray
    noise: float = 1.0  # the variance of a number about its prediction

    @classmethod
    def fitted(cls, loss: Loss, evidence: Evidence, truth: np.ndarray) -> Self:
        """`truth` is the n×C ideal outputs."""
        from scipy.sparse import diags, identity, kron

        n, width = truth.shape
        pairs = np.unique(width * evidence.guesses.argmax(axis=1) + truth.argmax(axis=1))
        pairs = np.union1d(pairs, np.arange(width) * (width + 1)) if loss == "cross_entropy" else pairs[:0]
        design = _design(loss, evidence, pairs)
        mean, spread = _prior(loss, len(evidence.opinions), width, design.shape[1])
        by_row, weights, noise = kron(identity(n), np.ones((1, width)), "csr"), mean, 1.0
        for _ in range(50):
            outputs = _outputs(loss, design @ weights, evidence.guesses)
            misses, flat = (truth - outputs).ravel(), outputs.ravel()
            if loss == "squared":
                noise = float(misses @ misses + 1e-3) / max(n - len(weights), 2)
                curvature = design.T @ design / noise
            elif loss == "logistic":
                curvature = design.T @ diags(flat * (1 - flat)) @ design
            else:
                expected = by_row @ (weighted := diags(flat) @ design)
                curvature = design.T @ weighted - expected.T @ expected
            precision = curvature.toarray() + np.diag(spread**-2)
            step = np.linalg.solve(precision, design.T @ misses / noise - (weights - mean) / spread**2)
            weights = weights + step / max(1, largest := np.abs(step).max())
            if largest < 1e-6:
                break
        return cls(loss, pairs, weights, np.linalg.inv(precision), noise)

    def mend(self, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        """n×C probabilities or values, and the ideal outputs that hold: the guess's, unless it is overturned."""
        design, guesses = _design(self.loss, evidence, self.pairs), evidence.guesses
        outputs, mended = _outputs(self.loss, design @ self.weights, guesses), guesses.astype(float)
        if self.loss == "cross_entropy":
            best, given, width = outputs.argmax(axis=1), guesses.argmax(axis=1), guesses.shape[1]
            rows = np.flatnonzero(best != given)
            rows = rows[self._is_clear(design[width * rows + best[rows]] - design[width * rows + given[rows]])]
            mended[rows, given[rows]], mended[rows, best[rows]] = 0, 1
        else:
            rivals = outputs if self.loss == "squared" else outputs.round()
            cells = np.flatnonzero(rivals != guesses)
            cells = cells[self._is_clear(design[cells])]
            mended.flat[cells] = rivals.flat[cells]
        return outputs, mended

    def chances(self, outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """That each row's label, as ideal outputs, is right. A number is, within `NEAR` of the truth."""
        from scipy.special import ndtr

        if self.loss == "squared":
            gaps, spread = (labels - outputs)[:, 0], self.noise**0.5
            return ndtr((gaps + NEAR) / spread) - ndtr((gaps - NEAR) / spread)
        if self.loss == "logistic":
            return np.where(labels, outputs, 1 - outputs).prod(axis=1)
        return (outputs * labels).sum(axis=1)

    def _is_clear(self, contrasts: "csr_matrix") -> np.ndarray:
        variances = np.asarray(contrasts.multiply(contrasts @ self.covariance).sum(axis=1)).ravel()
        return np.square(contrasts @ self.weights) > (2 * SURE if self.loss == "squared" else SURE) ** 2 * variances


def _outputs(loss: Loss, scores: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    scores = scores.reshape(guesses.shape)
    return guesses + scores if loss == "squared" else sigmoid(scores) if loss == "logistic" else softmax(scores)


def _design(loss: Loss, evidence: Evidence, pairs: np.ndarray) -> "csr_matrix":
    """A line for each class of each row. The columns are in the order of `_prior`."""
    from scipy.sparse import csr_matrix, hstack

    guesses, sureness, opinions = evidence.guesses.astype(float), evidence.sureness[:, None], evidence.opinions
    n, width = guesses.shape
    classes = np.tile(np.arange(width), n)

    def spread_over(values: np.ndarray, columns: np.ndarray, count: int) -> csr_matrix:
        lines = np.flatnonzero(values)
        return csr_matrix((values.ravel()[lines], (lines, columns[lines])), (n * width, count))

    if loss == "squared":
        gaps = [one - guesses for one in opinions]
        terms = [np.ones_like(guesses), guesses, sureness, sureness * guesses, *gaps, *(sureness * g for g in gaps)]
        return csr_matrix(np.hstack(terms))
    if loss == "logistic":
        said, heard = guesses - 0.5, [np.log((one + FLOOR) / (1 + FLOOR - one)) for one in opinions]
        own = [csr_matrix(np.ones((n * width, 1))), spread_over(guesses, classes, width)]
    else:
        said, heard = guesses, [np.log(one + FLOOR) for one in opinions]
        codes = width * np.repeat(guesses.argmax(axis=1), width) + classes
        own = [spread_over(np.isin(codes, pairs) * 1.0, np.searchsorted(pairs, codes), len(pairs))]
    shared = np.column_stack([one.ravel() for one in (said, said * sureness, *heard)])
    by_class = [spread_over(values, classes, width) for values in (np.ones(n * width), guesses * sureness)]
    return hstack([csr_matrix(shared), *by_class, *own], "csr")


def _prior(loss: Loss, opinions: int, width: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread of each weight."""
    if loss == "squared":
        return np.zeros(size), np.array([0.5, 0.3, 0.1, 0.1] + [0.3] * opinions + [0.1] * opinions)
    trust = (2 * TRUST[0], TRUST[1]) if loss == "logistic" else TRUST
    known = [trust, CONFIDENCE, *[OPINION] * opinions, *[(0, CLASS)] * width, *[(0, SLOPE)] * width]
    mean, spread = np.array(known + [(0, PAIR)] * (size - len(known))).T
    return mean, spread
