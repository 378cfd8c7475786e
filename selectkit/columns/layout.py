"""Which columns describe a row, and how: as a dialogue, a text, a picture, a table's features or an array."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Annotated, Literal

from selectkit.columns import formats, names
from selectkit.columns.classes import Expected
from selectkit.columns.formats import named, shortcut
from selectkit.columns.formats.account import EDITION, Account, Fields
from selectkit.columns.formats.base import Format, format_from
from selectkit.core.dialogue import Dialogue, Turn
from selectkit.core.options import Choice, Help, Names, Options, Settings
from selectkit.errors import InputError, listing
from selectkit.files.citations.fields import are_records
from selectkit.files.table import Row, Table
from selectkit.tasks import TASKS, TaskName


@dataclass(frozen=True, kw_only=True)
class Targeted(Options):
    target: Annotated[Names, Help("the column of labels or values; also a path, several columns, or a marker")] = None


@dataclass(frozen=True, kw_only=True)
class Columns(Expected, Targeted):
    """Which columns to use, where the table leaves it open."""

    text: Annotated[Names, Help("the column or columns of text")] = None
    prompt: Annotated[Names, Help("the column of prompts, or a path such as input.messages")] = None
    response: Annotated[Names, Help("the column of responses, or a path")] = None
    image: Annotated[str | None, Help("the column of pictures, or of their paths")] = None
    features: Annotated[Names, Help("the columns of a table to use")] = None
    format: Annotated[Choice | None, Help("the training format: a name, or module:Class", True)] = None
    task: Annotated[TaskName | None, Help(f"one of {', '.join(map(str, TASKS))}, if the target leaves it open")] = None
    pair: Annotated[bool | None, Help("whether two texts are a pair to compare, or else one text")] = None


@dataclass(frozen=True)
class Layout:
    """A campaign stores one, with the `edition` of the rules that it reads by."""

    kind: Literal["dialogue", "text", "image", "table", "array"]
    columns: list[str] = field(default_factory=list)  # the text, the picture, the features, or the prompt
    response: list[str] = field(default_factory=list)
    system: list[str] = field(default_factory=list)
    named: bool = False  # by the user; otherwise the formats read each dialogue by its own structure
    edition: int = EDITION
    paths: dict[str, list[str]] = field(default_factory=dict)  # the steps of those names that lead into a column
    reserved: list[str] = field(default_factory=list)  # columns with another job, such as the target
    unfit: list[str] = field(default_factory=list)  # keys that sound like a prompt or response, and hold none
    wordy: list[str] = field(default_factory=list)  # columns of text, however short
    format: Settings | None = None  # the one that the user named, with its options
    context: list[str] | None = None  # those of `columns` that the user added to the prompt that a format reads
    parallel: bool = False  # its two texts are a `pair`, or were taken by their content for a prompt and a response

    @property
    def pair(self) -> tuple[str, str] | None:
        """The columns or paths of the two sides, if a row is a pair of texts. `texts_apart` gives a row's."""
        return (self.columns[0], self.columns[1]) if self.parallel and self._is_text else None

    @property
    def is_record(self) -> bool:
        """Whether the text is a publication's title and abstract."""
        return self._is_text and not self.parallel and len(self.columns) == 2 and are_records(self.columns)

    @property
    def used(self) -> list[str]:
        return list(dict.fromkeys(self._steps(name)[0] for name in (*self.system, *self.columns, *self.response)))

    def account(self, row: Row) -> Account:
        if self._by_messages and (account := shortcut.read_messages(row, self.reserved)):
            return account
        return (self._plain and shortcut.read(row, *self._plain, self.reserved, self._by_name)) or self._searched(row)

    def _searched(self, row: Row) -> Account:
        account = Account(self.edition, bool(self.context))
        fields = Fields(row, "", account)
        for key in self._set_aside:
            fields.left.pop(key, None)
        turns = self._turns(row, fields)
        if fields.left:
            formats.add_the_rest(fields)
            fields.close(self._wordy)
        account.close(turns)
        for path in (self.paths if self._by_name else self.context or ()) if account.unread else ():
            account.unread = {
                name: text for name, text in account.unread.items() if not f"{name}.".startswith(f"{path}.")
            }
        return account

    def _turns(self, row: Row, fields: Fields) -> list[Turn]:
        if self._format:
            return self._format.turns_of(fields)
        if self._is_text:
            return named.read_text(row, self._sides[0], fields.account)
        if self._by_name:
            return named.read_dialogue(row, *self._sides, fields.account)
        unfit = {key: fields.left.pop(key) for key in self.unfit if key in fields.left}
        turns = formats.turns_of(fields)
        fields.left.update(unfit)
        if self.context:
            return named.with_context(turns, row, [*map(self._steps, self.context)], fields.account)
        return turns

    def dialogue(self, row: Row) -> Dialogue:
        return self.account(row).dialogue

    def texts_apart(self, row: Row) -> list[str]:
        """The texts that a plain row joins, if there are several."""
        is_joined = len(self.columns) > 1 and self._is_text and not self.format
        return named.texts_at(row, self._sides[0]) if is_joined else []

    def texts_by_name(self, row: Row) -> dict[str, str]:
        """The words in each column or path that is read."""
        given = [] if self.format else [*self.system, *self.columns, *self.response]
        return dict(zip(given, named.texts_at(row, [*map(self._steps, given)]), strict=True))

    def settings(self) -> dict[str, object]:
        """What is stored."""
        stored = asdict(self) | {"parallel": self.parallel or None}
        return {name: value for name, value in stored.items() if value is not None}

    def applied_to(self, table: Table) -> "Layout":
        """The same columns of text as another table spells them."""
        if self._by_formats:
            if not any(map(table.lookup, set(self.used) - set(self.system))):
                raise InputError(f"{table.name} has none of the columns {listing(self.used)}.")
            return self
        system = [column for name in self.system if (column := table.lookup(name))]
        columns, response = (
            [n if n in self.paths else table.find(n) for n in side] for side in (self.columns, self.response)
        )
        paths = {name: [table.find(column), *steps] for name, (column, *steps) in self.paths.items()}
        return replace(self, columns=columns, response=response, system=system, paths=paths, named=self._by_name)

    @property
    def _by_formats(self) -> bool:
        return not (self._is_text or self._by_name)

    @property
    def _by_name(self) -> bool:
        return self.named or self.parallel

    @property
    def _is_text(self) -> bool:
        return self.kind == "text"

    @cached_property
    def _format(self) -> Format | None:
        """Not before a row is read, so that a campaign opens without its plugin."""
        return format_from(self.format) if self.format else None

    @cached_property
    def _by_messages(self) -> bool:
        is_wordy = any(map(names.METADATA.fullmatch, self._wordy))  # then a single word there is text
        return self._by_formats and not (is_wordy or self.format) and "messages" not in (*self._set_aside, *self.unfit)

    def _steps(self, name: str) -> list[str]:
        return self.paths.get(name, [name])

    @cached_property
    def _sides(self) -> tuple[list[list[str]], list[list[str]]]:
        return [*map(self._steps, self.columns)], [*map(self._steps, self.response)]

    @cached_property
    def _plain(self) -> tuple[str | None, str] | None:
        """The prompt's column and the response's, or the text's, if there are no others."""
        if len(self.columns) != 1 or self.paths or self.system or self.format:
            return None
        if self._is_text:
            return None, self.columns[0]
        keys = [names.key_of(name) for name in (*self.columns, *self.response)]
        is_pair = len(keys) == 2 and keys[0] not in (*names.SYSTEM, *names.DIALOGUE, *names.HISTORY)
        is_usual = is_pair and (self._by_name or (keys[0] in names.PROMPT and keys[1] in names.RESPONSE))
        return (self.columns[0], self.response[0]) if is_usual else None

    @cached_property
    def _wordy(self) -> set[str]:
        return set(map(names.key_of, self.wordy))

    @cached_property
    def _set_aside(self) -> list[str]:
        whole = [] if self._by_formats else [*self.system, *self.columns, *self.response]
        return [names.key_of(name) for name in (*self.reserved, *whole) if name not in self.paths]
