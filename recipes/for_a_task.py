"""Selecting for a task from a mixed pool. Name the parts to run: picks, peer, answers, viggo, alpaca.

`peer` needs the bench extra. The last three train SmolLM2 for about three hours, and keep each run as it ends.

The pool's tasks differ in their form, and the changes that `dsir` makes to its paper were designed on it. MiniLM takes
a task's reverse for the task, which is why `target_similarity` does badly here unless it has `embedder=lm`.
"""

import functools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import selectkit
from recipes import tasks
from recipes.common import command, folder, show_table, timed
from recipes.tasks import Journal, Pair, chosen, saved, shuffled

TARGETS = {"WikiSQL": tasks.wikisql, "ViGGO": tasks.viggo, "Banking77": tasks.banking77}
SHARE, EXAMPLES, BUDGET, TEST_ROWS, SEEDS = 500, 20, 100, 48, 4
OUT = folder("for_a_task")
WAYS = {
    "dsir": ("strategy=dsir",),
    "dsir as published": ("strategy=dsir", "strategy.smoothing=0", "strategy.per_word=false", "strategy.even=false"),
    "target_similarity, minilm": ("strategy=target_similarity",),
    "target_similarity, lm": ("strategy=target_similarity", "embedder=lm", "model=smollm2"),
}


@functools.cache
def own_rows(task: str) -> list[Pair]:
    return shuffled(TARGETS[task]("train"))


@functools.cache
def pool() -> tuple[Path, list[Pair], np.ndarray]:
    """10,000 rows, and the source of each. Every target has a look-alike, which is the same task backwards."""
    sources = {task: own_rows(task)[:SHARE] for task in TARGETS}
    for task, count in zip(TARGETS, (1500, 1500, 1000), strict=True):
        sources[f"{task} backwards"] = [pair[::-1] for pair in own_rows(task)[SHARE : SHARE + count]]
    moods = ("negative", "positive")
    others = {
        "SST-2": (1500, [(text, moods[int(mood)]) for text, mood in tasks.table("sst2/train.tsv", "\t")]),
        "GoEmotions": (1500, [(text, ids) for text, ids, _ in tasks.table("goemotions/train.tsv", "\t")]),
        "SMS": (1000, [(row[1], row[0]) for row in tasks.table("smsspam/spam.csv", encoding="latin-1")[1:]]),
        "GSM8k": (250, [(row["question"], row["answer"]) for row in tasks.lines("gsm8k/train.jsonl")]),
        "Alpaca": (250, tasks.alpaca()),
    }
    sources |= {name: shuffled(pairs)[:count] for name, (count, pairs) in others.items()}
    names, pairs = zip(*shuffled([(name, pair) for name, pairs in sources.items() for pair in pairs]), strict=True)
    return saved(OUT / "pool.jsonl", pairs), list(pairs), np.array(names)


def examples(task: str, seed: int) -> Path:
    """Each seed has its own, from outside the pool."""
    return saved(OUT / f"{task}-{seed}.jsonl", own_rows(task)[::-1][seed * EXAMPLES :][:EXAMPLES])


def picked(task: str, seed: int, *options: str) -> list[int]:
    arguments = (f"reference={examples(task, seed)}", f"budget={BUDGET}", f"seed={seed}", *options)
    return chosen(command("select", pool()[0], *arguments, f"out={OUT / f'picked-{task}-{seed}.jsonl'}"))


def picks() -> None:
    (_, pairs, sources), rows = pool(), []
    lengths = np.array([len(" ".join(pair).split()) for pair in pairs])
    for way, options in WAYS.items():
        row: dict[str, object] = {"way": way}
        for task in TARGETS:
            found = np.array([picked(task, seed, *options) for seed in range(SEEDS)])
            longer = lengths[found].mean() / lengths[sources == task].mean()
            row |= {f"{task}, %": round(100 * np.mean(sources[found] == task)), f"{task}: length": float(longer)}
        rows.append(row)
        show_table("for_a_task", "picks", rows)


