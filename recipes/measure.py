"""How often the intervals of `goal=measure` hold the truth, beside random rows and PPI++ (ppi-python).

    python -m recipes.measure [SET ... | habits] [TRIALS]

Only the guesses on politeness are a language model's. The rest are synthetic: a ridge regression's on 200 other rows.

Coverage is that of the worst class or group. A label's worth is how many random labels give as narrow an interval
(Wilson's, corrected for the pool's size), or as small a squared error. Hard rows are those where the guess is wrong.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from recipes.common import data_file, dataset, folder, show_table
from recipes.samples import SAMPLES, written
from selectkit.numerics.blocks import dense
from selectkit.numerics.estimation import stratified_mean
from selectkit.numerics.measuring import Clues, Figure, Survey, draw
from selectkit.numerics.measuring.rounds import NONE

ROUND, BUDGETS, TEACHING = 20, (60, 200), 200


@dataclass(frozen=True)
class Pool:
    clues: Clues
    truth: np.ndarray
    columns: tuple[int, ...] = (1,)  # those that are measured
    groups: tuple[np.ndarray, ...] = ()

    def part(self, rows: np.ndarray) -> "Pool":
        names = ("vectors", "guesses", "confidence")
        parts = {name: whole[rows] for name in names if (whole := getattr(self.clues, name)) is not None}
        return replace(self, clues=replace(self.clues, size=len(rows), **parts), truth=self.truth[rows])

    def thinned(self, column: int, share: float) -> "Pool":
        rare, others = np.flatnonzero(self.truth[:, column]), np.flatnonzero(~self.truth[:, column])
        kept = np.random.default_rng(0).permutation(rare)[: round(len(others) * share / (1 - share))]
        return replace(self.part(np.union1d(kept, others)), columns=(column,))

    def with_clues(self, **changes: object) -> "Pool":
        return replace(self, clues=replace(self.clues, **changes))


def vectors_of(name: str, path: str, **columns: object) -> np.ndarray:
    kept = folder("measure") / f"{name}.npy"
    if not kept.exists():
        np.save(kept, dense(dataset(path, **columns).features[:], np.float32))
    return np.load(kept)


def one_hot(labels: pd.Series) -> np.ndarray:
    return pd.get_dummies(labels).to_numpy()


@cache
def politeness() -> Pool:
    """Its groups are the shortest fifth of the texts, and the rest."""
    rows = pd.read_csv(data_file("politeness/politeness.csv"))
    vectors = vectors_of("politeness", "politeness/politeness.csv", text="text")
    clues = Clues(len(rows), "classes", vectors, one_hot(rows.gpt4o), None, rows.gpt4o_confidence.to_numpy())
    short = (rows.text.str.len() < rows.text.str.len().quantile(0.2)).to_numpy()
    return Pool(clues, one_hot(rows.human), groups=(short, ~short))


def whole_politeness() -> Pool:
    return replace(politeness(), groups=())


def useless() -> Pool:
    shuffled = politeness().part(np.random.default_rng(0).permutation(politeness().clues.size)).clues
    return whole_politeness().with_clues(guesses=shuffled.guesses, confidence=shuffled.confidence)


def synthetic(name: str, classes: int = 0) -> Pool:
    """Of rows with several labels, the commonest five count; with `classes`, only rows that have just one of them."""
    labels, task = SAMPLES[name].frame()["label"], SAMPLES[name].task
    vectors = vectors_of(name, str(written(name).resolve()), target="label", task=task)
    if task == "regression":
        kind, truth = "numbers", labels.to_numpy(float)[:, None]
    elif task == "classification":
        kind, truth = "classes", one_hot(labels)
    else:
        commonest = labels.explode().value_counts().index[:5]
        kind, truth = "sets", np.array([[one in label for one in commonest] for label in labels])
    if classes:
        kind, vectors, truth = "classes", vectors[truth.sum(axis=1) == 1], truth[truth.sum(axis=1) == 1]
    centred = (vectors - vectors.mean(axis=0)) / np.sqrt(vectors.var(axis=0).sum())
    taught, usual = centred[:TEACHING], truth[:TEACHING].mean(axis=0)
    scores = usual + centred @ taught.T @ np.linalg.solve(
        taught @ taught.T + 0.3 * np.eye(TEACHING), truth[:TEACHING] - usual
    )
    guesses = {"numbers": scores, "sets": scores > 0.5, "classes": scores == scores.max(axis=1)[:, None]}[kind]
    clues = Clues(len(truth), kind, vectors, guesses, None, scores.max(axis=1) if kind == "classes" else None)
    columns = (1,) if truth.shape[1] == 2 else tuple(range(truth.shape[1]))
    return Pool(clues, truth, columns).part(np.arange(TEACHING, len(truth)))


SETS: dict[str, Callable[[], Pool]] = {
    "politeness": politeness,
    "2%": lambda: whole_politeness().thinned(0, 0.02),
    "useless": useless,
    "no-guess": lambda: whole_politeness().with_clues(guesses=None, confidence=None),
    "five": lambda: synthetic("GoEmotions", classes=5),
    "several": lambda: synthetic("GoEmotions"),
    "valence": lambda: synthetic("EmoBank"),
    "price": lambda: synthetic("diamonds"),
    # These had no part in the design.
    "emotion": lambda: synthetic("emotion"),
    "spam-2%": lambda: synthetic("SMS").thinned(1, 0.02),
    "counterfactual": lambda: synthetic("counterfactual"),
    "arousal": lambda: synthetic("arousal"),
}


class Run:
    """A campaign without its store."""

    def __init__(self, pool: Pool, seed: int) -> None:
        self.pool, self.rng, self.rounds, self.labelled = pool, np.random.default_rng(seed), [], NONE

    def deal(self, count: int) -> np.ndarray:
        self.rounds.append(draw(self.pool.clues, self.rounds, self.labelled, self.values(), count, self.rng))
        return self.rounds[-1].rows

    def answer(self, rows: np.ndarray) -> "Run":
        self.labelled = np.union1d(self.labelled, rows)
        return self

    def until(self, labels: int, count: int = ROUND) -> "Run":
        while len(self.labelled) < labels:
            self.answer(self.deal(count))
        return self

    def values(self) -> np.ndarray:
        return self.pool.truth[self.labelled]

    def survey(self, skipped: np.ndarray = NONE) -> Survey:
        return Survey(self.pool.clues, self.rounds, self.labelled, self.values(), skipped)


def peers(pool: Pool, column: int, group: np.ndarray, sample: np.ndarray) -> Iterator[tuple[str, tuple[float, ...]]]:
    """Random rows get Wilson's interval, or the normal one for numbers, narrowed for the part of the pool they are."""
    from ppi_py import ppi_mean_ci

    rows = sample[group[sample]]
    values = pool.truth[rows, column]
    mean, low, high = stratified_mean([values], [1])
    finite = np.sqrt(1 - len(rows) / group.sum())
    yield "random", (mean, mean - finite * (mean - low), mean + finite * (high - mean))
    if pool.clues.guesses is not None:
        guesses = pool.clues.guesses[:, column].astype(float)
        rest = guesses[np.setdiff1d(np.flatnonzero(group), rows)]
        low, high = (float(end[0]) for end in ppi_mean_ci(values.astype(float), guesses[rows], rest, alpha=0.05))
        yield "PPI++", ((low + high) / 2, low, high)


