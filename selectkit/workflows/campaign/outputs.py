"""`campaign predict` and `campaign export`."""

import contextlib
import sqlite3
from pathlib import Path
from typing import Any

import numpy as np

from selectkit.core.errors import InputError
from selectkit.data.answers import NO_LABELS
from selectkit.data.batches import SOURCE, write_sheet
from selectkit.data.campaign_store import Store, opened
from selectkit.data.reading import sha256
from selectkit.data.writing import output_format
from selectkit.workflows.campaign.sheets import check_sheet
from selectkit.workflows.campaign.state import Training
from selectkit.workflows.dataset import Config, Summary


def predict(options: Config) -> Summary:
    with opened(options["campaign"]) as store:
        out = _output(store, options, "predicted")
        with store.transaction(write=False):
            training, given, task = Training(store), store.labels(), store.get("task")
        if not training.labels:
            raise InputError("There are no labels to learn from yet. Tell a batch that is no audit.")
        training.tell(list(training.labels))
        guesses = training.learner.predict(training.features).tolist()
        confidences = [None] * len(guesses)
        if task != "regression":
            p = training.learner.predict_proba(training.features)
            confidences = (
                (p.max(axis=1) if task == "classification" else np.maximum(p, 1 - p).prod(axis=1)).round(4).tolist()
            )
        added = (
            (_cell(given[row], out), "given", 1.0) if row in given else (_cell(guess, out), "predicted", confidence)
            for row, (guess, confidence) in enumerate(zip(guesses, confidences, strict=True))
        )
        _write(store, out, list(range(len(guesses))), ("label", SOURCE, "confidence"), added, options)
    counts = {"given": len(given), "predicted": len(guesses) - len(given)}
    return {"message": f"Wrote {len(guesses):,} rows with labels.", **counts, "out": str(out)}


def export(options: Config) -> Summary:
    with opened(options["campaign"]) as store:
        out = _output(store, options, "history" if options["history"] else "labels")
        if options["history"]:
            history = store.history()
            rows = [told.row for told in history]
            added = ((_cell(told.label, out), f"{told.time} {told.file}") for told in history)
            _write(store, out, rows, ("label", SOURCE), added, options)
        else:
            rows = sorted(labels := store.labels())
            _write(store, out, rows, ("label",), ([_cell(labels[row], out)] for row in rows), options)
    return {"message": f"Wrote {len(rows):,} labels.", "labels": len(rows), "out": str(out)}


def _output(store: Store, options: Config, word: str) -> Path:
    out = Path(options["out"] or f"{store.path.parent.resolve().name}.{word}.csv").expanduser()
    check_sheet(store, out)
    return out


def _write(store: Store, out: Path, rows: list[int], columns: tuple[str, ...], added: Any, options: Config) -> None:
    values = (dict(zip(columns, cells, strict=True)) for cells in added)
    write_sheet(out, store.get("columns"), zip(rows, store.rows(rows), values, strict=True), columns, options["escape"])
    with contextlib.suppress(sqlite3.OperationalError):  # a campaign that cannot be written can still be read
        store.remember("written", sha256(out))


def _cell(label: Any, out: Path) -> Any:
    if not isinstance(label, tuple):
        return label
    return (",".join(label) or NO_LABELS) if output_format(out) in ("csv", "tsv", "xlsx") else list(label)
