"""`selectkit finetune`: select, train and test, for each strategy and seed."""

import functools
import itertools
import logging
import os
import re
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from selectkit.columns.layout import Columns
from selectkit.commands.base import Job, command
from selectkit.commands.comparisons import FOLDER_HELP, SIZE_HELP, Compared, Lines, Runs, Testing
from selectkit.core.budget import Budget
from selectkit.core.dialogue import Dialogue, has_response
from selectkit.core.errors import InputError
from selectkit.core.options import Count, File, Help
from selectkit.core.result import Facts
from selectkit.core.strategy import Strategy, name_of
from selectkit.dataset.budgets import pick, token_budget
from selectkit.dataset.filters import Eligible
from selectkit.dataset.pools import Aimed, Dataset, Losses, Vectors
from selectkit.dataset.strategies import Rivals, auto_for, rivals_for
from selectkit.files.atomic import write_text
from selectkit.files.reading import Input, read_beside
from selectkit.models.language.examples import Example, warn_of_dropped
from selectkit.models.language.network import LanguageModel
from selectkit.models.language.recipe import Recipe
from selectkit.models.language.vocabulary import Vocabulary
from selectkit.models.loading import pick_device
from selectkit.numerics.sampling import at_most
from selectkit.report import losses

log = logging.getLogger("selectkit")


@dataclass(frozen=True, kw_only=True)
class Evaluation(Testing):
    test_size: Annotated[Budget, SIZE_HELP] = 0.1
    test_rows: Annotated[Count | None, Help("test on this many rows at most")] = None
    generate: Annotated[bool, Help("also generate answers, for exact match and GSM8k's final number")] = False


@dataclass(frozen=True, kw_only=True)
class FinetuneOptions(Job, Input, Losses, Vectors, Columns, Aimed, Recipe, Evaluation, Rivals):
    budget: Annotated[Budget | list[Budget] | None, Help("500, 0.1, 10% or 2M_tokens, or a list of those")] = None
    save: Annotated[bool, Help("keep each trained model")] = False
    out: Annotated[File, FOLDER_HELP] = "finetuning"


@dataclass(frozen=True, kw_only=True)
class Finetuned(Compared):
    auto: str | None = None
    training: Facts
    untrained_test_loss: object


@command(FinetuneOptions)
def finetune(options: FinetuneOptions) -> Finetuned:
    """Fine-tune a language model on subsets, to compare strategies."""
    budgets = list(options.budget) if isinstance(options.budget, list | tuple) else [options.budget]
    for budget in budgets or [None]:
        token_budget(budget)
    if options.vocabulary == "data" and (options.save or options.generate):
        raise InputError("vocabulary=data makes a model that can only be measured. Leave it out to save or generate.")
    groups = Columns.of(options), Vectors.of(options), Losses.of(options)
    data = Dataset(Input.of(options).read(), *groups, reference=options.reference, pairs=True)
    if data.model is None:
        raise InputError("Name the language model to train, as in model=distilgpt2 or model.name=FOLDER.")
    strategies = rivals_for(Rivals.of(options), auto_for(data, options.strategy), data.offers)
    # Lightning starts this command again for each further device, and only the first process may write.
    is_first = not int(os.environ.get("RANK", os.environ.get("LOCAL_RANK", 0)))
    runs = Runs(options.out, {name: v for name, v in options.config().items() if name != "budget"}, writes=is_first)
    trial = Trial(data, data.model, Recipe.of(options), Evaluation.of(options))
    if runs.unchecked and not all(map(trial.encoding.is_as_in_first_edition, [*trial.dialogues, *trial.test])):
        runs.set_aside("it may have made other tokens of these rows")

    runs.add(None, (losses.UNTRAINED, options.draw), trial.untrained)
    seeds = range(options.seed, options.seed + options.seeds)
    for budget, seed, (name, strategy) in itertools.product(budgets, seeds, strategies.items()):
        folder = runs.folder / "models" / re.sub(r"[^\w.%-]", "_", f"{name}-{budget}-{seed}") if options.save else None
        train = functools.partial(trial.trained, name, strategy, budget, seed, folder)
        key = (name, name_of(strategy), budget, seed, options.draw)
        runs.add(strategy, key, train, again=bool(folder and not folder.exists()))

    message = f"Compared {len(strategies)} strategies by their test loss." * is_first
    result = Finetuned(
        **vars(replace(data.read(message), model=data.model.name)),
        auto=name_of(strategies["auto"]) if "auto" in strategies else None,
        test=options.described(len(trial.test)),
        seeds=len(seeds),
        training={name: v for name, v in vars(trial.recipe).items() if v and name not in ("device", "trainer")},
        untrained_test_loss=runs.lines[0]["test_loss"],
        reused_runs=runs.reused,
        results=str(runs.table),
        report=str(runs.report),
        strategies=losses.compare(runs.lines) if is_first else [],
    )
    if is_first:
        write_text(runs.report, losses.page(runs.lines, result.facts()))
    return result


