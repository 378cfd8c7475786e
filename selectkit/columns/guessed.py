"""A model's answers in a column, which may be refusals and sentences as well as labels, and how sure it said it was."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Annotated

from selectkit import tasks
from selectkit.columns import names
from selectkit.columns.classes import Classes, class_key, class_name
from selectkit.columns.label_cells import is_mark, unwrapped
from selectkit.columns.labels import LabelCells
from selectkit.core.notes import Notes
from selectkit.core.options import Help, Options
from selectkit.errors import quoted
from selectkit.files.cells import decimal_mark, is_blank, is_number, to_number, to_text
from selectkit.files.literals import parsed
from selectkit.files.table import Table
from selectkit.tasks import NO_LABELS, Label, Task

DRESSING = re.compile(
    r"""^[\s*`"'“‘]*(?:(?:final )?(?:label|answer|class|category|verdict|score|rating)\**:)?"""
    r"""[\s*`"'“‘]*|[\s*`"'”’.!]+$""",
    re.IGNORECASE,
)
APOLOGY = re.compile(
    r"\b(sorry\W+\w|as an ai\b|i (cannot|can['’]t|won['’]t|will not|apologi|think|would)|i( a|['’])m (unable|not))"
    r"|^(error|exception):",
    re.IGNORECASE,
)
EVASION = re.compile(
    r"\W*(refus(ed|al)|error|time ?out|(?-i:None)|unknown|unsure|unclear|not sure|invalid|no answer|"
    r"(cannot|can['’]t|unable to) (be )?(determine|classif|answer|tell|say|decide|help|assist).*)\W*",
    re.IGNORECASE,
)
RARE = 0.05  # of the answers: what is rarer is an accident, and what is commoner is meant
COMMON = 0.25  # an evasion that is this common is a class, as `refusal` is for a judge of safety
SURENESS = {
    word: rank / 10
    for rank, words in {
        1: "very low,very unsure,very uncertain",
        3: "low,unsure,uncertain,not sure,not confident",
        5: "medium,moderate,mid,somewhat confident",
        7: "high,sure,confident",
        9: "very high,very sure,very confident,certain",
    }.items()
    for word in map(class_key, words.split(","))
}
ABOUT_A_GUESS = re.compile(r"(.*_)?(reasoning|rationale|justification|explanation|confidence|certainty|logprobs?)")
NOTES = {
    "unusable_guesses": "{count:,} guesses in {column} are no {what}, so their rows have no model label: {answers:5}",
    "guessed_classes": "the guesses in {column} were taken to have the classes {names:10}; classes= can list others",
    "undressed": "read the guesses {pairs:5}",
    "guessed_task": "the task is {task}, going by the guesses in {column}; task= overrides that",
    "no_confidence": "{count:,} cells of {column} were read as no confidence: {cells:5}",
}


@dataclass(frozen=True, kw_only=True)
class Guessing(Options):
    guess: Annotated[str | None, Help("a column of a model's labels, which yield to people's")] = None
    guess_confidence: Annotated[str | None, Help("a column of how sure that model was: numbers, or words")] = None


def task_of_guesses(table: Table, column: str, classes: Classes) -> Task:
    """Refusals and stray answers have no say in it."""
    given = [one for one in _values(table, column, classes) if one is not None and not _is_excuse(one)]
    if 2 * len(numbers := [one for one in given if is_number(one)]) > len(given):
        given = numbers
    task = LabelCells(given, Classes(list(classes.names)), Notes(), decimal=table.decimal).read(None)[0]
    if task.has_classes and not task.exclusive:
        several = sum(len(_pieces(one, classes)) > 1 for one in given)
        task = task if several >= RARE * len(given) else tasks.CLASSIFICATION
    if not task.exclusive or given is numbers:
        table.notes.add("guessed_task", NOTES["guessed_task"], task=str(task), column=column)
    return task


