"""Planted wrong labels: whether the scores are chances, and how they compare with cleanlab's (the bench extra).

Name the parts to run: working, aside, views, outliers, banking, others, speed. By default all of them run.

Only planted mistakes count as wrong, so a set's own count against the scores. Texts are embedded by MiniLM, except in
`views`. cleanlab gets the same features, through a logistic regression in five folds. The rule for overlapping classes
was designed on the diamonds' cut too, with the other single-label sets in view.
"""

import csv
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import average_precision_score
from sklearn.model_selection import cross_val_predict

import selectkit
from recipes.common import data_file, dataset, show_table
from recipes.labelled_sets import SET_ASIDE, WORKING, codes, load, numbers, sets, viewed, with_noise
from selectkit.checks.outlier import far
from selectkit.models.heads.views import first_view, rows_of

SEEDS, THRESHOLD = 3, 0.8
PLANTED = (("uniform", 0), ("uniform", 0.03), ("confusable", 0.1), ("uniform", 0.2), ("confusable", 0.2))
VIEWED = ("SST-2", "subjectivity", "irony", "counterfactual", "NLU++", "EmoBank", "emotion", "SMS", "politeness")
BANDS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.01)
Found = tuple[np.ndarray, np.ndarray]  # scores, and the flagged rows


def classifier(features: np.ndarray) -> LogisticRegression:
    """With a penalty that suits the scale of the features: C is about 10 for unit vectors."""
    return LogisticRegression(C=float(10 / features[:2000].var(axis=0).sum()), max_iter=300)


def ours(features: np.ndarray, labels: np.ndarray) -> Found:
    found = selectkit.wrong_labels(features, labels, task="classification")
    return found.scores, found.flagged


def cleanlab(features: np.ndarray, labels: np.ndarray) -> Found:
    from cleanlab.filter import find_label_issues
    from cleanlab.rank import get_label_quality_scores

    chances = cross_val_predict(classifier(features), features, labels, cv=5, method="predict_proba")
    return 1 - get_label_quality_scores(labels, chances), np.flatnonzero(find_label_issues(labels, chances, n_jobs=1))


METHODS = {"selectkit": ours, "cleanlab": cleanlab}


def quality(wrong: np.ndarray, scores: np.ndarray, flagged: np.ndarray) -> tuple[float, float]:
    return average_precision_score(wrong, scores), 2 * wrong[flagged].sum() / (wrong.sum() + len(flagged))


def calibration(title: str, names: list[str]) -> None:
    """Only planted mistakes count as wrong, so a set's own mistakes count against the scores."""
    rows, pooled = [], {}
    for name in names:
        data, runs = load(name), []
        for kind, share in PLANTED:
            given = with_noise(*data, kind, 0, share)
            found = selectkit.wrong_labels(data.features, given, task=data.task)
            runs.append(np.array([found.scores, (given != data.labels).reshape(len(given), -1).any(axis=1)]))
            if not share:
                row = {"set": name, "rows": len(given), "clarity": f"{found.clarity:.2f}"}
                row["untouched: flagged, removed"] = f"{len(found.flagged)}, {np.sum(found.scores >= THRESHOLD)}"
        pooled.setdefault(data.task, []).extend(runs)
        scores, wrong = np.hstack(runs[1:])
        worst = np.concatenate([run[1, np.argsort(-run[0])[:20]] for run in runs[1:]])
        row |= {"removed that are wrong": _share(wrong[scores >= THRESHOLD])}
        row |= {"wrong that are removed": f"{np.mean(scores[wrong > 0] >= THRESHOLD):.0%}"}
        rows.append(row | {"twenty worst that are wrong": f"{worst.mean():.0%}"})
    show_table("wrong_labels", title, rows)
    bands = [
        {"task": task}
        | {f"{low} to {high:.1f}": _share(wrong[(low <= scores) & (scores < high)]) for low, high in pairwise(BANDS)}
        for task, (scores, wrong) in zip(pooled, map(np.hstack, pooled.values()), strict=True)
    ]
    show_table("wrong_labels", f"{title}_by_score", bands)


def through_views(name: str, count: int = 1000) -> dict[str, str]:
    """Each cell has MiniLM's last layer, and then the best view. A tenth of the labels are moved, in two draws."""
    views, labels, task = viewed(name)
    read = {"classification": codes, "multilabel": sets, "regression": numbers}[task.name]
    features, truth = first_view(views)[:count], read(pd.Series(labels[:count]))
    draws = [with_noise(features, truth, "uniform", seed) for seed in range(2)]
    wrong = np.concatenate([(given != truth).reshape(count, -1).any(axis=1) for given in draws])

    def figures(judged_by: object) -> dict[str, str]:
        untouched, *noisy = (selectkit.wrong_labels(judged_by, given, task=task.name) for given in (truth, *draws))
        scores = np.concatenate([found.scores for found in noisy])
        return {
            "view": untouched.view or "minilm",
            "clarity": f"{untouched.clarity:.2f}",
            "untouched: flagged, removed": f"{len(untouched.flagged)}, {np.sum(untouched.scores >= THRESHOLD)}",
            "AP": f"{average_precision_score(wrong, scores):.2f}",
            "flagged that are wrong": _share(wrong[scores > 0.5]),
            "removed that are wrong": _share(wrong[scores >= THRESHOLD]),
        }

    plain, best = figures(features), figures(rows_of(views, np.arange(count)))
    return {"set": name} | {key: f"{plain[key]} → {best[key]}" for key in best} | {"view": best["view"]}


def _share(wrong: np.ndarray) -> str:
    return f"{wrong.mean():.0%} of {len(wrong):,}" if len(wrong) else "none"