def _may_not_fit(dialogue: Dialogue) -> bool:
    """Every model takes one plain response."""
    trained = [turn for turn in dialogue.turns if turn.trained]
    return bool(dialogue.ids) or len(trained) > 1 or any(turn.calls or turn.reasoning for turn in trained)


class Trial:
    """What all runs share: the rows to choose from, the test rows, and how to train."""

    def __init__(self, data: Dataset, model: LanguageModel, recipe: Recipe, evaluation: Evaluation) -> None:
        self.data, self.model, self.recipe, self.evaluation = data, model, recipe, evaluation
        source = self.dialogues = data.layout.dialogues(data.table)
        if evaluation.test:
            table = read_beside(data.table, evaluation.test)
            source, self.rows, held = (
                data.layout_of(table).dialogues(table),
                np.arange(len(data)),
                np.arange(len(table)),
            )
        else:
            self.rows, held = evaluation.hold_out(len(data))
        answered = np.fromiter(map(has_response, self.dialogues), bool, len(data))
        if not answered[self.rows].any():
            raise InputError(f"No row of {data.table.name} has a response to train on. Name its column with response=.")
        if silent := int(np.sum(~answered[self.rows])):
            data.table.notes.append(f"{silent:,} rows have no response, and were kept out of the rows to choose from")
        self.rows = self.rows[answered[self.rows]]
        test = [
            source[row] for row in at_most(held, evaluation.test_rows or len(held), np.random.default_rng(0)).tolist()
        ]
        self.test = [dialogue for dialogue in test if has_response(dialogue)]
        if not self.test:
            raise InputError("No test row has a response. Name its column with response=.")
        if silent := len(test) - len(self.test):
            data.table.notes.append(f"{silent:,} test rows have no response, and were left out of the test")
        from selectkit.models import lightning
        from selectkit.models.language import finetuning

        lightning.make_trainer(finetuning.trainer_settings(recipe))  # refuses bad options before the first run
        self.encoding = model.encoding()
        # This also meets a row that the model cannot take before the first run does.
        doubtful = filter(_may_not_fit, itertools.chain(self.dialogues, self.test if evaluation.test else []))
        warn_of_dropped(sum(self.encoding(dialogue).dropped for dialogue in doubtful), model.name)

    def untrained(self) -> Lines:
        line = {"strategy": losses.UNTRAINED, "seed": self.evaluation.seed, "budget": 0, "rows": 0, "tokens": 0}
        return [line | self._metrics(self._load())]

    def trained(self, name: str, strategy: Strategy, budget: Budget | None, seed: int, folder: Path | None) -> Lines:
        from selectkit.models.language.finetuning import fine_tune

        started = time.perf_counter()
        chosen = pick(self.data, strategy, budget, seed, Eligible(self.rows))
        seconds = {"select_seconds": round(time.perf_counter() - started, 2)}
        examples = self._examples([self.dialogues[row] for row in chosen.indices.tolist()])
        weights = chosen.weights if self.recipe.weighted else None
        started = time.perf_counter()
        if (network := fine_tune(self._load, examples, weights, self.recipe, seed)) is None:
            return []
        seconds["train_seconds"] = round(time.perf_counter() - started, 2)
        if folder:
            self._save(network, folder)
        size = {"rows": len(chosen), "tokens": int(self.data.token_counts[chosen.indices].sum())}
        metrics = self._metrics(network)
        log.info("%s, %s rows, seed %d: test loss %.4f", name, f"{len(chosen):,}", seed, metrics["test_loss"])
        return [{"strategy": name, "seed": seed, "budget": budget, **size, **metrics, **seconds}]

    @functools.cached_property
    def _vocabulary(self) -> Vocabulary | None:
        cut = self.recipe.vocabulary == "data"
        return Vocabulary(map(self.encoding, [*self.dialogues, *self.test])) if cut else None

    def _examples(self, dialogues: Sequence[Dialogue]) -> list[Example]:
        examples = list(map(self.encoding, dialogues))
        return list(map(self._vocabulary.renumbered, examples)) if self._vocabulary else examples

    def _load(self) -> Any:
        network = self.model.network(self.encoding.seq2seq, "float32")
        return self._vocabulary.cut(network) if self._vocabulary else network

    def _metrics(self, network: Any) -> dict[str, float]:
        import torch

        from selectkit.models.language import evaluation, finetuning

        device = pick_device(self.recipe.device)
        halved = str(finetuning.trainer_settings(self.recipe)["precision"]).startswith("bf16")
        with torch.autocast(device.type, torch.bfloat16, enabled=halved):
            metrics = evaluation.token_metrics(network.to(device), self._examples(self.test))
            if not np.isfinite(metrics["test_loss"]):
                raise InputError("Training diverged. Lower learning_rate=, or pass trainer.precision=32-true.")
            return metrics | (
                evaluation.generation_metrics(network, self.encoding, self.test) if self.evaluation.generate else {}
            )

    def _save(self, network: Any, folder: Path) -> None:
        draft = folder.with_name(f".{folder.name}.tmp")
        try:
            network.save_pretrained(draft)
            self.encoding.tokenizer.save_pretrained(draft)
            shutil.rmtree(folder, ignore_errors=True)
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
