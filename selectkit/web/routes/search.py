"""The view Search."""

from flask import Blueprint, Response

from selectkit.campaign.desk import Desk
from selectkit.campaign.guesses import shown_rows
from selectkit.campaign.store import Store, opened
from selectkit.files.cells import to_text
from selectkit.web.lists import asked, stretch
from selectkit.web.messages import reply


def add(routes: Blueprint, desk: Desk) -> None:
    @routes.post("/api/search")
    def search() -> Response:
        """The rows that have all the words in their cells."""
        words = asked("words").casefold().split()
        with opened(desk.folder) as store:
            return reply(stretch(desk, store, _having(store, words) if words else [], words))


def _having(store: Store, words: list[str]) -> list[int]:
    """A match in a hidden column would tell what it holds."""
    ids = list(store.having(words))
    if not store.settings.telltale:
        return ids
    texts = (to_text(row).casefold() for row in shown_rows(store, ids))
    return [id for id, text in zip(ids, texts, strict=True) if all(word in text for word in words)]
