"""`select` on a sample of a large pool: the time that it takes, and the accuracy that its picks give."""

import logging
import os
import resource
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import selectkit
from recipes.common import data_file, in_a_new_process, show_table
from recipes.samples import SAMPLES, Sample
from selectkit.dataset.sampling import FEWEST

BUDGET, SEEDS = 200, 20
# Each with the file of its test rows. The size of the sample was chosen on the first two.
SETS = {
    "Banking77": (Sample("banking77/train.csv", "category"), "banking77/test.csv"),
    "SST-2": (SAMPLES["SST-2"], "sst2/test.tsv"),
    "GoEmotions": (SAMPLES["GoEmotions"], "goemotions/test.tsv"),
}


def texts_of(sample: Sample) -> pd.DataFrame:
    path = data_file(sample.file)
    rows = pd.read_json(path, lines=True) if path.endswith(".jsonl") else pd.read_csv(path, **sample.reading)
    return pd.DataFrame({"text": rows[sample.texts[0]], "label": rows[sample.target].astype(str)}).dropna()


def labelled(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole pool, sorted by class, and the test rows. Of several labels, the first counts."""
    sample, test_file = SETS[name]
    pool, test = (texts_of(replace(sample, file=file)) for file in (sample.file, test_file))
    pool, test = (rows.assign(label=rows.label.str.split(",").str[0]) for rows in (pool, test))
    return pool.sort_values("label", kind="stable"), test


def accuracy(name: str, sizes: tuple[int, ...] = (FEWEST,)) -> dict[str, object]:
    """The mean and its standard error, in per cent. The vectors are given, so that they are read only once."""
    pool, test = labelled(name)
    known, new = (selectkit.embed(rows.text.tolist(), embedder="minilm") for rows in (pool, test))

    def score(seed: int, strategy: str, candidates: object) -> float:
        _, chosen = selectkit.subset(known, BUDGET, strategy, seed=seed, candidates=candidates, return_selection=True)
        fitted = LogisticRegression(C=10, max_iter=300).fit(known[chosen.indices], pool.label.iloc[chosen.indices])
        return 100 * fitted.score(new, test.label)

    ways = {"random rows": ("random", "all"), "all": ("herding", "all")} | {f"{n:,}": ("herding", n) for n in sizes}
    scores = {label: np.array([score(seed, *way) for seed in range(SEEDS)]) for label, way in ways.items()}
    shown = {label: f"{own.mean():.1f} ± {own.std(ddof=1) / SEEDS**0.5:.1f}" for label, own in scores.items()}
    return {"set": name, "rows": len(pool), **shown}


def many_texts(count: int) -> pd.DataFrame:
    """Distinct short texts of several sets, shuffled."""
    samples = [sample for sample, _ in SETS.values()] + [SAMPLES["EmoBank"], SAMPLES["subjectivity"]]
    questions = pd.read_json(data_file("wikisql/train.jsonl"), lines=True)["question"]
    texts = pd.concat([*(texts_of(sample).text for sample in samples), questions]).drop_duplicates()
    return texts.sample(count, random_state=0).to_frame("text")


def speed() -> Iterator[dict[str, object]]:
    texts = many_texts(100_000)
    for count in (5000, len(texts)):
        with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, SELECTKIT_CACHE=folder):
            texts[:count].to_json(file := Path(folder, "texts.jsonl"), orient="records", lines=True)
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            seconds = in_a_new_process("select", file, f"budget={BUDGET}", f"out={Path(folder, 'chosen.jsonl')}")
            spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        yield {"texts": count, "seconds": seconds, "CPU seconds": spent}


def main() -> None:
    logging.getLogger("selectkit").setLevel(logging.ERROR)  # or each sample is announced
    show_table("benchmark", "candidates, speed", list(speed()))
    show_table("benchmark", "candidates, accuracy", [accuracy(name) for name in SETS])
