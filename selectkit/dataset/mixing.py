"""One selection from several sources, each with its share of the budget and its own strategy."""

import warnings
from collections.abc import Sequence

import numpy as np

from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.notes import Note
from selectkit.core.options import Choice
from selectkit.core.plugin import AUTO, name_of
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy
from selectkit.dataset.budgets import Picked, Picker, candidates_of, token_budget, warn_if_far
from selectkit.dataset.filters import Eligible
from selectkit.dataset.parts import files_in, part_of
from selectkit.dataset.pools import Dataset
from selectkit.dataset.samples import Sampler
from selectkit.dataset.sources import Sources
from selectkit.dataset.strategies import Named, name_and_parameters, one_strategy
from selectkit.numerics.sampling import quotas_of

MOST_REASONS = 8


def strategies_by_source(data: Dataset, sources: Sources, choice: Named, head: Choice | None) -> list[Strategy]:
    """`auto` judges each source of text by its own rows."""
    if name_and_parameters(choice)[0] != AUTO or not data.dialogues:
        return [one_strategy(data, choice, head)] * len(sources.names)
    parts = (files_in(data) if sources.are_files else []) or [part_of(data, rows) for rows in sources.rows]
    strategies = [one_strategy(part, choice, head) for part in parts]
    reasons: dict[Note, list[str]] = {}
    for name, part in zip(sources.names, parts, strict=True):
        for note in part.table.notes:
            reasons.setdefault(note, []).append(name)
    notes = data.table.notes
    if len(reasons) > MOST_REASONS:
        notes.add("auto", "auto judged each source by its own responses; the table of sources says what it took")
    else:
        notes.take(Note(note.kind, "for {names:5}, {note}", names=names, note=note) for note, names in reasons.items())
    return strategies


def pick_mixed(
    data: Dataset,
    strategies: Sequence[Strategy],
    budget: Budget | None,
    seed: int,
    allowed: Eligible,
    sources: Sources,
    shares: np.ndarray | None,
    sampler: Sampler,
) -> Picked:
    """The chosen rows in the table's order. A weight is the number of rows of its source that a row stands for."""
    free, tokens = sources.split(candidates_of(data, budget, allowed)), token_budget(budget)
    sizes = np.array([data.token_counts[rows].sum() if tokens else len(rows) for rows in free])
    shares = sizes / max(sizes.sum(), 1) if shares is None else shares
    total, unit = tokens or resolve_budget(budget or 0, len(data)), "tokens" if tokens else "rows"
    if total > (there := int(sizes[shares > 0].sum())):
        message = f"The budget of {total:,} {unit} is above the {there:,} of the sources in the mix: all are selected."
        warnings.warn(message, stacklevel=2)
    elif short := [f"{sources.names[at]} ({sizes[at]:,})" for at in np.flatnonzero(sizes + 1 <= shares * total)]:
        wording = "too few {unit} for their share are left in {names:10}; the rest went to the others"
        data.table.notes.add("mix", wording, unit=unit, names=short)
    total = min(total, there)
    quotas = quotas_of(shares, sizes, total)

    picker = Picker.of(data, strategies, allowed, free, quotas.tolist(), bool(tokens), sampler)
    rows, seeds = sources.split(allowed.rows), np.random.SeedSequence(seed).generate_state(len(free)).tolist()
    picked: dict[int, Selection] = {}
    owed = 0  # rows are indivisible, so each source makes up for the tokens that the smaller ones missed
    for at in sorted(np.flatnonzero(quotas).tolist(), key=lambda at: (quotas[at] < sizes[at], quotas[at])):
        if not tokens:
            picked[at] = picker.choose(strategies[at], rows[at], int(quotas[at]), seeds[at])
            continue
        owed += int(quotas[at])
        if 2 * owed * len(free[at]) >= sizes[at] or owed == total:
            picked[at] = picker.choose(strategies[at], rows[at], min(owed, int(sizes[at])), seeds[at])
            owed -= picked[at].details["tokens"]
    if tokens:
        warn_if_far(total - owed, total)
    if without := [sources.names[at] for at in np.flatnonzero(shares * sizes).tolist() if at not in picked]:
        data.table.notes.add("mix", "the budget is too small to give {names:10} a row", names=without)

    indices = np.concatenate([np.empty(0, np.int64), *(chosen.indices for chosen in picked.values())])
    order, weights = np.argsort(indices), [chosen.weights for chosen in picked.values() if chosen.weights is not None]
    details = {
        "strategy": " + ".join(dict.fromkeys(map(name_of, strategies))),
        **({"tokens": total - owed} if tokens else {}),
        **({"loss_evaluations": picker.pool.loss.evaluations} if picker.pool.loss else {}),
        "sources": {sources.names[at]: picked[at].details for at in sorted(picked)},
    }
    is_weighted = weights and len(weights) == len(picked) and not without
    chosen = Selection(indices[order], np.concatenate(weights)[order] if is_weighted else None, details=details)
    return picker.picked(chosen)
