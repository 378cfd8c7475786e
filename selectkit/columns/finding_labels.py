"""Where a table's labels are. Whatever else looks like labels is named, with the target= that would read it."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from selectkit.columns import names
from selectkit.columns.citations import bibliographic
from selectkit.columns.formats.named import steps_of
from selectkit.columns.images import picture_columns
from selectkit.columns.kinds import FEW, kind_of, sample_columns
from selectkit.columns.label_cells import is_mark, unwrapped
from selectkit.columns.layout import Columns, Layout
from selectkit.columns.targets import are_flags, marked_words, option_for, paths_in, spelled, values_at
from selectkit.columns.tools import tool_of
from selectkit.core.notes import Note
from selectkit.core.options import listed
from selectkit.errors import InputError, listing
from selectkit.files.cells import is_blank, is_number, to_number, to_text
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Table, folded

MARKER = "__label__"  # fastText's
LABEL_WORD = re.compile(
    r"(label|target|class|intent|sentiment|topic|tag|emotion|stance|verdict|decision|judge?ment|annotation|outcome"
    r"|rating|grade|star|vote)(s|es|ed|led)?\d*|categor(y|ies)\d*|polarity|gold|truth|classification|diagnosis|included"
)
NO_LABEL_WORD = re.compile(  # a model's guess, or a fact about a label
    r"(suggestion|prediction|pred|prob|logit|annotator|labell?er|rater|worker|user|count|comment|note)s?|predicted"
    r"|probability|confidence|conf|agreement|by|at|time|date|year|month|day|version|selectkit|was|task|source"
)
MOST_NAMED, LONGEST_LIST, NESTED_ROWS = 6, 4, 200
Cells = dict[str, list[object]]


class Found(NamedTuple):
    target: str
    columns: list[str]  # those that it lies in
    is_likely: bool = True  # by its name or its shape; otherwise it is only a column whose values recur


def usual_target(table: Table, given: Columns) -> str | None:
    """The target that was given; or else labels that are in no one column, where they can be nothing else."""
    if given.target is not None:
        return spelled(given.target)
    cells = sample_columns(table)
    repeated = [one for one in _repeated(cells) if folded(one.columns[0]) in ("labels", "tags")]
    if len(repeated) == 1 and not table.lookup("label") and not _named(table, given) & {*repeated[0].columns}:
        return repeated[0].target
    return marker_in(table) or _within_objects(table, cells)


def marker_in(table: Table) -> str | None:
    """If most rows have it, and no column is named as labels are."""
    if isinstance(table, ArrayTable) and table.array.dtype.kind != "U":
        return None
    cells = sample_columns(table)
    is_usual = any(2 * _marked(column) > len(column) for column in cells.values())
    return MARKER if is_usual and not table.lookup("label") else None


def find_target(table: Table, given: Columns) -> str:
    """The column of labels, where its name or the lack of any other makes that plain."""
    named = _named(table, given) | {*picture_columns(sample := sample_columns(table))}
    kinds = {name: kind_of(name, cells) for name, cells in sample.items() if name not in named}
    found = [name for name in kinds if folded(name) in names.LABEL and (folded(name) != "y" or "x" not in kinds)]
    found = [name for name in found if kinds[name] != "text"]
    has_text = bool(named) or "text" in kinds.values()
    if not found and has_text:
        facts = bibliographic(table.columns)
        found = [name for name, kind in kinds.items() if kind in ("category", "number") and name not in facts]
        found = [name for name in found if names.VERDICT.fullmatch(names.key_of(name))] or found
    if len(found) != 1:
        targets = [one.target for one in lookalikes(table, measured=() if has_text else kinds)]
        raise InputError(
            f"Name the column of labels with {options_for(targets or found)}. "
            f"The columns of {table.name} are: {listing(table.columns)}."
        )
    return found[0]


def unread_labels(table: Table, layout: Layout, target: str | None, aside: Collection[str] = ()) -> list[Note]:
    """Beside a target, only what is likely to be labels too, or has the same classes."""
    measured = layout.used if layout.kind == "table" else ()
    found = [one for one in lookalikes(table, measured) if one.target not in (target, *aside)]
    found = [one for one in found if one.target in measured or one.target not in layout.used]
    if target and not all(one.is_likely for one in found):
        classes = {name: {*_values(cells)} for name, cells in sample_columns(table).items()}
        found = [one for one in found if one.is_likely or classes.get(one.target) == classes.get(target)]
    if not found:
        return []
    where = "besides those in {target}" if target else "that were not read as such"
    template = f"there may be labels {where}; {{options}} would read them"
    targets = [one.target for one in found]
    return [Note("unread_labels", template, target=target, targets=targets, options=options_for(targets))]


def unread_marker(table: Table, layout: Layout) -> list[Note]:
    """For commands that read no labels, since these would pass for words of the text."""
    if layout.kind != "text" or not any(map(_marked, sample_columns(table).values())):
        return []
    template = "the words that begin with {marker} were read as text; target={marker} would read them as labels"
    return [Note("unread_marker", template, marker=MARKER)]


def options_for(targets: Sequence[str]) -> str:
    more = f" (or one of {len(targets) - MOST_NAMED:,} more)" if len(targets) > MOST_NAMED else ""
    return (" or ".join(map(option_for, targets[:MOST_NAMED])) or "target=") + more


def targets_in(table: Table, columns: Collection[str]) -> list[str]:
    """The ways to read labels from these columns."""
    found = [one for one in lookalikes(table, among=columns) if {*one.columns} <= {*columns}]
    covered = {column for one in found for column in one.columns}
    return [*(one.target for one in found), *(column for column in columns if column not in covered)]


def lookalikes(table: Table, measured: Collection[str] = (), among: Collection[str] | None = None) -> list[Found]:
    """The likeliest first. Of a table's features, which are `measured`, only the names can tell."""
    tool, features, facts = tool_of(table), set(measured), bibliographic(table.columns)
    cells = {
        name: column
        for name, column in sample_columns(table).items()
        if (among is None or name in among)
        and not tool.is_bookkeeping(name)
        and name not in facts
        and (name not in features or _says_labels(name))
    }
    found = [Found(MARKER, [name]) for name, column in cells.items() if _marked(column) > 1][:1]
    found += [*_flags(table, cells), *_repeated(cells)]
    grouped = {column for one in found for column in one.columns}
    for name, column in cells.items():
        if name in grouped and not (_says_labels(name) and are_flags(column)):
            continue
        found += _inside(name, column) or _judged(name, [name], column)
    return sorted(found, key=lambda one: (not one.is_likely, not grouped.isdisjoint(one.columns)))


