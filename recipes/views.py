"""What several views of a text gain, and what the picks gain, with the defaults.

Name parts to run only those: sets, Banking77, speed, or SetFit, for which SETFIT_PYTHON names a Python that has setfit.
Finished runs are kept, so an interrupted recipe goes on where it was.

Each seed holds out its own two sevenths of a sample, and the intervals allow for the seeds' overlap. The views' gain is
on the same random rows. German, politeness, SMS, arousal and diamonds had no part in the design. The manual's figures
for English sets have e5's vectors from PyTorch in bfloat16, so a run on ONNX Runtime differs slightly.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from recipes import campaign_speed
from recipes.common import command, data_file, folder, show_table
from recipes.samples import POOL, SAMPLES, TEST, written
from selectkit import ActiveLearner, Campaign
from selectkit.columns.layout import Columns
from selectkit.core.plugin import AUTO
from selectkit.dataset.pools import Dataset, Vectors
from selectkit.files.reading import read
from selectkit.learning.comparisons import JOURNAL
from selectkit.numerics.blocks import Matrix
from selectkit.report.comparison import Line, first_reaching, grouped, mean
from selectkit.report.overlap import over_splits
from selectkit.tasks import named

SEEDS, ROUNDS, HELD_OUT = 5, 5, round(TEST / (POOL + TEST), 4)
THOUSAND_RANDOM = 85.8  # the linear head's accuracy on Banking77, from recipes.heads
Figures = dict[str, object]


def kept(name: str, job: Callable[[], Figures]) -> Figures:
    if not (path := folder("views") / f"{name}.json").exists():
        path.write_text(json.dumps(job()))
    return json.loads(path.read_text())


@contextlib.contextmanager
def empty_cache() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name, mock.patch.dict(os.environ, SELECTKIT_CACHE=name):
        yield Path(name)


def simulated(name: str, embedder: str) -> dict[str, list[Line]]:
    """The lines of random rows and of the default strategy: 100 labels of single classes, and else 200."""
    task, out = SAMPLES[name].task, folder("views") / name / embedder
    budget = 20 if task == "classification" else 40
    command(
        *("simulate", written(name), "target=label", f"task={task}", f"embedder={embedder}", f"seeds={SEEDS}"),
        *(
            f"budget={budget}",
            f"rounds={ROUNDS}",
            f"test_size={HELD_OUT}",
            f"out={out}",
        ),
    )
    return grouped(chain(*json.loads((out / JOURNAL).read_text())["runs"].values()), "strategy")


def gains(name: str) -> Figures:
    """The views' gain is at the last round, on the same random rows. The picks' is the mean over the rounds."""
    sample = SAMPLES[name]
    metric, views = named(sample.task).metric, simulated(name, AUTO)
    one = simulated(name, "multilingual" if name == "German" else "minilm") if sample.texts else views

    def last(lines: list[Line]) -> list[Line]:
        return grouped(lines, "round")[str(ROUNDS)]

    def score(lines: list[Line]) -> float:
        return 100 * mean(last(lines), metric)

    def gain(own: list[Line], other: list[Line]) -> str:
        return over_splits(own, other, metric, HELD_OUT).text(100, 1)

    winners = Counter(line["view"] for line in last(views[AUTO]) if "view" in line)
    return {
        "data": name,
        "one view, random": score(one["random"]),
        "one view, picked": score(one[AUTO]),
        "views, random": score(views["random"]),
        "views, picked": score(views[AUTO]),
        "the views gain": gain(last(views["random"]), last(one["random"])) if sample.texts else None,
        "the picks gain": gain(views[AUTO], views["random"]),
        "at the end": gain(last(views[AUTO]), last(views["random"])),
        "likeliest view": ", ".join(f"{view} {count}" for view, count in winners.most_common()),
    }


def pool_and_test(pool: object, test: object, target: str) -> tuple[Mapping[str, Matrix], ...]:
    data = Dataset.of(read(pool), Columns(target=target), Vectors(), several=True)
    views, other = data.views(), data.modality.beside(test)
    tested = views.set.applied(data.modality.of(other), data.view.features_of(other))
    return views, np.array(data.labels[1]), tested, np.array(other.column(target))


def banking(seed: int) -> Figures:
    views, labels, tested, truth = pool_and_test(
        data_file("banking77/train.csv"), data_file("banking77/test.csv"), "category"
    )
    learner, scores = ActiveLearner(views, seed=seed), {}
    for count in (100, 200, 300):
        rows = learner.ask(100)
        learner.tell(rows, labels[rows])
        scores[str(count)] = 100 * float(np.mean(learner.predict(tested) == truth))
    return scores | {"views": ", ".join(learner.views)}


def show_banking() -> None:
    runs = pd.DataFrame([kept(f"Banking77-{seed}", partial(banking, seed)) for seed in range(SEEDS)])
    curve = runs.drop(columns="views").mean()
    needed = first_reaching(curve.index.astype(int), curve.to_numpy(), THOUSAND_RANDOM)
    line = {**curve, f"labels to reach {THOUSAND_RANDOM}": needed, "views": "; ".join(runs["views"].unique())}
    show_table("views", "Banking77", [line])


def cut(name: str, rows: int, into: Path) -> tuple[Path, Path]:
    """A sample's first rows and its test rows, as files."""
    lines = written(name).read_bytes().splitlines(keepends=True)
    (pool := into / "pool.jsonl").write_bytes(b"".join(lines[:rows]))
    (test := into / "test.jsonl").write_bytes(b"".join(lines[-TEST:]))
    return pool, test


