"""Pictures that are embedded after their command has ended: where each is kept, and finding it again."""

import base64
import logging
import os
from collections.abc import Sequence
from contextlib import suppress

from selectkit.campaign.store import Store
from selectkit.models.embedders.decoding import BadPictureError, Picture

LARGEST_COPY = 1 << 18  # bytes
MOVED = (
    "Some pictures have moved or changed since they were added, such as %s. "
    "The campaign's small copies of them are embedded instead, which may be less accurate."
)

log = logging.getLogger("selectkit")


def whereabouts(picture: Picture) -> list[str] | None:
    """Its digest with its path, or with its content if it has no file of its own. None if it is too large for that."""
    if os.path.isfile(path := os.path.abspath(os.path.expanduser(picture.name))):
        return [picture.key.hex(), path, ""]
    content = picture.content()
    return [picture.key.hex(), "", base64.b64encode(content).decode()] if len(content) <= LARGEST_COPY else None


def pictures_at(store: Store, rows: Sequence[int]) -> list[Picture]:
    return [_found(store, row, *kept) for row, kept in zip(rows, store.view_rows.texts(rows), strict=True)]


def _found(store: Store, row: int, key: str, path: str, content: str) -> Picture:
    picture = Picture.of(path or base64.b64decode(content), f"of row {row}")
    with suppress(BadPictureError):
        if picture.key.hex() == key:
            return picture
    if not store.view_rows.has_missed_a_picture:
        store.view_rows.has_missed_a_picture = True
        log.warning(MOVED, path)
    return Picture.of(store.thumbnail(row), f"of row {row}")