def _within_objects(table: Table, cells: Cells) -> str | None:
    """In a column that is named as labels are, and that cannot be read as it stands."""
    if not (column := table.lookup("label") or table.lookup("labels")) or tool_of(table):
        return None
    try:
        list(map(unwrapped, cells[column]))
    except ValueError:
        is_span = any(path[-1].startswith("start") for cell in cells[column] for path in paths_in(cell, (column,)))
        inner = [one.target for one in _inside(column, cells[column]) if not is_span]
        return next((path for path in inner if path.partition(".")[2] in ("name", "value", "label")), None)
    return None


def _named(table: Table, given: Columns) -> set[str]:
    sides = (given.text, given.prompt, given.response, given.features, given.image)
    return {table.lookup(name) or table.find(steps_of(name)[0]) for side in sides for name in listed(side)}


def _marked(cells: Sequence[object]) -> int:
    return sum(isinstance(cell, str) and MARKER in cell and bool(marked_words(MARKER).search(cell)) for cell in cells)


def _says_labels(name: str) -> bool:
    words = names.key_of(name).split("_")
    return any(map(LABEL_WORD.fullmatch, words)) and not any(map(NO_LABEL_WORD.fullmatch, words))


def _flags(table: Table, cells: Cells) -> Iterator[Found]:
    """Neighbouring columns of yes and no. One that has the very name of labels stands alone."""
    runs: list[list[str]] = [[]]
    for name in table.columns:
        if name in cells and folded(name) not in names.LABEL and are_flags(cells[name]) and _values(cells[name]):
            runs[-1].append(name)
        elif runs[-1]:
            runs.append([])
    for run in runs:
        if len(run) == 2 and _mirror(*(cells[name] for name in run)):
            yield Found(run[0], run)
        if len(run) > 1 and any(len({*map(to_text, cells[name])}) > 1 for name in run):
            yield Found(f"{run[0]}..{run[-1]}" if len(run) > LONGEST_LIST else str(spelled(run)), run)


