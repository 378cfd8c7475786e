"""The reading that `goal=screen` saves on six reviews, and its speed: python -m recipes.screening [saved|speed]

ASREVIEW_PYTHON names the Python of an environment of its own with asreview, to run its default from the same starts.
"""

import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from recipes import common
from recipes.common import data_file, show_table, timed
from selectkit import Campaign

DESIGNED_ON = ("ADHD", "Kitchenham_2010", "UrinaryIncontinence")
SET_ASIDE = ("Bannach-Brown_2019", "Estrogens", "NSAIDS")
RECALL, STARTS, STEP = 0.95, 5, 10  # both rank again after STEP rows
RECORDS, LABELS, WIDTH = 50_000, (10, 1000, 5000), 384
CLASSES = np.array(["irrelevant", "relevant"])


def review(name: str) -> tuple[list[dict[str, str]], np.ndarray]:
    with open(data_file(f"screening/{name}.csv"), encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    truth = np.array([int(row["label_included"]) for row in rows])
    return [{"title": row["title"], "abstract": row["abstract"]} for row in rows], truth


def start_of(truth: np.ndarray, seed: int) -> list[int]:
    """One row of each class."""
    rng = np.random.default_rng(seed)
    return [int(rng.choice(np.flatnonzero(truth == label))) for label in (1, 0)]


def reading_order(started: Path, truth: np.ndarray, start: list[int]) -> list[int]:
    """Up to the last relevant row."""
    with tempfile.TemporaryDirectory() as folder:
        campaign, order = Campaign(shutil.copytree(started, Path(folder, "c"))), list(start)
        campaign.tell(start, CLASSES[truth[start]])
        while truth[order].sum() < truth.sum():
            order += (ids := list(campaign.ask(min(STEP, len(truth) - len(order))).ids))
            campaign.tell(ids, CLASSES[truth[ids]])
    return order


def peers_orders(python: str, name: str, starts: list[list[int]], needed: int) -> list[list[int]]:
    job = json.dumps({"file": data_file(f"screening/{name}.csv"), "starts": starts, "needed": needed, "step": STEP})
    words = [python, "-I", str(Path(__file__).with_name("screening_peer.py"))]
    return json.loads(subprocess.run(words, input=job, text=True, check=True, stdout=subprocess.PIPE).stdout)


def saved_in(name: str) -> dict[str, object]:
    """The work saved over sampling: the recall, less the share of the rows that were read to reach it."""
    records, truth = review(name)
    starts, needed = [start_of(truth, seed) for seed in range(STARTS)], math.ceil(RECALL * truth.sum())
    with tempfile.TemporaryDirectory() as folder:
        started = Campaign.start(Path(folder, "c"), records, goal="screen", text=[*records[0]], merge=False).folder
        orders = {"selectkit": [reading_order(started, truth, start) for start in starts]}
    (kept := common.folder("screening") / "orders").mkdir(exist_ok=True)  # for recipes.stopping
    for seed, order in enumerate(orders["selectkit"]):
        np.save(kept / f"{name}-{seed}.npy", np.pad(truth[order], (0, len(truth) - len(order))))
    if python := os.environ.get("ASREVIEW_PYTHON"):
        orders["ASReview"] = peers_orders(python, name, starts, needed)
    read = {by: np.mean([np.flatnonzero(truth[one])[needed - 1] + 1 for one in runs]) for by, runs in orders.items()}
    saved = {by: float(RECALL - rows / len(truth)) for by, rows in read.items()}
    return {"review": name, "records": len(truth), "relevant": int(truth.sum()), **saved}


def saved() -> None:
    lines = {name: saved_in(name) for name in (*DESIGNED_ON, *SET_ASIDE)}
    rankers = [by for by in ("selectkit", "ASReview") if by in lines[SET_ASIDE[0]]]
    means = [
        {"review": title} | {by: float(np.mean([lines[name][by] for name in names])) for by in rankers}
        for title, names in {"mean of the last three": SET_ASIDE, "mean": lines}.items()
    ]
    show_table("screening", "saved", [*lines.values(), *means])


def made_up(rng: np.random.Generator) -> tuple[list[dict[str, str]], np.ndarray]:
    """Real records, each with a third of its words swapped for others, so that the pool has many distinct pairs."""
    reviews = [review(name) for name in (*DESIGNED_ON, *SET_ASIDE)]
    records, truth = [one for rows, _ in reviews for one in rows], np.concatenate([truth for _, truth in reviews])
    words = np.array([word for one in records for word in one["abstract"].split()], object)

    def varied(text: str) -> str:
        own = np.array(text.split(), object)
        return " ".join(np.where(rng.random(len(own)) < 1 / 3, rng.choice(words, len(own)), own))

    rows = rng.integers(len(records), size=RECORDS)
    return [{name: varied(text) for name, text in records[row].items()} for row in rows], truth[rows]


def in_a_process(*arguments: object) -> dict[str, float]:
    """Started by a small process, since a child's peak memory begins at its parent's."""
    program = """import json, resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, "-m", "selectkit", *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20]))"""
    found = json.loads(subprocess.check_output([sys.executable, "-c", program, *map(str, arguments)]))
    return dict(zip(("new process, s", "its CPU time, s", "its peak, GB"), found, strict=True))


def speed() -> None:
    """The vectors are random, since embedding takes longer than all the rest."""
    records, truth = made_up(rng := np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        np.save(vectors := Path(folder, "vectors.npy"), rng.standard_normal((RECORDS, WIDTH), np.float32))
        options = {"goal": "screen", "text": [*records[0]], "merge": False, "embeddings": str(vectors)}
        seconds, campaign = timed(lambda: Campaign.start(Path(folder, "c"), records, **options))
        print(f"The start took {seconds:.0f} s.")
        lines, told = [], 0
        for labels in LABELS:
            ids = (
                list(campaign.ask(labels - told).ids)
                if told
                else [int(truth.argmax()), *np.flatnonzero(truth == 0)[: labels - 1]]
            )
            campaign.tell(ids, CLASSES[truth[ids]])
            fresh = in_a_process("campaign", "ask", campaign.folder, "budget=10", f"out={folder}/{labels}.csv")
            lines.append({"labels": labels, **fresh, "same process, s": timed(lambda: campaign.ask(10), 3)[0]})
            told = labels
    show_table("screening", "speed", lines)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["saved", "speed"]:
        {"saved": saved, "speed": speed}[part]()
