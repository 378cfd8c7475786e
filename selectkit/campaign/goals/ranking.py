"""The order in which rows are likeliest to be of one class, and the words that speak for and against a row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selectkit.campaign.featurizer import featurizer_of
from selectkit.campaign.store import Store
from selectkit.files.table import Records
from selectkit.modalities.choosing import modality_of
from selectkit.models.cache import batched
from selectkit.numerics.relevance import Directions, Examples, Machine, likeliest
from selectkit.numerics.terms import Counts, Terms

AT_ONCE = 4096  # rows whose terms are counted and saved


class Telling(NamedTuple):
    """Folded words and pairs of words, the strongest first."""

    speaks_for: list[str]
    speaks_against: list[str]


def ranked(store: Store, free: np.ndarray, wanted: str | None, like: str | None = None) -> np.ndarray:
    """The `free` rows, the likeliest first. While nothing tells what is `wanted`, their order is random."""
    return in_order(store, free, examples_of(store, wanted, like))


def in_order(store: Store, free: np.ndarray, examples: Examples) -> np.ndarray:
    lots = np.random.default_rng(store.settings.setup.seed).random(len(store))
    free = free[np.argsort(lots[free])]  # so that ties do not follow the file
    if not len(free) or examples.is_empty:
        return free
    return likeliest(terms_of(store), Directions.of(store.features()), examples, free)


def telling_words(
    store: Store, rows: Sequence[int], wanted: str, like: str | None = None, count: int = 5
) -> dict[int, Telling]:
    """The terms that add most to each row's score, and those that take most from it."""
    examples = examples_of(store, wanted, None)
    examples = replace(examples, text=like or examples.text, vector=None)
    if examples.is_empty or not (terms := terms_of(store)):
        return {row: Telling([], []) for row in rows}
    weights, found = Machine.fitted(terms, None, examples).of_terms, {}
    for row, text in zip(rows, _texts(store, rows), strict=True):
        parts = {name: weights[bucket] * value for name, (bucket, value) in terms.named(row, text).items()}
        order = sorted(parts, key=parts.__getitem__)
        found[row] = Telling(
            [w for w in order[::-1][:count] if parts[w] > 0], [w for w in order[:count] if parts[w] < 0]
        )
    return found


def examples_of(store: Store, wanted: str | None, like: str | None) -> Examples:
    settings, task = store.settings, store.settings.task
    vector = None if like is None else featurizer_of(store).vector_like(like, settings.setup.device)
    labels = {} if wanted is None else store.labels_to_learn()
    rows = np.array([*labels], int)
    is_wanted = np.array([wanted in task.names(label) for label in labels.values()], bool)
    if like is None and (named := store.roster().present.get(wanted or "")) and named.description:
        like, vector = named.description, class_vector(store, named.name)
    return Examples(rows[is_wanted], rows[~is_wanted], like, vector)


def class_vector(store: Store, name: str) -> np.ndarray | None:
    """Of its description or its name, if it was listed with the rows."""
    return np.array(found) if (found := store.settings.class_features.get(name)) else None


def prepare(store: Store) -> None:
    """Count the terms of new rows now, so that no ranking waits for that."""
    if "texts" in store.settings.modality.holds:
        list(_counted(store, len(store.terms)))


def terms_of(store: Store) -> Terms | None:
    if "texts" not in store.settings.modality.holds:
        return None
    kept = store.terms.blocks(len(store))
    return Terms.of(Counts.joined([*kept, *_counted(store, sum(len(block.lengths) for block in kept))]))


def _counted(store: Store, first: int) -> Iterator[Counts]:
    for rows in batched(range(first, len(store)), AT_ONCE):
        counts = Counts.of(_texts(store, rows))
        with store.if_writable():
            store.terms.add(rows[0], counts)
        yield counts


def _texts(store: Store, rows: Iterable[int]) -> Iterable[str]:
    return modality_of(store.settings.layout, Records("the campaign", list(store.rows(rows)))).texts
