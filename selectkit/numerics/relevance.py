"""How likely each row is to be one of those that are wanted, from examples of them and of the others.

Texts are ranked by a linear SVM with the squared hinge, on their terms and a little of their vectors. A description
counts as one wanted row, and a model's guesses lead until people's labels outweigh them. Rows without terms are ranked
by kernel ridge regression on their vectors, and so at first are short texts with a description.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from selectkit.numerics import cosine_ridge, svm
from selectkit.numerics.blocks import Matrix, dense, evenly_spaced, map_blocks, row_squares, subset
from selectkit.numerics.terms import Terms

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

COST, RATIO = 0.11, 9.8  # ASReview's: the wanted rows together weigh RATIO times as much as the others
VECTOR_TERMS = 10  # a row's vector counts as so many terms: much in a short text, and little in an abstract
SHORT_TERMS, EARLY_OTHERS = 100, 200
GUESS_SHARE = 0.01  # of a guess in the kernel, where the terms have 1
MOST_PRESUMED = 200  # rows of each side that are learnt from without a person's label
PRESUMED_WORTH, HALVED_AFTER = 2, 20  # of those together. Both are counted in people's labels
SHORTLIST, MOST_EXAMPLES, MOST_OTHERS, RIDGE = 4096, 256, 1024, 0.1


@dataclass(frozen=True)
class Examples:
    """Rows that people have labelled, a description of the wanted ones as a text and a vector, and guesses."""

    wanted: np.ndarray
    others: np.ndarray
    text: str | None = None
    vector: np.ndarray | None = None
    guesses: np.ndarray = field(default_factory=lambda: np.zeros(0))  # for all rows or none: 1 wanted, −1 not, or 0

    @property
    def is_described(self) -> bool:
        return self.text is not None or self.vector is not None

    @property
    def is_empty(self) -> bool:
        """Whether nothing tells what is wanted."""
        return not (len(self.wanted) or self.is_described or len(self.guessed(1)))

    def guessed(self, sign: int) -> np.ndarray:
        """The rows that have this guess, and no label."""
        return np.setdiff1d(np.flatnonzero(self.guesses == sign), np.concatenate([self.wanted, self.others]))


@dataclass(frozen=True)
class Directions:
    """Vectors as unit rows about the pool's centre."""

    features: Matrix
    centre: np.ndarray

    @classmethod
    def of(cls, features: Matrix) -> "Directions":
        return cls(features, evenly_spaced(features, 4096).mean(axis=0))

    def __call__(self, block: Matrix) -> np.ndarray:
        block = dense(block) - self.centre
        return (block / np.sqrt(np.maximum(row_squares(block), 1e-24))[:, None]).astype(np.float32, copy=False)


def likeliest(terms: Terms | None, directions: Directions | None, examples: Examples, free: np.ndarray) -> np.ndarray:
    """The `free` rows in order, by terms, by vectors or by both. Ties keep their order."""
    if terms and not examples.is_empty and not (directions and _is_early_for_words(terms, examples)):
        return free[np.argsort(-Machine.fitted(terms, directions, examples).scores()[free], kind="stable")]
    return _by_vectors(directions, examples, free) if directions else free


@dataclass(frozen=True)
class Machine:
    """A linear SVM on a pool's terms and, where there are any, a little of its vectors and guesses."""

    terms: Terms
    directions: Directions | None
    of_terms: np.ndarray  # weights by bucket
    of_vectors: np.ndarray
    by_guess: np.ndarray  # what it adds to each row's score

    @classmethod
    def fitted(cls, terms: Terms, directions: Directions | None, examples: Examples) -> "Machine":
        from scipy import sparse

        n, share = terms.rows.shape[0], VECTOR_TERMS / terms.per_text
        rows, signs, worth = _lessons(examples, n)
        guesses = examples.guesses if len(examples.guesses) else np.zeros(n)
        words, guessed = terms.rows[rows], guesses[rows]
        vectors = directions(directions.features[rows]) if directions else np.empty((len(rows), 0), np.float32)
        if examples.is_described:
            words = sparse.vstack([words, terms.of_text(examples.text or "")], "csr")
            vectors = np.pad(vectors, ((0, 1), (0, 0)))
            if directions and examples.vector is not None:
                vectors[-1] = directions(examples.vector[None])[0]
            signs, worth, guessed = np.append(signs, 1), np.append(worth, 1), np.append(guessed, 0)
        used, words = _without_empty_columns(words)
        turned = words.T

        def kernel(a: np.ndarray) -> np.ndarray:
            single = a.astype(np.float32)
            content = words @ (turned @ single) + share * (vectors @ (single @ vectors))
            return content + GUESS_SHARE * (a @ guessed) * guessed + a.sum()  # the last is the intercept

        a = svm.fit(kernel, signs, _costs(signs, worth)).astype(np.float32)
        of_terms = np.zeros(terms.rows.shape[1], np.float32)
        of_terms[used] = turned @ a
        return cls(terms, directions, of_terms, share * (a @ vectors), GUESS_SHARE * (a @ guessed) * guesses)

    def scores(self) -> np.ndarray:
        scores = self.terms.rows @ self.of_terms + self.by_guess
        if directions := self.directions:
            scores += map_blocks(lambda block: directions(block) @ self.of_vectors, directions.features)
        return scores


