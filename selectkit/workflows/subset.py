"""`selectkit.subset`: what the select command does, for a table in memory."""

import logging
from typing import Any

from selectkit.core.budget import Budget
from selectkit.core.errors import InputError
from selectkit.core.parameters import check
from selectkit.core.presets import default_options, preset, preset_names
from selectkit.core.registry import AUTO
from selectkit.core.strategy import Strategy
from selectkit.core.targets import Task
from selectkit.data.frames import wrap
from selectkit.data.layout import Names
from selectkit.workflows.choosing import strategy_for
from selectkit.workflows.dataset import Dataset
from selectkit.workflows.filters import Dedupe, eligible
from selectkit.workflows.picking import pick, token_budget

log = logging.getLogger("selectkit")


def subset(
    table: Any,
    budget: Budget,
    strategy: str | Strategy = AUTO,
    *,
    seed: int | None = None,
    text: Names = None,
    prompt: Names = None,
    response: Names = None,
    features: Names = None,
    target: str | None = None,
    task: Task | None = None,
    embedder: Any = "minilm",
    model: str | None = None,
    dedupe: Dedupe | None = None,
    stratify: str | None = None,
    return_selection: bool = False,
    **parameters: Any,
) -> Any:
    """The chosen rows of a table, in their order and in the table's own type.

    `table` is a pandas or polars frame, an Arrow table, a Hugging Face dataset, an array, or a list of texts or
    dicts. The options are those of `selectkit select`, and `parameters` are the strategy's. With
    `return_selection`, a `Selection` in the same order comes back too, for its weights.

    >>> len(subset([{"x": x, "y": x % 7} for x in range(100)], "10%", seed=0))
    10
    """
    check("dedupe", dedupe, Dedupe | None)
    check("task", task, Task | None)
    token_budget(budget)
    rows, take = wrap(table)
    if not len(rows):
        raise InputError("The table has no rows.")
    config = {name: value for name, value in default_options("select").items() if name != "head"}
    config |= {
        "text": text,
        "prompt": prompt,
        "response": response,
        "features": features,
        "target": target,
        "task": task,
    }
    config |= {
        "embedder": embedder,
        "dedupe": dedupe,
        "stratify": stratify,
        "strategy": {"name": strategy, **parameters},
    }
    config["model"] = preset("model", model) if model in preset_names("model") else {"name": model}
    data = Dataset(rows, config)
    chosen = pick(data, strategy_for(data, config), budget, seed, eligible(data, config))
    log.info("Selected %d rows by %s, from %s.", len(chosen), chosen.details["strategy"], data.layout)
    return (take(chosen.indices), chosen) if return_selection else take(chosen.indices)
