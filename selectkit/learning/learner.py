"""The acquisition loop: choose rows, take their labels, fit a head, and choose again."""

import logging
import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from selectkit import tasks
from selectkit.core.arrays import as_matrix, as_rows
from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.options import Choice, Help
from selectkit.core.plugin import AUTO, name_of
from selectkit.core.pool import Pool
from selectkit.core.registry import create
from selectkit.core.running import generator, select, unmet_needs
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.core.validation import check
from selectkit.errors import InputError, quoted
from selectkit.learning.label_lists import listed_labels, plain_label
from selectkit.models.heads.choosing import make_head
from selectkit.models.heads.fitting import WithHead, task_for
from selectkit.models.heads.names import name_directions
from selectkit.models.heads.predictor import Predictor
from selectkit.models.heads.views import Views, are_views, as_views, first_view, lasting_sample, rows_of
from selectkit.models.loading import TRAINER_HELP
from selectkit.numerics.blocks import LazyRows, Matrix, subset
from selectkit.tasks import Label, Task, TaskName
from selectkit.tasks.base import class_array

DEFAULT, LABEL_FREE_START = "herding", "representative"
FROM_THE_HEAD = frozenset(("probabilities", "model", "loss"))
WATCHED_ROWS = 2000
WHOLE_POOL, CANDIDATES, CANDIDATES_PER_PICK = 20_000, 8192, 16  # for a head that asks from a sample of a larger pool
DEAR_CANDIDATES = 2000  # the same ones in each round, where a view has to embed them

log = logging.getLogger("selectkit")


@dataclass(frozen=True, kw_only=True)
class Learning(WithHead):
    head: Annotated[
        Choice,
        Help(
            "the model on the features: auto also learns from unlabelled rows; head.name=module:Class is your own", True
        ),
    ] = AUTO
    trainer: Annotated[Choice, TRAINER_HELP] = "default"


@dataclass(frozen=True)
class Signal:
    """Whether more labels still help. Each is None until there are enough labels to tell.

    prediction_change: the share of the pool whose prediction changed with the last `tell`; for regression, the
        root mean square change in standard deviations of the labels.
    cv_score: cross-validated accuracy, F1 or R² on the labelled rows. They were chosen for being hard, so follow
        its trend, and do not take it for the accuracy on other rows.
    """

    labeled: int
    prediction_change: float | None
    cv_score: float | None


def loop_offers(task: Task | TaskName | None) -> set[str]:
    """The pool fields that the loop can fill. `targets` is never one: no strategy sees a label that was not told."""
    lacking = {"probabilities"} if task and not tasks.named(task).has_classes else set()
    return {"features", "labeled", "labels"} | FROM_THE_HEAD - lacking


