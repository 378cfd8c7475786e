"""Asking in random rounds, and saying what they show."""

from selectkit.campaign.goals.base import Claims, Goal, Outlook, Question, Request
from selectkit.campaign.goals.classify import Classify
from selectkit.campaign.goals.measure.evidence import Evidence
from selectkit.campaign.goals.measure.figures import (
    FEWEST_LABELS,
    about_the_guess,
    as_facts,
    can_know,
    headline,
    width_of,
)
from selectkit.campaign.goals.measure.groups import by_column
from selectkit.campaign.store.settings import Setup
from selectkit.core.notes import Note, Notes
from selectkit.core.plugin import AUTO
from selectkit.core.result import Facts
from selectkit.core.wording import plain
from selectkit.dataset.strategies import name_and_parameters
from selectkit.errors import InputError, raise_if_interrupt
from selectkit.files.table import Row

HISTORY_STEP = 10  # labels between the figures that are shown of the past
LARGEST_ASK = 100  # that a status proposes: each round is aimed by those before it
BY_HAND = "rows that are chosen this way train the model, but are no random sample and hardly narrow the intervals"
WIDER = ", so the intervals are wider: they hold whatever the missing labels are"
NOTES = {
    "unmeasured": "the labels are stored, but what they say was not measured: {cause}",
    "hand_picked": "{count:,} labelled {were} not drawn at random: such a row counts for itself alone",
    "unfinished": "{count:,} answered {were} not counted yet: earlier rows of the round have no answer, "
    "and those may be the hard ones",
    "skipped": "{count:,} drawn {were} skipped" + WIDER,
    "tied": "{count:,} drawn {were} left with tied votes" + WIDER,
    "passed_over": "{count:,} {were} passed over without an answer" + WIDER,
    "unreached": "{count:,} {were} added that no drawn label stands for yet" + WIDER,
    "unguessed": "{count:,} {were} given no guess: the guess's figures are about the other {guessed:,}",
    "unusable": "{count:,} {were} answered by the model with something that is no label",
}


class Measure(Goal):
    panel, is_blind, page_round = "measure", True, 20
    keeps_empty_rows = True
    unembedded_note = "The intervals hold all the same, and may narrow once that is done"

    @classmethod
    def prepared(cls, setup: Setup) -> Setup:
        if name_and_parameters(setup.strategy)[0] != AUTO:
            raise InputError("To measure, rows are drawn at random and by no strategy.", hint="Leave out strategy=.")
        return super().prepared(setup)

    def strategy(self) -> str:
        return "measure"

    def hand_out(self, request: Request, budget: int, out: set[int], file: str) -> tuple[list[int], Facts]:
        if request.audit:
            raise InputError(
                "This campaign needs no audit: every round is drawn at random.", hint="Leave out audit=true."
            )
        if any(way is not None for way in (request.find, request.like, request.strategy, request.head)):
            ids, details = super().hand_out(request, budget, out, file)
            return ids, details | {"warning": BY_HAND}
        drawn = Evidence(self.store).draw(budget, out)
        if not (ids := drawn.rows.tolist()):
            raise InputError("Every row has been drawn. `campaign status` lists the batches that are open.")
        self.store.add_batch(ids, file, False)
        self.store.rounds.add(len(self.store.batches()), drawn)
        return ids, {"strategy": self.strategy()}

    def progress(self) -> str:
        return f"people have labelled {len(self.store.peoples_labels()):,} of {len(self.store):,} rows"

    def choose(self, request: Request, budget: int, out: set[int]) -> tuple[list[int], Facts]:
        """Rows to train on, outside the rounds."""
        return Classify(self.store).choose(request, budget, out)

    def update(self, *, fully: bool = False) -> list[Note]:
        """Only the history needs it: a status works the present figures out anew."""
        store = self.store
        try:
            with store.transaction(write=False):
                if fully or (revision := store.revision()) in store.measurements() or not store.rounds.batches():
                    return []
                evidence = Evidence(store)
            if can_know(evidence):
                past = {"labels": int(evidence.survey.counted), **as_facts(evidence, headline(evidence))}
                with store.transaction():
                    store.add_measurement(revision, {"estimates": past, "rows": evidence.size})
        except Exception as error:
            raise_if_interrupt(error)
            return [Note("unmeasured", NOTES["unmeasured"], cause=str(error) or type(error).__name__)]
        return []

    def outlook(self, question: Question) -> Outlook:
        evidence = Evidence(self.store)
        figures, (counts, notes) = headline(evidence), _accounts(evidence)
        width, present = width_of(evidence, figures, question.width), as_facts(evidence, figures)
        estimates = present | about_the_guess(evidence) | counts | {"width": width}
        estimates["history"] = self._history({"labels": counts["labels"], **present}) if can_know(evidence) else []
        if question.by is not None:
            estimates |= by_column(self.store, evidence, question.by, notes)
        advice = _advice(evidence, width)
        claims = Claims(advice=advice, audit=None, by_class=[], confusions=[], trend=[], estimates=estimates)
        return Outlook(claims, _step(width["more_labels"]), notes, is_reached=width["more_labels"] == 0)

    def _history(self, present: Row) -> list[Row]:
        """The figures as they stood after earlier tells. A later one replaces those with as many labels or more."""
        kept: list[Row] = []
        for revision, facts in self.store.measurements().items():
            if (past := facts.get("estimates")) and (past := _followed(past, self.store.renamed_since(revision))):
                kept = [one for one in kept if one["labels"] < past["labels"]]
                kept += [past] * (not kept or past["labels"] >= kept[-1]["labels"] + HISTORY_STEP)
        return [*(one for one in kept if one["labels"] < present["labels"]), present]


