"""All of a row that was too long to be sent ahead."""

from flask import Blueprint, Response, abort

from selectkit.campaign.desk import Desk
from selectkit.campaign.guesses import shown_rows
from selectkit.campaign.store import opened
from selectkit.web.cards import whole
from selectkit.web.messages import reply


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.get("/api/rows/<int:id>")
    def whole_row(id: int) -> Response:
        with opened(desk.folder) as store:
            if id >= len(store):
                abort(404)
            return reply(whole(store, shown_rows(store, [id])[0]))
