"""The lead's view Figures, and its report."""

import math
from contextlib import suppress
from typing import Any

from flask import Blueprint, Response

from selectkit.campaign.desk import Desk
from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.base import Question
from selectkit.campaign.guesses import shown_columns
from selectkit.campaign.status import status
from selectkit.campaign.store import Store, opened
from selectkit.errors import InputError
from selectkit.report import estimates
from selectkit.report.goals import REPORTS
from selectkit.web import guard
from selectkit.web.lists import asked
from selectkit.web.messages import reply


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.post("/api/figures")
    def figures() -> Response:
        guard.only_the_lead()
        with opened(desk.folder) as store:
            found, report = _status(store), REPORTS[goal_of(store).panel]
            columns = [name for name in shown_columns(store) if name not in store.settings.layout.columns]
        tables = estimates.tables(found["estimates"]) if "estimates" in found else []
        words = {key: found[key] for key in ("advice", "notes")}
        return reply(report.panel(found) | words | {"tables": tables, "columns": columns})

    @routes.post("/api/report")
    def report() -> Response:
        guard.only_the_lead()
        with opened(desk.folder) as store:
            page = REPORTS[goal_of(store).panel].page(_status(store), desk.folder.resolve().name)
        return Response(page, mimetype="application/octet-stream")


def _status(store: Store) -> dict[str, Any]:
    return status(store, Question.create(by=asked("by") or None, width=_width(store))).summary()


def _width(store: Store) -> float | None:
    """The page asks for a margin on each side, and for shares in points."""
    if not (text := asked("margin")):
        return None
    of_shares = store.settings.task.has_classes
    with suppress(ValueError):
        if 0 < (margin := float(text)) < (50 if of_shares else math.inf):
            return margin / 50 if of_shares else 2 * margin
    raise InputError(f"A margin is a number above 0{' and below 50' * of_shares}.")
