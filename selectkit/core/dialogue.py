"""A row of a fine-tuning set. A prompt with its response is a dialogue of two turns."""

from typing import NamedTuple

ASSISTANT = "assistant"


class Turn(NamedTuple):
    role: str  # system, user, assistant or tool
    text: str


Dialogue = tuple[Turn, ...]


def exchange(prompt: str, response: str) -> Dialogue:
    return (Turn("user", prompt), Turn(ASSISTANT, response)) if prompt else (Turn(ASSISTANT, response),)


def response_of(dialogue: Dialogue) -> str:
    return "\n".join(turn.text for turn in dialogue if turn.role == ASSISTANT)


def prompt_of(dialogue: Dialogue) -> str:
    return "\n".join(turn.text for turn in dialogue if turn.role != ASSISTANT)


def text_of(dialogue: Dialogue) -> str:
    """The text to embed. System turns come last: they rarely differ, and would fill the embedder's window."""
    return "\n".join(turn.text for turn in sorted(dialogue, key=lambda turn: turn.role == "system") if turn.text)
