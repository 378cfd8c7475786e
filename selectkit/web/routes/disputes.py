"""The lead's view, Disputes. Its answers come in as all others do."""

from itertools import islice

from flask import Blueprint, Response, request

from selectkit.campaign.desk import Desk
from selectkit.campaign.disputes import state_of
from selectkit.campaign.labellers import agreement_in
from selectkit.campaign.standings import unguided
from selectkit.campaign.store import opened
from selectkit.web import cards, guard
from selectkit.web.messages import checked, ids_in, reply

AT_ONCE = 50


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.post("/api/disputes")
    def disputes() -> Response:
        """How the rows that the page `has` stand now, and on request `more`: by id, since settling reorders them."""
        guard.only_the_lead()
        body = checked(request.get_json(), dict)
        has, count = set(ids_in(body, "has")), AT_ONCE if body.get("more") else 0
        with opened(desk.folder) as store, store.transaction(write=False):
            found, answers = store.disputes(), store.answers()
            answers = {row: answers[row] for row in answers.keys() - unguided(store, store.model_labelled())}
            new = list(islice((row for row in found if row not in has), count))
            standing = {row: {"label": answers[row]} if row in answers else {} for row in [*has, *new]}
            for row in standing.keys() & found.keys():
                standing[row] |= {"votes": sorted(found[row].votes.items()), "state": state_of(found[row])}
            alpha, labellers = agreement_in(store)
            rows = cards.cards(store, new)
        people = {name: {"labeller": name, "labels": 0} for name in desk.team}
        lines = [*(people | {line["labeller"]: line for line in labellers or []}).values()]
        return reply({"count": len(found), "rows": rows, "standing": standing, "alpha": alpha, "labellers": lines})