def guesses_in(table: Table, column: str, task: Task, classes: Classes) -> dict[int, Label]:
    """By position. What was assumed goes into the table's notes, and new classes into `classes`."""
    values = _values(table, column, classes)
    labels = _as_classes(table, column, values, task, classes) if task.has_classes else _as_numbers(table, values)
    if unusable := [to_text(cell) for cell, label in zip(table.column(column), labels, strict=True) if label is None]:
        answers = [f"{quoted(a) if a else 'blank'} ({n:,})" for a, n in Counter(unusable).most_common()]
        what, kind = "class" if task.has_classes else "number", "unusable_guesses"
        table.notes.add(kind, NOTES[kind], count=len(unusable), column=column, what=what, answers=answers)
    return {at: label for at, label in enumerate(labels) if label is not None}


def confidences_in(table: Table, column: str) -> dict[int, float]:
    """They say only which guesses are surer than others, so words get numbers in their order."""
    cells = table.column(column)
    mark = decimal_mark(cells) or table.decimal or "."
    read = ((at, to_number(cell, mark)) for at, cell in enumerate(cells))
    numbers = {at: number for at, number in read if number is not None and math.isfinite(number)}
    if 10 < max(numbers.values(), default=0) <= 100:  # percentages without their sign, perhaps among fractions
        top = 1 if any(0 < number < 1 for number in numbers.values()) else 0
        numbers = {at: number / 100 if number > top else number for at, number in numbers.items()}
    words = {at: to_text(cell) for at, cell in enumerate(cells) if at not in numbers and not is_blank(cell)}
    keys = {at: class_key(DRESSING.sub("", word)) for at, word in words.items()}
    if unread := [quoted(words[at]) for at, key in keys.items() if key not in SURENESS]:
        kind = "no_confidence"
        table.notes.add(kind, NOTES[kind], count=len(unread), column=column, cells=list(dict.fromkeys(unread)))
    return numbers | {at: SURENESS[key] for at, key in keys.items() if key in SURENESS}


def named_after(table: Table, column: str) -> list[str]:
    """The columns whose names say that they are about this guess, such as its reasons."""
    keys, stem = {name: names.key_of(name) for name in table.columns}, f"{names.key_of(column)}_"
    return [name for name, key in keys.items() if key.startswith(stem) or ABOUT_A_GUESS.fullmatch(key)]


