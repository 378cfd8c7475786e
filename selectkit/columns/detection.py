"""Finding a table's layout: from the user's options, or else from rows all over it."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from selectkit.columns import citations, names, parallel
from selectkit.columns.advice import typed
from selectkit.columns.formats import named, pairs, transcript
from selectkit.columns.formats.base import settings_of
from selectkit.columns.images import (
    are_file_names,
    are_there,
    id_columns,
    only_one,
    picture_columns,
    sounds_like_pictures,
)
from selectkit.columns.kinds import FEW, Kind, are_number_lists, are_words, kind_of, sample_columns, words_in
from selectkit.columns.layout import Columns, Layout
from selectkit.columns.survey import Dialogues
from selectkit.core.options import listed
from selectkit.errors import InputError, listing, unknown
from selectkit.files.cells import to_text
from selectkit.files.literals import parsed
from selectkit.files.pictures import is_held
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Table, folded

WORDS = ("text", "messages")
CLAIM = 5  # words
STRINGS = ("text", "category", "identifier")
MOST_BESIDE_PICTURES = 8  # numbers, such as a size and a box
Cells = dict[str, list[object]]


def find_layout(table: Table, given: Columns, reserved: Sequence[str] = (), embedded: bool = False) -> Layout:
    """Columns in `reserved`, such as the target, are passed over. Rows that come `embedded` need no other."""
    _check(given)
    if given.features is not None:
        return Layout("table", list(map(table.find, listed(given.features))), named=True)
    if given.image is not None:
        return Layout("image", [table.find(given.image)], named=True)
    if isinstance(table, ArrayTable) and table.array.dtype.kind != "U":
        return Layout("table", [c for c in table.columns if c not in reserved]) if reserved else Layout("array")
    cells = sample_columns(table)
    kinds = _kinds(cells, reserved)
    wordy = [
        name for name, kind in kinds.items() if kind == "text" and not names.METADATA.fullmatch(names.key_of(name))
    ]
    base = Layout("dialogue", reserved=list(reserved), wordy=wordy)
    if given.format:
        return _in_format(table, cells, replace(base, format=settings_of(given.format)))
    is_named = given.text or given.prompt or given.response
    if not (is_named or given.pair or table.options.pictures) and (record := citations.text_columns(kinds)):
        return replace(base, kind="text", columns=record)
    if is_named:
        layout: Layout | None = _with_context(table, given, cells, kinds, base) or _named(table, given, kinds, base)
    elif given.pair is not None:
        layout = _as_text(cells, [name for name, kind in kinds.items() if kind == "text"], base)
    elif (layout := _by_formats(cells, kinds, base)) and parallel.is_labelled_pair(layout, cells):
        return replace(base, kind="text", columns=layout.used, parallel=True)
    layout = layout or _by_pictures(table, cells, kinds, base, embedded) or _by_kinds(cells, kinds, base)
    if layout and layout.kind == "text":
        layout = parallel.arranged(layout, cells, given)
    if given.pair and not (layout and layout.pair):
        two = [*(name for name, kind in kinds.items() if kind == "text"), *kinds]
        advice = f", as in {typed(text=two[:2])} pair=true" if len(two := list(dict.fromkeys(two))) > 1 else ""
        raise InputError(f"pair=true needs two texts{advice}. {_columns_of(table)}")
    if layout or embedded:
        return layout or Layout("array")
    raise _undecided(table, cells, kinds)


def _check(given: Columns) -> None:
    texts = "text" if given.text else "pair" if given.pair is not None else None
    sides = "prompt" if given.prompt else "response" if given.response else None
    others = (name for name in ("features", "image", "format") if getattr(given, name))
    if len(ways := [f"{name}=" for name in (texts, sides, *others) if name]) > 1:
        raise InputError(f"Give only one of {' and '.join(ways)}: each says how to read a row.")
    for name in ("text", "prompt", "response", "features"):
        if getattr(given, name) == []:
            raise InputError(f"A list of columns must name at least one. Leave {name}= out, and they are guessed.")


def _kinds(cells: Cells, reserved: Sequence[str]) -> dict[str, Kind]:
    """Beside the labels, a `topic` or `target` of sentences is text even if they recur, as claims do."""
    kinds = {name: kind_of(name, values) for name, values in cells.items() if name not in reserved}
    if any(names.VERDICT.fullmatch(names.key_of(name)) for name in cells):
        for name, kind in kinds.items():
            is_claim = kind == "category" and folded(name) in ("topic", "target")
            if is_claim and words_in([*filter(None, map(to_text, cells[name]))]) >= CLAIM:
                kinds[name] = "text"
    sides = [name for name in kinds if any(folded(name) in pair for pair in names.PAIRS)]
    if len(sides) == 2 and all(kinds[name] in STRINGS and _are_terms(cells[name]) for name in sides):
        kinds |= dict.fromkeys(sides, "text")
    return kinds


def _are_terms(cells: list[object]) -> bool:
    """As in a glossary: too many to be classes, and no addresses."""
    terms = {cell for cell in cells if isinstance(cell, str) and "/" not in cell}
    return len(terms) > max(FEW, len(cells) / 2)


def _undecided(table: Table, cells: Cells, kinds: dict[str, Kind]) -> InputError:
    filled = [name for name, kind in kinds.items() if kind != "empty"]
    if filled:
        longest = max(filled, key=lambda name: sum(len(to_text(cell)) for cell in cells[name]))
        advice = f"{typed(text=[longest])} reads that one as text, and {typed(features=filled[:10])} reads a table"
    else:
        advice = "All are empty or have another job, such as target=, so there is none for text= or features="
    return InputError(f"Cannot tell which columns of {table.name} to use. {advice}. {_columns_of(table)}")


def _columns_of(table: Table) -> str:
    return f"The columns of {table.name} are: {listing(table.columns)}."


def _as_text(cells: Cells, texts: list[str], base: Layout) -> Layout | None:
    return replace(base, kind="text", columns=parallel.texts_that_count(texts, cells)) if texts else None


def _by_formats(cells: Cells, kinds: dict[str, Kind], base: Layout) -> Layout | None:
    """A name alone does not make a column a prompt: `source` may be a website, and `target` a class."""
    keyed = {names.key_of(name): kind for name, kind in kinds.items()}
    sure = {*names.SURE_PROMPT, *names.CONTEXT, *names.SURE_RESPONSE}
    unfit = [key for key in pairs.KEYS if keyed.get(key, "text") not in (*WORDS, "empty") and key not in sure]
    unfit += [
        key
        for key in (*names.CHOSEN, *names.REJECTED)
        if keyed.get(key) in ("number", "category", "date") and not keyed.keys() >= {"chosen", "rejected"}
    ]
    layout = replace(base, unfit=unfit)
    accounts = [layout.account(dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)]
    roles = {path: role for account in accounts for path, role in account.roles.items()}
    flat = [kinds.get(path, "text") for path, role in roles.items() if role in ("prompt", "response", "dialogue")]
    prompts = [path for path, role in roles.items() if role == "prompt"]
    is_asked = any(names.key_of(path) in names.SURE_PROMPT and kinds.get(path) != "number" for path in prompts)
    if "dialogue" not in roles.values() and not {*flat} & {*WORDS} and not (is_asked and len(kinds) <= 4):
        return None

    def weight(format: str, has_unread: bool) -> float:
        """One structured row in fifty makes the file a training set. Markers, which any text may quote, take half."""
        if format == pairs.PROMPTS_ONLY:
            plain = all(names.key_of(path) in ("prompt", "instruction") for path in prompts) and not has_unread
            return plain or "messages" in flat or any(path not in kinds for path in prompts)
        if format == pairs.RESPONSES_ONLY:
            return "messages" in flat
        return 0 if format in ("", "text") else 1 if format == transcript.NAME else 25

    if 2 * sum(weight(account.format, bool(account.unread)) for account in accounts) < len(accounts):
        return None
    return _with_roles(layout, cells, roles)


def _in_format(table: Table, cells: Cells, layout: Layout) -> Layout:
    dialogues = Dialogues(table, layout)
    if not (roles := dialogues.survey.roles or dialogues.survey_all().roles):
        raise InputError(
            f"No row of {table.name} is of that format=. Leave it out, and the format is guessed. {_columns_of(table)}"
        )
    return _with_roles(layout, cells, roles)


def _with_roles(layout: Layout, cells: Cells, roles: dict[str, str]) -> Layout:
    def having(*wanted: str) -> list[str]:
        return [path for role in wanted for path in roles if roles[path] == role]

    paths = {
        path: [c, *named.steps_of(path[len(c) :])]
        for path in roles
        if path not in cells
        for c in cells
        if path.startswith(f"{c}.")
    }
    known = [path for path in roles if path in cells or path in paths]
    columns, response = having("dialogue", "text", "history", "prompt", "context"), having("reasoning", "response")
    columns, response, system = (
        [path for path in side if path in known] for side in (columns, response, having("system"))
    )
    return replace(layout, columns=columns, response=response, system=system, paths=paths)


def _by_pictures(table: Table, cells: Cells, kinds: dict[str, Kind], base: Layout, embedded: bool) -> Layout | None:
    """Beside a text or many measurements, a picture is taken to illustrate its row."""
    if table.format == "pictures":
        return Layout("image", table.columns[:1], wordy=[name for name in base.wordy if name != table.columns[0]])
    free = {name: cells[name] for name in kinds}
    named = picture_columns(free)
    if not (found := named or id_columns(table, free, any_id=not base.wordy)):
        if table.options.pictures:
            where = f"No column of {table.name} names the pictures in {table.options.pictures}"
            raise InputError(f"{where}. Name it with image=. The columns are: {listing(table.columns)}.")
        # With only a label beside it, the pictures are meant, and their refusal says how to find them.
        lost = [name for name, kind in kinds.items() if kind == "identifier" and sounds_like_pictures(name)]
        return Layout("image", lost) if len(lost) == 1 and len(kinds) < 3 and not (base.wordy or embedded) else None
    wordy, others = [name for name in base.wordy if name not in found], [kinds[n] for n in kinds if n not in found]
    if table.options.pictures:
        is_plain = True
    elif not (named or any(map(sounds_like_pictures, found))):  # any table's rows may be numbered as some files are
        is_plain = not wordy and len(others) < 2
    elif any(map(is_held, cells[found[0]])):
        wordy = [name for name in wordy if not are_file_names(cells, name)]
        is_plain = not any(folded(name) in names.TEXT for name in wordy)
    elif not any(are_there(table, column) for column in found):
        is_plain = not (wordy or embedded or {"number", "vector"} & {*others} or others.count("category") > 1)
    else:
        is_plain = not wordy and "vector" not in others and others.count("number") <= MOST_BESIDE_PICTURES
    if is_plain:
        return Layout("image", [only_one(table, found)], wordy=wordy)
    template = "the pictures of {columns} were not read; image={columns[0]} would read them"
    table.notes.add("unread_pictures", template, columns=found)
    return None


def _by_kinds(cells: Cells, kinds: dict[str, Kind], base: Layout) -> Layout | None:
    texts = [name for name, kind in kinds.items() if kind in WORDS]
    lists = [name for name in texts if folded(name) not in names.TEXT and are_number_lists(cells[name])]
    terms = [name for name, kind in kinds.items() if kind == "identifier" and are_words(cells[name])]
    terms = [name for name in terms if not names.METADATA.fullmatch(names.key_of(name))]
    measured = [name for name, kind in kinds.items() if kind in ("number", "vector")]
    if measured or terms or len(lists) < len(texts):
        texts = [name for name in texts if name not in lists]
    wordy = [*texts, *terms]
    if measured:  # a table with the odd remark is a table
        texts = [name for name in texts if 2 * sum(map(bool, map(to_text, cells[name]))) > len(cells[name])]
    plain = [name for name in texts if folded(name) in names.TEXT]
    long = any(statistics.mean(len(to_text(cell)) for cell in cells[name]) > 40 for name in texts)
    if texts and (plain or long or len(measured) <= 2 * len(texts)):
        return _as_text(cells, texts, base)
    if measured or list(kinds.values()).count("category") > 1:
        return Layout("table", list(kinds), wordy=wordy)
    words = [name for name, kind in kinds.items() if kind in ("category", "identifier")]
    if words := [name for name in words if not names.sounds_like_identifier(name) and folded(name) not in names.LABEL]:
        return replace(base, kind="text", columns=words)
    return None


def _with_context(table: Table, given: Columns, cells: Cells, kinds: dict[str, Kind], base: Layout) -> Layout | None:
    """No column holds the response where a format chooses it row by row, so prompt= alone adds to its own."""
    if given.response or not given.prompt or not (layout := _by_formats(cells, kinds, base)):
        return None
    asked = {".".join(steps): steps for steps in (_resolved(table, name) for name in listed(given.prompt))}
    survey, own = Dialogues(table, layout).survey, [*layout.system, *layout.columns]
    more = [path for path in asked if path not in own]
    if not survey.has_rejected or not asked.keys() >= {*layout.columns} or not survey.roles.keys().isdisjoint(more):
        return None
    paths = layout.paths | {path: steps for path, steps in asked.items() if steps[1:]}
    return replace(layout, columns=[*layout.columns, *more], paths=paths, context=more or None)


def _named(table: Table, given: Columns, kinds: dict[str, Kind], base: Layout) -> Layout:
    """With one side named, the other is the only text column left."""
    sides = [[_resolved(table, name) for name in listed(side)] for side in (given.text or given.prompt, given.response)]
    prompt, response = ([".".join(steps) for steps in side] for side in sides)
    base = replace(base, named=True, paths={".".join(steps): steps for side in sides for steps in side if steps[1:]})
    has_messages = any(kind_of("", _sampled(table, steps)) == "messages" for steps in sides[0])
    if given.text and not has_messages:
        return replace(base, kind="text", columns=prompt)
    if not (prompt and response) and not has_messages:
        taken = {steps[0] for side in sides for steps in side}
        left = [name for name, kind in kinds.items() if kind in WORDS and name not in taken]
        if len(left) > 1:
            missing = "response" if prompt else "prompt"
            usual = names.RESPONSE if prompt else names.PROMPT
            likely = [name for name in left if names.key_of(name) in usual][:1] or [left[-1 if prompt else 0]]
            both = typed(prompt=prompt or likely, response=response or likely)
            raise InputError(f"Name the {missing}= column too, as in {both}. {_columns_of(table)}")
        prompt, response = prompt or left, response or left
    return replace(base, columns=prompt, response=response)


def _resolved(table: Table, name: str) -> list[str]:
    """A column, and the steps that lead into it."""
    first, *steps = named.steps_of(name)
    if table.lookup(name) or not (steps and (column := table.lookup(first))):
        return [table.find(name)]
    if all(named.at(row, [column, *steps]) is None for row in table.rows()):
        inner = {
            key
            for cell in map(parsed, _sampled(table, [column, *steps[:-1]]))
            if isinstance(cell, dict)
            for key in cell
        }
        raise unknown("path", name, sorted(".".join([column, *steps[:-1], key]) for key in inner), f" in {table.name}")
    return [column, *steps]


def _sampled(table: Table, steps: list[str]) -> list[object]:
    return [named.at(row, steps) for row in table.rows(range(0, len(table), 1 + len(table) // 50))]
