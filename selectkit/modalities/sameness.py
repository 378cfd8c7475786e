"""The chance that a row of text is a copy of another in meaning.

No list of words is used, so a negation counts in any language. Rows that differ only in case, spacing, punctuation or a
contraction are nearly sure copies. So are those with typos, if the row is long enough for that to be no other word. A
word or number that is added, dropped, changed or moved makes a short row another one. In a long row it leaves a
doubtful copy, which grows surer with the overlap only in a long text.
"""

from collections.abc import Callable

import numpy as np

from selectkit.core.dialogue import TEXT, response_of
from selectkit.modalities.equality import Content
from selectkit.numerics.likeness import (
    Likeness,
    differ_in_a_question,
    differ_in_numbers,
    likeness,
    normal,
    overlap,
)
from selectkit.numerics.slips import marks, typos

PASSAGE = 300  # letters from which a text may be a passage with a question on it
TELLING = 80  # letters from which two responses, or two questions, are not the same by chance
LONG = 150  # letters of a row from which a word that is one key off is taken for a typo
RESPELLED, MISTYPED, PERHAPS_MISTYPED, DOUBTFUL = 0.99, 0.9, 0.7, 0.5


def chance_of_copy(first: Content, second: Content, similarity: float, is_word: Callable[[str], bool]) -> float:
    """Text by text, and the least alike decides. `is_word` tells the spellings that the file uses again and again."""
    parts, others = _parts(first), _parts(second)
    if len(parts) != len(others):
        return 0
    length, chance = min(sum(len(text) for text, _ in side) for side in (parts, others)), RESPELLED
    is_plain = all(turn.role == TEXT for turn in first.dialogue.turns)
    for (own, answers), (other, _) in zip(parts, others, strict=True):
        if own == other:
            continue
        slips = typos(own, other)
        if slips is not None and marks(own) == marks(other) and not any(all(map(is_word, pair)) for pair in slips):
            if slips:
                is_sure = length >= LONG and (is_plain or not answers or len(own) >= TELLING)
                is_swap = all(sorted(old) == sorted(new) for old, new in slips)
                chance = min(chance, MISTYPED if is_sure or is_swap else PERHAPS_MISTYPED)
        elif length < PASSAGE:
            return 0
        elif is_plain:
            chance = min(chance, _edited_text(own, other, similarity))
        else:
            chance = min(chance, _edited_turn(own, other, answers, len(response_of(first.dialogue)), similarity))
        if not chance:
            return 0
    if _shape(first) != _shape(second):
        return 0
    wholes = (normal("\n".join([text for text, _ in side])) for side in (parts, others))
    return chance if (chance == RESPELLED and similarity < 1) or overlap(*wholes) >= similarity else 0


def _edited_text(own: str, other: str, similarity: float) -> float:
    """A question, an order or a claim about a passage stands at one of its ends."""
    if min(len(own), len(other)) < PASSAGE or differ_in_a_question(own, other):
        return 0
    first, second = normal(own), normal(other)
    is_inside = first[:TELLING] == second[:TELLING] and first[-TELLING:] == second[-TELLING:]
    return min(_edited(own, other, similarity), 1 if is_inside else DOUBTFUL)


def _edited_turn(own: str, other: str, answers: bool, response: int, similarity: float) -> float:
    """Another word with the same "yes" is another question. With the same long answer, it may be the same one."""
    if (len(own) if answers else response) < TELLING or differ_in_numbers(own, other):
        return 0
    return _edited(own, other, similarity)


def _edited(own: str, other: str, similarity: float) -> float:
    """Of a text with other words, in a long row."""
    if likeness(own, other, similarity) == Likeness.FAR:
        return 0
    if min(len(own), len(other)) < 2 * PASSAGE or marks(own) != marks(other):
        return DOUBTFUL
    return float(np.interp(overlap(normal(own), normal(other)), [0.8, 0.92, 1], [DOUBTFUL, 0.8, 0.95]))


def _shape(content: Content) -> tuple[object, ...]:
    dialogue = content.dialogue
    turns = [
        (turn.role, turn.trained, [call.name for call in turn.calls]) for turn in dialogue.turns + dialogue.rejected
    ]
    return turns, len(dialogue.rejected), dialogue[3:], dialogue.tools, sorted(content.unread), content.values


def _parts(content: Content) -> list[tuple[str, bool]]:
    """Each text, and whether it is an answer. Long reasoning must not hide that the answers after it differ."""
    parts = [(text, True) for _, text in sorted(content.unread.items())]
    for at, turn in enumerate(content.dialogue.turns + content.dialogue.rejected):
        answers = turn.trained or at >= len(content.dialogue.turns)
        parts += [(turn.text, answers), (turn.reasoning, True), *((str(call.arguments), True) for call in turn.calls)]
    return parts