def _mirror(first: Sequence[object], second: Sequence[object]) -> bool:
    """Each says the opposite of the other, so that one alone holds the labels."""
    pairs = {(to_text(one), to_text(other)) for one, other in zip(first, second, strict=True)}
    return len(pairs) == 2 and all(one and other and one != other and (other, one) in pairs for one, other in pairs)


def _repeated(cells: Cells) -> Iterator[Found]:
    """Such as Labels, Labels_2 or tag1, tag2, which draw on the same classes."""
    groups: dict[str, list[str]] = {}
    for name in cells:
        groups.setdefault(re.sub(r"_?\d+$", "", folded(name)), []).append(name)
    for stem, group in groups.items():
        if len(group) > 1 and not all(are_flags(cells[name]) for name in group):
            first, *others = ({*_values(cells[name])} for name in group)
            are_alike = first & set().union(*others) or stem in ("labels", "tags")
            if are_alike and _recur([cell for name in group for cell in cells[name]]):
                yield Found(str(spelled(group)), group, _says_labels(stem))


def _inside(column: str, cells: list[object]) -> list[Found]:
    """The labels in a column of objects, unless these are flags by class, which are labels as they stand."""
    cells = cells[:: 1 + len(cells) // NESTED_ROWS]
    paths = Counter(path for cell in cells for path in dict.fromkeys(paths_in(cell, (column,))) if path[1:])
    inner = {".".join(path): values_at(cells, path) for path, _ in paths.most_common(2 * FEW)}
    if len(inner) > 1 and all(len(path) == 2 for path in paths) and all(map(are_flags, inner.values())):
        return [Found(column, [column])]
    return [one for name, values in inner.items() for one in _judged(name, [column], values)]


def _judged(name: str, columns: list[str], cells: list[object]) -> list[Found]:
    if not (values := _values(cells)):
        return []
    last = names.key_of(name.rpartition(".")[2] if name not in columns else name)
    is_about_the_row = bool(names.METADATA.fullmatch(last) or last.endswith("status")) and not _says_labels(last)
    if _says_labels(name) and not (is_about_the_row and name not in columns and last != "name"):
        is_measure = all(map(is_number, values)) and not names.sounds_like_identifier(name)
        return [Found(name, columns)] if is_measure or _recur(cells) else []
    is_guess = any(map(NO_LABEL_WORD.fullmatch, names.key_of(name).split("_")))
    if is_about_the_row or is_guess:
        return []
    are_numbers = all(map(is_number, values))
    is_score = are_numbers and kind_of(name, cells) == "number" and any((to_number(one) or 0) % 1 for one in values)
    is_few = 1 < len({*values}) <= min(len(values) / 2, FEW if are_numbers else len(values))
    return [Found(name, columns, False)] if is_score or (is_few and _recur(cells)) else []


def _values(cells: Sequence[object]) -> list[str]:
    flat = (one for cell in cells for one in (cell if isinstance(cell, list) else [cell]))
    return [to_text(one) for one in flat if not (is_blank(one) or isinstance(one, dict) or is_mark(one))]


def _recur(cells: Sequence[object]) -> bool:
    """Labels are short, and most rows share theirs with another. Sentences and dates are none."""
    pieces = [piece.strip() for value in _values(cells) for piece in re.split("[,;|]", value)]
    counts = Counter(pieces)
    if not pieces or kind_of("", pieces) == "date" or sum(len(piece.split()) for piece in counts) >= 6 * len(counts):
        return False
    is_short = len(pieces) <= FEW and all(len(piece.split()) < 4 for piece in counts)
    return is_short or 2 * sum(count for count in counts.values() if count > 1) > len(pieces)
