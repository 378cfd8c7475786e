"""`selectkit select`: a file in, and the chosen rows out, with a record of the choice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from selectkit.checks.examination import OF_LABELS, examine, junk_notes, kinds_in, worst_first
from selectkit.checks.repeats import findings_of
from selectkit.checks.worksheet import write_findings
from selectkit.columns.layout import Columns
from selectkit.commands.base import Job, command, input_files
from selectkit.commands.overview import overview
from selectkit.core.budget import Budget
from selectkit.core.errors import InputError
from selectkit.core.options import File, Help, Names, Seeded
from selectkit.core.strategy import name_of, parameters_of, wanted_by
from selectkit.core.version import __version__
from selectkit.dataset.budgets import pick, token_budget
from selectkit.dataset.filters import Filters, eligible
from selectkit.dataset.outputs import Output, usual_output
from selectkit.dataset.pools import Aimed, Dataset, Losses, Read, Vectors
from selectkit.dataset.records import RECORD_ENDING, RECORD_VERSION, copied_files
from selectkit.dataset.screening import refuse_broken
from selectkit.dataset.strategies import OneStrategy, one_strategy
from selectkit.files.atomic import OUT_HELP, STDOUT, check_output
from selectkit.files.cells import to_json
from selectkit.files.reading import Input, sha256
from selectkit.files.writing import Escaping
from selectkit.models.heads.fitting import Head


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Job, Escaping, Input, Head, Losses, Vectors, Columns, Aimed, Filters, Seeded, OneStrategy):
    budget: Annotated[Budget | None, Help("500, 2k, 0.1, 10% or 2M_tokens")] = None
    out: Annotated[File | None, OUT_HELP] = None
    drop: Annotated[Names, Help("leave out what `check` finds: broken, or kinds such as [empty,looping]")] = None
    annotate: Annotated[bool, Help("add the columns selectkit_row and selectkit_weight")] = False
    report: Annotated[bool, Help("also write OUT.report.html, a page that shows the choice")] = False


@dataclass(frozen=True, kw_only=True)
class Selected(Read):
    selected: int
    strategy: str
    details: Mapping[str, object]
    removed: Mapping[str, int]
    out: str
    record: str | None = None
    report: str | None = None
    removed_rows: str | None = None  # the file that lists them


@command(SelectOptions)
def select(options: SelectOptions) -> Selected:
    """Write the rows that are worth keeping, unchanged."""
    token_budget(options.budget)
    kinds, filters = kinds_in(options.drop, options.exclude), Filters.of(options)
    if OF_LABELS.keys() & kinds and not options.target:
        raise InputError("To drop rows for their labels, name the column with target=.")
    if "duplicate" in kinds:
        filters = replace(filters, dedupe=filters.dedupe or "near")
    table, source = Input.of(options).read(), str(options.data)
    data = Dataset(table, Columns.of(options), Vectors.of(options), Losses.of(options), reference=options.reference)
    strategy, table = one_strategy(data, options.strategy, options.head), data.source
    out = Output(
        data, options.out or usual_output(data, "selected", options.annotate), options.annotate, options.escape
    )
    paths = _beside(out.path, options.report)
    if "record" in paths and (kinds or filters.dedupe or filters.exclude):
        paths["removed"] = Path(f"{out.path}.removed.csv")
    inputs = input_files(source, options.embeddings, options.reference, options.exclude, options.taken)
    out.check(inputs, copied_files(paths["record"]) if out.is_folder else ())
    for path in paths.values():
        check_output(path, inputs)

    faults = examine(data, kinds)
    allowed = eligible(data, filters, np.unique([fault.row for fault in faults]).astype(np.int64) if kinds else None)
    chosen = pick(data, strategy, options.budget, options.seed, allowed)
    if data.has_pictures and "features" not in wanted_by(strategy):
        refuse_broken([data.pictures[row] for row in chosen.indices])
    numbers = table.input_rows(chosen.indices).tolist()
    weights = None if chosen.weights is None else chosen.weights.tolist()
    if weights and max(weights) > 2 * min(weights):
        table.notes.append("some rows were likelier than others, so train with their weights: see annotate=true")
    table.notes += junk_notes(data, allowed.rows, chosen.indices)
    result = Selected(
        **vars(data.read(f"Selected {len(chosen):,} of {len(data):,} rows.")),
        out=str(out.path),
        record=str(paths["record"]) if "record" in paths else None,
        report=str(paths["report"]) if options.report else None,
        removed_rows=str(paths["removed"]) if "removed" in paths else None,
        selected=len(chosen),
        strategy=name_of(strategy),
        details={name: value for name, value in chosen.details.items() if name != "strategy"},
        removed=allowed.removed,
    )
    record = {
        "format_version": RECORD_VERSION,
        "selectkit": __version__,
        "strategy": name_of(strategy),
        "details": chosen.details,
        "config": options.config() | {"strategy": {"name": name_of(strategy), **parameters_of(strategy)}},
        "input": {"path": source, "rows": len(data) + len(table.skipped), "sha256": sha256(source)},
        "taken": [] if allowed.taken is None else table.input_rows(allowed.taken).tolist(),
        "indices": numbers,
        "weights": weights,
    } | ({"files": out.names(chosen.indices)} if out.is_folder else {})
    texts = {"record": to_json(record, 1)} if "record" in paths else {}
    if options.report:
        texts["report"] = overview(data, chosen.indices, options.stratify, result)
    extra = {"selectkit_row": numbers, "selectkit_weight": weights or [None] * len(chosen)} if options.annotate else {}
    with out.writing(chosen.indices, paths, extra) as (files, notes):
        for name, text in texts.items():
            files[name].write(f"{text}\n".encode(errors="backslashreplace"))
        if "removed" in paths:
            taken = set() if allowed.taken is None else set(allowed.taken.tolist())
            gone = worst_first([*(fault for fault in faults if fault.row not in taken), *findings_of(allowed.removals)])
            write_findings(data, gone, paths["removed"], files["removed"], options.escape)
    return replace(result, notes=[*result.notes, *notes])


def _beside(out: Path, report: bool) -> dict[str, Path]:
    if out == STDOUT and report:
        raise InputError("The report is written beside out=, so name a file there.")
    endings = {} if out == STDOUT else {"record": RECORD_ENDING} | ({"report": ".report.html"} if report else {})
    return {name: Path(f"{out}{ending}") for name, ending in endings.items()}
