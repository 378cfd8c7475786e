"""A table with its columns understood: the source of everything that a pool can hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Annotated

import numpy as np

from selectkit.columns import names
from selectkit.columns.classes import Classes
from selectkit.columns.declared import TASK, declared_task
from selectkit.columns.detection import find_layout
from selectkit.columns.finding_labels import find_target, unread_labels, unread_marker
from selectkit.columns.labels import labels_in
from selectkit.columns.layout import Columns, Layout
from selectkit.columns.nesting import check_nesting
from selectkit.columns.survey import Dialogues, Mapped
from selectkit.columns.targets import spelled, with_target
from selectkit.columns.tools import Gathered, annotators_own, label_column, tool_of
from selectkit.columns.tools.annotators import NOBODY
from selectkit.core import loss
from selectkit.core.dialogue import sides_of
from selectkit.core.notes import sentences
from selectkit.core.options import Choice, File, Help, Names, Options, listed, preset
from selectkit.core.plugin import AUTO
from selectkit.core.pool import Pool
from selectkit.core.result import Result
from selectkit.core.texts import Texts
from selectkit.core.validation import build
from selectkit.dataset.scores import Scores, scores_in
from selectkit.errors import InputError
from selectkit.files.cells import to_text
from selectkit.files.numbers import read_numbers
from selectkit.files.readers.npy import load_array
from selectkit.files.several import Several
from selectkit.files.table import Row, Table
from selectkit.modalities.base import Modality
from selectkit.modalities.choosing import layout_by_file, modality_of
from selectkit.modalities.unreadable_pictures import narrowed
from selectkit.modalities.view_sets import Views, ViewSet
from selectkit.modalities.views import Given, Provenance, View
from selectkit.models.embedders.automatic import language_notes
from selectkit.models.embedders.base import Embedder
from selectkit.models.embedders.candidates import Candidates
from selectkit.models.embedders.choosing import is_of_the_model
from selectkit.models.embedders.decoding import Picture
from selectkit.models.language.network import LanguageModel
from selectkit.models.language.scorer import Objective, Scorer
from selectkit.models.language.states import HiddenStates
from selectkit.models.language.tokens import DEFAULT_TOKENIZER, prompt_lengths, response_tokens
from selectkit.models.loading import OnDevice
from selectkit.numerics.blocks import Matrix, dense
from selectkit.numerics.ragged import Ragged
from selectkit.tasks import Label, Task, TaskName


@dataclass(frozen=True, kw_only=True)
class GivenVectors(OnDevice):
    embeddings: Annotated[File | None, Help("an .npy file with a vector for each row, in place of the embedder")] = None


@dataclass(frozen=True, kw_only=True)
class Vectors(GivenVectors):
    embedder: Annotated[
        Choice,
        Help(
            "makes vectors: auto goes by the language; a name, a hub id, a folder or module:Class; for labels to "
            "choose among, a list such as [minilm,e5]",
            True,
        ),
    ] = AUTO


@dataclass(frozen=True, kw_only=True)
class WithModel(Options):
    model: Annotated[Choice | None, Help("the language model; model.name= takes any hub id or folder", True)] = "none"


@dataclass(frozen=True, kw_only=True)
class Losses(WithModel):
    objective: Annotated[Objective, Help("what the language model measures: loss or gradient_norm")] = "loss"
    losses: Annotated[str | None, Help("a column that holds losses already; empty cells are predicted")] = None


@dataclass(frozen=True, kw_only=True)
class Aimed(Options):
    reference: Annotated[File | Names, Help("files of examples of the tasks to serve, which take turns")] = None


@dataclass(frozen=True, kw_only=True)
class Read(Result):
    """What was read, and what was made of it."""

    input: str
    rows: int
    format: str
    columns: str
    unread: list[str]  # the paths of the text that nothing accounts for
    target: str | None = None
    losses: str | None = None
    model: Mapping[str, object] | str | None = None
    tokenizer: str | None = None
    embeddings: str | None = None
    embedder: Mapping[str, object] | None = None
    features: Mapping[str, str] | None = None
    skipped: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Dataset:
    """Nothing costly happens until it is asked for."""

    source: Table  # what outputs copy
    modality: Modality
    view: View
    embedder: Embedder | HiddenStates
    candidates: Candidates | None = None  # where there are several views
    task: TaskName | None
    classes: Classes
    loss_column: str | None
    score_column: str | None = None
    scorer: Scorer | None
    max_length: int | None  # of the model, if that was set
    references: Sequence[Table]
    aside: Sequence[str] = ()

    @staticmethod
    def of(
        source: Table,
        columns: Columns,
        vectors: Vectors,
        losses: Losses | None = None,
        *,
        reference: File | Names = None,
        best: str | None = None,
        labelled: bool = False,
        pairs: bool = False,
        layout: Layout | None = None,
        several: bool = False,
        aside: Sequence[str] = (),
    ) -> "Dataset":
        """`labelled` looks for a target. `pairs` takes two text columns for a prompt and its response.

        The columns that are set `aside` are read only where the user names them.
        With `several`, labels will choose among the `views`, so `embedder=` may be a list, and auto stands for one.
        """
        table, losses = with_target(source, columns.target), losses or Losses()
        for name in layout.reserved if layout else ():  # labels stay out of the text of later rows too
            table = with_target(table, name, needed=False)
        target = label_column(table, spelled(columns.target)) if columns.target else None
        target = find_target(table, columns) if labelled and target is None else target
        loss_column = None if losses.losses is None else table.find(losses.losses)
        score_column = None if best is None else table.find(best)
        reserved = [*filter(None, (target, loss_column, score_column)), *aside]
        layout = layout or _layout(table, columns, reserved, bool(vectors.embeddings))
        rows = modality_of(layout, table, target)
        rows = rows.as_pairs() if pairs else rows
        if len(sound := rows.sound_rows()) < len(table):
            source, rows = narrowed(source, sound), replace(rows, table=narrowed(table, sound))
        if target in rows.layout.used:
            raise InputError(f"The column {target!r} cannot be both the target and an input.")
        if score_column in rows.layout.used:
            raise InputError(f"The column {score_column!r} cannot be both the score of best= and an input.")
        model, choice = _model(rows, losses.model or "none", vectors.device), vectors.embedder
        candidates = None
        if several and "texts" in rows.holds and not vectors.embeddings:
            candidates = Candidates.of(choice, vectors.device, lambda: rows.languages)
        embedder: Embedder | HiddenStates
        if model and is_of_the_model(choice):
            embedder = HiddenStates(model)
        else:
            embedder = candidates.first if candidates else rows.embedder(choice, vectors.device)
        return Dataset(
            source=source,
            modality=rows,
            view=_given(rows.table, vectors.embeddings) if vectors.embeddings else rows.view(embedder),
            embedder=embedder,
            candidates=candidates,
            task=columns.task,
            classes=Classes(listed(columns.classes)),
            loss_column=loss_column,
            score_column=score_column,
            scorer=Scorer(model, losses.objective) if model else None,
            max_length=_max_length(losses.model or "none"),
            references=[rows.beside(path) for path in listed(reference)],
            aside=aside,
        )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def table(self) -> Table:
        return self.modality.table

    @property
    def layout(self) -> Layout:
        return self.modality.layout

    @property
    def target(self) -> str | None:
        return self.modality.target

    @property
    def dialogues(self) -> Dialogues:
        return self.modality.dialogues

    @property
    def pictures(self) -> Sequence[Picture]:
        return self.modality.pictures

    @property
    def features(self) -> Matrix:
        return self.view.features

    def views(self, words: bool = False) -> Views:
        """Of which the first is `features`. `words` adds that view to several, for rows with several labels."""
        return self._views_with_words if words and self.candidates else self._views

    @cached_property
    def _views(self) -> Views:
        features = self.features
        if not self.candidates:
            return ViewSet.single(features).applied(self.modality, features)
        found, notes = ViewSet.fitted(self.modality, self.candidates)
        return replace(found.applied(self.modality, features), notes=notes)

    @cached_property
    def _views_with_words(self) -> Views:
        return replace(self._views, set=self._views.set.with_words(self.modality))

    @property
    def embeddings(self) -> str | None:
        """Where the features come from, if they were given."""
        return self.view.name if isinstance(self.view, Given) else None

    @property
    def model(self) -> LanguageModel | None:
        return self.scorer.model if self.scorer else None

    @property
    def tokenizer(self) -> str:
        return self.model.name if self.model else DEFAULT_TOKENIZER

    @property
    def offers(self) -> set[str]:
        """The pool fields that this file and these options can fill."""
        answered, has_texts = self.dialogues.survey.answered, len(self.dialogues)
        there: dict[str, object] = {
            "features": True,
            "targets": self.target,
            "loss": self.loss_column or (self.model and answered),
            "scores": self.score_column,
            "tokens": answered,
            "texts": has_texts,
            "reference": self.references,
            "reference_groups": self.references,
            "reference_texts": has_texts and self.references,
        }
        return {name for name, source in there.items() if source}

    def pool(self, wanted: Collection[str], labeled: np.ndarray | None = None) -> Pool:
        """With only the `wanted` fields computed, the cheap ones first so that bad input is met early."""
        wanted = self.offers & set(wanted)
        task, labels = self.labels if "targets" in wanted else (None, [])
        others = self.references if wanted & {"reference", "reference_texts"} else []
        groups = np.repeat(np.arange(len(others)), [*map(len, others)]) if others else None
        return Pool(
            labeled=labeled,
            task=task.name if task else None,
            targets=task.pool_targets(labels) if task else None,
            loss=self._losses if "loss" in wanted else None,
            scores=self.scores.values if "scores" in wanted else None,
            tokens=self.tokens if "tokens" in wanted else None,
            texts=Texts(self._words_of(self.table).__getitem__, np.arange(len(self))) if "texts" in wanted else None,
            reference_texts=[*chain(*map(self._words_of, others))] if "reference_texts" in wanted else None,
            reference=np.vstack([dense(self.view.features_of(one)) for one in others])
            if "reference" in wanted
            else None,
            reference_groups=groups if "reference_groups" in wanted else None,
            features=self.features if "features" in wanted else np.zeros((len(self), 1), np.int8),
        )

    @cached_property
    def are_all_pairs(self) -> bool:
        """Whether the rows, and all their references, have prompts with responses."""
        return all(self.modality.of(table).has_pairs for table in (self.table, *self.references))

    @cached_property
    def labels(self) -> tuple[Task, list[Label]]:
        return labels_in(self.table, str(self.target), self.task, classes=self.classes)

    @cached_property
    def scores(self) -> Scores:
        return scores_in(self.table, str(self.score_column), lambda: self.features)

    @cached_property
    def tokens(self) -> Ragged:
        return response_tokens(self.dialogues, self.tokenizer)

    @cached_property
    def token_counts(self) -> np.ndarray:
        """Of each row's prompt and response."""
        return self.tokens.lengths + prompt_lengths(self.dialogues, self.tokenizer)

    @property
    def label_column(self) -> str | None:
        """A column that is no input, and whose name says that it holds labels."""
        if (tool_of(self.table) or isinstance(self.table, Gathered)) and (column := label_column(self.table)):
            return column
        return next((c for c in map(self.table.lookup, names.LABEL) if c and c not in self.layout.used), None)

    def account_for_labels(self, column: str | None) -> None:
        """Note what looks like labels, other than this column of them."""
        if column or self.modality.may_hold_labels:
            self.table.notes.take(unread_labels(self.table, self.layout, column, self.aside))

    def label_of(self, row: Row) -> object:
        column = self.target or self.label_column
        return column and self.table.named(column, row.get(column))

    def glimpse(self, index: int, length: int = 70) -> dict[str, object]:
        """A row's number in the input, its target, and the start of its content."""
        number = int(self.table.input_rows(np.array(index)))
        target = {"target": to_text(self.table.row(index).get(self.target))} if self.target else {}
        return {"row": number, **target, "content": self.modality.preview(index, length)}

    def read(self, message: str, used: Collection[str], view: View | None = None) -> Read:
        """What was read, and where the pool fields that a run `used` came from. `view` is a sample's."""
        used, scorer, rows, view = self.offers & {*used}, self.scorer, self.modality, view or self.view
        provenance, notes = (view.provenance(), view.notes()) if "features" in used else (Provenance(), [])
        if self.embedder.facts:  # it has run, if only for a check
            notes += language_notes(self.embedder, lambda: rows.languages)
        if self.target:
            self.account_for_labels(self.target)
        elif not any(note.kind == "unread_labels" for note in self.table.notes):
            notes += unread_marker(self.table, self.layout)
        if self.table.options.annotator not in (None, NOBODY) and not isinstance(self.source, Gathered):
            self.table.notes.add("not_gathered", "annotator= joined no lines here, so each is a row")
        is_scored = "loss" in used and not self.loss_column
        return Read(
            message=message,
            input=self.table.name,
            rows=len(self),
            format=rows.format,
            columns=str(rows),
            unread=rows.unread,
            target=f"{self.target} ({self.labels[0].name})" if "targets" in used else None,
            losses=self.loss_column if "loss" in used else None,
            model={"name": scorer.model.name, "objective": scorer.objective, **scorer.facts}
            if scorer and is_scored
            else None,
            tokenizer=self.tokenizer if "tokens" in used else None,
            skipped=len(self.table.skipped) or None,
            notes=sentences([*self.table.notes, *notes, *rows.notes()]),
            **provenance,
        )

    def _words_of(self, table: Table) -> Mapped[str]:
        texts = self.modality.of(table).texts
        return Mapped(texts.dialogues, sides_of) if self.are_all_pairs else texts

    @cached_property
    def _losses(self) -> loss.Losses:
        if self.loss_column:
            return read_numbers(self.table, self.loss_column, self.table.column(self.loss_column))
        dialogues, scorer = self.dialogues, self.scorer
        return lambda rows: scorer([dialogues[row] for row in rows.tolist()]) if scorer else []


