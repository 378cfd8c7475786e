"""A campaign as an object, which takes and gives rows and labels in memory."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from selectkit.campaign import ask, decisions, disputes, intake, rename, review, status, tell, undo
from selectkit.campaign.autolabel.results import Autolabelled
from selectkit.campaign.autolabel.rounds import Autolabelling, autolabel
from selectkit.campaign.exchange.labels import from_program
from selectkit.campaign.featurizer import NewRows, featurizer_of
from selectkit.campaign.goals import GOALS, goal_of
from selectkit.campaign.goals.base import Question, Request
from selectkit.campaign.guidelines import Guided
from selectkit.campaign.model import Model, head_and_pool, model_of
from selectkit.campaign.store import opened
from selectkit.campaign.store.settings import Setup
from selectkit.core.budget import Budget
from selectkit.core.ledger import watching
from selectkit.core.memory import InMemory
from selectkit.core.options import File, Names
from selectkit.dataset.strategies import Named
from selectkit.files.folders import format_of
from selectkit.files.reading import read
from selectkit.files.several import Inputs
from selectkit.files.table import ReadOptions, Table
from selectkit.tasks import Label


class _Default(int):
    """A number that the caller did not give."""


_TWENTY = _Default(20)


class Campaign:
    """Labelling in rounds, kept in a folder that the `campaign` commands can use at the same time.

    Rows come as a file, a folder, a frame, an array, or a list of texts, pictures or dicts; to `start` and `add`, also
    as a list of files or frames. `options` are those of the commands.
    """

    def __init__(self, folder: File) -> None:
        with opened(folder) as store:
            self.folder = store.path.parent.absolute()

    @classmethod
    @watching()
    def start(cls, folder: File, data: object, **options: object) -> Self:
        reading, guidelines = (
            _reading(options),
            Guided.create(guidelines=options.pop("guidelines", None)).guidelines_text(),
        )
        setup = Setup.create(**options)
        reading = GOALS[setup.goal].reading(reading)
        table = _several(data, reading) or read(
            data if isinstance(data, str | os.PathLike) else InMemory(data), reading
        )
        intake.start(folder, table, setup, guidelines)
        return cls(folder)

    @watching()
    def add(
        self,
        data: object,
        *,
        target: Names = None,
        classes: intake.Named = None,
        merge: bool | None = None,
        **options: object,
    ) -> intake.Added:
        with opened(self.folder) as store:
            reading = goal_of(store).reading(_reading(options))
            table = _several(data, reading) or featurizer_of(store).table(data, reading)
            return intake.add(store, table, target, NewRows.create(**options), classes, merge)

    def ask(
        self,
        budget: Budget = 50,
        *,
        audit: bool = False,
        batch: int | None = None,
        strategy: Named | None = None,
        **options: object,
    ) -> ask.Batch:
        """The `ids` and `rows` to label next. They are not handed out again, but `batch` repeats an open one."""
        request = Request.create(budget=budget, audit=audit, batch=batch, strategy=strategy, **options)
        with opened(self.folder) as store:
            return ask.ask_for_program(store, request)

    @watching()
    def tell(
        self, ids: Iterable[int], labels: Iterable[Label], *, labeller: str | None = None, model_labelled: bool = False
    ) -> tell.Taken:
        """Labels for any rows. Telling a row again corrects it, and an error keeps nothing.

        None leaves a row open, and an empty set says that no label applies. The labels of different `labeller`s
        are votes, and those that are `model_labelled` yield to any person's.
        """
        how = tell.Telling.create(labeller=labeller, model_labelled=model_labelled)
        with opened(self.folder) as store:
            return tell.tell(store, [partial(from_program, store, list(ids), labels)], how)

    def autolabel(self, budget: Budget = 50, **options: object) -> Autolabelled:
        """Model labels for the most useful rows, from at most `budget` requests to `llm={"url": …, "model": …}`."""
        how = Autolabelling.create(budget=budget, **options)
        with opened(self.folder) as store:
            return autolabel(store, how)

    def status(self, *, by: str | None = None, width: float | None = None) -> status.Status:
        """With goal="measure" it has `estimates`: also `by` a column's groups, and the labels that a `width` takes.

        With goal="screen" it has `screening`, with `screened`, `found`, `recall_at_least` and `can_stop`.
        """
        with opened(self.folder) as store:
            return status.status(store, Question.create(by=by, width=width))

    def review(self, budget: Budget = _TWENTY, *, disputed: bool = False) -> review.Review:
        """The `ids`, `rows` and `labels` that are likeliest wrong, with what is `suggested`.

        With `disputed`, the rows whose `votes` differ: all, unless a budget is given. A tell with no name settles them.
        """
        with opened(self.folder) as store:
            if disputed:
                return disputes.disputed(store, None if budget is _TWENTY else budget)
            return review.review(store, budget)

    def rename(self, old: str, new: str) -> rename.Renamed:
        with opened(self.folder) as store:
            return rename.rename(store, old, new)

    def undo(self, tell: int | None = None) -> undo.Undone:
        with opened(self.folder) as store:
            return undo.undo(store, tell)

    @property
    def labels(self) -> dict[int, Label]:
        """What has been told, by id."""
        with opened(self.folder) as store:
            return store.labels()

    def model(self) -> Model:
        """What `selectkit.load` would give for the labels so far: a scikit-learn estimator."""
        with opened(self.folder) as store:
            return model_of(store)

    def predict(self, data: object = None, **options: object) -> np.ndarray:
        """The head's label for each of these new rows, or else for each of the pool's.

        Where there are guesses, these are the mended labels. New rows bring theirs in the column of `guess=`.
        """
        with opened(self.folder) as store:
            if data is not None and store.settings.setup.guess:
                return decisions.labels_of_new(store, data, goal_of(store).reading(_reading(options)), options)
            if data is not None:
                return model_of(store).predict(data, **options)
            if store.guesses():
                return decisions.as_array(decisions.of_pool(store), store.settings.task)
            head, pool = head_and_pool(store)
            return head.labels(pool)


def _several(data: object, reading: ReadOptions) -> Table | None:
    """Of a list of frames, or of files of rows. Any other list holds the rows themselves: texts, or pictures' paths."""
    if not isinstance(data, list | tuple) or not all(_is_file_of_rows(one) or hasattr(one, "columns") for one in data):
        return None
    inputs: list[Any] = [one if _is_file_of_rows(one) else InMemory(one, f"data[{at}]") for at, one in enumerate(data)]
    if not any(isinstance(one, InMemory) or os.path.exists(os.path.expanduser(one)) for one in inputs):
        return None  # texts that are the names of files
    return Inputs(inputs, **{name: getattr(reading, name) for name in ReadOptions.declared()}).read()


def _is_file_of_rows(item: object) -> bool:
    return isinstance(item, str | os.PathLike) and format_of(Path(item)) is not None


def _reading(options: dict[str, object]) -> ReadOptions:
    """Takes the options of reading out of `options`."""
    return ReadOptions.create(**{name: options.pop(name) for name in ReadOptions.declared() if name in options})