def peer() -> None:
    """Both as published, on plain texts, and with the package's limit on the length turned off."""
    from data_selection import HashedNgramDSIR

    (_, pairs, sources), rows = pool(), []
    texts = ["\n".join(pair) for pair in pairs]

    def theirs(wanted: list[str], scratch: str) -> np.ndarray:
        for name, some in (("pool", texts), ("wanted", wanted)):
            Path(scratch, name).write_text("".join(json.dumps({"text": text}) + "\n" for text in some))
        files = [f"{scratch}/pool"], [f"{scratch}/wanted"], f"{scratch}/cache"
        dsir = HashedNgramDSIR(*files, num_proc=2, min_example_length=0)
        dsir.fit_importance_estimator(num_tokens_to_fit="all")
        dsir.compute_importance_weights()
        dsir.resample(f"{scratch}/out", BUDGET, top_k=True)
        lines = [line for file in Path(scratch, "out").glob("*.jsonl") for line in file.read_text().splitlines()]
        return np.array([json.loads(line)["text"] for line in lines], object)

    for task in TARGETS:
        wanted = ["\n".join(pair) for pair in own_rows(task)[-EXAMPLES:]]
        ours = selectkit.Pool(np.zeros((len(texts), 1)), texts=texts, reference_texts=wanted)
        job = functools.partial(selectkit.select, ours, BUDGET, "dsir", seed=0, smoothing=0, per_word=False, even=False)
        with tempfile.TemporaryDirectory() as scratch:
            (seconds, found), (their_seconds, expected) = timed(job), timed(functools.partial(theirs, wanted, scratch))
        source_of = dict(zip(texts, sources, strict=True))
        rows.append(
            {
                "task": task,
                "picks in common": sum(texts[row] in expected for row in found.indices),
                "from the target": int(np.sum(sources[found.indices] == task)),
                "theirs from the target": sum(source_of[text] == task for text in expected),
                "ours, s": seconds,
                "theirs, s": their_seconds,
            }
        )
    show_table("for_a_task", "peer", rows)


def subset_of(name: str, pairs: list[Pair], budget: int, seed: int, strategy: str) -> list[Pair]:
    file, out = saved(OUT / f"{name}.jsonl", pairs), OUT / f"{name}-chosen.jsonl"
    summary = command("select", file, f"budget={budget}", f"seed={seed}", f"strategy={strategy}", f"out={out}")
    return [pairs[row] for row in chosen(summary)]


def answers() -> None:
    journal, pairs = Journal("for_a_task"), pool()[1]
    tests = {task: shuffled(rows("test"))[:TEST_ROWS] for task, rows in TARGETS.items()}
    for seed in range(SEEDS):
        for task, test in tests.items():
            for strategy in ("random", "auto")[: 1 + (task != "Banking77")]:
                rows = functools.partial(subset_of, task, own_rows(task)[:5000], BUDGET, seed, strategy)
                journal.train(f"{strategy}, own source", seed, rows, {task: test})
        journal.train("500 random, mixed pool", seed, lambda s=seed: shuffled(pairs, s)[: 5 * BUDGET], tests)
        for task, test in tests.items():
            journal.train(
                "auto, mixed pool", seed, lambda t=task, s=seed: [pairs[r] for r in picked(t, s)], {task: test}
            )
    rows = [journal.compared(task, "auto, own source", "random, own source") for task in ("WikiSQL", "ViGGO")]
    for baseline in ("500 random, mixed pool", "random, own source"):
        rows += [journal.compared(task, "auto, mixed pool", baseline) for task in TARGETS]
    show_table("for_a_task", "answers", rows)


def viggo() -> None:
    """With four times the budget, since a hundred rows teach no exact answer."""
    journal, test = Journal("for_a_task"), {"ViGGO": shuffled(tasks.viggo("test"))[:TEST_ROWS]}
    for seed in range(SEEDS):
        for strategy in ("random", "auto"):
            rows = functools.partial(subset_of, "ViGGO", own_rows("ViGGO")[:5000], 4 * BUDGET, seed, strategy)
            journal.train(f"400 {strategy}", seed, rows, test)
    show_table("for_a_task", "viggo", [journal.compared("ViGGO", "400 auto", "400 random")])


def alpaca() -> None:
    journal, pairs = Journal("for_a_task"), shuffled(tasks.alpaca())
    for seed in range(SEEDS):
        for strategy in ("random", "auto"):
            rows = functools.partial(subset_of, "Alpaca", pairs[24:], 24, seed, strategy)
            journal.train(strategy, seed, rows, {"Alpaca": pairs[:24]}, answer=False)
    show_table("for_a_task", "alpaca", [journal.compared("Alpaca", "auto", "random")])


if __name__ == "__main__":
    parts = {"picks": picks, "peer": peer, "answers": answers, "viggo": viggo, "alpaca": alpaca}
    for part in sys.argv[1:] or parts:
        parts[part]()
