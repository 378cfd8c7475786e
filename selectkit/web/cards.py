"""What the page shows of rows and of the campaign, as plain values."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from selectkit.campaign import audits
from selectkit.campaign.classes import former, gone
from selectkit.campaign.desk import Desk, Grid
from selectkit.campaign.foresight import has_grid
from selectkit.campaign.goals import goal_of
from selectkit.campaign.guesses import shown_rows
from selectkit.campaign.standings import skipped_by
from selectkit.campaign.store import Store
from selectkit.core.options import listed
from selectkit.core.result import Facts
from selectkit.files.table import Row
from selectkit.report import screening
from selectkit.report.goals import REPORTS
from selectkit.web.contents import ahead, as_record, contents, is_record
from selectkit.web.guard import is_lead
from selectkit.web.usual import usual_numbers

LIKELIEST = 9
FAULT = "The model could not be updated, but labels are still saved. The cause is shown where the page was started."


def cards(store: Store, ids: Sequence[int]) -> list[Facts]:
    return [{"id": id, **ahead(whole(store, row))} for id, row in zip(ids, shown_rows(store, ids), strict=True)]


def whole(store: Store, row: Row) -> Facts:
    found = contents(store.settings.modality, row)
    return as_record(found, row) if goal_of(store).is_ranked else found


def dealt(desk: Desk, store: Store, ids: Sequence[int]) -> list[Facts]:
    """With the head's guesses, where they do no harm."""
    found, blind, audited = cards(store, ids), desk.blind(store), set(store.audited())
    classes, outputs = desk.foresight.outputs(store, ids) or ([], np.empty(0))
    wrong = store.rejected()
    for at, (id, card) in enumerate(zip(ids, found, strict=True)):
        card["audit"] = id in audited
        if any(words := desk.foresight.words.get(id, ())):
            card["words"] = dict(zip(("for", "against"), words, strict=True))
        if len(outputs) and id not in blind and not np.isnan(outputs[at]).any():
            best = outputs[at].argsort()[::-1][:LIKELIEST]
            card["likeliest"] = [
                [classes[c], float(outputs[at, c])] for c in best if classes and classes[c] != wrong.get(id)
            ]
            card["threshold"] = desk.foresight.threshold
            card["rejected"] = wrong.get(id)
            card["value"] = None if classes else float(outputs[at, 0])
    return found


def grid(store: Store, dealt: Grid) -> Facts:
    return {
        "has_model": dealt.counts is not None,
        "class": dealt.name,
        "classes": list((dealt.counts or {}).items()),
        "rows": cards(store, dealt.rows),
    }


def stored(store: Store, labeller: str, steps: Sequence[Facts]) -> Facts:
    """The label that each of these steps gave, by its key."""
    keys = {f"{labeller} {step.get('key')}": str(step.get("key")) for step in steps}
    return {key: told.label for request, key in keys.items() for told in store.told_by(request) if not told.undone}


def progress(desk: Desk, store: Store, labeller: str) -> Facts:
    """The counts are of this moment, and the rest is of the last fit."""
    task, labels, status = store.settings.task, store.peoples_labels(), desk.foresight.status
    counts = task.counts(labels.values())
    is_audit_due = audits.answers(store) != status.get("audit_answers", [])
    goal = goal_of(store)
    report, panel = REPORTS[goal.panel], None
    if goal.is_blind and not is_lead(labeller):  # running figures could sway their answers
        panel = screening.panel(status, is_blind=bool(desk.overlap)) if status and goal.is_ranked else None
        counts, status = Counter() if goal.is_ranked and desk.overlap else counts, {}
    return {
        "name": desk.folder.resolve().name,
        "labeller": labeller,
        "is_lead": is_lead(labeller),
        "is_team": bool(desk.team) or any(name for cast in store.votes().values() for name in cast),
        "task": task.name,
        "is_blind": goal.is_blind,
        "decisions": listed(store.settings.setup.classes) if goal.is_ranked else None,
        "has_skipped": goal.is_ranked and bool(skipped_by(store, labeller)),
        "has_records": goal.is_ranked and is_record(store.settings.columns),
        "is_ranking": goal.is_ranked and desk.foresight.is_short,
        "is_status_due": goal.is_ranked and desk.foresight.is_behind(store),
        "has_grid": has_grid(store),
        "rows": len(store) - len(store.copies.merged()),
        "embedding": desk.foresight.idler.facts(store),
        "labeled": len(labels),
        "yours": sum(given.get(labeller) is not None for given in store.votes().values()),
        "classes": [[one.name, counts[one.name], one.key, one.description] for one in store.described_classes()],
        "former": former(store),
        "gone": gone(store),
        "usual": None if task.has_classes else usual_numbers(labels.values()),
        "guidelines": store.guidelines(),
        "revision": store.revision(),
        "fault": desk.draw_fault or (desk.foresight.fault and FAULT),
        "auditing": audits.under_way(store),
        **{key: None if is_audit_due else status.get(key) for key in ("audit", "guess_audit", "mended_audit")},
        "is_audit_due": is_audit_due and not desk.foresight.fault,
        "panel": report.panel(status) if status else panel,
        **{key: status.get(key) for key in ("advice", "alpha")},
    }
