"""What `autolabel` gains over as many random rows, with a stand-in that answers with stored labels.

Name the sets to run, or get both.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np

from recipes.common import data_file, show_table
from recipes.stand_in import serving
from selectkit import Campaign

POOL, TEST, BUDGET, SEEDS = 4000, 1400, 300, 5
SETS = {  # the file, the column that the stand-in answers with, and the one that is true
    "politeness": ("politeness/politeness.csv", "gpt4o", "human"),
    "banking77": ("banking77/train.csv", "category", "category"),
}


def measured(name: str) -> dict[str, object]:
    """The classifier's accuracy on held-out rows. Each seed splits the rows anew."""
    file, answer, truth = SETS[name]
    with open(data_file(file), encoding="utf-8", newline="") as lines:
        rows = list({" ".join(row["text"].split()): row for row in csv.DictReader(lines)}.items())
    rows = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))[: POOL + TEST]]
    stored, classes = {text: row[answer] for text, row in rows}, sorted({row[truth] for _, row in rows})
    scores = np.zeros((SEEDS, 2, 2))
    with serving(lambda request: stored[" ".join(request.item["text"].split())]) as server:
        for seed in range(SEEDS):
            texts, cells = zip(*(rows[at] for at in np.random.default_rng(seed).permutation(len(rows))), strict=True)
            for way, strategy in enumerate(("auto", "random")):
                with tempfile.TemporaryDirectory() as folder:
                    options = {"classes": classes, "embedder": "minilm", "strategy": strategy, "seed": seed}
                    campaign = Campaign.start(Path(folder, name), list(texts[:POOL]), **options)
                    campaign.autolabel(BUDGET, llm={"url": server.url, "model": "stand-in"})
                    predicted = campaign.predict(list(texts[POOL:]))
                scores[seed, way] = [np.mean(predicted == [r[c] for r in cells[POOL:]]) for c in (truth, answer)]
        assert len(server.requests) == 2 * SEEDS * BUDGET
    line: dict[str, object] = {"set": name, "answers right": np.mean([r[answer] == r[truth] for _, r in rows])}
    for what, both in zip(("accuracy", "agreement"), scores.transpose(2, 0, 1), strict=True):
        gains = both[:, 0] - both[:, 1]
        line |= {what: both[:, 0].mean(), f"{what}, random rows": both[:, 1].mean()}
        line[f"{what}, error of the gain"] = gains.std(ddof=1) / SEEDS**0.5
    return line


if __name__ == "__main__":
    show_table("autolabel", "gain", [measured(name) for name in sys.argv[1:] or SETS])
