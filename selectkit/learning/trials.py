"""The runs of `finetune`: select rows, train on them, and test."""

import functools
import itertools
import json
import logging
import re
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np

from selectkit.core.budget import Budget
from selectkit.core.dialogue import Dialogue, has_response
from selectkit.core.options import Count, Help, Settings, listed, preset
from selectkit.core.plugin import AUTO, name_of
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.dataset.budgets import pick
from selectkit.dataset.filters import Eligible, Filters, eligible
from selectkit.dataset.pools import Dataset
from selectkit.dataset.strategies import Rivals, auto_for, name_and_parameters, rivals_for
from selectkit.errors import InputError
from selectkit.files.reading import read_beside
from selectkit.learning.comparisons import MODELS, SIZE_HELP, Lines, Runs, Testing
from selectkit.learning.migrations import copies_setting, set_aside_other_tokens
from selectkit.models.embedders import texts
from selectkit.models.language import memory, scorer
from selectkit.models.language.examples import Example, warn_of_dropped
from selectkit.models.language.network import LanguageModel
from selectkit.models.language.ranks import ALONE, Ranks
from selectkit.models.language.recipe import Recipe
from selectkit.models.language.vocabulary import Vocabulary
from selectkit.numerics.sampling import at_most

if TYPE_CHECKING:
    from transformers import PreTrainedModel

KEPT_OUT = "kept out of the rows to choose from"

log = logging.getLogger("selectkit")


@dataclass(frozen=True, kw_only=True)
class Evaluation(Testing):
    test_size: Annotated[Budget, SIZE_HELP] = 0.1
    test_rows: Annotated[Count | None, Help("test on this many rows at most")] = None
    generate: Annotated[bool, Help("also generate answers, for exact match and GSM8k's final number")] = False


def strategies_for(rivals: Rivals, data: Dataset, runs: Runs) -> dict[str, Strategy]:
    """In a folder that has runs of `auto`, it stands for what it stood for then."""
    single = name_and_parameters(rivals.strategy)[0]
    names = [*listed(rivals.strategies), single] if rivals.strategies else [single or AUTO]
    if not any(map(_is_auto, names)):
        return rivals_for(rivals, AUTO, data.offers)
    if stored := _stored_auto(runs):
        data.table.notes.add("auto", "auto took {name}, as it did in the stored runs", name=stored["name"])
    return rivals_for(rivals, stored or auto_for(data, rivals.strategy), data.offers)


def _is_auto(label: object) -> bool:
    return isinstance(label, str) and label.partition("+")[0] == AUTO


def _stored_auto(runs: Runs) -> Settings | None:
    with suppress(ValueError, TypeError):
        for label, name, *rest in map(json.loads, runs.names):
            if _is_auto(label):
                parameters = next((part for part in rest if isinstance(part, dict)), {})
                return {"name": name} | ({"over": parameters["over"]} if "over" in parameters else {})
    return None


def _may_not_fit(dialogue: Dialogue) -> bool:
    """Every model takes one plain response."""
    trained = [turn for turn in dialogue.turns if turn.trained]
    return bool(dialogue.ids) or len(trained) > 1 or any(turn.calls or turn.reasoning for turn in trained)


