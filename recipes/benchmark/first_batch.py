"""A campaign on a sample of a large pool: the time to its first batch, the accuracy of its model, and its stops."""

import os
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

import selectkit
from recipes.benchmark.candidates import labelled, many_texts
from recipes.common import in_a_new_process, show_table
from recipes.screening import DESIGNED_ON, SET_ASIDE, review, start_of
from recipes.stopping import GIVEN, RECALL, claimed, stop
from selectkit.numerics.relevance import Examples, likeliest
from selectkit.numerics.terms import Counts, Terms

ROUNDS, BATCH, SEEDS = 4, 50, 8
# The two smaller pools would get no sample by default, so theirs is half of the rows.
SAMPLES = {"Banking77": "50%", "SST-2": "50%", "GoEmotions": "auto"}


def speed() -> Iterator[dict[str, object]]:
    texts = many_texts(100_000)
    for count in (5000, len(texts)):
        with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, SELECTKIT_CACHE=folder):
            texts[:count].to_json(file := Path(folder, "texts.jsonl"), orient="records", lines=True)
            before, campaign = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), Path(folder, "campaign")
            seconds = in_a_new_process("campaign", "start", campaign, f"data={file}")
            seconds += in_a_new_process("campaign", "ask", campaign, f"out={Path(folder, 'batch.csv')}")
            spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        yield {"texts": count, "seconds": seconds, "CPU seconds": spent}


def scores(name: str, seed: int) -> list[float]:
    """In per cent, on the sample and on all rows. Each seed orders the pool anew, and so has another sample."""
    pool, test = labelled(name)
    pool, found = pool.sample(frac=1, random_state=seed).sort_values("label", kind="stable"), []
    for candidates in (SAMPLES[name], "all"):
        with tempfile.TemporaryDirectory() as folder:
            options = {"embedder": "minilm", "task": "classification", "candidates": candidates, "seed": seed}
            campaign = selectkit.Campaign.start(folder, pool.text.tolist(), **options)
            for _ in range(ROUNDS):
                campaign.tell(ids := campaign.ask(BATCH).ids, "class " + pool.label.iloc[ids])
            predicted = campaign.model().predict(test.text.tolist(), cache=True)
        found.append(100 * float(np.mean(predicted == "class " + test.label)))
    return found


def accuracy(name: str) -> dict[str, object]:
    """The means, and the standard error of their difference."""
    sample, whole = np.transpose([scores(name, seed) for seed in range(SEEDS)])
    difference = f"{np.mean(sample - whole):+.1f} ± {np.std(sample - whole, ddof=1) / SEEDS**0.5:.1f}"
    return {"set": name, "candidates": SAMPLES[name], "sample": sample.mean(), "all": whole.mean(), "gap": difference}


def read_by_words(terms: Terms, truth: np.ndarray) -> np.ndarray:
    """Whether each row is relevant, in the order in which words alone rank them from one row of each class."""
    read, free = np.array(start_of(truth, 0)), np.random.default_rng(0).permutation(len(truth))
    while len(free := free[~np.isin(free, read)]):
        if truth[free].any():
            free = likeliest(terms, None, Examples(read[truth[read]], read[~truth[read]]), free)
        read = np.append(read, free[: 10 + len(read) // 10])
    return truth[read]


def stops() -> Iterator[dict[str, object]]:
    """Of a screening whose rows are never embedded."""
    banking, reviews = labelled("Banking77")[0], [review(name) for name in (*DESIGNED_ON, *SET_ASIDE)]
    pools = {
        "each class of Banking77": [(banking.text, [banking.label == name for name in banking.label.unique()])],
        "six reviews": [([" ".join(one.values()) for one in records], [truth]) for records, truth in reviews],
    }
    for name, cases in pools.items():
        counted = ((Terms.of(Counts.of(list(texts))), truths) for texts, truths in cases)
        orders = [read_by_words(terms, np.asarray(truth, bool)) for terms, truths in counted for truth in truths]
        ends = (stop(order, lambda order, read: claimed(order, read, given=GIVEN).can_stop) for order in orders)
        recalls = np.array([order[:end].sum() / order.sum() for order, end in zip(orders, ends, strict=True)])
        yield {"pools": name, "runs": len(orders), "recall": recalls.mean(), "short": int((recalls < RECALL).sum())}


def main() -> None:
    show_table("benchmark", "first batch, speed", list(speed()))
    show_table("benchmark", "first batch, accuracy", [accuracy(name) for name in SAMPLES])
    show_table("benchmark", "first batch, stops by words", list(stops()))
