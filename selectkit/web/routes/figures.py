"""The lead's view Figures, and its report."""

from flask import Blueprint, Response

from selectkit.campaign.desk import Desk
from selectkit.campaign.goals import goal_of
from selectkit.campaign.goals.base import Question
from selectkit.campaign.guesses import shown_columns
from selectkit.campaign.status import status
from selectkit.campaign.store import Store, opened
from selectkit.core.result import Facts
from selectkit.errors import InputError, quoted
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
        tables = estimates.tables(found.get("estimates", {}))
        return reply(report.panel(found) | {"tables": tables, "notes": found["notes"], "columns": columns})

    @routes.post("/api/report")
    def report() -> Response:
        guard.only_the_lead()
        with opened(desk.folder) as store:
            page = REPORTS[goal_of(store).panel].page(_status(store), desk.folder.resolve().name)
        return Response(page, mimetype="application/octet-stream")


def _status(store: Store) -> Facts:
    """The page gives the width of shares in points."""
    try:
        width = float(text) / (100 if store.settings.task.has_classes else 1) if (text := asked("width")) else None
    except ValueError:
        raise InputError(f"{quoted(text)} is no number.") from None
    return status(store, Question.create(by=asked("by") or None, width=width)).summary()
