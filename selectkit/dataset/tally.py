"""What the summary of `select` says of the subset beside its pool: tokens, sources and coverage."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TypedDict

from selectkit.core.budget import Budget
from selectkit.core.result import Facts, Result
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.dataset.amounts import tokens_by_source
from selectkit.dataset.budgets import Picked, token_budget
from selectkit.dataset.coverage import DRAWS, LARGEST_SUBSET, PAIRS, Coverage, coverage
from selectkit.dataset.filters import Eligible, Filters
from selectkit.dataset.pools import Dataset
from selectkit.dataset.sources import Sources

MOST_SHOWN = 40  # sources


class Tokens(TypedDict):
    before: int
    after: int
    unit: str
    estimated: list[str]


class Tally(TypedDict, total=False):
    """The fields of `Tallied`."""

    tokens: Tokens
    coverage: Coverage | None
    sources: list[Facts]


@dataclass(frozen=True, kw_only=True)
class Tallied(Result):
    tokens: Tokens | None = None
    coverage: Coverage | None = None
    sources: list[Facts] | None = None

    def sentences(self) -> dict[str, str]:
        said = {"tokens": _amount(self.tokens)} if self.tokens else {}
        return said | ({"coverage": _verdict(self.coverage)} if self.coverage else {})

    def shown(self) -> Facts:
        shown = self.summary() | self.sentences()
        if self.sources and (more := len(self.sources[MOST_SHOWN:])):
            note = f"--json lists {more:,} more sources"
            return shown | {"sources": self.sources[:MOST_SHOWN], "notes": [*self.notes, note]}
        return shown


def used_by(data: Dataset, strategies: Iterable[Strategy], filters: Filters, budget: Budget | None) -> set[str]:
    """The pool fields that a selection takes, and `token_counts` for a budget in tokens."""
    used = data.offers & {name for strategy in strategies for name in wanted_by(strategy)}
    if filters.exclude or data.references or filters.dedupe == "near" or (filters.dedupe and data.embeddings):
        used |= data.modality.used_to_compare
    if "reference" in used:
        used.add("features")
    return used | ({"tokens", "token_counts"} if token_budget(budget) else set())


def tally(data: Dataset, sources: Sources, allowed: Eligible, picked: Picked, used: Collection[str]) -> Tally:
    chosen, view = picked
    columns: dict[str, Sequence[object]] = {"source": sources.names, "rows": list(map(len, sources.rows))}
    columns["eligible"] = list(map(len, sources.split(allowed.free)))
    columns["selected"] = list(map(len, sources.split(chosen.indices)))
    found = Tally(coverage=coverage(data, view, allowed.free, chosen.indices, used))
    if data.dialogues:
        before, after, unit, estimated = tokens_by_source(data, sources, chosen.indices, used)
        found["tokens"] = {"before": sum(before), "after": sum(after), "unit": unit, "estimated": estimated}
        columns |= {unit: before, f"selected_{unit}": after}
    if "sources" in chosen.details:
        columns["strategy"] = [chosen.details["sources"].get(name, {}).get("strategy") for name in sources.names]
    if len(sources.names) > 1:
        found["sources"] = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return found


def _amount(tokens: Tokens) -> str:
    counts = {"after": tokens["after"], "before": tokens["before"]}
    after, before = ("about " * (side in tokens["estimated"]) + f"{count:,}" for side, count in counts.items())
    remarks = ["estimated from a sample"] * bool(tokens["estimated"])
    remarks += ["the tokenizer is not on this machine"] * (tokens["unit"] == "words")
    return f"{after} of {before} {tokens['unit']}" + f" ({'; '.join(remarks)})" * bool(remarks)


def _verdict(found: Coverage) -> str:
    values = found["subset"], found["random"], *found["random_range"]
    own, usual, low, high = (format(value, ".1%" if found["measure"] == PAIRS else ".4g") for value in values)
    sample = f"subsets of {LARGEST_SUBSET:,} rows" if found["compared_rows"] == LARGEST_SUBSET else "a sample"
    among = f" among the {found['among']:,} candidates" if "among" in found else ""
    return (
        f"{found['verdict']}{among}: the {found['measure']} is {own}, and {usual} for random ones "
        f"({low} to {high} in {DRAWS} draws{f'; estimated from {sample}' * found['estimated']})"
    )
