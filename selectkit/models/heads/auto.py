"""The default head, which learns from the unlabelled rows, the class names and all views of the pool."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from selectkit.models.heads.geometry import Geometry
from selectkit.models.heads.head import Head, Names
from selectkit.models.heads.pool_aware import PoolAware
from selectkit.models.heads.predictor import Memo, Predictor
from selectkit.models.heads.views import are_views, first_view
from selectkit.models.heads.weighing import Weighing
from selectkit.numerics.blocks import Matrix
from selectkit.tasks import CLASSIFICATION, Label, Task


@dataclass
class AutoHead(Head):
    """It knows one pool, whose geometry it makes when that is first needed."""

    _geometry: Geometry | None = None
    _memo: Memo | None = None
    _pool: Matrix | None = None  # which views are centred on, whatever part of it a learner has
    asks_from_sample = True

    def resume(self, features: Matrix, stored: bytes | None = None, memo: Memo | None = None) -> bytes | None:
        self._pool, features = features if are_views(features) else None, first_view(features)
        known = Geometry.restore(stored) if stored else None
        self._geometry, self._memo = known.extended(features) if known else Geometry.of(features), memo
        return None if self._geometry is known else self._geometry.dump()

    def prior(self, features: Matrix, task: Task | None, names: Names) -> Predictor | None:
        task = task or CLASSIFICATION
        return self.learn(features, {}, task, names, 0, None) if len(names) > 1 and task.exclusive else None

    def learn(
        self, features: Matrix, labels: Mapping[int, Label], task: Task, names: Names, seed: int, last: Predictor | None
    ) -> Predictor:
        memo, first = last.memo if last else self._memo, first_view(features)
        own = PoolAware(first, labels, task, partial(self._geometry_of, first), names, memo or {})
        return Weighing(features, own, self._pool) if are_views(features) and len(features) > 1 else own

    def _geometry_of(self, features: Matrix) -> Geometry:
        self._geometry = self._geometry or Geometry.of(features)
        return self._geometry
