"""A stored campaign as a learner."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.targets import classes_of
from selectkit.data.answers import Spelling
from selectkit.data.campaign_store import Store
from selectkit.numerics.blocks import subset
from selectkit.workflows.learner import ActiveLearner


class Training:
    """The learner over every row but the audited ones, which must stay unseen."""

    def __init__(self, store: Store, strategy: Mapping[str, Any] | None = None) -> None:
        config = store.get("config")
        self.features = store.features()
        audited = set(store.audited())
        self.ids = np.setdiff1d(np.arange(len(store)), list(audited))
        self.labels = {row: label for row, label in store.labels().items() if row not in audited}
        parameters = dict(strategy or config["strategy"])
        pool = self.features if len(self.ids) == len(store) else subset(self.features, self.ids)
        options = {name: config[name] for name in ("seed", "head", "trainer")}
        self.learner = ActiveLearner(pool, parameters.pop("name"), task=store.get("task"), **options | parameters)

    def tell(self, rows: list[int]) -> None:
        self.learner.tell(np.searchsorted(self.ids, rows), [self.labels[row] for row in rows])

    def ask(self, budget: int, out: set[int]) -> list[int]:
        self.learner.hold(np.flatnonzero(np.isin(self.ids, list(out))))
        return self.ids[self.learner.ask(budget)].tolist()


def spelling_of(store: Store, decimal: str | None) -> Spelling:
    config, task = store.get("config"), store.get("task")
    known = [*classes_of(task, store.labels().values()), *(config["classes"] or [])]
    return Spelling(task, known, config["skip_label"], decimal)


def protected(store: Store) -> list[Path]:
    """The files that no output may replace."""
    return [store.path, *(Path(path) for _, _, path, _ in store.sources() if Path(path).exists())]
