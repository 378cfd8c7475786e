"""`campaign ask` and `campaign tell`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.budget import resolve_budget
from selectkit.core.errors import InputError, listing
from selectkit.core.selecting import within
from selectkit.core.wording import plain
from selectkit.data.answers import NO_LABELS
from selectkit.data.batches import write_batch
from selectkit.data.campaign_store import Store, opened
from selectkit.data.cells import to_text
from selectkit.data.reading import sha256
from selectkit.workflows.campaign.sheets import answers_in, check_sheet, filled_in
from selectkit.workflows.campaign.state import Training
from selectkit.workflows.campaign.status import measure
from selectkit.workflows.dataset import Config, Summary, read_table


def ask(options: Config) -> Summary:
    with opened(options["campaign"]) as store, store.transaction():
        batches = store.batches()
        number = options["batch"] or len(batches) + 1
        out = Path(options["out"] or f"{store.path.parent.resolve().name}.batch-{number}.csv").expanduser()
        check_sheet(store, out)
        if options["batch"]:
            answers = store.answers()
            rows = [row for batch in batches if batch.id == number for row in batch.rows if row not in answers]
            if not rows:
                raise InputError(f"Batch {number} is not open. `campaign status` lists those that are.")
            audit = batches[number - 1].audit
            details: Summary = {}
        else:
            audit = options["audit"]
            rows, details = _choose(store, options)
            store.add_batch(rows, str(out), audit)
        # The file comes before the commit: a batch is never open without one.
        write_batch(out, store.get("columns"), zip(rows, store.rows(rows), strict=True), options["escape"])
        store.remember("written", sha256(out))
        skip = store.get("config")["skip_label"]
    return {
        "message": f"Asked for {len(rows):,} labels{' to audit the predictions' * audit}.",
        "batch": number,
        "asked": len(rows),
        **details,
        "out": str(out),
        "next": f"fill in `label` (or write {skip}), then: selectkit campaign tell {options['campaign']} {out}",
    }


def tell(options: Config) -> Summary:
    with opened(options["campaign"]) as store:
        table = read_table(options["data"], options)
        with store.transaction():
            told, notes = answers_in(store, table, options["target"] or "label")
            before, latest = store.answers(), {one.row: one.file for one in store.history()}
            changed = {row: label for row, label in told.items() if row not in before or before[row] != label}
            if store.knows("told", digest := sha256(options["data"])):  # an old file must not undo later corrections
                changed = {
                    row: label for row, label in changed.items() if latest.get(row, options["data"]) == options["data"]
                }
            store.add_answers(changed, options["data"])
            if table.skipped:
                notes.append(f"{len(table.skipped):,} malformed lines were passed over, with any labels in them")
            elif told:
                store.remember("told", digest)
            elif others := filled_in(store, table):
                raise InputError(f"{table.name} has no labels. If they are in {listing(others)}, say so with target=.")
        measure(store)
        corrected = [
            f"id {row} from {_shown(before[row])} to {_shown(changed[row])}" for row in changed if row in before
        ]
        new = [label for row, label in changed.items() if row not in before]
        if store.get("task") == "classification" and any(
            re.search(r"[,;|]|^-?\d+\.\d+$", label or "") for label in new
        ):
            notes.append("each label was taken as one class: for several a row, or for numbers, start with task=")
        return {
            "message": f"Took {len(changed):,} answers." if changed else "The file holds nothing new.",
            "new": len(new) - new.count(None),
            "corrected": len(corrected),
            "skipped": new.count(None),
            "unchanged": len(told) - len(changed),
            "labeled": len(store.labels()),
            "notes": [*table.notes, *notes, *([f"corrected {listing(corrected, 10)}"] if corrected else [])],
        }


def _shown(label: Any) -> str:
    if isinstance(label, list | tuple):
        return plain(label) or NO_LABELS
    return "skipped" if label is None else to_text(label)


def _choose(store: Store, options: Config) -> tuple[list[int], Summary]:
    out = {row for batch in store.batches() for row in batch.rows} | store.answers().keys()
    free = np.setdiff1d(np.arange(len(store)), list(out))
    budget = resolve_budget(options["budget"], len(store))
    if not len(free):
        raise InputError(
            "Every row is labelled, skipped or out in a batch. `campaign add` brings more; batch=N repeats one."
        )
    budget = within(budget, len(free))
    if options["audit"]:
        rng = np.random.default_rng([store.get("config")["seed"], len(out), len(free)])
        return rng.choice(free, budget, replace=False).tolist(), {}
    strategy = options.get("strategy")
    training = Training(store, strategy and {"name": store.get("config")["strategy"]["name"], **strategy})
    training.tell(list(training.labels))
    return training.ask(budget, out), training.learner.details