def copies_of(table: Table, labels: dict[int, Label], among: Collection[str]) -> list[str]:
    """The columns from which one could read off the guess: its code, or sentences that name it and no other."""
    rows = list(labels)[:: 1 + len(labels) // 500]
    if len(kinds := {labels[row] for row in rows}) < 2:
        return []
    words = {kind: re.compile(rf"\b{re.escape(kind)}\b", re.IGNORECASE) for kind in kinds if isinstance(kind, str)}
    rival = dict(zip(order := sorted(words), order[1:] + order[:1], strict=True))

    def names_it(cell: str, label: Label) -> bool:
        is_more = label in words and class_key(cell) != class_key(label)
        return is_more and bool(words[label].search(cell)) and not words[rival[label]].search(cell)

    sample, found = list(table.rows(rows)), []
    for name in among:
        pairs = [(to_text(cells.get(name)), labels[row]) for row, cells in zip(rows, sample, strict=True)]
        is_code = len(set(pairs)) == len({cell for cell, _ in pairs}) <= min(2 * len(kinds), len(rows) / 4)
        if is_code or sum(names_it(*pair) for pair in pairs) > (1 - COMMON) * len(pairs):
            found.append(name)
    return found


def _values(table: Table, column: str, classes: Classes) -> list[object]:
    """None, a list of names, or one value, less the marks and words that models put around them."""

    def bare(value: object) -> object:
        if not isinstance(value, str) or classes.find(class_name(value)):
            return value
        return None if is_mark(value) else DRESSING.sub("", value) or None

    def of_cell(cell: object) -> object:
        if isinstance(inner := parsed(cell), dict) and len(keys := inner.keys() & {*names.LABEL, "answer"}) == 1:
            cell = inner[keys.pop()]
        try:
            value = cell if isinstance(cell, str) and classes.find(class_name(cell)) else unwrapped(cell)
        except ValueError:
            return None
        if isinstance(value, list | tuple):
            return [one for item in value if (one := bare(table.named(column, item))) is not None]
        return bare(table.named(column, value))

    cells = table.column(column)
    texts = {text: of_cell(text) for text in {cell for cell in cells if isinstance(cell, str)}}
    return [texts[cell] if isinstance(cell, str) else of_cell(cell) for cell in cells]


def _as_numbers(table: Table, values: Sequence[object]) -> list[Label]:
    single = [one[0] if isinstance(one, list) and len(one) == 1 else one for one in values]
    mark = decimal_mark(single) or table.decimal or "."
    numbers = (to_number(one, mark) for one in single)
    return [number if number is not None and math.isfinite(number) else None for number in numbers]


def _as_classes(table: Table, column: str, values: Sequence[object], task: Task, classes: Classes) -> list[Label]:
    def names_in(value: object) -> list[str] | None:
        if value is None or (APOLOGY.search(text := to_text(value)) and not classes.find(text)):
            return None
        if not task.exclusive:
            return [name for name in _pieces(value, classes) if name.casefold() != NO_LABELS]
        return [class_name(value)] if not isinstance(value, list) or len(value) == 1 else None

    def label_of(given: list[str] | None) -> Label:
        found = sorted({name for name in map(classes.find, given or ()) if name})
        if task.exclusive:
            return found[0] if found else None
        return tuple(found) if found or given == [] else None

    answers = list(map(names_in, values))
    if not classes.listed and (new := _new_classes(Counter(n for given in answers for n in given or ()), classes)):
        classes.know(new)
        table.notes.add("guessed_classes", NOTES["guessed_classes"], column=column, names=list(classes.names))
    labels = list(map(label_of, answers))
    read = zip(table.column(column), labels, strict=True)
    if pairs := {(c, label) for c, label in read if isinstance(c, str) and isinstance(label, str) and c != label}:
        table.notes.add("undressed", NOTES["undressed"], pairs=[f"{quoted(a)} as {b!r}" for a, b in sorted(pairs)])
    return labels


def _new_classes(counts: Counter[str], classes: Classes) -> list[str]:
    """Each in its commonest spelling. No sentence is one, no evasion, and no lone answer among ones that recur."""
    spelling, rows = dict[str, str](), Counter[str]()
    for name, count in counts.most_common():
        rows[classes.find(name) or spelling.setdefault(class_key(name), name)] += count
    if not rows:
        return []
    longest = 2 * median(len(name.split()) for name in rows.elements()) + 1
    are_numbers = sum(count for name, count in rows.items() if is_number(name)) > (1 - COMMON) * rows.total()
    lone = sum(count == 1 and len(name.split()) <= longest for name, count in rows.items())

    def is_class(name: str) -> bool:
        share, words = rows[name] / rows.total(), len(name.split())
        if EVASION.fullmatch(name) or (are_numbers and not is_number(name)):
            return share >= COMMON
        if words > longest:  # a long name, if it recurs and does not merely talk of a class
            is_about = any(one in rows and rows[one] > rows[name] for one in re.findall(r"\w+", name.casefold()))
            return rows[name] > 2 and not is_about and words <= longest + 4
        pieces = classes.split(name)
        if len(pieces) > 1 and all(rows[piece] > rows[name] for piece in pieces):
            return False
        return rows[name] > 1 or are_numbers or (words < 6 and lone >= RARE * rows.total())

    return list(filter(is_class, spelling.values()))


def _pieces(value: object, classes: Classes) -> list[str]:
    return list(map(class_name, value)) if isinstance(value, list) else classes.split(class_name(value))


def _is_excuse(value: object) -> bool:
    return isinstance(value, str) and bool(APOLOGY.search(value) or EVASION.fullmatch(value))
