"""The commonest rows, read without the search through all formats: a plain text, pair or list of messages."""

from collections.abc import Collection

from selectkit.columns import names
from selectkit.columns.formats import pairs, transcript
from selectkit.columns.formats.account import Account
from selectkit.core.dialogue import ASSISTANT, SYSTEM, TEXT, USER, Dialogue, Turn, tidy
from selectkit.files.table import Row

TELLING = frozenset((*pairs.KEYS, *names.MEDIA, "label", "labels", "kto_tag", "better_response_id"))


def read(row: Row, prompt: str | None, response: str, reserved: Collection[str], named: bool) -> Account | None:
    """What the formats would give, or None if it takes them to tell. Without `prompt`, `response` is a plain text."""
    asked, answer = row.get(prompt) if prompt else "-", row.get(response)
    if type(asked) is not str or type(answer) is not str or not asked or not answer:
        return None
    if len(row) > 1 + bool(prompt):
        for name, value in row.items():
            if name != prompt and name != response and name not in reserved and not _is_inert(name, value):
                return None
    account = Account()
    if not prompt:
        account.format, account.roles = "text", {response: "text"}
        account.dialogue = Dialogue((Turn(TEXT, tidy(answer), True),))
        return account
    # Brackets may hold messages, and a marker at the end opens a transcript's answer.
    if asked.lstrip()[:1] in "[{(" or answer.lstrip()[:1] in "[{(" or transcript.may_be_open(asked):
        return None
    account.format = "Alpaca" if not named and names.key_of(prompt) == "instruction" else "prompt and response"
    account.roles = {prompt: "prompt", response: "response"}
    account.dialogue = Dialogue((Turn(USER, asked), Turn(ASSISTANT, answer, True)))
    return account


def read_messages(row: Row, reserved: Collection[str]) -> Account | None:
    """The same for `messages` that hold nothing but a usual role and a text."""
    if type(messages := row.get("messages")) is not list or not messages:
        return None
    if len(row) > 1 and not all(name == "messages" or name in reserved or _is_inert(name, row[name]) for name in row):
        return None
    turns = []
    for message in messages:
        if type(message) is not dict or len(message) != 2:
            return None
        role, text = message.get("role"), message.get("content")
        if type(text) is not str or role not in (USER, ASSISTANT, SYSTEM):
            return None
        turns.append(Turn(role, text, role == ASSISTANT))
    account = Account()
    account.format, account.roles, account.dialogue = "messages", {"messages": "dialogue"}, Dialogue(tuple(turns))
    return account


def _is_inert(name: str, value: object) -> bool:
    if value is None or value == "":
        return True
    is_short = isinstance(value, int | float) or (
        type(value) is str and value.isascii() and len(value.split(None, 1)) == 1
    )
    return is_short and (key := names.key_of(name)) not in TELLING and bool(names.METADATA.fullmatch(key))
