"""`selectkit campaign …`: a campaign whose rows and labels come and go as files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from selectkit.campaign import ask, disputes, intake, model_file, rename, review, tell, undo
from selectkit.campaign.autolabel.results import Autolabelled
from selectkit.campaign.autolabel.rounds import Autolabelling, autolabel
from selectkit.campaign.exchange import exports
from selectkit.campaign.exchange.outgoing import Sheet, sheet_to_write, write_batch
from selectkit.campaign.featurizer import NewRows, featurizer_of
from selectkit.campaign.goals import GOALS, goal_of
from selectkit.campaign.goals.base import Question, Request
from selectkit.campaign.guidelines import Guided
from selectkit.campaign.status import Status, status
from selectkit.campaign.store import Store, opened
from selectkit.campaign.store.settings import Setup
from selectkit.campaign.views import with_views
from selectkit.columns.classes import Expected
from selectkit.columns.layout import Targeted
from selectkit.core.budget import Budget
from selectkit.core.cluster import OnEngine
from selectkit.core.command import Job, command
from selectkit.core.notes import Note, sentences
from selectkit.core.options import Count, File, Help, Names, Options, listed
from selectkit.core.result import Facts, Result
from selectkit.errors import InputError
from selectkit.files.reading import Input
from selectkit.files.several import Inputs
from selectkit.files.table import ReadOptions
from selectkit.files.writing.atomic import write_text
from selectkit.report.goals import REPORTS


@dataclass(frozen=True)
class InCampaign(Options):
    campaign: Annotated[File | None, Help("the campaign's folder; also the first argument")] = None


@dataclass(frozen=True, kw_only=True)
class StartOptions(Job, Inputs, Guided, Setup, InCampaign): ...


@dataclass(frozen=True, kw_only=True)
class AddOptions(OnEngine, Inputs, NewRows, Expected, Targeted, InCampaign):
    merge: Annotated[
        bool | None, Help("with goal=screen: whether to merge these records; by default as at the start")
    ] = None


@dataclass(frozen=True, kw_only=True)
class AskOptions(Sheet, Request, InCampaign): ...


@dataclass(frozen=True)
class Returned(ReadOptions):
    data: Annotated[File | Names, Help("the file or files with labels; also the further arguments")] = None


@dataclass(frozen=True, kw_only=True)
class TellOptions(Returned, tell.Telling, InCampaign): ...


@dataclass(frozen=True, kw_only=True)
class AutolabelOptions(Autolabelling, InCampaign): ...


@dataclass(frozen=True, kw_only=True)
class StatusOptions(Question, InCampaign):
    report: Annotated[bool, Help("also write CAMPAIGN.status.html, a page with the figures and plots")] = False


@dataclass(frozen=True, kw_only=True)
class ReviewOptions(Sheet, InCampaign):
    budget: Annotated[Budget, Help("how many of the labels: 20, 0.05 or 5%")] = 20
    disputed: Annotated[bool, Help("write the rows whose votes differ instead: all, unless budget= is given")] = False


@dataclass(frozen=True, kw_only=True)
class RenameOptions(InCampaign):
    old: Annotated[str | None, Help("the class to rename")] = None
    new: Annotated[str | None, Help("its new name, or the class to merge it into")] = None


@dataclass(frozen=True, kw_only=True)
class UndoOptions(InCampaign):
    tell: Annotated[Count | None, Help("the number of a tell or a rename; by default the last tell")] = None


@dataclass(frozen=True, kw_only=True)
class PredictOptions(Sheet, ReadOptions, NewRows, InCampaign):
    data: Annotated[File | None, Help("new rows to label, which stay out of the pool")] = None


@dataclass(frozen=True, kw_only=True)
class ModelOptions(model_file.Saving, InCampaign): ...


@dataclass(frozen=True, kw_only=True)
class ExportOptions(Sheet, InCampaign):
    history: Annotated[bool, Help("every label ever told, with its time and file")] = False
    merged: Annotated[bool, Help("the copies that were merged away, each beside its record")] = False


@dataclass(frozen=True, kw_only=True)
class Asked(Result):
    batch: int
    asked: int
    strategy: object = None
    details: Facts  # the strategy's own
    out: str
    next: str

    def summary(self) -> Facts:
        return {name: value for name, value in super().summary().items() if name != "details"} | self.details


@command(StartOptions)
def campaign_start(options: StartOptions) -> intake.Started:
    """Start a labelling campaign in a new folder."""
    guidelines = options.guidelines_text()
    table = GOALS[options.goal].reading(Inputs.of(options)).read()
    return intake.start(options.campaign, table, Setup.of(options), guidelines)


@command(AddOptions)
def campaign_add(options: AddOptions) -> intake.Added:
    """Add more rows."""
    with opened(options.campaign) as store:
        table = featurizer_of(store).read(goal_of(store).reading(Inputs.of(options)))
        return intake.add(store, table, options.target, NewRows.of(options), options.classes, options.merge)


@command(AskOptions)
def campaign_ask(options: AskOptions) -> Asked:
    """Write a batch to label: .csv, .xlsx, .jsonl, or .json for Label Studio."""
    with opened(options.campaign) as store:
        batch, out, notes = _ask_to_file(store, options)
        skip = store.settings.setup.skip_label
    return Asked(
        message=f"Asked for {len(batch.ids):,} labels{' to audit the predictions' * batch.audit}.",
        batch=batch.number,
        asked=len(batch.ids),
        strategy=batch.details.get("strategy"),
        details=batch.details,
        out=str(out),
        next=f"fill in `label` (or write {skip}), then: selectkit campaign tell {options.campaign} {out}",
        notes=sentences(notes),
    )


@with_views
def _ask_to_file(store: Store, options: AskOptions) -> tuple[ask.Batch, Path, Sequence[Note]]:
    """The file comes before the commit: a batch is never open without one."""
    with store.transaction():
        number = options.batch or len(store.batches()) + 1
        with sheet_to_write(store, options.out, "skipped" if options.skipped else f"batch-{number}") as out:
            batch = ask.ask(store, Request.of(options), str(out))
            lines = ((id, cells, None) for id, cells in zip(batch.ids, batch.rows, strict=True))
            return batch, out, write_batch(store, out, lines, options.escape)


@command(TellOptions)
def campaign_tell(options: TellOptions) -> tell.Taken:
    """Take the labels of one batch or several."""
    with opened(options.campaign) as store:
        reading = vars(ReadOptions.of(options))
        tables = [Input(path, **reading).read() for path in listed(options.data)] or [Input().read()]
        return tell.tell_tables(store, tables, tell.Telling.of(options))


@command(AutolabelOptions)
def campaign_autolabel(options: AutolabelOptions) -> Autolabelled:
    """Have a language model label the most useful rows, on a server that you name."""
    with opened(options.campaign) as store:
        return autolabel(store, Autolabelling.of(options))


@command(StatusOptions)
def campaign_status(options: StatusOptions) -> Status:
    """Show what to do next, the labels and the trend."""
    with opened(options.campaign) as store:
        result = status(store, Question.of(options))
        panel, name = goal_of(store).panel, store.path.parent.resolve().name
    if not options.report:
        return result
    write_text(page := Path(f"{name}.status.html"), REPORTS[panel].page(result.summary(), name))
    return replace(result, report=str(page))


@command(ReviewOptions)
def campaign_review(options: ReviewOptions) -> review.Reviewed:
    """Write the labels that are likeliest wrong, as a batch to tell back."""
    with opened(options.campaign) as store:
        if options.disputed:
            budget = options.budget if options.states("budget") else None
            return disputes.write_disputes(store, budget, Sheet.of(options))
        return review.write_review(store, options.budget, Sheet.of(options))


@command(RenameOptions)
def campaign_rename(options: RenameOptions) -> rename.Renamed:
    """Rename a class, or merge it into another."""
    with opened(options.campaign) as store:
        return rename.rename(store, options.old, options.new)


@command(UndoOptions)
def campaign_undo(options: UndoOptions) -> undo.Undone:
    """Take back the last tell."""
    with opened(options.campaign) as store:
        return undo.undo(store, options.tell)


@command(PredictOptions)
def campaign_predict(options: PredictOptions) -> exports.Predicted:
    """Write every row with a given or predicted label, or label new rows."""
    with opened(options.campaign) as store:
        if options.data is None:
            return exports.predict(store, Sheet.of(options))
        table = featurizer_of(store).read(goal_of(store).reading(Input.of(options)))
        return exports.predict_new(store, table, NewRows.of(options), Sheet.of(options))


@command(ModelOptions)
def campaign_model(options: ModelOptions) -> model_file.Saved:
    """Write the classifier as one file, for `selectkit predict`."""
    with opened(options.campaign) as store:
        return model_file.save(store, model_file.Saving.of(options))


@command(ExportOptions)
def campaign_export(options: ExportOptions) -> exports.Exported:
    """Write the given labels."""
    with opened(options.campaign) as store:
        if options.merged and options.history:
            raise InputError("merged= and history= write different files. Pass one of them.")
        if options.merged:
            return exports.export_copies(store, Sheet.of(options))
        return exports.export(store, Sheet.of(options), options.history)
