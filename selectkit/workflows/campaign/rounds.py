"""`campaign ask` and `campaign tell`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.budget import resolve_budget
from selectkit.core.errors import InputError, listing
from selectkit.core.selecting import within
from selectkit.data.answers import checked_answers
from selectkit.data.batches import own_names, read_answers, write_batch
from selectkit.data.campaign_store import Store, opened
from selectkit.data.outputs import check_output
from selectkit.data.reading import read
from selectkit.data.table import Row, Table, folded
from selectkit.data.writing import output_format
from selectkit.workflows.campaign.state import Training, protected, spelling_of
from selectkit.workflows.campaign.status import measure
from selectkit.workflows.dataset import Config, Summary, read_table


def ask(options: Config) -> Summary:
    with opened(options["campaign"]) as store, store.transaction():
        batches = store.batches()
        number = options["batch"] or len(batches) + 1
        out = Path(options["out"] or f"{store.path.parent.resolve().name}.batch-{number}.csv").expanduser()
        check_sheet(store, out, batch=True)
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
            told, notes = _answers_in(store, table, options["target"] or "label")
            before = store.answers()
            changed = {row: label for row, label in told.items() if row not in before or before[row] != label}
            store.add_answers(changed, options["data"])
        measure(store)
        corrected = [
            f"id {row} from {before[row] or 'skipped'} to {changed[row] or 'skipped'}"
            for row in changed
            if row in before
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


def check_sheet(store: Store, out: Path, batch: bool = False) -> None:
    """Refuse to write over an input, or over a batch whose labels have not been told."""
    check_output(out, protected(store))
    output_format(out, adds_columns=True)
    if not out.exists():
        return
    try:
        table = read(out)
        if not any(answer.label is not None for answer in read_answers(table, "label")):
            return
    except InputError as error:
        if batch and out.stat().st_size:
            raise InputError(f"{out} exists, and is no batch that could be replaced. Choose another out=.") from error
        return
    try:
        untold = _answers_in(store, table, "label")[0].items() - {(told.row, told.label) for told in store.history()}
    except InputError:
        untold = {(0, None)}
    if untold:
        raise InputError(
            f"{out} holds labels that this campaign has not been told. Tell them first, or choose another out=."
        )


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


def _answers_in(store: Store, table: Table, label_column: str) -> tuple[dict[int, Any], list[str]]:
    layout, names = store.get("layout"), own_names(store.get("columns"))
    columns = [*layout["columns"], *layout["response"]] or list(names)

    def content(row: int) -> Row:
        (cells,) = store.rows([row])
        return {folded(names[column]): cells.get(column) for column in columns}

    return checked_answers(
        table, read_answers(table, label_column), len(store), content, spelling_of(store, table.decimal)
    )
