"""The decisions in an export of references, as a batch. Such records have no ids, so they are found by their fields."""

import re
from collections import defaultdict
from collections.abc import Mapping

from selectkit.campaign.exchange.matching import Sender
from selectkit.campaign.goals import goal_of
from selectkit.campaign.store import Store
from selectkit.core.options import listed
from selectkit.core.wording import shortened
from selectkit.errors import InputError
from selectkit.files.citations.fields import citation_of
from selectkit.files.citations.tagged import IRRELEVANT, RELEVANT
from selectkit.files.citations.writing import decision
from selectkit.files.readers.citations import INCLUDED
from selectkit.files.table import Records, Row, Table

# The surest first. Rows that agree in all of the first are copies; any other must fit one record alone.
KEYS = (("title", "abstract", "doi", "year", "authors"), ("doi", "title"), ("title", "abstract"), ("title", "year"))


class _Batch(Records):
    def __init__(self, table: Table, answers: list[tuple[int, Row]]) -> None:
        super().__init__(table.name, [row for _, row in answers])
        self.table, self.positions, self.columns = table, [position for position, _ in answers], ["id", "label"]
        self.path, self.notes, self.skipped = table.path, table.notes, table.skipped

    def place(self, index: int) -> str:
        return self.table.place(self.positions[index])


def as_batch(store: Store, table: Table) -> Table:
    if INCLUDED not in table.columns:
        notes = " or ".join(decision(one)[1] for one in (True, False))
        raise InputError(f"{table.name} has no decisions: no record has the note {notes}.")
    usual = (RELEVANT, IRRELEVANT)
    classes = dict(
        zip(usual, usual if goal_of(store).decided() is None else listed(store.settings.setup.classes), strict=True)
    )
    finder, answers, lost = _Finder(store), list[tuple[int, Row]](), []
    for position, row in enumerate(table.rows()):
        if row[INCLUDED]:
            ids = finder.ids_of(row)
            answers += [(position, {"id": id, "label": classes[row[INCLUDED]]}) for id in ids]
            lost += [] if ids else [position]
    cases = [f"{shortened(table.row(at)['title'], 60)!r} ({table.place(at).rpartition(', ')[2]})" for at in lost[:10]]
    Sender(table.name).refuse(
        f"Of its records with a decision, {len(lost):,} fit no row of the campaign, or several", cases
    )
    return _Batch(table, answers)


class _Finder:
    def __init__(self, store: Store) -> None:
        self.merged, self.dois, self.ids = store.copies.merged(), list[str](), defaultdict[int, list[int]](list)
        for id, row in enumerate(store.rows(range(len(store)))):
            self.dois.append((fields := _fields(row))["doi"])
            for key in KEYS:
                self.ids[_digest(fields, key)].append(id)

    def ids_of(self, row: Row) -> list[int]:
        fields = _fields(row)
        for key in KEYS:
            is_whole = key == KEYS[0]
            if (any if is_whole else all)(fields[name] for name in key):
                fitting = self.ids.get(_digest(fields, key), [])
                ids = {self.merged.get(id, id) for id in fitting if len({self.dois[id], fields["doi"]} - {""}) < 2}
                if len(ids) == 1 or (ids and is_whole and fields["abstract"] + fields["doi"]):
                    return sorted(ids)
        return []


def _fields(row: Row) -> dict[str, str]:
    return {name: re.sub(r"\W+", "", text.casefold()) for name, text in citation_of(row).items()}


def _digest(fields: Mapping[str, str], key: tuple[str, ...]) -> int:
    return hash((key, *(fields[name] for name in key)))
