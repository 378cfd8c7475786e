"""The order in which rows are likeliest to be of one class, and the words that speak for and against a row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selectkit.campaign.featurizer import featurizer_of
from selectkit.campaign.store import Store
from selectkit.campaign.views import all_features, unembedded, vector_like
from selectkit.core.dialogue import text_of
from selectkit.errors import InputError, quoted
from selectkit.models.cache import batched
from selectkit.models.embedders.telling_words import ENGLISH, FOREIGN
from selectkit.numerics.relevance import Directions, Examples, Machine, likeliest
from selectkit.numerics.terms import Counts, Terms

AT_ONCE = 4096  # rows whose terms are counted and saved
# Words that tell a reader nothing.
GLUE = ENGLISH | FOREIGN | {"a", "also", "an", "as", "do", "in", "is", "on", "s", "such", "t", "was", "we"}

_latest: dict[str, Terms] = {}  # of one campaign, which a page ranks after every answer


class Telling(NamedTuple):
    """Folded words and pairs of words, the strongest first."""

    speaks_for: list[str]
    speaks_against: list[str]


def ranked(store: Store, free: np.ndarray, wanted: str | None, like: str | None = None) -> np.ndarray:
    """The `free` rows, the likeliest first. While nothing tells what is `wanted`, their order is random."""
    return in_order(store, free, examples_of(store, wanted, like))


def in_order(store: Store, free: np.ndarray, examples: Examples, waits: bool = True) -> np.ndarray:
    """In a function that is `with_views`. Unless it `waits` for rows that lack their vectors, words alone rank all."""
    lots = np.random.default_rng(store.settings.setup.seed).random(len(store))
    free = free[np.argsort(lots[free])]  # so that ties do not follow the file
    if not len(free) or examples.is_empty:
        return free
    terms = _terms_of(store)
    needs_vectors = waits or not terms or not unembedded(store)
    return likeliest(terms, Directions.of(all_features(store)) if needs_vectors else None, examples, free)


def telling_words(
    store: Store, rows: Sequence[int], wanted: str, like: str | None = None, count: int = 5
) -> dict[int, Telling]:
    """The terms that add most to each row's score, and those that take most from it, in a fit to terms alone."""
    examples = examples_of(store, wanted, None)
    examples = replace(examples, text=like or examples.text)
    if examples.is_empty or not (terms := _terms_of(store)):
        return {row: Telling([], []) for row in rows}
    weights, found = Machine.fitted(terms, None, examples).of_terms, {}
    for row, text in zip(rows, _texts(store, rows), strict=True):
        shares = terms.shares_in(text, weights)
        order = sorted((term for term in shares if GLUE.isdisjoint(term.split())), key=shares.__getitem__)
        speaks_for = [term for term in order[::-1][:count] if shares[term] > 0]
        found[row] = Telling(speaks_for, [term for term in order[:count] if shares[term] < 0])
    return found


def examples_of(store: Store, wanted: str | None, like: str | None) -> Examples:
    """Without `like`, the class's own description serves."""
    vector = None if like is None else _vector_like(store, like)
    if wanted is None:
        return Examples(np.zeros(0, int), np.zeros(0, int), like, vector)
    if like is None and _has_words(store) and (named := store.roster().present.get(wanted)) and named.description:
        like, vector = named.description, class_vector(store, wanted)
    task, by_model, guesses = store.settings.task, store.model_labelled(), np.zeros(len(store))
    labels = {row: label for row, label in store.labels_to_learn().items() if row not in by_model}
    rows, is_wanted = np.array([*labels], int), np.array([wanted in task.names(one) for one in labels.values()], bool)
    for row, guess in store.guesses().items():
        guesses[row] = 1 if wanted in task.names(guess) else -1
    return Examples(rows[is_wanted], rows[~is_wanted], like, vector, guesses)


def class_vector(store: Store, name: str) -> np.ndarray | None:
    """Of its description or its name, if it was listed with the rows."""
    return np.array(found) if (found := store.settings.class_features.get(name)) else None


def prepare(store: Store) -> None:
    """Count the terms of new rows now, so that no ranking waits for that."""
    if _has_words(store):
        list(_counted(store, len(store.terms)))


def _vector_like(store: Store, like: str) -> np.ndarray | None:
    """Beside vectors that were given, a description has only its words."""
    featurizer = featurizer_of(store)
    if not (featurizer.given and (terms := _terms_of(store))):
        return vector_like(store, like)
    if not terms.of_text(like).data.any():
        raise InputError(f"No row has a word of {quoted(like)}. With like=, give words that the rows use.")
    return None


def _has_words(store: Store) -> bool:
    return "texts" in store.settings.modality.holds


def _terms_of(store: Store) -> Terms | None:
    if not _has_words(store):
        return None
    key = repr((store.path, store.sources(), store.settings.layout))
    if (terms := _latest.get(key)) is None:
        _latest.clear()
        kept = store.terms.blocks(len(store))
        counts = Counts.joined([*kept, *_counted(store, sum(len(block.lengths) for block in kept))])
        terms = _latest[key] = Terms.of(counts)
    return terms if terms.rows.nnz else None


def _counted(store: Store, first: int) -> Iterator[Counts]:
    for rows in batched(range(first, len(store)), AT_ONCE):
        counts = Counts.of(_texts(store, rows))
        with store.if_writable():
            store.terms.add(rows[0], counts)
        yield counts


def _texts(store: Store, rows: Iterable[int]) -> Iterator[str]:
    layout = store.settings.layout
    return (text_of(layout.dialogue(row)) for row in store.rows(rows))