def summary(figures: list[tuple[float, ...]], true: float) -> tuple[float, float, float]:
    """Coverage, mean width and mean squared error."""
    value, low, high = np.array([figure[:3] for figure in figures]).T
    return np.mean((low - 1e-9 <= true) & (true <= high + 1e-9)), np.mean(high - low), np.mean((value - true) ** 2)


@lru_cache(maxsize=1)
def surveys(name: str, trials: int) -> dict[int, list[Survey]]:
    pool = SETS[name]()
    runs = [Run(pool, seed) for seed in range(trials)]
    return {budget: [run.until(budget).survey() for run in runs] for budget in BUDGETS}


def shares(name: str, trials: int) -> Iterator[dict[str, object]]:
    pool = SETS[name]()
    yield from compared(name, pool, [np.ones(pool.clues.size, bool)], surveys(name, trials))
    if pool.groups:
        yield from compared(f"{name}, by group", pool, pool.groups, surveys(name, trials))


def compared(
    name: str, pool: Pool, groups: Sequence[np.ndarray], ours: dict[int, list[Survey]]
) -> Iterator[dict[str, object]]:
    """With several classes or groups: the lowest coverage, and the mean of the rest.

    A label's worth is how many random ones give as narrow an interval, or as small a squared error.
    """
    found, cells = defaultdict(list), [(column, at) for column in pool.columns for at in range(len(groups))]
    for budget in BUDGETS:
        for seed, survey in enumerate(ours[budget]):
            sample = np.random.default_rng([1, seed]).permutation(pool.clues.size)[:budget]
            for column, at in cells:
                found[budget, "ours", column, at].append(survey.mean(column, groups[at]))
                for peer, figure in peers(pool, column, groups[at], sample):
                    found[budget, peer, column, at].append(figure)
    for budget in BUDGETS:
        results = {
            who: np.array([summary(found[budget, who, c, at], pool.truth[groups[at], c].mean()) for c, at in cells]).T
            for who in ("ours", "random", "PPI++")
            if found[budget, who, *cells[0]]
        }
        # The squared error of random rows is known exactly, which halves the noise of the ratio.
        exact = [pool.truth[groups[at], c].var() / groups[at].mean() for c, at in cells]
        exact = np.multiply(exact, 1 / budget - 1 / pool.clues.size)
        rivals = [who for who in results if who != "random"]
        yield (
            {"set": name, "labels": budget}
            | {f"covers, {who}": f"{one[0].min():.1%}" for who, one in results.items()}
            | {f"by width, {who}": np.mean((results["random"][1] / results[who][1]) ** 2) for who in rivals}
            | {f"by error, {who}": np.mean(exact / results[who][2]) for who in rivals}
        )