class ActiveLearner:
    """Label a pool of n×d `features` in rounds.

    features: a matrix, or a dict of views of the same rows, such as several embeddings. The auto head weighs those
        by how well each explains the labels; any other head, and `class_features`, use the first.
    task: by default sets or lists of labels mean multilabel, fractional numbers regression, and all else classes.
    head: auto, which learns from the unlabelled rows too; linear, mlp, a class or function from the numbers of inputs
        and outputs to a torch or Lightning module, or a scikit-learn estimator. A regressor means regression.
        A mapping holds a name and parameters: `{"name": "sklearn.svm:SVC", "C": 10}`.
    trainer: arguments of Lightning's Trainer. With any, auto is linear.
    class_features: for each class, its name or description embedded as the rows were. With one class a row, auto takes
        them as examples, unless the labels contradict them.
    parameters: the strategy's.

    >>> learner = ActiveLearner(np.arange(100.0)[:, None], "random", seed=0)
    >>> rows = learner.ask(20)
    >>> learner.tell(rows, ["low" if row < 50 else "high" for row in rows])
    >>> learner.predict([[3.0], [97.0]]).tolist()
    ['low', 'high']
    """

    def __init__(
        self,
        features: Matrix | Views,
        strategy: str | Strategy = DEFAULT,
        *,
        seed: int | None = None,
        task: TaskName | None = None,
        head: object = AUTO,
        trainer: Choice = "default",
        class_features: Mapping[Label, ArrayLike] | None = None,
        **parameters: object,
    ) -> None:
        check("task", task, TaskName | None)
        self._views = as_views(features) if are_views(features) else None
        self.features = first_view(self._views) if self._views else as_matrix(features, "features")
        self._all = self._views or self.features
        self.strategy = create(DEFAULT if strategy == AUTO else strategy, **parameters)
        self.details: dict[str, Any] = {}  # of the last `ask`
        self._seed = int(generator(seed).integers(1 << 31))
        self._head = make_head(head, trainer, self.strategy)
        task = task_for(self._head.settings, task)
        self._task = tasks.named(task) if task else None
        self._labels: dict[int, Label] = {}
        self._held: set[int] = set()
        self._previous: Predictor | None = None
        self._check_needs(self._task)
        self._names = name_directions(class_features, self.features.shape[1])
        self.predictor = self._head.prior(self._all, self._task, self._names)  # of the labels so far

    @property
    def labels(self) -> dict[int, Label]:
        """What has been told, by row."""
        return dict(self._labels)

    @property
    def views(self) -> dict[str, float]:
        """The views that predictions need now, with their weights. Empty if the features are one matrix."""
        if not self._views:
            return {}
        return (self.predictor.views if self.predictor else {}) or {next(iter(self._views)): 1.0}

    @property
    def classes_(self) -> np.ndarray:
        """In the order of the columns of `predict_proba`."""
        return class_array(self.predictor.classes if self.predictor else [])

    def ask(self, budget: Budget) -> np.ndarray:
        """Rows to label next. They are not handed out again, whether or not they are told."""
        rng = np.random.default_rng([self._seed, len(self._labels.keys() | self._held)])
        count = resolve_budget(budget, self.features.shape[0])
        rows = self._considered(count, rng)
        pool, strategy = self._pool(rows), self.strategy
        lacks_losses = "loss" in strategy.uses and pool.loss is None
        if unmet_needs(strategy, pool.offers) or lacks_losses:
            if self.predictor and self.predictor.informed and "model" in wanted_by(strategy):
                raise InputError(f"The strategy {name_of(strategy)} needs a torch model, which this head is not.")
            log.warning(
                "%s needs a model, and there is none yet: starting with %s.", name_of(strategy), LABEL_FREE_START
            )
            strategy = create(LABEL_FREE_START)
        chosen = select(pool, count, strategy, seed=rng)
        self.details = chosen.details | ({} if strategy is self.strategy else {"cold_start": True})
        asked = chosen.indices if rows is None else rows[chosen.indices]
        self._held.update(asked.tolist())
        return asked

    def hold(self, rows: ArrayLike) -> None:
        """Keep rows from being asked for, as if they had been: those that are out already, or that nobody can label."""
        self._held.update(as_rows(rows, self.features.shape[0], "rows").tolist())

    def tell(self, rows: ArrayLike, labels: Iterable[Label]) -> None:
        """Labels for any rows, asked for or not. Telling a row again corrects it. On an error, nothing is kept."""
        rows = as_rows(rows, self.features.shape[0], "rows").tolist()
        given = listed_labels(labels, rows, self._task)
        if len(given) != len(rows):
            raise InputError(f"There are {len(given):,} labels for {len(rows):,} rows. Give one for each.")
        told = self._labels | {row: plain_label(label, row) for row, label in zip(rows, given, strict=True)}
        if told == self._labels:
            return
        last = self.predictor if self._labels else None
        # What began as classes does not turn into quantities only because most of the pool has been labelled.
        n = sys.maxsize if last and last.task.has_classes else self.features.shape[0]
        task = self._task or tasks.guess(list(told.values()), n)
        task_for(self._head.settings, task.name)
        self._check_needs(task)
        checked = {row: task.checked(label, row) for row, label in told.items()}
        self.predictor = self._head.learn(self._all, checked, task, self._names, self._seed, last)
        self._labels, self._previous = told, last

    def predict(self, features: Matrix | Views = None) -> np.ndarray:
        """A class, a tuple of classes or a value for each row of `features`, by default the pool's."""
        return self._predictor().predict(self._matrix(features))

    def predict_proba(self, features: Matrix | Views = None) -> np.ndarray:
        """n×C probabilities, with columns in the order of `classes_`."""
        if not self._predictor().task.has_classes:
            raise InputError("A regression has no probabilities. Use predict, or pass task='classification'.")
        return self._predictor().outputs(self._matrix(features))

    def signal(self) -> Signal:
        """How far the predictions moved with the last labels, and a cross-validated score."""
        now, before = self.predictor, self._previous
        if now is None or not now.informed or len(self._labels) < 2:
            return Signal(len(self._labels), None, None)
        change = None
        if before is not None and before.task == now.task:
            n = self.features.shape[0]
            watched = np.arange(0, n, 1 + n // WATCHED_ROWS)
            watched = lasting_sample(n, WATCHED_ROWS) if now.views else watched
            change = now.change_since(before, rows_of(self._all, watched))
        score = now.task.measure(now.labels, now.decode(now.out_of_fold))[now.task.metric]
        return Signal(len(self._labels), change, score)

    def _considered(self, count: int, rng: np.random.Generator) -> np.ndarray | None:
        """The taken rows and a fresh sample of the others, in order; or None for all."""
        n, size = self.features.shape[0], max(CANDIDATES, CANDIDATES_PER_PICK * count)
        taken = np.array(list(self._labels.keys() | self._held), np.int64)
        if wanted_by(self.strategy) and self._uses_dear_view():
            size = DEAR_CANDIDATES * math.ceil((8 * count + 3 * len(taken)) / DEAR_CANDIDATES)
            return np.union1d(taken, self._lasting(size)) if size < n else None
        if not self._head.asks_from_sample or not wanted_by(self.strategy) or n - len(taken) <= max(WHOLE_POOL, size):
            return None
        return np.union1d(taken, rng.choice(np.delete(np.arange(n), taken), size, replace=False))

    def _lasting(self, count: int) -> np.ndarray:
        return lasting_sample(self.features.shape[0], count)

    def _uses_dear_view(self) -> bool:
        """Whether a view in use is computed only as its rows are asked for."""
        others = list((self._views or {}).items())[1:]
        return any(isinstance(matrix, LazyRows) and name in self.views for name, matrix in others)

    def _pool(self, rows: np.ndarray | None = None) -> Pool:
        now, fields = self.predictor, dict[str, Any]()
        views = self._all if rows is None else rows_of(self._all, rows)
        features = now.space(views) if now and wanted_by(self.strategy) else first_view(views)
        if rows is not None and self._views:
            features = subset(features, np.arange(len(rows)))  # read once
        rows = np.arange(features.shape[0]) if rows is None else rows
        wanted = wanted_by(self.strategy) & loop_offers(now.task) if now and now.informed else set()
        if now and "probabilities" in wanted:
            fields["probabilities"] = now.alternatives(views)
        if now and "model" in wanted:
            fields["model"] = now.fitted.module
        if now and "loss" in wanted and len(now.rows) > 1:
            fields["loss"] = np.full(len(rows), np.nan)
            fields["loss"][np.searchsorted(rows, now.rows)] = now.task.losses(now.out_of_fold, now.targets)
        taken = sorted(self._labels.keys() | self._held)
        labels = [self._labels.get(row) for row in taken] if self._labels else None
        places = np.searchsorted(rows, taken)
        task = now.task if now else self._task
        return Pool(features, labeled=places, labels=labels, task=task.name if task else None, **fields)

    def _check_needs(self, task: Task | None) -> None:
        for need in unmet_needs(self.strategy, loop_offers(task)):
            raise InputError(
                f"The strategy {name_of(self.strategy)} needs {need.replace('|', ' or ')}, which "
                f"{'a regression' if need == 'probabilities' else 'labelling in rounds'} does not have. Try {DEFAULT}."
            )

    def _predictor(self) -> Predictor:
        if self.predictor is None:
            raise InputError("There are no labels yet. Tell some before you predict.")
        return self.predictor

    def _given_views(self, features: Matrix | Views) -> Views:
        """Those in use, of the user's."""
        given, known = as_views(features) if are_views(features) else {}, self._views or {}
        if not known:
            raise InputError("The pool is one matrix, so pass one here too, and no dict of views.")
        if not self.views.keys() <= given.keys():
            raise InputError(f"Pass a dict with the views in use, which are {', '.join(map(quoted, self.views))}.")
        for name in self.views:
            if (found := given[name].shape[1]) != (wanted := known[name].shape[1]):
                raise InputError(f"The view {quoted(name)} has {found} columns, but the pool's has {wanted}.")
        return {name: given[name] for name in self.views}

    def _matrix(self, features: Matrix | Views) -> Matrix | Views:
        if features is None:
            return self._all
        if are_views(features) or len(self._views or ()) > 1:
            return self._given_views(features)
        matrix = as_matrix(features, "features")
        if matrix.shape[1] != self.features.shape[1]:
            raise InputError(f"features has {matrix.shape[1]} columns, but the pool has {self.features.shape[1]}.")
        return matrix
