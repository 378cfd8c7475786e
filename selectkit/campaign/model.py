"""A campaign's classifier or regressor, which needs nothing of the campaign."""

import logging
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from selectkit.campaign.featurizer import Featurizer, NewRows, featurizer_of
from selectkit.campaign.store import Store
from selectkit.campaign.training import trained
from selectkit.campaign.views import embed, further_views, view_set, views_of, with_views
from selectkit.errors import InputError, unknown
from selectkit.files.table import ReadOptions
from selectkit.learning.label_lists import listed_labels
from selectkit.models.cache import unwritten
from selectkit.models.heads.blend import Blend
from selectkit.models.heads.views import Views, first_view
from selectkit.models.heads.weights import Weights
from selectkit.numerics.blocks import Matrix, dense, slices
from selectkit.tasks import Label, Task
from selectkit.tasks.base import class_array

if TYPE_CHECKING:
    from sklearn.utils import Tags

log = logging.getLogger("selectkit")


@dataclass(frozen=True)
class Guesser:
    """Features, or the `views` that it names, to labels. One without `weights` works, but cannot be stored."""

    task: Task
    classes: list[Label]
    never_empty: bool  # with several labels a row, whether each row gets at least one
    predict: Callable[[Matrix | Views], np.ndarray]
    weights: Weights | Blend | None

    @property
    def views(self) -> list[str]:
        """None, if it takes the features."""
        return list(self.weights.parts) if isinstance(self.weights, Blend) else []

    @property
    def threshold(self) -> float:
        return self.weights.threshold if isinstance(self.weights, Blend) else 0.5

    def outputs(self, features: Matrix | Views) -> Iterator[np.ndarray]:
        """Probabilities or values, a block of rows at a time."""
        first = first_view(features)
        for part in slices(first.shape[0], max(first.shape[1], len(self.classes))):
            yield self.predict({name: features[name][part] for name in self.views} or dense(first[part]))

    def labels(self, features: Matrix | Views) -> np.ndarray:
        return np.concatenate([self._decoded(outputs) for outputs in self.outputs(features)])

    def guesses(self, features: Matrix | Views) -> Iterator[tuple[Label, float | None]]:
        """Each row's label, and the chance that it is right."""
        for outputs in self.outputs(features):
            sure = self.task.confidence(outputs.astype(np.float64), self.threshold)
            rounded = [None] * len(outputs) if sure is None else sure.round(4).tolist()
            yield from zip(self._decoded(outputs).tolist(), rounded, strict=True)

    def _decoded(self, outputs: np.ndarray) -> np.ndarray:
        return self.task.decode(outputs, self.classes, self.never_empty, self.threshold)


