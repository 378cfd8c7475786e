"""`selectkit select`: files in, and the chosen rows out, with a record of the choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np

from selectkit.checks.choosing import Kinds
from selectkit.checks.examination import junk_in
from selectkit.checks.removals import Dropping, Sifted, dropping
from selectkit.checks.threshold import Threshold
from selectkit.columns.layout import Columns
from selectkit.core.budget import Budget
from selectkit.core.command import Job, command
from selectkit.core.notes import Notes, sentences
from selectkit.core.options import File, Help, Seeded
from selectkit.core.plugin import AUTO, name_of, parameters_of
from selectkit.core.selection import Selection
from selectkit.core.strategy import Strategy, wanted_by
from selectkit.core.version import __version__
from selectkit.dataset.budgets import Picked, pick, token_budget
from selectkit.dataset.filters import Filters
from selectkit.dataset.mixing import pick_mixed, strategies_by_source
from selectkit.dataset.outputs import Output, output_for, usual_output
from selectkit.dataset.overview import overview
from selectkit.dataset.pools import Aimed, Dataset, Losses, Read, Vectors
from selectkit.dataset.records import RECORD_ENDING, numbered
from selectkit.dataset.samples import Sampler
from selectkit.dataset.sampling import Sampling
from selectkit.dataset.scores import Best
from selectkit.dataset.sources import Mixing, Sources, shares_of, sources_of
from selectkit.dataset.strategies import OneStrategy, name_and_parameters, one_strategy
from selectkit.dataset.tally import Tallied, tally, used_by
from selectkit.errors import InputError
from selectkit.files.cells import to_json
from selectkit.files.reading import input_files
from selectkit.files.several import Inputs, Several
from selectkit.files.table import Extra, Table
from selectkit.files.writing.atomic import OUT_HELP, STDOUT, check_output
from selectkit.files.writing.rows import Escaping
from selectkit.models.embedders.automatic import resolved
from selectkit.models.heads.fitting import WithHead
from selectkit.report import before_after


@dataclass(frozen=True, kw_only=True)
class Choosing(
    Inputs, Mixing, WithHead, Losses, Vectors, Columns, Aimed, Threshold, Filters, Sampling, Seeded, OneStrategy
):
    """The options that decide which rows are chosen, and so are those of `subset` too."""

    budget: Annotated[Budget | None, Help("500, 2k, 0.1, 10% or 2M_tokens")] = None
    drop: Annotated[Kinds, Help("leave out what `check` finds: broken, [empty,looping], or a findings file")] = None
    best: Annotated[str | None, Help("a column of scores: take high ones, spread out; blanks are predicted")] = None

    def removing(self) -> Dropping:
        return dropping(self.drop, Filters.of(self), self.target, self.threshold)

    def dataset(self) -> Dataset:
        """Nothing is read before the options are known to be sound."""
        token_budget(self.budget)
        self.removing()
        if self.best is not None:
            self._check_best_alone()
        table, losses = Inputs.of(self).read(), Losses.of(self)
        return Dataset.of(table, Columns.of(self), Vectors.of(self), losses, reference=self.reference, best=self.best)

    def _check_best_alone(self) -> None:
        name, parameters = name_and_parameters(self.strategy)
        rivals = {"strategy": name not in (AUTO, Best.name), "reference": self.reference, "losses": self.losses}
        if given := [*filter(rivals.get, rivals), *(f"strategy.{name}" for name in parameters)]:
            raise InputError(f"best= chooses the rows by their scores, so it takes no {given[0]}=. Leave one out.")


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Job, Escaping, Choosing):
    out: Annotated[File | None, OUT_HELP] = None
    to: Annotated[Literal["messages"] | None, Help("messages: write every format as OpenAI's chat format")] = None
    annotate: Annotated[bool, Help("add the columns selectkit_row and selectkit_weight")] = False
    report: Annotated[bool, Help("also write OUT.report.html, a page that shows the choice")] = False


@dataclass(frozen=True, kw_only=True)
class Selected(Tallied, Read):
    selected: int
    strategy: str
    best: str | None = None  # the column of scores
    details: Mapping[str, object]
    removed: Mapping[str, int]
    worth_a_look: int | None = None  # rows that drop= left in, since their findings are below the threshold
    out: str | None = None
    record: str | None = None
    report: str | None = None
    removed_rows: str | None = None  # the file that lists them
    chosen: object = field(repr=False, compare=False)  # of rows in memory, in their type; a list for several inputs
    indices: np.ndarray = field(repr=False, compare=False)  # each row's place in its input
    weights: np.ndarray | None = field(repr=False, compare=False)


class Outcome(NamedTuple):
    sources: Sources
    strategies: list[Strategy]
    sifted: Sifted
    picked: Picked
    used: set[str]  # the pool's fields


def choose(data: Dataset, options: Choosing) -> Outcome:
    removing = options.removing()
    sources = sources_of(data.table, Mixing.of(options))
    shares = shares_of(options.mix, sources.names, data.table.notes)
    strategies = (
        strategies_by_source(data, sources, options.strategy, options.head)
        if options.mix
        else [one_strategy(data, options.strategy, options.head)]
    )
    sifted = removing.sift(data)
    allowed, sampler = sifted.allowed, Sampler(Sampling.of(options), options.seed, "features" in sifted.used)
    if options.mix:
        chosen, view = pick_mixed(data, strategies, options.budget, options.seed, allowed, sources, shares, sampler)
    else:
        chosen, view = pick(data, strategies[0], options.budget, options.seed, allowed, sampler)
    if data.score_column:
        chosen = replace(chosen, details=chosen.details | data.scores.facts(chosen.indices))
    used = used_by(data, strategies, removing.filters, options.budget) | sifted.used
    return Outcome(sources, strategies, sifted, Picked(chosen, view), used)


@command(SelectOptions)
def select(options: SelectOptions) -> Selected:
    """Write the rows that are worth keeping, unchanged."""
    data = options.dataset()
    table, (out, paths) = data.source, _outputs(data, options)
    sources, strategies, sifted, picked, used = choose(data, options)
    allowed, (chosen, view) = sifted.allowed, picked
    if "features" not in wanted_by(strategies[0]):
        data.modality.check_chosen(chosen.indices)
    table.notes += _weight_notes(chosen, sources, options) + junk_in(data, allowed.rows, chosen.indices)
    result = Selected(
        **vars(data.read(f"Selected {len(chosen):,} of {len(data):,} rows.", used, view)),
        **tally(data, sources, allowed, picked, used),
        out=str(out.path) if out else None,
        record=str(paths["record"]) if "record" in paths else None,
        report=str(paths["report"]) if options.report else None,
        removed_rows=str(paths["removed"]) if "removed" in paths else None,
        selected=len(chosen),
        best=data.score_column,
        strategy=" + ".join(dict.fromkeys(map(name_of, strategies))),
        details={name: value for name, value in chosen.details.items() if name not in ("strategy", "sources")},
        removed=allowed.removed,
        worth_a_look=sifted.doubtful,
        chosen=table.own_rows(chosen.indices),
        indices=table.input_rows(chosen.indices),
        weights=chosen.weights,
    )
    if out is None:
        return result
    embedder = resolved(options.embedder, data.embedder, bool(data.embedder.facts))
    record = {
        "format_version": None,  # it stands first, and `numbered` sets it
        "selectkit": __version__,
        "strategy": result.strategy,
        "details": chosen.details,
        "config": options.config() | _resolved(strategies, sources) | {"embedder": embedder},
        **numbered(
            table, chosen.indices, allowed.rows[np.isin(allowed.rows, () if allowed.taken is None else allowed.taken)]
        ),
        "weights": None if chosen.weights is None else chosen.weights.tolist(),
    } | out.recorded(chosen.indices)
    texts = {"record": to_json(record, 1)} if "record" in paths else {}
    if options.report:
        shown = overview(data, view, chosen.indices, options.stratify, used)
        texts["report"] = before_after.page(shown, result.sources or [], result.facts() | result.sentences())
    with out.writing(chosen.indices, paths, _annotations(table, chosen) if options.annotate else {}) as (files, notes):
        for kind, text in texts.items():
            files[kind].write(f"{text}\n".encode(errors="backslashreplace"))
        if "removed" in paths:
            sifted.write(data, paths["removed"], files["removed"], options.escape)
    return replace(result, notes=[*result.notes, *sentences(notes)])


def _outputs(data: Dataset, options: SelectOptions) -> tuple[Output | None, dict[str, Path]]:
    """Where the rows go, and the files beside them. All are known to be writable before the work starts."""
    converts = options.to is not None
    name = options.out or usual_output(data, "selected", options.annotate, converts)
    if options.report and (name is None or Path(name) == STDOUT):
        raise InputError("The report is written beside out=, so name a file there.")
    if name is None:
        if converts or options.annotate:
            raise InputError("to= and annotate= shape the file that is written, so name one with out=.")
        return None, {}
    out, removing = output_for(data, name, options.annotate, options.escape, converts), options.removing()
    endings = {"record": RECORD_ENDING} | ({"report": ".report.html"} if options.report else {})
    if removing.removes:
        endings["removed"] = _ending_of_removed(out.path, removing.files)
    paths = {} if out.path == STDOUT else {kind: Path(f"{out.path}{ending}") for kind, ending in endings.items()}
    inputs = input_files(options.data, options.embeddings, options.reference, options.exclude, options.taken)
    inputs += input_files(*removing.files)
    out.check(inputs, paths.get("record"))
    for path in paths.values():
        check_output(path, inputs)
    return out, paths


def _ending_of_removed(out: Path, findings: list[File]) -> str:
    """The list of an earlier run may be what drop= reads, and then it stays."""
    read = {file.resolve() for file in input_files(*findings)}
    endings = (".removed.csv" if run == 1 else f".removed.{run}.csv" for run in count(1))
    return next(ending for ending in endings if Path(f"{out}{ending}").resolve() not in read)


def _weight_notes(chosen: Selection, sources: Sources, options: SelectOptions) -> Notes:
    notes = Notes()
    if chosen.weights is None or not len(chosen):
        return notes
    homes = sources.of_rows[chosen.indices] if options.mix else np.zeros(len(chosen))
    is_uneven = any(np.ptp(own := chosen.weights[homes == home]) > own.min() for home in np.unique(homes))
    if is_uneven:
        notes.add("weights", "some rows were likelier than others, so train with their weights: see annotate=true")
    if options.mix not in (None, "proportional") and (is_uneven or options.annotate):
        notes.add("weights", "the weights stand for the whole pool, so training with them undoes the mix")
    return notes


def _resolved(strategies: Sequence[Strategy], sources: Sources) -> dict[str, object]:
    """The strategy with all its settings, or that of each source where they differ."""
    first, *others = settings = [{"name": name_of(one), **parameters_of(one)} for one in strategies]
    if all(to_json(other) == to_json(first) for other in others):
        return {"strategy": first}
    return {"strategies": dict(zip(sources.names, settings, strict=True))}


def _annotations(table: Table, chosen: Selection) -> Extra:
    names = [table.names[at] for at in table.parts_of(chosen.indices)] if isinstance(table, Several) else None
    return ({} if names is None else {"selectkit_source": names}) | {
        "selectkit_row": table.input_rows(chosen.indices).tolist(),
        "selectkit_weight": [None] * len(chosen) if chosen.weights is None else chosen.weights.tolist(),
    }
