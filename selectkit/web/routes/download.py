"""The view Download."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from flask import Blueprint, Response, abort, send_file

from selectkit.campaign import model_file
from selectkit.campaign.desk import Desk
from selectkit.campaign.exchange import exports
from selectkit.campaign.exchange.outgoing import Sheet
from selectkit.campaign.goals import goal_of
from selectkit.campaign.store import Store, opened
from selectkit.web import guard

DOWNLOADS: dict[str, Callable[[Store, Path], object]] = {
    "labels.csv": lambda store, out: exports.export(store, Sheet(out=out), history=False),
    "screened.ris": lambda store, out: exports.export(store, Sheet(out=out), history=False),
    "predicted.csv": lambda store, out: exports.predict(store, Sheet(out=out)),
    "model": lambda store, out: model_file.save(store, model_file.Saving(out=out)),
}


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.get("/download/<name>")
    def download(name: str) -> Response:
        if name not in DOWNLOADS:
            abort(404)
        with opened(desk.folder) as store, tempfile.TemporaryDirectory() as folder:
            if goal_of(store).is_blind:  # each file can tell what a model says
                guard.only_the_lead()
            DOWNLOADS[name](store, out := Path(folder, f"{desk.folder.resolve().name}.{name}"))
            return send_file(io.BytesIO(out.read_bytes()), "application/octet-stream", True, out.name)
