"""`selectkit.subset`: what the select command does, for a table in memory."""

import difflib
import logging
from numbers import Integral
from typing import Any

from selectkit.commands.select import Choosing, SelectOptions, choose
from selectkit.core.budget import Budget
from selectkit.core.memory import InMemory
from selectkit.core.options import Choice, Names, preset_names
from selectkit.core.plugin import AUTO, parameter_kinds
from selectkit.core.registry import STRATEGIES
from selectkit.core.running import generator
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy
from selectkit.errors import InputError
from selectkit.modalities.base import Dedupe
from selectkit.tasks import TaskName

log = logging.getLogger("selectkit")


def subset(
    table: object,
    budget: Budget,
    strategy: str | Strategy = AUTO,
    *,
    seed: int | None = None,
    text: Names = None,
    prompt: Names = None,
    response: Names = None,
    features: Names = None,
    image: str | None = None,
    target: Names = None,
    task: TaskName | None = None,
    embedder: Choice = AUTO,
    model: Choice | None = None,
    dedupe: Dedupe | None = None,
    stratify: str | None = None,
    return_selection: bool = False,
    **parameters: object,
) -> Any:
    """The chosen rows of a table, in their order and in the table's own type.

    `table` is a pandas or polars frame, an Arrow table, a Hugging Face dataset, an array, or a list of texts or
    dicts. Further keywords go to the strategy if it declares them, and are otherwise options of `selectkit select`,
    such as `best`, `embeddings`, `exclude`, `drop` and `candidates`. With `return_selection`, a `Selection` in the same
    order comes back too, for its weights.

    >>> len(subset([{"x": x, "y": x % 7} for x in range(100)], "10%", seed=0))
    10
    """
    own = () if strategy == AUTO else parameter_kinds(STRATEGIES.class_of(strategy))
    general = {name: parameters.pop(name) for name in SelectOptions.declared() if name in parameters.keys() - own}
    for name in general.keys() - (Choosing.declared().keys() - {"data"}):
        raise InputError(f"subset reads and writes no file, and takes no {name}=. Call selectkit.commands.select.")
    for name in parameters.keys() - own:
        for meant in difflib.get_close_matches(name, Choosing.declared(), cutoff=0.9):
            raise InputError(f"Unknown option {name!r}. Did you mean {meant!r}?")
    options = Choosing.create(
        data=InMemory(table),
        budget=budget,
        strategy={"name": strategy, **parameters},
        seed=seed if isinstance(seed, Integral) else int(generator(seed).integers(1 << 63)),
        text=text,
        prompt=prompt,
        response=response,
        features=features,
        image=image,
        target=target,
        task=task,
        embedder=embedder,
        model={"name": model} if isinstance(model, str) and model not in preset_names("model") else model,
        dedupe=dedupe,
        stratify=stratify,
        **general,
    )
    data = options.dataset()
    chosen = choose(data, options).picked.chosen
    log.info("Selected %d rows by %s, from %s.", len(chosen), chosen.details["strategy"], data.modality)
    for note in data.table.notes:
        if note.kind == "sampled":  # a warning is what a program shows by default
            log.warning("In subset, %s.", note)
    rows = data.source.own_rows(chosen.indices)
    selection = Selection(data.source.input_rows(chosen.indices), chosen.weights, details=chosen.details)
    return (rows, selection) if return_selection else rows