class Trial:
    """What all runs share: the rows to choose from, the test rows, and how to train."""

    def __init__(
        self, data: Dataset, model: LanguageModel, recipe: Recipe, evaluation: Evaluation, dtype: str | None
    ) -> None:
        """`dtype` is that of the weights in the stored runs, if there are any."""
        self.data, self.model, self.recipe, self.evaluation = data, model, recipe, evaluation
        source = self.dialogues = data.dialogues
        notes, self.used = data.table.notes, {"tokens"}  # the fields of a pool that were computed
        if evaluation.test:
            source = data.modality.of(read_beside(data.table, evaluation.test)).dialogues
            self.rows, held = np.arange(len(data)), np.arange(len(source))
        else:
            self.rows, held = evaluation.hold_out(len(data))
        answered = np.fromiter(map(has_response, self.dialogues), bool, len(data))
        if not answered[self.rows].any():
            raise InputError(f"No row of {data.table.name} has a response to train on. Name its column with response=.")
        if silent := int(np.sum(~answered[self.rows])):
            notes.add("no_response", "{count:,} rows have no response, and were " + KEPT_OUT, count=silent)
        self.rows = self.rows[answered[self.rows]]
        allowed = np.intersect1d(self.rows, eligible(data, Filters()).rows)
        self.rows, self.reference_copies = allowed, len(self.rows) - len(allowed)
        if not len(allowed):
            raise InputError(
                f"Every row of {data.table.name} is a copy of a reference row. Name other examples with reference=."
            )
        if copies := self.reference_copies:
            notes.add("reference_copies", "{count:,} copies of reference rows were " + KEPT_OUT, count=copies)
        held = at_most(held, evaluation.test_rows or len(held), np.random.default_rng(0))
        self.test = list(filter(has_response, map(source.__getitem__, held.tolist())))
        if not self.test:
            raise InputError("No test row has a response. Name its column with response=.")
        if silent := len(held) - len(self.test):
            notes.add(
                "no_response", "{count:,} test rows have no response, and were left out of the test", count=silent
            )
        from selectkit.models.language.plan import Plan

        self.encoding = model.encoding()
        self.plan, self.ranks, self._fits = Plan(model, recipe, dtype), ALONE, False
        # This also meets a row that the model cannot take before the first run does.
        doubtful = filter(_may_not_fit, itertools.chain(self.dialogues, self.test if evaluation.test else []))
        warn_of_dropped(sum(self.encoding(dialogue).dropped for dialogue in doubtful), model.name)

    def join(self, runs: Runs, config: Settings) -> None:
        """Go on with the folder's runs, and share them with the trainer's other processes, which start here."""
        settings = {name: value for name, value in config.items() if name != "budget"}
        trainer = preset("trainer", self.recipe.trainer)
        if trainer.get("strategy") == "fsdp" and not self.plan.sharded:  # the runs are those of the default trainer
            settings["trainer"] = {name: v for name, v in trainer.items() if name != "strategy"} | {"devices": 1}
        settings |= copies_setting(runs, self.reference_copies, self.data.table.notes)
        runs.go_on(settings | {"weights": self.plan.dtype}, writes=self.plan.trainer.is_global_zero)
        self.ranks = Ranks.joined(self.plan.trainer)
        if any(names != runs.names for names in self.ranks.gathered(runs.names)):
            raise InputError(f"The processes find different runs in {runs.folder}. Put out= on a disk that they share.")
        set_aside_other_tokens(runs, self.encoding, itertools.chain(self.dialogues, self.test))

    def compare(
        self, strategies: Mapping[str, Strategy], budgets: Sequence[Budget | None], runs: Runs, save: bool
    ) -> None:
        """The first run is that of the untrained model."""
        draw = self.evaluation.draw
        runs.add(None, ("untrained", draw), self._untrained)
        for budget, seed, (name, strategy) in itertools.product(budgets, self.evaluation.each_seed, strategies.items()):
            title = re.sub(r"[^\w.%-]", "_", f"{name}-{budget}-{seed}")
            folder = runs.folder / MODELS / title if save and runs.folder else None
            train = functools.partial(self._trained, name, strategy, budget, seed, folder)
            novelty = self.data.view.novelty if "features" in wanted_by(strategy) else []
            key = (name, name_of(strategy), budget, seed, draw, *novelty)
            runs.add(strategy, key, train, again=self.ranks.gathered(bool(folder and not folder.exists()))[0])

    @functools.cached_property
    def footprint(self) -> memory.Footprint:
        """With a batch of the longest rows that may be chosen, and of the longest responses."""

        def longest(lengths: np.ndarray) -> list[Example]:
            rows = self.rows[np.argsort(lengths[self.rows])[-self.recipe.batch_size :]]
            return [self.encoding(self.dialogues[row]) for row in rows.tolist()]

        examples, answers = longest(self.data.token_counts), longest(self.data.tokens.lengths)
        batch = memory.Batch(
            rows=len(examples),
            length=max(example.length for example in examples),
            response_tokens=sum(example.response_tokens for example in answers),
        )
        vocabulary = len(self._vocabulary.tokens) if self._vocabulary else None
        return memory.footprint(self.plan.skeleton, self.recipe, self.plan.setup, batch, vocabulary)

    def _untrained(self) -> Lines:
        self._check_fit()
        line = {"strategy": "untrained", "seed": self.evaluation.seed, "budget": 0, "rows": 0, "tokens": 0}
        return [line | self._metrics(self._load())]

    def _trained(self, name: str, strategy: Strategy, budget: Budget | None, seed: int, folder: Path | None) -> Lines:
        from selectkit.models.language.finetuning import fine_tune

        self._check_fit()
        started = time.perf_counter()
        chosen = self.ranks.from_first(lambda: self._chosen(strategy, budget, seed))
        seconds = {"select_seconds": round(time.perf_counter() - started, 2)}
        examples = self._examples([self.dialogues[row] for row in chosen.indices.tolist()])
        weights = chosen.weights if self.recipe.weighted else None
        started = time.perf_counter()
        network = fine_tune(self._load, examples, weights, self.recipe, seed)
        seconds["train_seconds"] = round(time.perf_counter() - started, 2)
        self.plan.reclaim()
        if folder:
            self.ranks.from_first(lambda: self._save(network, folder))
        size = {"rows": len(chosen), "tokens": int(self.data.token_counts[chosen.indices].sum())}
        metrics = self._metrics(network)
        if self.ranks.is_first:
            log.info("%s, %s rows, seed %d: test loss %.4f", name, f"{len(chosen):,}", seed, metrics["test_loss"])
        return [{"strategy": name, "seed": seed, "budget": budget, **size, **metrics, **seconds}]

    def _check_fit(self) -> None:
        """Before the first run that is made, so that a finished comparison opens on any machine."""
        if not self._fits:
            need, plan, self._fits = self.footprint, self.plan, True
            self.ranks.from_first(lambda: memory.check_fit(need, plan.capacity, self.recipe, plan.setup))

    def _chosen(self, strategy: Strategy, budget: Budget | None, seed: int) -> Selection:
        """The networks that the strategy needed leave the device afterwards."""
        chosen = pick(self.data, strategy, budget, seed, Eligible(self.rows)).chosen
        self.used |= set(wanted_by(strategy))
        if scorer.unload() | texts.unload():
            self.plan.reclaim()
        return Selection(chosen.indices, chosen.weights)

    @functools.cached_property
    def _vocabulary(self) -> Vocabulary | None:
        cut = self.recipe.vocabulary == "data"
        return Vocabulary(map(self.encoding, [*self.dialogues, *self.test])) if cut else None

    def _examples(self, dialogues: Sequence[Dialogue]) -> list[Example]:
        examples = list(map(self.encoding, dialogues))
        return list(map(self._vocabulary.renumbered, examples)) if self._vocabulary else examples

    def _load(self) -> "PreTrainedModel":
        network = self.model.network(self.encoding.seq2seq, self.plan.dtype)
        self.ranks.wait()  # a slow download must not be waited for in training, which has a timeout
        return self._vocabulary.cut(network) if self._vocabulary else network

    def _metrics(self, network: "PreTrainedModel") -> dict[str, float]:
        """This uses the network up, so that the device is free for the next."""
        import torch

        from selectkit.models.language import evaluation

        plan = self.plan
        with torch.autocast(plan.device.type, torch.bfloat16, enabled=plan.precision.startswith("bf16")):
            metrics = evaluation.token_metrics(plan.for_testing(network), self._examples(self.test), self.ranks)
            if not np.isfinite(metrics["test_loss"]):
                raise InputError("Training diverged. Lower learning_rate=, or pass trainer.precision=32-true.")
            if self.evaluation.generate:
                metrics |= evaluation.generation_metrics(network, self.encoding, self.test, self.ranks)
        network.to("meta")
        return metrics

    def _save(self, network: "PreTrainedModel", folder: Path) -> None:
        draft = folder.with_name(f".{folder.name}.tmp")
        try:
            network.save_pretrained(draft)
            self.encoding.tokenizer.save_pretrained(draft)
            shutil.rmtree(folder, ignore_errors=True)
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
