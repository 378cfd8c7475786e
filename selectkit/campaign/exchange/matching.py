"""Which row of the campaign each answer is about."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from selectkit.campaign.exchange.headers import OURS
from selectkit.columns.classes import class_name
from selectkit.columns.kinds import kind_of
from selectkit.core.wording import shortened
from selectkit.errors import InputError, listing
from selectkit.files.cells import is_blank, to_json, to_number, to_text
from selectkit.files.table import Row
from selectkit.files.writing.rows import unescaped
from selectkit.tasks import Label


@dataclass(frozen=True)
class Answer:
    """One vote, as it came."""

    position: int
    id: Any
    label: Label
    skipped: bool = False
    cells: Row = field(default_factory=dict)  # by folded column name
    labeller: str = ""
    copy: int | None = None  # the id that it came under, if that was merged into this one


@dataclass(frozen=True)
class Sender:
    """Where answers come from. Any fault refuses all of them."""

    name: str
    place: Callable[[int], str] = "row {}".format

    def named(self, answer: Answer) -> str:
        id = shortened(to_text(answer.id), 80) or "(empty)"
        id = id if answer.copy is None else f"{answer.copy}, a copy of {id}"
        return f"id {id} ({self.place(answer.position).rpartition(', ')[2]})"

    def refuse(self, fault: str, cases: list[str]) -> None:
        if cases:
            raise InputError(f"{self.name} was refused, and no label was taken. {fault}: {listing(cases, 10)}.")


def numbered(sender: Sender, answers: Iterable[Answer], count: int) -> list[Answer]:
    """Those that are not blank, each with the number of one of the campaign's `count` rows as its id."""
    pairs = [(a, _id(a.id, count)) for a in answers if not (is_blank(a.id) and a.label is None)]
    sender.refuse("These ids are not in the campaign", [sender.named(answer) for answer, id in pairs if id < 0])
    return [replace(answer, id=id) for answer, id in pairs]


def by_text(answers: list[Answer], contents: Iterable[tuple[int, Row]]) -> list[Answer]:
    """The answers under the ids of their texts, if a tool has numbered them its own way; else as they are.

    Of the `contents` that have the same text, the earlier are taken first.
    """
    rows: dict[str, list[int]] = {}
    for id, cells in contents:
        rows.setdefault(class_name(unescaped(to_text(next(iter(cells.values()), "")))), []).append(id)
    rows.pop("", None)
    texts = ([class_name(unescaped(c)) for c in answer.cells.values() if isinstance(c, str)] for answer in answers)
    matches = [rows.get(max((text for text in own if text in rows), key=len, default="")) for own in texts]
    if all(not ids or _id(answer.id, 1 << 62) in ids for answer, ids in zip(answers, matches, strict=True)):
        return answers
    places: dict[int, dict[str | int, int]] = {}
    renumbered, turns = [], Counter[tuple[int, str]]()
    for answer, ids in zip(answers, matches, strict=True):
        if ids:
            seen = places.setdefault(ids[0], {})
            turn = seen.setdefault(to_text(answer.id) or answer.position, len(seen))
            if answer.labeller and is_blank(answer.id):  # each person goes through the copies
                turn = turns[ids[0], answer.labeller]
                turns[ids[0], answer.labeller] += 1
            renumbered.append(replace(answer, id=ids[min(turn, len(ids) - 1)]))
        else:
            renumbered.append(replace(answer, id=f"{to_text(answer.id)}, whose text no row has"))
    return renumbered


def _id(cell: object, count: int) -> int:
    """The row that a cell names, however a spreadsheet dressed the number up, or −1."""
    text = to_text(cell).lstrip("'")
    text = re.sub(r"\D", "", text) if re.fullmatch(r"[1-9]\d{0,2}([,.\s']\d{3})+", text) else text
    match = re.fullmatch(r"(\d{1,12})([.,]0*)?", text, re.ASCII)
    return int(match[1]) if match and int(match[1]) < count else -1


def strangers(answers: Sequence[Answer], contents: Sequence[Row]) -> list[Answer]:
    """The answers whose cells are not those of their id."""
    if not answers:
        return []
    pairs = list(zip(answers, contents, strict=True))
    if shared := [name for name in contents[0] if name in answers[0].cells]:
        return [
            a for a, own in pairs if sum(_alike(a.cells.get(name), own[name]) for name in shared) < 0.75 * len(shared)
        ]
    # Under other column names, any column that is text throughout has to be ours.
    columns = {name: [answer.cells.get(name) for answer in answers] for name in answers[0].cells if name not in OURS}
    texts = [
        name
        for name, cells in columns.items()
        if len(set(map(to_text, cells))) > 0.8 * len(cells) > 4 and kind_of(name, cells) == "text"
    ]
    return [
        a
        for a, own in pairs
        if texts and not any(_alike(a.cells.get(name), cell) for name in texts for cell in own.values())
    ]


def _alike(returned: object, stored: object) -> bool:
    """Equal but for what spreadsheets do: rounding, spacing, and letters that a code page lacks."""
    numbers = [[n for mark in ".," if (n := to_number(cell, mark)) is not None] for cell in (returned, stored)]
    if any(math.isclose(a, b, rel_tol=1e-3, abs_tol=5e-3) for a in numbers[0] for b in numbers[1]):
        return True
    if isinstance(stored, list | dict) and isinstance(returned, str):
        stored = to_json(stored)
    texts = [unicodedata.normalize("NFC", to_text(cell)).casefold() for cell in (returned, stored)]
    lossy = "??" in texts[0] or "\ufffd" in texts[0] or any(map(str.isascii, re.findall(r"[^\W\d]", texts[1])))
    first, second = (re.sub(r"[^a-z0-9]" if lossy else r"\W", "", text)[:1000] for text in texts)
    return first == second