def further(survey: Survey, pool: Pool) -> dict[str, Figure | None]:
    column = pool.columns[0]
    figures = {"accuracy": survey.accuracy(), "κ": survey.kappa()}
    if pool.clues.kind != "numbers":
        figures |= {"precision": survey.precision(column), "recall": survey.recall(column)}
    if pool.groups:
        figures["difference"] = Figure.minus(*(survey.mean(column, group) for group in pool.groups))
    return figures


def figures(name: str, trials: int) -> Iterator[dict[str, object]]:
    """Coverage, among the trials that gave the figure."""
    pool, found = SETS[name](), defaultdict(list)
    true = further(Run(pool, 0).until(1, pool.clues.size).survey(), pool)
    for budget in BUDGETS:
        for survey in surveys(name, trials)[budget]:
            for key, figure in further(survey, pool).items():
                found[budget, key] += [figure] if figure else []
        covered = {key: summary(found[budget, key], one.value)[0] for key, one in true.items() if one}
        yield {"set": name, "labels": budget} | {key: f"{share:.1%}" for key, share in covered.items()}


def forecasts(name: str, trials: int) -> Iterator[dict[str, object]]:
    """How many labels in all the fewer say it takes to reach the width that the more have on average."""
    (few, early), (_, late) = surveys(name, trials).items()
    column = SETS[name]().columns[0]
    width = summary([survey.mean(column) for survey in late], 0)[1]
    told = np.quantile([few + survey.labels_for(survey.mean(column), width) for survey in early], [0.1, 0.5, 0.9])
    yield {"set": name} | dict(zip(("tenth", "median", "nine tenths"), map(round, told), strict=True))


def habits(name: str, trials: int) -> Iterator[dict[str, object]]:
    """The hard rows are those where the guess is wrong."""
    pool = SETS[name]()
    column, is_easy = pool.columns[0], (pool.truth == pool.clues.guesses).all(axis=1)

    def easy_first(run: Run) -> Survey:
        rows = run.until(60).deal(100)
        return run.answer(rows[is_easy[rows]]).survey()

    def only_easy(run: Run) -> Survey:
        for _ in range(20):
            rows = run.deal(3)
            run.answer(rows[is_easy[rows]])
        return run.survey()

    def skipping(run: Run) -> Survey:
        rows = run.deal(200)
        skipped = rows[~is_easy[rows] & (run.rng.random(200) < 0.2)]
        return run.answer(np.setdiff1d(rows, skipped)).survey(skipped)

    def by_hand(run: Run) -> Survey:
        wanted = run.rng.permutation(np.flatnonzero(pool.truth[:, column]))[:500]
        run.until(60).answer(wanted)
        return run.answer(run.deal(40)).survey()

    def adding(run: Run) -> Survey:
        ordered = pool.part(np.argsort(pool.truth[:, column] + run.rng.normal(size=pool.clues.size)))
        run.pool = ordered.part(np.arange(pool.clues.size // 2))
        run.until(60).pool = ordered
        return run.until(100).survey()

    def stopping(run: Run) -> Survey:
        while (figure := (survey := run.survey()).mean(column)).high - figure.low > width:
            run.answer(run.deal(ROUND))
        return survey

    width = round(0.35 * pool.truth[:, column].std(), 2)
    ways = {
        "one round of 200": lambda run: run.until(200, 200).survey(),
        "rounds of 2": lambda run: run.until(60, 2).survey(),
        "half of a round of 200, in order": lambda run: run.answer(run.deal(200)[:100]).survey(),
        "60, then the easy rows of 100": easy_first,
        "only the easy rows, in rounds of 3": only_easy,
        "skips a fifth of the hard rows": skipping,
        "also picks 500 of one class by hand": by_hand,
        "the pool doubles, with unlike rows": adding,
        f"stops at a width of {width}": stopping,
    }
    true = pool.truth[:, column].mean()
    for way, play in ways.items():
        found = [(survey.mean(column), survey.counted) for survey in (play(Run(pool, seed)) for seed in range(trials))]
        covered, wide, _ = summary([figure for figure, _ in found], true)
        yield {
            "set": name,
            "the labeller": way,
            "labels that count": round(np.mean([count for _, count in found])),
            "covers": f"{covered:.1%}",
            "width": wide,
            "bias": f"{np.mean([figure.value for figure, _ in found]) - true:+.4f}",
        }


if __name__ == "__main__":
    words = sys.argv[1:]
    count = next((int(word) for word in words if word.isdigit()), 500)
    if "habits" in words:
        show_table("measure", "habits", list(habits("politeness", count)))
    else:
        tables = {shares: [], figures: [], forecasts: []}
        for name in [word for word in words if word in SETS] or SETS:
            for table, lines in tables.items():
                lines += table(name, count)
        for table, lines in tables.items():
            show_table("measure", table.__name__, lines)