def outliers() -> None:
    """Three rows are spoilt: a text comes from another set, or a cell is far too large."""
    rows = []
    for title, names in (("working", WORKING), ("set aside", SET_ASIDE)):
        untouched, planted, rng = [], [], np.random.default_rng(0)
        for name in [name for name in names if name not in ("GoEmotions' first label", "diamonds' cut")]:
            features = load(name).features[:1000].astype(float)
            untouched.extend(far(features) > 0)
            if features.shape[1] == 384:
                features[:3] = load("SST-2" if name in ("Banking77", "NLU++") else "Banking77").features[:3]
            else:
                measured = [column for column in features.T if len(set(column)) > 10]
                for row, at in enumerate(rng.integers(len(measured), size=3)):
                    column = measured[at]
                    column[row] += (column[row] - column.min() + column.std()) * rng.choice([10, 100])
            planted.extend(far(features)[:3] > 0)
        found = {"untouched": f"{sum(untouched)} of {len(untouched):,}", "spoilt": f"{sum(planted)} of {len(planted)}"}
        rows.append({"sets": title} | found)
    show_table("wrong_labels", "outliers", rows)


def banking77(split: str) -> tuple[list[str], list[str]]:
    with open(data_file(f"banking77/{split}.csv"), newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row["text"] for row in rows], [row["category"] for row in rows]


def banking() -> None:
    (texts, names), (test_texts, test_names) = banking77("train"), banking77("test")
    features, labels, test = selectkit.embed(texts), codes(names), selectkit.embed(test_texts)

    def accuracy(given: np.ndarray, without: np.ndarray | tuple[()] = ()) -> str:
        kept = np.setdiff1d(np.arange(len(given)), without)
        return f"{classifier(features).fit(features[kept], given[kept]).score(test, codes(test_names)):.1%}"

    rows: list[dict[str, object]] = [{"labels": "true", "test accuracy": accuracy(labels)}]
    noisy = with_noise(features, labels, "confusable", 0)
    rows.append({"labels": "noisy", "test accuracy": accuracy(noisy)})
    for name, method in METHODS.items():
        scores, flagged = method(features, noisy)
        precision, f1 = quality(noisy != labels, scores, flagged)
        removed = np.flatnonzero(scores >= THRESHOLD) if method is ours else flagged
        row = {"labels": f"cleaned by {name}", "test accuracy": accuracy(noisy, removed)}
        rows.append(row | {"removed": len(removed), "average precision": precision, "F1": f1})
    show_table("wrong_labels", "banking77", rows)
    found = selectkit.wrong_labels(features, names)
    worst = [
        {"row": row, "text": " ".join(texts[row].split()), "label": names[row], "suggested": found.suggested[row]}
        for row in found.flagged[:50].tolist()
    ]
    show_table("wrong_labels", f"worst_of_{len(found.flagged)}_in_untouched_banking77", worst)


def others() -> None:
    lines = Path(data_file("sst2/train.tsv")).read_text(encoding="utf-8").splitlines()[:1000]
    sentences, moods = zip(*(line.split("\t") for line in lines), strict=True)
    pixels, digits = load_digits(return_X_y=True)
    diamonds = dataset("diamonds/diamonds.csv", target="cut")
    credit = dataset("credit/UCI_Credit_Card.csv", target="default.payment.next.month")
    sets = {
        "digits": (pixels / 16, digits),
        "SST-2": (selectkit.embed(list(sentences)), codes(moods)),
        "diamonds' cut": (diamonds.features[::54], codes(diamonds.labels[1][::54])),
        "credit": (credit.features[::30], codes(credit.labels[1][::30])),
    }
    rows = []
    for name, (features, labels) in sets.items():
        untouched = {f"{who}: flagged untouched": len(method(features, labels)[1]) for who, method in METHODS.items()}
        for kind in ("uniform", "confusable")[: labels.max()]:  # with two classes they are the same
            row: dict[str, object] = {"set": name, "rows": len(labels), "noise": kind}
            draws = [with_noise(features, labels, kind, seed) for seed in range(SEEDS)]
            for who, method in METHODS.items():
                results = np.array([quality(noisy != labels, *method(features, noisy)) for noisy in draws])
                for measure, values in zip(("AP", "F1"), results.T, strict=True):
                    row[f"{who}: {measure}"] = f"{values.mean():.2f} ± {values.std(ddof=1):.2f}"
            rows.append(row | untouched)
    show_table("wrong_labels", "others", rows)


def cost(name: str, n: int) -> dict[str, object]:
    """On unit vectors of 384 dimensions around 100 overlapping centres."""
    rng = np.random.default_rng(0)
    labels, features = rng.integers(100, size=n), rng.standard_normal((n, 384), np.float32)
    features += 0.25 * rng.standard_normal((100, 384), np.float32)[labels]
    features /= np.linalg.norm(features, axis=1, keepdims=True)
    noisy, started = with_noise(features, labels, "confusable", 0), time.process_time()
    found = METHODS[name](features, noisy)
    seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    precision, f1 = quality(noisy != labels, *found)
    return {"method": name, "rows": n, "CPU seconds": seconds, "peak GB": peak, "AP": precision, "F1": f1}


def speed() -> None:
    rows = []
    for job in (("selectkit", 100_000), ("cleanlab", 100_000), ("selectkit", 200_000)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:  # so that the peak is its own
            rows.append(process.submit(cost, *job).result())
    show_table("wrong_labels", "speed", rows)


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {
        "working": partial(calibration, "working", list(WORKING)),
        "aside": partial(calibration, "set_aside", list(SET_ASIDE)),
        "views": lambda: show_table("wrong_labels", "views", list(map(through_views, VIEWED))),
        "outliers": outliers,
        "banking": banking,
        "others": others,
        "speed": speed,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
