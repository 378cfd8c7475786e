"""How often `status` is right that more labels are unlikely to help: doubling them must gain under two points.

Name the parts to run: working, aside. By default both run. Learning curves are kept, and the advice is applied to them
anew, so a change of its rule costs no new runs.

The occasions of one curve are not independent, so "first said" counts each curve once.
"""

import json
import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from recipes import labelled_sets
from recipes.common import folder, show_table
from selectkit import ActiveLearner, tasks
from selectkit.campaign.goals.classify import Signs
from selectkit.campaign.goals.trend import steadiness
from selectkit.campaign.store import as_label
from selectkit.models.heads.views import rows_of

SEEDS, POINTS = 3, 2
COUNTS = (20, 40, 60, 80, 120, 160, 240, 320, 480, 640, 960, 1280)
ASIDE = ("politeness", "SMS", "emotion", "German", "arousal", "diamonds", "cut")
PARTS = {"working": [name for name in labelled_sets.SETS if name not in ASIDE], "aside": ASIDE}

viewed = cache(labelled_sets.viewed)


def curve(name: str, seed: int) -> list[dict]:
    """After each round: the test score, the labels, and the predictions for the pool."""
    if (path := folder("advice") / f"{name}-{seed}.json").exists():
        return json.loads(path.read_text())
    views, labels, task = viewed(name)
    pool, test = np.split(np.random.default_rng(seed).permutation(len(labels)), [len(labels) * 5 // 7])
    own, tested = rows_of(views, pool), rows_of(views, test)
    learner, rounds = ActiveLearner(own, seed=seed, task=task.name), []
    for count in (count for count in COUNTS if count < 0.7 * len(pool)):
        rows = learner.ask(count - len(learner.labels))
        learner.tell(rows, [labels[row] for row in pool[rows]])
        head = learner.predictor
        score = task.measure([labels[row] for row in test], head.guesses(tested))[task.metric]
        rounds.append({"task": task.name, "score": score, "labels": head.labels, "guesses": head.guesses(own).tolist()})
    path.write_text(json.dumps(rounds))
    return rounds


def occasions(name: str, seed: int) -> Iterator[dict]:
    """Each round for which the curve also has half and twice the labels."""
    rounds = {len(one["labels"]): one for one in curve(name, seed)}
    for count, now in rounds.items():
        if count / 2 in rounds and 2 * count in rounds:
            task = tasks.named(now["task"])
            old, new = (list(map(as_label, one["guesses"])) for one in (rounds[count // 2], now))
            counts = task.counts(map(as_label, now["labels"])) if task.has_classes else {}
            said = Signs.of({"labeled": count, "steadiness": steadiness(task, old, new)}, counts).say_stop
            gain = 100 * (rounds[2 * count]["score"] - now["score"])
            yield {"set": name, "seed": seed, "labels": count, "said": said, "gain": gain}


def summary(name: str, found: pd.DataFrame) -> dict[str, object]:
    said, unsaid = found[found["said"]], found[~found["said"]]
    first = said.groupby(["set", "seed"]).head(1)

    def little(rows: pd.DataFrame) -> str:
        return f"{(rows['gain'] < POINTS).sum()} of {len(rows)}"

    return {
        "set": name,
        "said: right": little(said),
        "first said: right": little(first),
        "first said at": f"{first['labels'].median():.0f}" if len(said) else None,
        "most gained": f"{said['gain'].max():.1f}" if len(said) else None,
        "not said, though it gained little": little(unsaid),
    }


def main(wanted: list[str]) -> None:
    for part in wanted or PARTS:
        found = pd.DataFrame(one for name in PARTS[part] for seed in range(SEEDS) for one in occasions(name, seed))
        by_set = [summary(name, rows) for name, rows in found.groupby("set", sort=False)]
        show_table("advice", part, [*by_set, summary("all", found)])


if __name__ == "__main__":
    main(sys.argv[1:])
