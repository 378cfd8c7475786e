"""Small tasks from the public data, as prompts with responses, and SmolLM2 trained on some of their rows."""

import csv
import functools
import json
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from recipes.common import data_file, folder
from selectkit.core.dialogue import SYSTEM, Dialogue, Turn, exchange
from selectkit.core.options import preset
from selectkit.models.language.network import LanguageModel
from selectkit.models.language.recipe import Recipe
from selectkit.report.comparison import paired

Pair = tuple[str, str]
Metrics = dict[str, float]
MODEL = LanguageModel(**preset("model", "smollm2"), device="cpu", precision="float32")
RECIPE = Recipe(epochs=1, batch_size=4, lora=16, learning_rate=1e-3, device="cpu")


def lines(name: str) -> list[dict]:
    return [json.loads(line) for line in Path(data_file(name)).read_text("utf-8").splitlines()]


def table(name: str, delimiter: str = ",", encoding: str = "utf-8-sig") -> list[list[str]]:
    with open(data_file(name), newline="", encoding=encoding) as file:
        return list(
            csv.reader(file, delimiter=delimiter, quoting=csv.QUOTE_MINIMAL if delimiter == "," else csv.QUOTE_NONE)
        )


def wikisql(split: str) -> list[Pair]:
    """In lower case and without aliases, which halves the tokens."""
    return [
        (row["question"].strip(), re.sub(r"TABLEalias0\.|_FIELD| AS TABLEalias0", "", row["sql"]).lower())
        for row in lines(f"wikisql/{split}.jsonl")
    ]


def viggo(split: str) -> list[Pair]:
    return [(utterance, meaning) for meaning, utterance in table(f"viggo/{split}.csv")[1:]]


def banking77(split: str) -> list[Pair]:
    return [(text.strip(), intent) for text, intent in table(f"banking77/{split}.csv")[1:]]


def alpaca() -> list[Pair]:
    rows = json.loads(Path(data_file("chat/alpaca_en_demo.json")).read_bytes())
    return [(f"{row['instruction']}\n{row['input']}".strip(), row["output"]) for row in rows]


def shuffled(pairs: Sequence[Pair], seed: int = 0) -> list[Pair]:
    return [pairs[row] for row in np.random.default_rng(seed).permutation(len(pairs))]


def saved(path: Path, pairs: Sequence[Pair]) -> Path:
    path.write_text("".join(json.dumps({"prompt": prompt, "response": response}) + "\n" for prompt, response in pairs))
    return path


def chosen(summary: dict) -> list[int]:
    return json.loads(Path(summary["record"]).read_text())["indices"]


class Journal:
    """Keeps each run as it ends."""

    def __init__(self, recipe: str) -> None:
        self.path = folder(recipe) / "runs.jsonl"
        self.path.touch()

    @property
    def runs(self) -> list[dict]:
        return [json.loads(line) for line in self.path.read_text().splitlines()]

    def train(
        self,
        name: str,
        seed: int,
        rows: Callable[[], Sequence[Pair]],
        tests: dict[str, list[Pair]],
        answer: bool = True,
    ) -> None:
        from selectkit.models.language import evaluation, finetuning

        if {run["task"] for run in self.runs if (run["rows"], run["seed"]) == (name, seed)} >= tests.keys():
            return
        started, examples = time.monotonic(), [_encoding()(_dialogue(pair)) for pair in rows()]
        network = finetuning.fine_tune(lambda: MODEL.network(False, "float32"), examples, None, RECIPE, seed)
        for task, pairs in tests.items():
            dialogues = list(map(_dialogue, pairs))
            metrics = evaluation.token_metrics(network, list(map(_encoding(), dialogues)))
            metrics |= evaluation.generation_metrics(network, _encoding(), dialogues) if answer else {}
            cost = {"tokens": sum(len(one.inputs) for one in examples), "seconds": round(time.monotonic() - started)}
            with self.path.open("a") as file:
                print(json.dumps({"task": task, "rows": name, "seed": seed, **cost, **metrics}), file=file)

    def compared(self, task: str, name: str, baseline: str) -> dict[str, object]:
        """Means over the seeds that both have, and paired 95% intervals."""
        own, other = (
            {run["seed"]: run for run in self.runs if (run["task"], run["rows"]) == (task, one)}
            for one in (name, baseline)
        )
        seeds = sorted(own.keys() & other.keys())
        row: dict[str, object] = {"task": task, "rows": name, "against": baseline, "seeds": len(seeds)}
        for metric, scale, digits in (("tokens", 1, 0), ("test_loss", 1, 3), ("exact_match", 100, 1)):
            if seeds and metric in own[seeds[0]]:
                ours, theirs = ({seed: runs[seed][metric] for seed in seeds} for runs in (own, other))
                row[metric] = " against ".join(f"{scale * np.mean([*v.values()]):,.{digits}f}" for v in (ours, theirs))
                row |= {} if metric == "tokens" else {f"{metric}: difference": paired(ours, theirs).text(scale, digits)}
        return row


@functools.cache
def _encoding():
    return MODEL.encoding()


def _dialogue(pair: Pair) -> Dialogue:
    """The empty system turn stands in for the template's own, which is a quarter of a short row's tokens."""
    return Dialogue((Turn(SYSTEM, ""), *exchange(*pair).turns))