def _is_early_for_words(terms: Terms, examples: Examples) -> bool:
    """Short texts match a description far better by its vector than by its words. Those help with the last rows."""
    is_early = not len(examples.wanted) or len(examples.others) < EARLY_OTHERS
    return examples.vector is not None and terms.per_text < SHORT_TERMS and is_early


def _lessons(examples: Examples, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows to learn from, their signs, and their worth. Until a row is known to be unwanted, any is presumed so."""
    rng, unwanted = np.random.default_rng(0), examples.guessed(-1)
    if not len(unwanted) and not len(examples.others):
        unwanted = np.setdiff1d(np.arange(n), np.concatenate([examples.wanted, examples.guessed(1)]))
    presumed = [rng.permutation(rows)[:MOST_PRESUMED] for rows in (examples.guessed(1), unwanted)]
    groups = [examples.wanted, examples.others, *presumed]
    together = PRESUMED_WORTH / (1 + (len(examples.wanted) + len(examples.others)) / HALVED_AFTER)
    worth = [1, 1, *(together / max(2 * PRESUMED_WORTH, len(rows)) for rows in presumed)]
    sizes = [*map(len, groups)]
    return np.concatenate(groups), np.repeat([1.0, -1.0, 1.0, -1.0], sizes), np.repeat(worth, sizes)


def _costs(signs: np.ndarray, worth: np.ndarray) -> np.ndarray:
    side = (signs > 0).astype(int)
    weights = worth * np.where(side, RATIO, 1) / np.bincount(side, worth)[side]
    return COST * worth.sum() * weights / weights.sum()


def _by_vectors(directions: Directions, examples: Examples, free: np.ndarray) -> np.ndarray:
    """By nearness to an example, and the nearest by a kernel ridge regression. Guesses count as labels."""
    features, described = directions.features, [] if examples.vector is None else [examples.vector]
    wanted = np.concatenate([examples.guessed(1), examples.wanted])[-MOST_EXAMPLES:]
    others = np.concatenate([examples.others, examples.guessed(-1)])
    if not len(wanted) and not described:
        return free
    positive = directions(np.vstack([dense(features[wanted]), *described]))
    nearness = map_blocks(lambda block: (directions(block) @ positive.T).max(axis=1), features)
    rows, rest = np.split(free[np.argsort(-nearness[free], kind="stable")], [SHORTLIST])
    near_misses = others[np.argsort(-nearness[others], kind="stable")[:MOST_OTHERS]]
    known = np.vstack([positive, directions(features[near_misses])])
    is_example = (np.arange(len(known)) < len(positive))[:, None] * 1.0
    weights = cosine_ridge.fit(known, is_example, RIDGE, np.arange(len(known)))[0][:, 0]
    scores = map_blocks(
        lambda block: cosine_ridge.kernel(directions(block), known) @ weights, subset(features, rows), width=len(known)
    )
    return np.concatenate([rows[np.argsort(-scores, kind="stable")], rest])


def _without_empty_columns(matrix: "csr_matrix") -> tuple[np.ndarray, "csr_matrix"]:
    from scipy.sparse import csr_matrix

    is_used, places = np.zeros(matrix.shape[1], bool), np.empty(matrix.shape[1], np.int32)
    is_used[matrix.indices] = True
    used = np.flatnonzero(is_used)
    places[used] = np.arange(len(used))
    return used, csr_matrix((matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], len(used)))
