"""The layout of several inputs: each row is read as its own file is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from selectkit.columns.formats.account import Account
from selectkit.columns.layout import Layout
from selectkit.columns.survey import Dialogues, Survey
from selectkit.errors import InputError
from selectkit.files.several import PART
from selectkit.files.table import Row, Table


@dataclass(frozen=True)
class ByFile(Layout):
    parts: list[Layout] = field(default_factory=list)

    @property
    def used(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.used))

    @property
    def pair(self) -> tuple[str, str] | None:
        return self.parts[0].pair if all(part.pair for part in self.parts) else None

    @property
    def is_record(self) -> bool:
        return all(part.is_record for part in self.parts)

    def account(self, row: Row) -> Account:
        row = dict(row)
        return self.parts[row.pop(PART)].account(row)

    def texts_apart(self, row: Row) -> list[str]:
        return self.parts[row[PART]].texts_apart(row)

    def applied_to(self, table: Table) -> Layout:
        """The columns that the user named, if the table has them. Otherwise it has a format of its own."""
        for part in self.parts:
            with suppress(InputError):
                if part.named:
                    return part.applied_to(table)
        raise InputError(f"{table.name} holds no text. Name its columns with text=, or prompt= and response=.")


class Chained(Dialogues):
    """Each file has its own survey, so that a small one is not missed and a note can name it."""

    def __init__(self, table: Table, layout: Layout, parts: Sequence[Dialogues]) -> None:
        super().__init__(table, layout)
        self.parts = parts

    def accounts(self) -> Iterator[Account]:
        return (account for part in self.parts for account in part.accounts())

    @property
    def survey(self) -> Survey:
        whole, start = Survey(), 0
        for part in self.parts:
            whole.rows += (own := part.survey).rows
            whole.formats += own.formats
            whole.roles |= own.roles
            whole.unread |= own.unread
            for fault, rows in own.lacking.items():
                whole.lacking[fault] += [start + row for row in rows]
            start += len(part)
        return whole
