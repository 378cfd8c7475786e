"""`selectkit finetune`: select, train and test, for each strategy and seed."""

import functools
import itertools
import logging
import os
import re
import shutil
import time
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.auto import recommended
from selectkit.core.budget import Budget
from selectkit.core.dialogue import ASSISTANT, Dialogue
from selectkit.core.errors import InputError
from selectkit.core.strategy import Strategy, name_of
from selectkit.models.encoding import Example
from selectkit.models.language_model import LanguageModel
from selectkit.models.loading import pick_device
from selectkit.models.vocabulary import Vocabulary
from selectkit.numerics.sampling import at_most
from selectkit.report import losses
from selectkit.workflows.choosing import strategies_for
from selectkit.workflows.dataset import Config, Dataset, Summary, hold_out, read_other, read_table
from selectkit.workflows.filters import Eligible
from selectkit.workflows.picking import pick, token_budget
from selectkit.workflows.results import Lines, Results, facts_of

log = logging.getLogger("selectkit")


def run(config: Config) -> Summary:
    budgets = config["budget"] if isinstance(config["budget"], list) else [config["budget"]]
    for budget in budgets or [None]:
        token_budget(budget)
    if config["vocabulary"] == "data" and (config["save"] or config["generate"]):
        raise InputError("vocabulary=data makes a model that can only be measured. Leave it out to save or generate.")
    data = Dataset(read_table(config["data"], config), config, pairs=True)
    if data.model is None:
        raise InputError("Name the language model to train, as in model=distilgpt2 or model.name=FOLDER.")
    strategies = strategies_for(config, recommended(data.offers), data.offers)
    # Lightning starts this command again for each further device, and only the first process may write.
    results = Results(config, "budget", writes=not int(os.environ.get("RANK", os.environ.get("LOCAL_RANK", 0))))
    trial = Trial(data, data.model, config)
    split = not config["test"] and config["seed"]

    results.add(None, (losses.UNTRAINED, split), trial.untrained)
    seeds = range(config["seed"], config["seed"] + config["seeds"])
    for budget, seed, (name, strategy) in itertools.product(budgets, seeds, strategies.items()):
        folder = (
            results.folder / "models" / re.sub(r"[^\w.%-]", "_", f"{name}-{budget}-{seed}") if config["save"] else None
        )
        train = functools.partial(trial.trained, name, strategy, budget, seed, folder)
        results.add(
            strategy, (name, name_of(strategy), budget, seed, split), train, again=bool(folder and not folder.exists())
        )
    if not results.writes:
        return {}

    facts = {
        **data.summary(),
        "model": data.model.name,
        **({"auto": name_of(strategies["auto"])} if "auto" in strategies else {}),
        "test": f"{len(trial.test):,} rows {f'of {path}' if (path := config['test']) else 'held out'}",
        "seeds": len(seeds),
        "training": {
            name: config[name]
            for name in ("epochs", "batch_size", "learning_rate", "lora", "weighted", "vocabulary")
            if config[name]
        },
        "untrained_test_loss": results.lines[0]["test_loss"],
    }
    files = results.finish(losses.page(results.lines, facts_of(facts)))
    return {
        "message": f"Compared {len(strategies)} strategies by their test loss.",
        **facts,
        **files,
        "strategies": losses.compare(results.lines),
    }


class Trial:
    """What all runs share: the rows to choose from, the test rows, and how to train."""

    def __init__(self, data: Dataset, model: LanguageModel, config: Config) -> None:
        self.data, self.model, self.config = data, model, config
        self.dialogues = data.layout.dialogues(data.table)
        if config["test"]:
            table = read_other(config["test"], config)
            source, self.rows, held = (
                data.layout_of(table).dialogues(table),
                np.arange(len(data)),
                np.arange(len(table)),
            )
        else:
            source, (self.rows, held) = self.dialogues, hold_out(len(data), config)
        test = (
            source[row] for row in at_most(held, config["test_rows"] or len(held), np.random.default_rng(0)).tolist()
        )
        self.test = [dialogue for dialogue in test if any(turn.role == ASSISTANT for turn in dialogue)]
        if not self.test:
            raise InputError("No test row has a response. Name its column with response=.")
        from selectkit.models import finetuning, training

        self.settings = finetuning.Settings(**{field.name: config[field.name] for field in fields(finetuning.Settings)})
        training.make_trainer(finetuning.trainer_settings(self.settings))  # refuses bad options before the first run
        self.encoding = model.encoding()

    def untrained(self) -> Lines:
        return [
            {
                "strategy": losses.UNTRAINED,
                "seed": self.config["seed"],
                "budget": 0,
                "rows": 0,
                "tokens": 0,
                **self._metrics(self._load()),
            }
        ]

    def trained(self, name: str, strategy: Strategy, budget: Budget, seed: int, folder: Path | None) -> Lines:
        from selectkit.models.finetuning import fine_tune

        started = time.perf_counter()
        chosen = pick(self.data, strategy, budget, seed, Eligible(self.rows))
        seconds = {"select_seconds": round(time.perf_counter() - started, 2)}
        examples = self._examples([self.dialogues[row] for row in chosen.indices.tolist()])
        weights = chosen.weights if self.config["weighted"] else None
        started = time.perf_counter()
        if (network := fine_tune(self._load, examples, weights, self.settings, seed)) is None:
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
        return (
            Vocabulary(map(self.encoding, [*self.dialogues, *self.test]))
            if self.config["vocabulary"] == "data"
            else None
        )

    def _examples(self, dialogues: Sequence[Dialogue]) -> list[Example]:
        examples = list(map(self.encoding, dialogues))
        return list(map(self._vocabulary.renumbered, examples)) if self._vocabulary else examples

    def _load(self) -> Any:
        network = self.model.network(self.encoding.seq2seq, "float32")
        return self._vocabulary.cut(network) if self._vocabulary else network

    def _metrics(self, network: Any) -> dict[str, float]:
        import torch

        from selectkit.models import evaluation, finetuning

        device = pick_device(self.config["device"])
        halved = str(finetuning.trainer_settings(self.settings)["precision"]).startswith("bf16")
        with torch.autocast(device.type, torch.bfloat16, enabled=halved):
            metrics = evaluation.token_metrics(network.to(device), self._examples(self.test))
            if not np.isfinite(metrics["test_loss"]):
                raise InputError("Training diverged. Lower learning_rate=, or pass trainer.precision=32-true.")
            return metrics | (
                evaluation.generation_metrics(network, self.encoding, self.test) if self.config["generate"] else {}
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
