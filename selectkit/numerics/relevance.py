"""How likely each row is to be one of those that are wanted, from examples of them and of the others."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from selectkit.numerics import cosine_ridge, svm
from selectkit.numerics.blocks import Matrix, dense, evenly_spaced, map_blocks, row_squares, subset
from selectkit.numerics.terms import Terms

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

COST, RATIO = 0.11, 9.8  # ASReview's: the wanted rows together weigh RATIO times as much as the others
SHORTLIST, MOST_EXAMPLES, MOST_OTHERS, RIDGE = 4096, 256, 1024, 0.1


@dataclass(frozen=True)
class Examples:
    """Rows of the pool, and perhaps a description of the wanted ones, as a text and as a vector."""

    wanted: np.ndarray
    others: np.ndarray
    text: str | None = None
    vector: np.ndarray | None = None

    @property
    def is_described(self) -> bool:
        return self.text is not None or self.vector is not None

    @property
    def is_empty(self) -> bool:
        """Whether nothing tells what is wanted."""
        return not (len(self.wanted) or self.is_described)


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


@dataclass(frozen=True)
class Machine:
    """A linear SVM on a pool's terms and, where it has them, a little of its vectors."""

    terms: Terms
    directions: Directions | None
    of_terms: np.ndarray  # weights by bucket
    of_vectors: np.ndarray

    @classmethod
    def fitted(cls, terms: Terms, directions: Directions | None, examples: Examples) -> "Machine":
        from scipy import sparse

        rows = np.concatenate([examples.others, examples.wanted])
        words = terms.rows[rows]
        vectors = directions(directions.features[rows]) if directions else np.empty((len(rows), 0), np.float32)
        if examples.is_described:
            words = sparse.vstack([words, terms.of_text(examples.text or "")], "csr")
            vectors = np.vstack([vectors, np.zeros((1, vectors.shape[1]), np.float32)])
            if directions and examples.vector is not None:
                vectors[-1] = directions(examples.vector[None])[0]
        share, (used, words) = vector_share(terms), _without_empty_columns(words)
        turned = words.T

        def kernel(a: np.ndarray) -> np.ndarray:
            single = a.astype(np.float32)
            return (words @ (turned @ single) + share * (vectors @ (single @ vectors))).astype(np.float64) + a.sum()

        is_wanted = np.arange(len(vectors)) >= len(examples.others)
        a = svm.fit(kernel, 2.0 * is_wanted - 1, costs(is_wanted)).astype(np.float32)
        of_terms = np.zeros(terms.rows.shape[1], np.float32)
        of_terms[used] = turned @ a
        return cls(terms, directions, of_terms, share * (a @ vectors))

    def scores(self) -> np.ndarray:
        scores = self.terms.rows @ self.of_terms
        if directions := self.directions:
            scores += map_blocks(lambda block: directions(block) @ self.of_vectors, directions.features)
        return scores


def likeliest(terms: Terms | None, directions: Directions, examples: Examples, free: np.ndarray) -> np.ndarray:
    """The `free` rows in order. Ties keep theirs."""
    if terms is None:
        return by_vectors(directions, examples, free)
    return free[np.argsort(-Machine.fitted(terms, directions, examples).scores()[free], kind="stable")]


def costs(is_wanted: np.ndarray) -> np.ndarray:
    weights = np.where(is_wanted, RATIO / max(1, is_wanted.sum()), 1 / max(1, (~is_wanted).sum()))
    return COST * weights / weights.mean()


def vector_share(terms: Terms) -> float:
    """The weight of the vectors' cosine beside that of the terms. Short texts share few words."""
    return float(np.clip((40 * terms.rows.shape[0] / max(1, terms.rows.nnz)) ** 2, 0.03, 4))


def by_vectors(directions: Directions, examples: Examples, free: np.ndarray) -> np.ndarray:
    """The `free` rows by their nearness to an example. The nearest are ranked again, by a kernel ridge regression."""
    features, described = directions.features, [] if examples.vector is None else [examples.vector]
    positive = directions(np.vstack([dense(features[examples.wanted[-MOST_EXAMPLES:]]), *described]))
    nearness = map_blocks(lambda block: (directions(block) @ positive.T).max(axis=1), features)
    rows, rest = np.split(free[np.argsort(-nearness[free], kind="stable")], [SHORTLIST])
    near_misses = examples.others[np.argsort(-nearness[examples.others], kind="stable")[:MOST_OTHERS]]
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
