"""How right a model's labels are once people's have mended them, and how often the rows of a review are wrong.

Every figure comes from a real campaign, whose people are the set's own labels. `real` is GPT-4o on politeness.
`simulated` plants guesses of several qualities: `slips` fall on random rows, and `patterns` on the rows that resemble
another class, with a confidence that tells a little. Arguments choose among these two and the names of the sets.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import selectkit
from recipes.common import data_file, show_table
from recipes.labelled_sets import SETS

GOALS, REVIEWED = ("classify", "measure"), 50
CLASSES, NUMBERS = ("Banking77", "emotion", "SMS", "counterfactual"), ("arousal",)
ACCURACIES = (0.7, 0.9, 0.98)


def mended(
    rows: pd.DataFrame, truth: np.ndarray, counts: Sequence[int], batch: int, **options: object
) -> Iterator[tuple[np.ndarray, np.ndarray, list[int]]]:
    """At each count of people's labels: all labels, which rows people have not seen, and the guesses of a review."""
    with tempfile.TemporaryDirectory() as folder:
        campaign = selectkit.Campaign.start(Path(folder, "c"), rows, guess="guess", guess_confidence="sure", **options)
        unseen = np.ones(len(rows), bool)
        for count in counts:
            while left := count - np.count_nonzero(~unseen):
                ids = campaign.ask(min(batch, int(left))).ids
                campaign.tell(ids, truth[ids].tolist())
                unseen[ids] = False
            copy = selectkit.Campaign(shutil.copytree(campaign.folder, Path(folder, str(count))))
            yield campaign.predict(), unseen.copy(), [row for row in copy.review(3 * REVIEWED).ids if unseen[row]]


def real(seeds: int = 4) -> None:
    whole = pd.read_csv(data_file("politeness/politeness.csv"))
    rows = whole.rename(columns={"gpt4o": "guess", "gpt4o_confidence": "sure"}).drop(columns="human")
    truth, counts, lines = whole.human.to_numpy(), (0, 20, 60, 200), []
    wrong = rows.guess.to_numpy() != truth
    for goal in GOALS:
        runs = [
            [
                ((labels == truth).mean(), (labels == truth)[unseen].mean(), wrong[review[:REVIEWED]].mean())
                for labels, unseen, review in mended(rows, truth, counts, 20, goal=goal, seed=seed)
            ]
            for seed in range(seeds)
        ]
        for count, (right, rest, found) in zip(counts, 100 * np.transpose(runs, (1, 2, 0)), strict=True):
            figures = {"right, %": right.mean(), "worst run": right.min(), "without people's rows": rest.mean()}
            lines.append({"goal": goal, "people's labels": count, **figures, "review: wrong, %": found.mean()})
    show_table("guesses", "politeness", lines)


def planted(vectors: np.ndarray, truth: np.ndarray, accuracy: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Guesses, and their confidences."""
    rng, (names, codes), n = np.random.default_rng(0), np.unique(truth, return_inverse=True), len(truth)
    if kind == "slips":
        others = (codes + rng.integers(1, len(names), n)) % len(names)
        return names[np.where(rng.random(n) > accuracy, others, codes)], np.full(n, np.nan)
    centred = vectors - vectors.mean(axis=0)
    centres = np.array([centred[codes == code].mean(axis=0) for code in range(len(names))])
    likeness = centred @ (centres / np.linalg.norm(centres, axis=1, keepdims=True)).T
    likeness = likeness / likeness.std() + rng.normal(0, 0.7, len(names))
    rivals = np.where(codes[:, None] == np.arange(len(names)), -np.inf, likeness)
    gap, topic = rivals.max(axis=1) - likeness[np.arange(n), codes], centred @ rng.normal(size=centred.shape[1])
    hardness = gap / gap.std() + 0.7 * topic / topic.std() + rng.normal(0, 0.7, n)
    wrong = hardness > np.quantile(hardness, accuracy)
    return names[np.where(wrong, rivals.argmax(axis=1), codes)], rng.normal(size=n) - 0.7 * wrong


def sample(name: str) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    frame = SETS[name].frame().reset_index(drop=True)
    truth = frame.label.to_numpy() if name in NUMBERS else frame.label.astype(str).to_numpy()
    return frame[["text"]], selectkit.embed(frame.text.tolist(), embedder="minilm"), truth


def of_classes(name: str) -> None:
    """The gains are on the rows that people have not seen, as the mean of the two goals."""
    (texts, vectors, truth), lines = sample(name), []
    for kind in ("slips", "patterns"):
        for accuracy in ACCURACIES:
            guesses, sure = planted(vectors, truth, accuracy, kind)
            rows, wrong, counts = texts.assign(guess=guesses, sure=sure), guesses != truth, (0, 20, 200)
            runs = [
                [
                    (((labels == truth).astype(int) - ~wrong)[unseen].mean(), wrong[review[:REVIEWED]].mean())
                    for labels, unseen, review in mended(rows, truth, counts, 60, goal=goal, embeddings=vectors)
                ]
                for goal in GOALS
            ]
            gains, found = 100 * np.transpose(runs, (2, 1, 0))
            line = {"mistakes": kind, "right, %": 100 * (~wrong).mean()}
            line |= {f"gain at {count}": gains[at].mean().round(1) for at, count in enumerate(counts) if count}
            line |= {"worst gain": gains[1:].min().round(1), "review at 0": found[0].mean(), "at 200": found[2].mean()}
            lines.append(line)
    show_table("guesses", name, lines)


def of_numbers(name: str) -> None:
    """Mean absolute errors, in standard deviations of the truth."""
    (texts, vectors, truth), lines = sample(name), []
    noise, unit = np.random.default_rng(0).normal(0, truth.std(), len(truth)), truth.std()
    kinds = {"close": truth + noise / 5, "noisy": truth + noise, "biased": 1.5 * truth - 1 + noise / 2}
    for kind, guesses in kinds.items():
        rows, counts = texts.assign(guess=guesses, sure=np.nan), (0, 20, 200)
        for goal in GOALS:
            found = mended(rows, truth, counts, 60, goal=goal, embeddings=vectors)
            errors = [np.abs(labels - truth)[unseen].mean() / unit for labels, unseen, _ in found]
            lines.append({"guess": kind, "goal": goal, **{f"at {c}": e for c, e in zip(counts, errors, strict=True)}})
    show_table("guesses", name, lines)


if __name__ == "__main__":
    wanted = set(sys.argv[1:]) or {"real", "simulated"}
    if "real" in wanted:
        real()
    for name in (*CLASSES, *NUMBERS):
        if wanted & {name, "simulated"}:
            (of_numbers if name in NUMBERS else of_classes)(name)
