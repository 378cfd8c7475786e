"""The view Review."""

from flask import Blueprint, Response, abort, g

from selectkit.campaign.desk import Desk
from selectkit.campaign.goals import goal_of
from selectkit.campaign.review import doubts
from selectkit.campaign.store import opened
from selectkit.core.notes import sentences
from selectkit.web.lists import stretch
from selectkit.web.messages import reply


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.post("/api/review")
    def doubtful() -> Response:
        """Less the rows that this person has dealt with, and those that wait for their second opinion."""
        with opened(desk.folder) as store:
            if goal_of(store).is_blind:
                abort(403, "There is no review here, since a second look at what a model doubts would flatter it.")
            found, _, cautions, through = doubts(store)
            done, standings = store.kept(g.labeller), desk.standings(store, g.labeller, found)
            ids = [id for id, one in found.items() if not standings[id]["is_blind"] and (id, one.label) not in done]
            listed = stretch(desk, store, ids)
            with store.transaction():
                store.add_reviews({row["id"]: found[row["id"]].label for row in listed["rows"]})
        for row in listed["rows"]:
            row["suggested"] = found[row["id"]].suggested
        return reply({**listed, "notes": sentences(cautions), "through": sentences(through)})
