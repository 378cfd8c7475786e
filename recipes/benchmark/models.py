"""Language-model losses, beside the loop that people write by hand."""

import os
import tempfile
from collections.abc import Iterator

import numpy as np
import torch
from transformers import AutoModelForCausalLM

from recipes.benchmark.timing import line
from recipes.common import dataset, show_table, timed
from selectkit.models.language.examples import IGNORED
from selectkit.models.language.network import LanguageModel, collate
from selectkit.models.language.scorer import Scorer
from selectkit.models.loading import has_bfloat16

GPT = "distilbert/distilgpt2"
PRECISIONS = ["float32", "bfloat16"] if has_bfloat16(torch.device("cpu")) else ["float32"]


def losses() -> Iterator[dict]:
    data = dataset("viggo/train.csv", prompt="ref", response="mr")
    first, *dialogues = (data.dialogues[int(row)] for row in np.random.default_rng(0).permutation(len(data))[:129])
    encoding, network = LanguageModel(GPT).encoding(), AutoModelForCausalLM.from_pretrained(GPT)

    @torch.no_grad()
    def plain(some: list) -> np.ndarray:
        found = []
        for start in range(0, len(some), 16):
            batch = collate([encoding(dialogue) for dialogue in some[start : start + 16]])
            labels = batch.pop("labels")[:, 1:]
            each = torch.nn.functional.cross_entropy(
                network(**batch).logits[:, :-1].flatten(0, 1), labels.flatten(), reduction="none"
            )
            found += (each.view_as(labels).sum(dim=1) / (labels != IGNORED).sum(dim=1)).tolist()
        return np.array(found)

    plain([first])
    theirs, expected = timed(lambda: plain(dialogues))
    for precision, goal in zip(PRECISIONS, (2, 5), strict=False):
        scorer = Scorer(LanguageModel(GPT, device="cpu", precision=precision))
        scorer([first])
        ours, found = timed(lambda scorer=scorer: scorer(dialogues))
        yield line(
            f"distilgpt2's losses on 128 rows, {precision}",
            "a plain padded loop",
            ours,
            theirs,
            goal,
            f"within {np.abs(found / expected - 1).max():.1%}",
        )


def main() -> None:
    before = os.environ.get("SELECTKIT_CACHE", "")
    with tempfile.TemporaryDirectory() as os.environ["SELECTKIT_CACHE"]:
        show_table("benchmark", "models", list(losses()))
    os.environ["SELECTKIT_CACHE"] = before
