"""The view Correct."""

from flask import Blueprint, Response, g

from selectkit.campaign.desk import Desk
from selectkit.campaign.goals import goal_of
from selectkit.campaign.standings import skipped_by
from selectkit.campaign.store import opened
from selectkit.web.lists import asked, stretch
from selectkit.web.messages import reply

SKIPPED = " skipped"  # in the place of a class, whose name never starts with a space


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.post("/api/labels")
    def labels() -> Response:
        """The rows that this person answered, the latest first; or `only` those of a class. The lead sees all."""
        with opened(desk.folder) as store:
            name, task = asked("only"), store.settings.task
            is_blind = goal_of(store).is_blind
            history = (told for told in reversed(store.history()) if not (is_blind and told.model_labelled))
            ids = dict.fromkeys(told.row for told in history if g.labeller in ("", told.labeller))
            labels = {id: one.get("label") for id, one in desk.standings(store, g.labeller, ids).items()}
            if name == SKIPPED:
                fitting = skipped_by(store, g.labeller)
            else:
                fitting = [id for id, label in labels.items() if not name or name in task.names(label)]
            return reply(stretch(desk, store, fitting))
