"""A table with its columns understood: the source of everything that a pool can hold."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.budget import resolve_budget
from selectkit.core.errors import InputError
from selectkit.core.parameters import build
from selectkit.core.pool import Pool
from selectkit.core.targets import Task, target_array
from selectkit.data import names
from selectkit.data.cells import to_text
from selectkit.data.labels import read_labels
from selectkit.data.layout import Layout, find_layout, find_target
from selectkit.data.npy import ArrayTable, load_array
from selectkit.data.numbers import read_numbers
from selectkit.data.reading import files_of, read
from selectkit.data.table import ReadOptions, Table
from selectkit.data.tabular import TableEncoder
from selectkit.models.embedding import Embedder, make_embedder
from selectkit.models.language_model import LanguageModel
from selectkit.models.scorer import Scorer
from selectkit.models.tokens import DEFAULT_TOKENIZER, prompt_lengths, response_tokens
from selectkit.numerics.blocks import Matrix
from selectkit.numerics.ragged import Ragged

Config = Mapping[str, Any]
Summary = dict[str, Any]

COLUMN_OPTIONS = ("text", "prompt", "response", "features")
FILE_OPTIONS = ("data", "embeddings", "test", "reference", "exclude", "taken")


def read_table(path: str | None, config: Config) -> Table:
    if path is None:
        raise InputError("Name the file to read, after the command or as data=.")
    return read(path, ReadOptions(**{option.name: config[option.name] for option in fields(ReadOptions)}))


def read_other(path: str, config: Config) -> Table:
    """A file beside the input, such as the test set. What was said of the input holds for it only if they are alike."""
    alike = Path(path).suffix == Path(config["data"] or "").suffix
    own = {"sheet": None, "header": config["header"] if config["header"] in (0, True) else None}
    return read_table(path, {**config, **own}) if alike else read(path, ReadOptions(skip_bad=config["skip_bad"]))


def input_files(config: Config) -> list[Path]:
    """Every file that the run reads, and so must not write."""
    given = [config[option] for option in FILE_OPTIONS if config.get(option)]
    return [
        file for paths in given for path in ([paths] if isinstance(paths, str) else paths) for file in files_of(path)
    ]


def hold_out(n: int, config: Config) -> tuple[np.ndarray, np.ndarray]:
    """The rows to choose from, and those to test on."""
    count = resolve_budget(config["test_size"], n, "test_size")
    if count >= n:
        raise InputError(f"test_size={config['test_size']} leaves none of the {n:,} rows to choose from.")
    shuffled = np.random.default_rng([config["seed"], n]).permutation(n)
    return np.sort(shuffled[count:]), np.sort(shuffled[:count])


class Dataset:
    """Nothing costly happens until it is asked for."""

    def __init__(
        self, table: Table, config: Config, *, labelled: bool = False, pairs: bool = False, layout: Layout | None = None
    ) -> None:
        """`labelled` looks for a target. `pairs` takes two text columns for a prompt and its response."""
        self.table, self.config = table, config
        columns = {option: config[option] for option in COLUMN_OPTIONS}
        self.target = None if config["target"] is None else table.find(config["target"])
        if labelled and self.target is None:
            self.target = find_target(table, columns)
        self.loss_column = None if config.get("losses") is None else table.find(config["losses"])
        reserved = [column for column in (self.target, self.loss_column) if column]
        self.layout = layout or find_layout(table, **columns, reserved=reserved)
        if pairs and self.layout.kind == "text" and len(self.layout.columns) == 2 and not self.layout.named:
            self.layout = Layout("dialogue", self.layout.columns[:1], self.layout.columns[1:])
        if self.target in self.layout.used:
            raise InputError(f"The column {self.target!r} cannot be both the target and an input.")
        self.embedder: Embedder = make_embedder(config["embedder"], config["device"])
        self.model = self._model()
        self.scorer = Scorer(self.model, config.get("objective", "loss")) if self.model else None
        self.facts: Summary = {}
        self._given = self._given_embeddings()
        self._reference = read_other(config["reference"], config) if config.get("reference") else None

    def __len__(self) -> int:
        return len(self.table)

    @property
    def offers(self) -> set[str]:
        """The pool fields that this file and these options can fill."""
        there = {"features": True, "targets": self.target, "loss": self.loss_column or self.model}
        there |= {"tokens": self.layout.has_text, "reference": self._reference is not None}
        return {name for name, source in there.items() if source}

    def pool(self, wanted: Collection[str], **more: Any) -> Pool:
        """With only the `wanted` fields computed, the cheap ones first so that bad input is met early."""
        wanted = self.offers & set(wanted)
        if "targets" in wanted:
            more.update(task=self.labels[0], targets=target_array(*self.labels))
        if "loss" in wanted:
            more.update(loss=self._losses())
        if "tokens" in wanted:
            more.update(tokens=self.tokens)
        if self._reference is not None and "reference" in wanted:
            more.update(reference=self.features_of(self._reference))
        return Pool(self.features if "features" in wanted else np.zeros((len(self), 1), np.int8), **more)

    @cached_property
    def labels(self) -> tuple[Task, list[Any]]:
        task, labels = read_labels(self.table, str(self.target), self.config["task"])
        self.facts["target"] = f"{self.target} ({task})"
        return task, labels

    @cached_property
    def features(self) -> Matrix:
        if self._given is not None:
            self.facts["embeddings"] = self.config["embeddings"]
            return self._given
        if self.layout.kind == "table":
            self.facts["features"] = {**self._encoder.treatment, "intercept": "added"}
            return self._encoder.features
        features = self._featurized(self.table)
        if self.layout.has_text:
            self.facts["embedder"] = {
                "name": self.embedder.name,
                "dimensions": features.shape[1],
                **self.embedder.facts,
            }
        return features

    @cached_property
    def tokens(self) -> Ragged:
        self.facts["tokenizer"] = name = self.model.name if self.model else DEFAULT_TOKENIZER
        return response_tokens(self.layout.dialogues(self.table), name)

    @cached_property
    def token_counts(self) -> np.ndarray:
        """Of each row's prompt and response."""
        return self.tokens.lengths + prompt_lengths(self.layout.dialogues(self.table), self.facts["tokenizer"])

    def features_of(self, other: Table) -> Matrix:
        """Another table's rows, in the space of this one's."""
        if self._given is not None and not isinstance(other, ArrayTable):
            raise InputError(f"embeddings= covers only {self.table.name}, so {other.name} cannot be compared with it.")
        width = self.features.shape[1]
        if isinstance(other, ArrayTable) and self._given is not None:
            features = other.matrix
        else:
            features = self._encoder(other) if self.layout.kind == "table" else self._featurized(other)
        if features.shape[1] != width:
            raise InputError(f"{other.name} has {features.shape[1]} columns, but {self.table.name} has {width}.")
        return features

    def feature_columns(self, table: Table) -> list[str]:
        """The columns that the features come from, as `table` spells them."""
        return [
            table.find(name) for name in (self._encoder.kinds if self.layout.kind == "table" else self.table.columns)
        ]

    @property
    def label_column(self) -> str | None:
        """A column that is no input, and whose name says that it holds labels."""
        return next(
            (name for name in map(self.table.lookup, names.LABEL) if name and name not in self.layout.used), None
        )

    def layout_of(self, other: Table) -> Layout:
        """This table's columns if the other has them; texts may also come in a format of their own."""
        if other is self.table:
            return self.layout
        try:
            return self.layout.applied_to(other)
        except InputError:
            target = other.lookup(self.target)
            if self.layout.has_text and (layout := find_layout(other, reserved=[target] if target else [])).has_text:
                return layout
            raise

    def glimpse(self, index: int, length: int = 70) -> dict[str, str]:
        """The start of a row's content, and its target."""
        row = self.table.row(index)
        cells = (f"{name} {to_text(row.get(name))}" for name in (self.layout.used or self.table.columns)[:length])
        content = " ".join((self.layout.text(row) if self.layout.has_text else ", ".join(cells)).split())
        target = {"target": to_text(row.get(self.target))} if self.target else {}
        return {**target, "content": content if len(content) <= length else f"{content[: length - 1]}…"}

    def summary(self) -> Summary:
        """What was read and used so far."""
        found: Summary = {"input": self.table.name, "rows": len(self), "columns": str(self.layout), **self.facts}
        notes = list(self.table.notes)
        if self.table.skipped:
            found["skipped"] = len(self.table.skipped)
        if long := self.facts.get("embedder", {}).get("truncated"):
            notes.append(f"{long:,} rows are longer than the embedder's window, and only their start was embedded")
        if self.scorer and "model" in found:
            found["model"] = {"name": self.scorer.model.name, "objective": self.scorer.objective, **self.scorer.facts}
        return {**found, "notes": notes}

    @cached_property
    def _encoder(self) -> TableEncoder:
        return TableEncoder(self.table, self.layout.columns, self.layout.named)

    def _featurized(self, table: Table) -> Matrix:
        if self.layout.has_text:
            return self.embedder(self.layout_of(table).texts(table))
        if not isinstance(table, ArrayTable):
            raise InputError(f"{table.name} must be an array too, to be compared with {self.table.name}.")
        return table.matrix

    def _model(self) -> LanguageModel | None:
        settings = self.config.get("model") or {}
        if not settings.get("name"):
            return None
        if not self.layout.has_text:
            raise InputError(f"model= needs text, but {self.table.name} was read as {self.layout}.")
        return build(LanguageModel, {"device": self.config["device"], **settings}, "model")

    def _given_embeddings(self) -> Matrix | None:
        if (path := self.config["embeddings"]) is None:
            return None
        array = load_array(Path(path).expanduser())
        rows = len(self) + len(self.table.skipped)
        if array.ndim != 2 or len(array) != rows:
            raise InputError(f"{path} has the shape {array.shape}, but {self.table.name} has {rows:,} rows.")
        return array[self.table.input_rows(np.arange(len(self)))] if self.table.skipped else array

    def _losses(self) -> Any:
        if self.loss_column:
            self.facts["losses"] = self.loss_column
            return read_numbers(self.table, self.loss_column, self.table.column(self.loss_column))
        self.facts["model"] = None
        dialogues, scorer = self.layout.dialogues(self.table), self.scorer
        return lambda rows: scorer and scorer([dialogues[row] for row in rows.tolist()])
