"""`selectkit simulate`: replay a labelled file in rounds, to compare strategies."""

import functools
import itertools
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import selectkit.engines as engines
from selectkit.core.budget import resolve_budget
from selectkit.core.strategy import Strategy
from selectkit.core.targets import Task
from selectkit.data.labels import read_labels
from selectkit.models.heads import head_settings
from selectkit.models.predictor import METRICS, measure
from selectkit.numerics.blocks import Matrix, subset
from selectkit.report import curves
from selectkit.workflows.choosing import strategies_for
from selectkit.workflows.dataset import Config, Dataset, Summary, hold_out, read_other, read_table
from selectkit.workflows.learner import DEFAULT, ActiveLearner, loop_offers
from selectkit.workflows.results import Lines, Results, facts_of


@dataclass(frozen=True)
class Problem:
    task: Task
    features: Matrix
    labels: list[Any]
    test_features: Matrix
    test_labels: list[Any]


def run(config: Config) -> Summary:
    data = Dataset(read_table(config["data"], config), config, labelled=True)
    task, _ = data.labels
    strategies = strategies_for(config, DEFAULT, loop_offers(task))
    resolve_budget(config["budget"], len(data))
    head_settings(config["head"])
    results = Results(config)
    problem = _problem(data, config)
    budget = resolve_budget(config["budget"], len(problem.labels))
    rounds = min(config["rounds"], -(-len(problem.labels) // budget))
    if rounds < config["rounds"]:
        warnings.warn(f"The pool of {len(problem.labels):,} rows runs out after {rounds} rounds.", stacklevel=2)

    seeds = range(config["seed"], config["seed"] + config["seeds"])
    with engines.progress("Simulating", len(strategies) * len(seeds)) as advance:
        for seed, (name, strategy) in itertools.product(seeds, strategies.items()):
            play = functools.partial(replay, problem, name, strategy, seed, budget, rounds, config)
            results.add(strategy, (name, seed, not config["test"] and config["seed"]), play)
            advance(1)

    test = f"{len(problem.test_labels):,} rows {f'of {path}' if (path := config['test']) else 'held out'}"
    facts = {
        **data.summary(),
        "test": test,
        "rounds": rounds,
        "budget": budget,
        "seeds": len(seeds),
        "head": config["head"],
    }
    names = itertools.chain.from_iterable(problem.labels) if task == "multilabel" else problem.labels
    classes = [] if task == "regression" else Counter(names).most_common()
    return {
        "message": f"Compared {len(strategies)} strategies by their {curves.NAMES[METRICS[task]]}.",
        **facts,
        **results.finish(curves.page(results.lines, METRICS[task], facts_of(facts), classes)),
        "strategies": curves.compare(results.lines, METRICS[task]),
    }


def replay(
    problem: Problem, name: str, strategy: Strategy, seed: int, budget: int, rounds: int, config: Config
) -> Lines:
    learner = ActiveLearner(
        problem.features, strategy, seed=seed, task=problem.task, head=config["head"], trainer=config["trainer"]
    )
    lines = []
    for number in range(1, rounds + 1):
        started = time.perf_counter()
        rows = learner.ask(min(budget, len(problem.labels) - len(learner.labels)))
        asked = time.perf_counter()
        learner.tell(rows, [problem.labels[row] for row in rows])
        metrics = measure(problem.task, problem.test_labels, learner.predict(problem.test_features))
        times = {"select_seconds": round(asked - started, 3), "train_seconds": round(time.perf_counter() - asked, 3)}
        lines.append({"strategy": name, "seed": seed, "round": number, "rows": len(learner.labels), **metrics, **times})
    return lines


def _problem(data: Dataset, config: Config) -> Problem:
    task, labels = data.labels
    if config["test"]:
        test = read_other(config["test"], config)
        _, test_labels = read_labels(test, test.find(data.target), task)
        test_features = data.features_of(test)
        problem = Problem(task, data.features, labels, test_features, test_labels)
    else:
        kept, held = hold_out(len(data), config)
        problem = Problem(
            task,
            subset(data.features, kept),
            [labels[row] for row in kept],
            subset(data.features, held),
            [labels[row] for row in held],
        )
    import selectkit.models.training  # noqa: F401  (or the first round's time would be Lightning's import)

    return problem