def _followed(past: Row, names: dict[str, str]) -> Row | None:
    """Under the classes' present names. After a merge or a removal, the figures were about something else."""
    if "shares" not in past:
        return past
    shares = {names.get(name, name): share for name, share in past["shares"].items()}
    return past | {"shares": shares} if len(shares) == len(past["shares"]) and all(shares) else None


def _accounts(evidence: Evidence) -> tuple[Row, Notes]:
    """What the figures rest on, and what they had to do without."""
    survey, drawn, guesses, notes = evidence.survey, evidence.drawn, evidence.guesses, Notes()
    counts = {
        "hand_picked": 0 if evidence.is_complete else len(evidence.labels.keys() - drawn),
        "unfinished": int(survey.waiting),
        "skipped": len(drawn & evidence.undecided - evidence.tied),
        "tied": len(drawn & evidence.undecided & evidence.tied),
        "passed_over": max(0, int(survey.missing) - len(drawn & evidence.undecided)),
        "unreached": int(survey.unreached) if survey.counted else 0,
    }
    lacking = {"unguessed": evidence.size - len(guesses.labels) if guesses.labels else 0}
    for kind, count in (counts | lacking | {"unusable": len(guesses.unusable)}).items():
        if count:
            were = "row was" if count == 1 else "rows were"
            notes.add(kind, NOTES[kind], count=count, were=were, guessed=len(guesses.labels))
    basis = {"confidence": 0.95, "rows": evidence.size, "labels": int(survey.counted), "rounds": len(evidence.rounds)}
    return basis | counts, notes


def _advice(evidence: Evidence, width: Row) -> str:
    if width["now"] is None:
        if can_know(evidence):
            return "the labels so far are all alike, so it takes more to give a figure"
        return f"nothing can be said yet: it takes people's labels for {FEWEST_LABELS} rows that are drawn at random"
    if evidence.is_complete and not evidence.undecided:
        return "people have labelled every row, so the figures are exact"
    if width["wanted"] is None:
        return "all the labels so far are the same number, so more are needed"
    has_classes, more = evidence.task.has_classes, width["more_labels"]
    now, wanted = (
        f"±{50 * size:.2g} points" if has_classes else f"±{plain(float(f'{size / 2:.2g}'))}"
        for size in (width["now"], width["wanted"])
    )
    if more is None:
        return f"the widest interval is {now}, and cannot reach {wanted} until the rows that were left out have labels"
    if not more:
        return f"the widest interval is {now}, which is within {wanted}"
    return f"the widest interval is {now}; about {more:,} more labels would bring it to {wanted}"


def _step(more: int | None) -> tuple[str, ...]:
    if more == 0:
        return "write the report", "status", "report=true"
    return "label more rows", "ask", *([f"budget={min(max(more, Measure.page_round), LARGEST_ASK)}"] if more else [])
