"""The learner that a campaign's settings make of its labels."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from selectkit.campaign.mending import overturned
from selectkit.campaign.sample import on_sample, sampled, to_pick_from
from selectkit.campaign.store import Store
from selectkit.campaign.views import features_of, views_of, with_views
from selectkit.core.options import Choice
from selectkit.core.plugin import AUTO
from selectkit.core.registry import create
from selectkit.core.result import Facts
from selectkit.dataset.strategies import Named, name_and_parameters
from selectkit.errors import InputError
from selectkit.learning.learner import DEFAULT, WATCHED_ROWS, ActiveLearner
from selectkit.modalities.text_views import Features
from selectkit.models.cache import digest
from selectkit.models.heads.auto import AutoHead
from selectkit.models.heads.blend import Blend
from selectkit.models.heads.choosing import is_auto, make_head
from selectkit.models.heads.fitting import Fitted
from selectkit.models.heads.head import Head
from selectkit.models.heads.predictor import Memo, Predictor
from selectkit.models.heads.views import Views, are_views, first_view, lasting_order, lasting_sample, rows_of
from selectkit.models.heads.weights import Weights
from selectkit.numerics.blocks import Matrix, subset
from selectkit.tasks import Label

ROUGH_GUESSES, FEWEST_OF_A_CLASS = 6000, 10
LONG_START = 200_000  # rows, beyond which the first batch does not wait for what only the second needs


class Training:
    """The campaign's pool and labels as they are now, and the learners that they make."""

    def __init__(self, store: Store, strategy: Named | None = None, head: Choice | None = None) -> None:
        self.told, views, audited = store.labels_to_learn(), views_of(store), store.audited()
        self._store = store
        self.features = first_view(views)
        self._audited, self._sample = audited, sampled(store)
        self._by_model, self._batches = store.model_labelled(), store.batches()
        setup = store.settings.setup
        name, parameters = name_and_parameters(strategy or setup.strategy)
        name = name or name_and_parameters(setup.strategy)[0]
        chosen = create(DEFAULT if name == AUTO else name, **parameters)
        model = make_head(head or setup.head, setup.trainer, chosen, setup.device)
        memo = next((facts.get("memo") for facts in reversed(store.measurements().values())), None)
        self._rows = views if len(views) > 1 and isinstance(model, AutoHead) else self.features
        _resume(store, model, views, memo)
        self._watched = sampled(store, WATCHED_ROWS) if store.settings.views or store.settings.sample else None
        task, named = store.settings.task.name, store.settings.class_features
        self._learner = partial(_Learner, strategy=chosen, seed=setup.seed, task=task, head=model, class_features=named)

    @cached_property
    def labels(self) -> dict[int, Label]:
        """Those that were `told`, with a model's mended. That may fit heads, so ask for them outside a transaction."""
        better = overturned(self._store) if self._by_model else {}
        return self.told | {row: better[row] for row in better.keys() & self._by_model & self.told.keys()}

    @cached_property
    def rough_labels(self) -> dict[int, Label]:
        """For a head that is fitted after every answer: people's, and a lasting sample of very many by a model."""
        if len(self._by_model) <= 2 * ROUGH_GUESSES or not is_auto(self._store.settings.setup.head):
            return self.labels
        task, order, met = self._store.settings.task, lasting_order(self.features.shape[0]), Counter[Label]()
        guessed = order[np.isin(order, list(self._by_model & self.labels.keys()))].tolist()
        kept = {*guessed[:ROUGH_GUESSES], *(self.labels.keys() - self._by_model)}
        for row in guessed if task.has_classes else ():
            for name in task.names(self.labels[row]):
                met[name] += 1
                if met[name] <= FEWEST_OF_A_CLASS:
                    kept.add(row)
        return {row: self.labels[row] for row in sorted(kept)}

    def at(self, rows: Sequence[int] | np.ndarray) -> Matrix | Views:
        """These rows of the campaign, as its predictors take them."""
        return rows_of(self._rows, np.asarray(rows))

    def watched(self) -> Matrix | Views:
        """The rows whose predictions are followed from round to round. Views have them already, to pick among."""
        n = self.features.shape[0]
        return self.at(np.arange(0, n, 1 + n // WATCHED_ROWS) if self._watched is None else self._watched)

    def predictor(self, labels: Mapping[int, Label]) -> Predictor:
        if (predictor := self._told(labels, self._sample).predictor) is None:
            raise InputError(
                "There are no labels to learn from yet, and an audit's do not count.",
                hint="Tell a batch that is no audit.",
            )
        return predictor

    def ask(self, budget: int, out: set[int]) -> tuple[list[int], Facts]:
        """A model's labels are set aside, so that a person can be asked. Rows that it was asked for come last."""
        unasked = self._by_model - {row for batch in self._batches for row in batch.rows}
        has_enough = self.features.shape[0] - len(out | (self._by_model - unasked)) >= budget
        aside = (unasked if has_enough else self._by_model) - out
        labels = {row: label for row, label in self.told.items() if row not in aside}
        learner = self._told(labels, to_pick_from(self._store, budget, {*out, *labels, *self._audited}))
        learner.hold(np.flatnonzero(np.isin(learner.ids, list(out))))
        return learner.ids[learner.ask(budget)].tolist(), learner.details

    def _told(self, labels: Mapping[int, Label], among: np.ndarray) -> "_Learner":
        is_in = np.zeros(self.features.shape[0], bool)
        is_in[among], is_in[list(labels)], is_in[self._audited] = True, True, False
        ids = np.flatnonzero(is_in)
        learner = self._learner(self._part(ids))
        learner.ids, learner.size = ids, self.features.shape[0]
        learner.tell(np.searchsorted(ids, list(labels)), list(labels.values()))
        return learner

    def _part(self, rows: np.ndarray) -> Matrix | Views:
        """A sample's features are read at once, since a strategy passes over them again and again."""
        if not self._store.settings.sample:
            return self._rows if len(rows) == self.features.shape[0] else self.at(rows)
        part = self.at(rows)
        return {**part, next(iter(part)): subset(self.features, rows)} if are_views(part) else part


class _Learner(ActiveLearner):
    """Of the rows `ids` of a campaign of some `size`."""

    ids: np.ndarray
    size: int

    def _lasting(self, count: int) -> np.ndarray:
        """The campaign's, which stay the same when an audit takes rows away."""
        return np.flatnonzero(np.isin(self.ids, lasting_sample(self.size, count)))


@with_views
def trained(store: Store, *, is_rough: bool = False) -> Predictor:
    """The campaign's head. Its weights are stored, so it is fitted once for the same labels."""
    state = [store.revision(), len(store), len(store.audited())]
    training, lost = Training(store), sorted(store.view_rows.lost)
    labels = training.rough_labels if is_rough else training.labels
    key = digest([*state, *lost, *["rough"] * (len(labels) < len(training.labels))])
    predictor = training.predictor(labels)
    if (stored := store.settings.weights).startswith(key):
        predictor.fitted = Fitted.of(form_of(np.load(io.BytesIO(stored[len(key) :]), allow_pickle=False)))
    elif weights := predictor.fitted.weights or predictor.fitted.blend:
        np.savez(buffer := io.BytesIO(), allow_pickle=False, **weights.arrays())
        predictor.fitted = Fitted.of(weights)
        if state[0] == store.revision():
            with store.if_writable():
                store.settings.weights = key + buffer.getvalue()
    return predictor


def form_of(arrays: Mapping[str, np.ndarray]) -> Weights | Blend:
    return Blend.of(arrays) if "views" in arrays else Weights.of(arrays)


def prepare(store: Store) -> None:
    """Store what the head knows of the pool alone, or extend it to new rows."""
    _resume(store, make_head(store.settings.setup.head), {Features.kind: features_of(store)})


def _resume(store: Store, head: Head, views: Views, memo: Memo | None = None) -> None:
    if len(store) > LONG_START and not (store.revision() or store.settings.class_features):
        return  # nothing reads the head's graph before there is something to learn
    if fresh := head.resume(on_sample(store, views), store.settings.geometry, memo):
        with store.if_writable():
            store.settings.geometry = fresh