def speed(embedder: str) -> Figures:
    """Processor seconds of a campaign's commands on SST-2, with nothing in the cache."""
    with empty_cache() as place:
        rows = pd.read_json(cut("SST-2", POOL, place)[0], lines=True)
        rows[["text"]].to_json(texts := place / "texts.jsonl", orient="records", lines=True)
        start = campaign_speed.run("start", place / "c", texts, f"embedder={embedder}")[1]
        campaign, truth = Campaign(place / "c"), rows["label"].to_numpy()
        campaign.ask(20)
        rounds = [campaign_speed.as_commands(place, campaign.ask(batch=n).ids, truth)[1] for n in range(1, ROUNDS + 1)]
    return {"embedder": embedder, "start, s": start, "mean round, s": np.mean(rounds), "slowest, s": max(rounds)}


def from_the_first_rows(name: str) -> Figures:
    """From the rows that SetFit has, and with nothing in the cache, so that the times include the embedding."""
    with empty_cache() as place:
        (pool, test), started = cut(name, 100, place), time.process_time()
        data = Dataset.of(read(pool), Columns(target="label"), Vectors(), several=True)
        learner = ActiveLearner(views := data.views(), seed=0, task="classification")
        learner.tell(range(100), data.labels[1])
        used, fitted = learner.views, time.process_time()
        other = Dataset.of(read(test), Columns(target="label"), Vectors())
        right = learner.predict(views.set.only(used).applied(other.modality)) == np.array(other.labels[1])
        return {"accuracy": 100 * right.mean(), "fit": fitted - started, "predict": time.process_time() - fitted}


def setfit(name: str) -> Figures:
    words = [os.environ["SETFIT_PYTHON"], Path(__file__).with_name("with_setfit.py"), written(name), "100", str(TEST)]
    return json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def show_setfit() -> None:
    ways = {"selectkit": from_the_first_rows} | ({"SetFit": setfit} if "SETFIT_PYTHON" in os.environ else {})
    lines = [
        {"data": name, "by": way, **kept(f"{name}-by-{way}", partial(job, name))}
        for name in ("SST-2", "counterfactual", "irony")
        for way, job in ways.items()
    ]
    show_table("views", "SetFit", lines)


def show_speed() -> None:
    show_table("views", "speed", [kept(f"speed-{name}", partial(speed, name)) for name in ("minilm", "auto")])


def main(wanted: list[str]) -> None:
    parts = {"Banking77": show_banking, "speed": show_speed, "SetFit": show_setfit}
    wanted = wanted or [*SAMPLES, *parts]
    if sets := [gains(name) for name in wanted if name not in parts]:
        show_table("views", "gains", sets)
    for name in filter(parts.__contains__, wanted):
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
