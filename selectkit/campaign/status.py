"""`campaign status`: what to do next, and why."""

import shlex
from dataclasses import dataclass

from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.base import Question
from selectkit.campaign.goals.measure import showing as measured
from selectkit.campaign.goals.screen import showing as screened
from selectkit.campaign.labellers import agreement_in
from selectkit.campaign.store import Store
from selectkit.campaign.views import in_words
from selectkit.campaign.votes import dispute_notes
from selectkit.core.notes import sentences
from selectkit.core.result import Facts, Result
from selectkit.errors import listing

SHOWN_CLASSES, SHOWN_ROUNDS, SHOWN_BATCHES = 5, 3, 2
HEADINGS = {"predicted_share": "share_of_predictions"}  # or it would pass for an estimate of the true share


@dataclass(frozen=True, kw_only=True)
class Status(Result):
    next: str
    advice: str
    view: str | None = None  # which of several is in use, in words
    views: dict[str, float] | None = None  # the weight of each that is
    rows: int
    labeled: int
    skipped: int
    pending: int
    task: str
    strategy: str
    classes: dict[str, int]
    audit: Facts | None  # of the head
    guess_audit: Facts | None = None
    mended_audit: Facts | None = None
    by_class: list[Facts]  # the weakest first
    confusions: list[Facts]
    open_batches: list[Facts]
    trend: list[Facts]
    estimates: Facts | None = None
    screening: Facts | None = None
    model_labelled: int | None = None  # of those that are labelled
    ties: int | None = None
    disputed: int | None = None  # the ties among them
    alpha: float | None = None  # Krippendorff's
    labellers: list[Facts] | None = None
    report: str | None = None

    def shown(self) -> Facts:
        """The part of the summary that fits on a screen."""
        hidden = ("rows", "labeled", "task", "strategy", "classes", "confusions", "views", "seconds")
        facts = {
            name: value for name, value in self.summary().items() if name not in hidden and (value or name == "alpha")
        }
        if len(self.by_class) > SHOWN_CLASSES:
            facts["message"] = f"{self.message} These are the weakest of {len(self.by_class):,} classes."
        batches = [f"batch {b['batch']} waits for {b['waiting']:,}" for b in self.open_batches]
        if warning := (self.audit or {}).get("warning"):  # it stands beside the figure, and only there
            facts["notes"] = [note for note in self.notes if note not in str(warning)]
        if self.estimates:
            facts = measured.shown(facts, self.estimates)
        if self.screening:
            facts = screened.shown(facts, self.screening)
        return facts | {
            "pending": listing(batches, SHOWN_BATCHES) if batches else None,
            "open_batches": [],
            "by_class": [
                {HEADINGS.get(key, key): value for key, value in line.items()} for line in self.by_class[:SHOWN_CLASSES]
            ],
            "trend": self.trend[-SHOWN_ROUNDS:],
        }


def status(store: Store, question: Question | None = None) -> Status:
    goal = goal_of(store)
    failures = goal.update(fully=True)
    with store.transaction(write=False):
        task, answers, labels = store.settings.task, store.answers(), store.labels()
        outlook = goal.outlook(question or Question())
        waiting = list(zip(store.batches(), map(len, store.waiting().values()), strict=True))
        alpha, labellers = agreement_in(store)
        disputed = len(store.disputes())
        open_batches: list[Facts] = [
            {"batch": b.id, "waiting": count, "rows": len(b.rows), "audit": b.audit, "since": b.time, "file": b.file}
            for b, count in waiting
            if count
        ]
        weights = next(reversed(store.measurements().values()), {}).get("views")
        left_out = [*store.settings.views_left_out, *store.view_rows.lost.values()]
        words, command, *arguments = _owed(store, open_batches, outlook.is_reached) or goal.loose_end() or outlook.step
        return Status(
            message=f"{store.path.parent.resolve().name}: {goal.progress()}.",
            next=f"{words}: {shlex.join(['selectkit', 'campaign', command, str(store.path.parent), *arguments])}",
            rows=len(store),
            labeled=len(labels),
            skipped=sum(answer is None for answer in answers.values()),
            pending=sum(count for _, count in waiting),
            task=task.name,
            strategy=goal.strategy(),
            classes=dict(task.counts(labels.values()).most_common()),
            notes=sentences(failures + outlook.notes + dispute_notes(disputed) + goal.sample_notes()) + left_out,
            view=in_words(store, weights),
            views=weights,
            open_batches=open_batches,
            model_labelled=len(store.model_labelled()) or None,
            ties=len(store.ties()) or None,
            disputed=disputed or None,
            alpha=alpha,
            labellers=labellers,
            **vars(outlook.claims),
        )


def _owed(store: Store, open_batches: list[Facts], is_reached: bool) -> tuple[str, ...]:
    """An open batch comes first. But the page opens its own ahead of need, and nobody waits for those at the end."""
    of_programs = store.settings.batches_of_programs
    for number, file in ((batch["batch"], batch["file"]) for batch in open_batches):
        if file or number in of_programs or not is_reached:
            return f"label batch {number}", *(("tell", str(file)) if file else ("ask", f"batch={number}"))
    return ()
