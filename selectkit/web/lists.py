"""One stretch of a list of rows, as Search, Correct and Review ask for it."""

from collections.abc import Sequence
from typing import Any, TypedDict

from flask import g, request

from selectkit.campaign.desk import Desk
from selectkit.campaign.guesses import shown_rows
from selectkit.campaign.store import Store
from selectkit.core.result import Facts
from selectkit.web.cards import cards
from selectkit.web.excerpts import excerpts
from selectkit.web.messages import checked, ids_in

STRETCH, LONGEST = 50, 2000


class Stretch(TypedDict):
    rows: list[dict[str, Any]]
    more: int  # how many rows come after them
    standings: list[tuple[int, Facts]]
    revision: int  # that the standings are of


def asked(name: str) -> str:
    """A text in the request."""
    return str(checked(request.get_json(), dict).get(name, ""))


def stretch(desk: Desk, store: Store, ids: Sequence[int], words: Sequence[str] = ()) -> Stretch:
    """The first of the `ids` that the page has not yet. An offset would miss rows, since answers reorder a list."""
    body = checked(request.get_json(), dict)
    has, count = set(ids_in(body, "has")), min(max(checked(body.get("count", 0), int), STRETCH), LONGEST)
    rest = [id for id in ids if id not in has]
    chosen, modality = rest[:count], store.settings.modality
    with store.transaction(write=False):
        revision, standings = store.revision(), desk.standings(store, g.labeller, chosen)
    rows = [
        card | {"lines": excerpts(modality, row, words)}
        for card, row in zip(cards(store, chosen), shown_rows(store, chosen), strict=True)
    ]
    return {"rows": rows, "more": len(rest) - len(rows), "standings": list(standings.items()), "revision": revision}
