"""`ask find=` and `ask like=`: the rows that are likeliest to be of one class."""

from dataclasses import replace

import numpy as np

from selectkit.campaign.featurizer import featurizer_of
from selectkit.campaign.goals.ranking import class_vector, examples_of, in_order
from selectkit.campaign.store import Store
from selectkit.errors import InputError, unknown
from selectkit.numerics.relevance import Examples


def hunt(store: Store, budget: int, free: np.ndarray, find: str | None = None, like: str | None = None) -> list[int]:
    """A description alone names no class, so no label counts for it or against it."""
    name = None if find is None else _class_named(store, find)
    examples = examples_of(store, name, like)
    if name is not None and not examples.is_described:
        examples = _with_name(store, examples, name)
    return in_order(store, free, examples)[:budget].tolist()


def _with_name(store: Store, examples: Examples, name: str) -> Examples:
    """It stands for a description, if it was listed with the rows or nothing else is known."""
    if (vector := class_vector(store, name)) is not None:
        return replace(examples, text=name.replace("_", " "), vector=vector)
    if examples.is_empty:
        return examples_of(store, name, featurizer_of(store).modality.description_of(name))
    return examples


def _class_named(store: Store, given: str) -> str:
    if not store.settings.task.has_classes:
        raise InputError("find= hunts for a class, and this campaign's labels are numbers. Leave it out.")
    classes = store.classes()
    if (name := classes.find(given)) is None:
        error = unknown("class", given, list(classes.names))
        raise InputError(f"{error} For a class that has no label yet, {store.settings.modality.like_hint}.")
    return name