@dataclass(eq=False)
class Model:
    """A fitted scikit-learn estimator. It inherits from none of theirs, since importing them takes a second.

    Rows come as a file, a frame, an array, or a list of texts or dicts; pictures also as a folder, or as
    paths, bytes or Pillow images. With `cache`, their embeddings are kept on disk.

    `options` are `cache`, `device`, `embeddings` and those for reading a file.
    """

    _head: Guesser = field(repr=False)
    _featurizer: Featurizer = field(repr=False)
    cache: bool = False

    @property
    def classes_(self) -> np.ndarray:
        """In the order of the columns of `predict_proba`. A regression has none."""
        return class_array(self._head.classes)

    def predict(self, data: object, **options: object) -> np.ndarray:
        """A class, a tuple of classes or a value for each row."""
        return self._head.labels(self._features(data, options))

    def predict_proba(self, data: object, **options: object) -> np.ndarray:
        """n×C probabilities."""
        if not self._head.task.has_classes:
            raise InputError("A regression has no probabilities. Use predict.")
        return np.concatenate(list(self._head.outputs(self._features(data, options))))

    def fit(self, X: object, y: object = None) -> Self:
        """Changes nothing, as with scikit-learn's FrozenEstimator: the campaign has fitted it."""
        return self

    def score(self, X: object, y: object, sample_weight: np.ndarray | None = None) -> float:
        """Accuracy or R². Several labels a row come as sets, or as a matrix with a column for each of `classes_`."""
        from sklearn.metrics import accuracy_score, r2_score

        task, predicted = self._head.task, self.predict(X)
        if task.exclusive or not task.has_classes:
            return float((accuracy_score if task.exclusive else r2_score)(y, predicted, sample_weight=sample_weight))
        truth = task.decode(np.asarray(y), self._head.classes) if getattr(y, "ndim", 1) == 2 else y
        pairs = zip(listed_labels(truth, list(range(len(predicted))), task), predicted, strict=True)
        return float(np.average([set(task.names(true)) == set(guess) for true, guess in pairs], weights=sample_weight))

    def get_params(self, deep: bool = True) -> dict[str, bool]:
        return {"cache": self.cache}

    def set_params(self, **parameters: bool) -> Self:
        for name in parameters.keys() - {"cache"}:
            raise unknown("parameter", name, ["cache"])
        self.cache = parameters.get("cache", self.cache)
        return self

    @property
    def _estimator_type(self) -> str:  # what scikit-learn read before it had tags, in 1.6
        return "classifier" if self._head.task.has_classes else "regressor"

    def __sklearn_tags__(self) -> "Tags":
        from sklearn.utils import ClassifierTags, RegressorTags, Tags, TargetTags

        if self._head.task.has_classes:
            return Tags("classifier", TargetTags(required=False), classifier_tags=ClassifierTags())
        return Tags("regressor", TargetTags(required=False), regressor_tags=RegressorTags())

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_clone__(self) -> Self:
        return replace(self)

    def _features(self, data: object, options: dict[str, object]) -> Matrix | Views:
        reading = ReadOptions.create(**{name: options.pop(name) for name in ReadOptions.declared() if name in options})
        with nullcontext() if options.pop("cache", self.cache) else unwritten():
            _, features, read = self._featurizer.inputs(
                self._featurizer.table(data, reading), NewRows.create(**options)
            )
        for note in read.notes:
            log.warning(note)
        return features


def head_of(store: Store, *, is_rough: bool = False) -> Guesser:
    predictor = trained(store, is_rough=is_rough)
    task, fitted = predictor.task, predictor.fitted
    weights = _plainest(fitted.blend, store.settings.views[0]["name"]) if fitted.blend else fitted.weights
    predict = weights.predict if weights else fitted.predict
    return Guesser(task, list(predictor.classes), task.never_empty(predictor.labels), predict, weights)


def _plainest(blend: Blend, first: str) -> Weights | Blend:
    """A head on the features alone is one layer, which a model file of any version holds."""
    if list(blend.parts) != [first] or blend.threshold != 0.5:
        return blend
    part, last = blend.parts[first], blend.last
    if part.link != "squared":  # it gives probabilities itself, which the last layer passes on
        return part
    bias = part.bias @ last.matrix + last.bias
    return replace(part, link=last.link, matrix=part.matrix @ last.matrix, bias=bias, odds=last.odds)


@with_views
def head_and_pool(store: Store) -> tuple[Guesser, dict[str, Matrix]]:
    """The head, and views that have all it needs to label the whole pool."""
    head = head_of(store)
    if not head.views or store.settings.views[0]["name"] in head.views:
        embed(store, range(len(store)))
    for view in further_views(store, head.views):
        view.prepare(range(len(store)))
    return head, views_of(store)


def parts_of(store: Store) -> tuple[Guesser, Featurizer]:
    """The head, and what makes its inputs of new rows."""
    head, featurizer = head_of(store), featurizer_of(store)
    return head, featurizer.through(view_set(store, head.views)) if head.views else featurizer


@with_views
def usable_parts_of(store: Store) -> tuple[Guesser, Featurizer]:
    """The same from the views whose models are to be had here and now."""
    for view in further_views(store, head_of(store).views):
        view.check()
    return parts_of(store)


def model_of(store: Store) -> Model:
    return Model(*usable_parts_of(store))