def _layout(table: Table, columns: Columns, reserved: list[str], embedded: bool) -> Layout:
    tool = tool_of(table)
    tools_own = [name for name in table.columns if tool.is_bookkeeping(name) or (tool and name == label_column(table))]
    tools_own += annotators_own(table)
    tools_own += [TASK] if declared_task(table) else []
    if isinstance(table, Several):
        return layout_by_file(table, columns, reserved + tools_own, embedded)
    layout = find_layout(table, columns, reserved + tools_own, embedded)
    check_nesting(table, layout)
    return layout


def _model(rows: Modality, choice: Choice, device: str) -> LanguageModel | None:
    if choice == "none" or not (settings := preset("model", choice)).get("name"):
        return None
    rows.need_text("model=")
    return build(LanguageModel, {"device": device, **settings}, "model")


def _max_length(choice: Choice) -> int | None:
    """A limit needs no model."""
    if choice == "none" or "max_length" not in (settings := preset("model", choice)):
        return None
    return build(LanguageModel, {**settings, "name": settings.get("name") or ""}, "model").max_length


def _given(table: Table, path: File) -> View:
    array, rows = load_array(path), len(table) + (0 if isinstance(table, Several) else len(table.skipped))
    rows += len(table.whole) - len(table) if isinstance(table, Gathered) else 0  # a vector for each line will do
    if array.ndim != 2 or len(array) not in (rows, len(table)):
        cause = "".join(f" {note}." for note in table.notes if note.kind == "empty_rows")
        raise InputError(f"{path} has the shape {array.shape}, but {table.name} has {rows:,} rows.{cause}")
    return Given(table, str(path), array[table.input_rows(np.arange(len(table)))] if len(array) > len(table) else array)
