"""How often the stop of `goal=screen` falls short and what it saves, beside buscarpy where that is installed.

    python -m recipes.stopping reviews [FOLDER]    # the orders that `python -m recipes.screening` leaves
    python -m recipes.stopping random [RUNS [ROWS [RECALL]]]

Each rule is asked as if after every row. Its answer only gets better during a run of irrelevant rows, so it is asked
at the end of each.
"""

import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from recipes.common import folder, show_table, timed
from selectkit.numerics.stopping import CONFIDENCE, KEEP, Claim, Reading, claim, stakes

RECALL = 0.95
GIVEN = 2  # a review starts from one row of each class
TOTALS = (3, 10, 19, 20, 21, 39, 40, 41, 59, 99, 100, 200, 600)
PEER_RUNS, PEER_TOTALS = 1000, (3, 21, 100, 200, 600)
LAST = 0.1  # the share of relevant rows in the cluster that comes last

Rule = Callable[[np.ndarray, int], bool]  # whether it stops in this order, with so many rows read


def claimed(order: np.ndarray, read: int, recall: float = RECALL, given: int = 0) -> Claim:
    return claim(Reading(order[:read], np.arange(read) >= given, len(order) - read), recall)


def buscar(order: np.ndarray, read: int, recall: float = RECALL, below: float = 0.05) -> bool:
    from buscarpy import calculate_h0

    # It gives NaN where too few rows are left to miss the recall.
    return read > 0 and not calculate_h0(order[:read].astype(int), len(order), recall) >= below


def stop(order: np.ndarray, rule: Rule) -> int:
    """The rows read when the rule first allows it."""
    start = 0
    for end in [*np.flatnonzero(order), len(order)]:
        if rule(order, end):
            return start + bisect_left(range(start, end), True, key=partial(rule, order))
        start = end + 1
    return len(order)


def with_a_cluster_last(order: np.ndarray) -> np.ndarray:
    cluster = np.flatnonzero(order)[-round(LAST * order.sum()) :]
    return np.append(np.delete(order, cluster), order[cluster])


def overclaims(order: np.ndarray, reads: np.ndarray, recall: float = RECALL, given: int = 0) -> list[Claim]:
    claims = [(claimed(order, read, recall, given), order[:read].sum() / order.sum()) for read in reads]
    return [said for said, truth in claims if said.recall_at_least > truth]


def reviews(source: Path) -> None:
    orders = defaultdict(list)
    for file in sorted(source.glob("*.npy")):
        orders[file.stem.rpartition("-")[0]].append(np.load(file).astype(bool))
    if not orders:
        sys.exit(f"There are no orders in {source}. Run python -m recipes.screening first.")
    everything = [order for runs in orders.values() for order in runs]
    kinds = {**orders, "all": everything, "all, with a cluster last": list(map(with_a_cluster_last, everything))}
    rules: dict[str, Rule] = {"selectkit": lambda order, read: claimed(order, read, given=GIVEN).can_stop}
    if find_spec("buscarpy"):
        rules |= {"buscarpy": buscar, "buscarpy at 0.01": partial(buscar, below=0.01)}

    stops: dict[tuple[str, int], int] = {}
    rows = []
    for kind, runs in kinds.items():
        row = {"review": kind, "runs": len(runs)}
        for name, rule in rules.items():
            stops |= {(name, id(order)): stop(order, rule) for order in runs if (name, id(order)) not in stops}
            saved = np.mean([1 - stops[name, id(order)] / len(order) for order in runs])
            recalls = np.array([order[: stops[name, id(order)]].sum() / order.sum() for order in runs])
            row[name] = f"saved {saved:.1%}, recall {recalls.mean():.1%}, short in {(recalls < RECALL).sum()}"
        row["ever claimed too much"] = sum(bool(overclaims(o, np.flatnonzero(o), given=GIVEN)) for o in runs)
        rows.append(row)
    show_table("stopping", "reviews", rows)


def doubtful_finds(places: np.ndarray, rows: int, recall: float) -> np.ndarray:
    """For each run, the finds before which the bets against the true total are near 20. Elsewhere no claim is wrong.

    Playing those alone, for all runs at once, spares asking the rule before each of millions of finds.
    """
    from scipy.special import gammaln

    runs, total = places.shape
    staked, worth = stakes(total, np.arange(total), recall), np.zeros((runs, 2))
    doubtful, before = np.zeros(places.shape, bool), np.full(runs, rows)
    for found in range(total):
        after, left = rows - places[:, found], total - found
        surprise = gammaln(before + 1) - gammaln(after + 1) - gammaln(before - left + 1) + gammaln(after - left + 1)
        worth = (worth + staked[:, found]) * np.exp(np.outer(surprise, 1 - KEEP))
        doubtful[:, found] = worth.sum(axis=1) > 0.5 / (1 - CONFIDENCE)
        worth, before = worth * KEEP, after - 1
    return doubtful


def in_random_order(total: int, runs: int, rows: int, recall: float) -> dict[str, object]:
    rng = np.random.default_rng([total, rows])
    places = np.sort([rng.choice(rows, total, replace=False) for _ in range(runs)])
    too_few = np.arange(total) / total < recall
    outcomes = defaultdict(list)
    for run, (finds, doubtful) in enumerate(zip(places, doubtful_finds(places, rows, recall), strict=True)):
        order = np.zeros(rows, bool)
        order[finds] = True
        outcomes["short"].append(any(said.can_stop for said in overclaims(order, finds[doubtful & too_few], recall)))
        outcomes["ever claimed too much"].append(bool(overclaims(order, finds[doubtful], recall)))
        if run < PEER_RUNS and total in PEER_TOTALS and recall < 1 and find_spec("buscarpy"):
            # It is slow, so it is asked at its three likeliest mistakes alone.
            outcomes["buscarpy short, at least"].append(any(buscar(order, end, recall) for end in finds[too_few][-3:]))
    return {"relevant": total} | {name: f"{np.mean(wrong):.1%}" for name, wrong in outcomes.items()}


def random(runs: int = 1000, rows: int = 2000, recall: float = RECALL) -> None:
    table = [in_random_order(total, runs, rows, recall) for total in TOTALS if total < rows]
    show_table("stopping", f"random-{runs}-runs-{rows}-rows-{recall:.0%}", table)
    order = np.random.default_rng(0).permutation(50_000) < 600
    print(f"One claim on 50,000 rows: {timed(lambda: claimed(order, 25_000), 5)[0] * 1000:.1f} ms")


if __name__ == "__main__":
    part, *values = sys.argv[1:] or ["reviews"]
    if part == "reviews":
        reviews(Path(values[0]) if values else folder("screening") / "orders")
    else:
        random(*(kind(value) for kind, value in zip((int, int, float), values, strict=False)))
