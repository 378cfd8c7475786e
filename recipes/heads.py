"""The pool-aware head against the linear one, with herding and with random rows, and what a round costs.

Name parts to run only those: Banking77, digits or speed.

The head's calibration and the temperature of its margins were designed on Banking77. The labels needed for a score are
interpolated between rounds.
"""

import sys
import time
import tracemalloc

import numpy as np

import selectkit
from recipes.common import command, dataset, folder, show_table
from recipes.rounds import digits
from selectkit.models.heads.choosing import make_head
from selectkit.numerics.blocks import LazyRows

SEEDS = 5


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    bins = np.minimum(10 * confidence, 9).astype(int)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def banking() -> None:
    train, test = dataset("banking77/train.csv", target="category"), dataset("banking77/test.csv", target="category")
    labels, truth = np.array(train.labels[1]), np.array(test.labels[1])
    classes = sorted(set(labels.tolist()))
    names = dict(zip(classes, selectkit.embed([name.replace("_", " ") for name in classes]), strict=True))
    auto = make_head("auto")

    def play(head: str, strategy: str, seed: int, budgets: list[int]) -> list[tuple[float, float]]:
        options = {"head": head if head == "linear" else auto, "class_features": names if "names" in head else None}
        learner, scores = selectkit.ActiveLearner(train.features, strategy, seed=seed, **options), []
        for budget in budgets:
            rows = learner.ask(budget)
            learner.tell(rows, labels[rows])
            probabilities = learner.predict_proba(test.features)
            right = learner.classes_[probabilities.argmax(axis=1)] == truth
            scores.append((100 * right.mean(), calibration_error(probabilities.max(axis=1), right)))
        return scores

    bar, table = np.mean([play("linear", "random", seed, [1000])[0][0] for seed in range(SEEDS)]), []
    for strategy in ("herding", "random"):
        for head in ("auto", "auto, with names", "linear"):
            rounds = 4 if (head, strategy) == ("linear", "herding") else 3
            runs = np.array([play(head, strategy, seed, [100] * rounds) for seed in range(SEEDS)])
            curve, counts = runs[:, :, 0].mean(axis=0), 100 * np.arange(1, rounds + 1)
            line = {"head": head, "rows": strategy} | dict(zip(("100", "200", "300"), curve, strict=False))
            line[f"labels to reach {bar:.1f}"] = round(np.interp(bar, curve, counts)) if curve[-1] >= bar else None
            table.append(line | {"calibration error": runs[:, 2, 1].mean(), "its worst": runs[:, 2, 1].max()})
    show_table("heads", "Banking77", table)


def pixels() -> None:
    table = []
    for head in ("auto", "linear"):
        options = "budget=10", "strategies=[random,herding]", "resample=false", f"head={head}", f"seeds={SEEDS}"
        summary = command("simulate", *digits(), *options, f"out={folder('heads') / 'digits' / head}")
        results = np.genfromtxt(summary["results"], delimiter=",", names=True, dtype=None, encoding="utf-8")
        for strategy in ("herding", "random"):
            own = results[results["strategy"] == strategy]
            line = {"head": head, "rows": strategy, "mean": 100 * own["accuracy"].mean()}
            table.append(line | {f"round {n}": 100 * own["accuracy"][own["round"] == n].mean() for n in (3, 10)})
    show_table("heads", "digits", table)


def speed() -> None:
    """A new learner with a stored geometry, on Banking77's rows repeated with noise."""
    data, table = dataset("banking77/train.csv", target="category"), []
    base, labels = np.asarray(data.features), np.array(data.labels[1])
    noise = np.random.default_rng(0).normal(0, 0.01, (997, base.shape[1])).astype(np.float32)
    for n, count in ((10_000, 1000), (1_000_000, 5000)):
        ids = np.arange(n)
        pool = LazyRows(
            (n, 384), base.dtype, lambda rows, ids=ids: base[ids[rows] % len(base)] + noise[ids[rows] % 997]
        )
        rows, started = np.random.default_rng(0).permutation(n)[:count], time.process_time()
        stored, memo = make_head("auto").resume(pool), None
        line = {"rows": n, "labels": count, "geometry, s": time.process_time() - started}
        for step in ("round with a new mix, s", "round, s", "peak, MB"):
            if step == "peak, MB":
                tracemalloc.start()
            started, head = time.process_time(), make_head("auto")
            head.resume(pool, stored, memo)
            learner = selectkit.ActiveLearner(pool, seed=0, head=head)
            for told in (rows[:-50], rows):
                learner.tell(told, labels[told % len(base)])
            learner.signal()
            learner.ask(50)
            memo = learner.predictor.memo
            line[step] = tracemalloc.get_traced_memory()[1] >> 20 or time.process_time() - started
        tracemalloc.stop()
        table.append(line)
    show_table("heads", "speed", table)


def main(wanted: list[str]) -> None:
    parts = {"Banking77": banking, "digits": pixels, "speed": speed}
    for name in wanted or parts:
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
