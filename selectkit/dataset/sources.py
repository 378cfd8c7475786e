"""Where rows come from, and the share of the budget that each source is to get."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from selectkit.columns.classes import class_name
from selectkit.core.notes import Notes
from selectkit.core.options import Help, Options
from selectkit.errors import InputError, listing, quoted, unknown
from selectkit.files.cells import is_blank, to_number
from selectkit.files.several import Several, parts_in, stem_of
from selectkit.files.table import Table

BLANK = "(blank)"
MOST_SOURCES = 2000

Mix = Literal["balanced", "proportional"] | Mapping[str, float | str]


@dataclass(frozen=True, kw_only=True)
class Mixing(Options):
    mix: Annotated[Mix | None, Help("the sources' shares: balanced, proportional or {a:0.7,b:0.3}")] = None
    source: Annotated[str | None, Help("a column whose values are the sources, in place of the files")] = None


@dataclass(frozen=True)
class Sources:
    names: list[str]
    of_rows: np.ndarray  # for each row of the table, a position among the names
    are_files: bool = False

    @cached_property
    def rows(self) -> list[np.ndarray]:
        return self.split(np.arange(len(self.of_rows)))

    def split(self, rows: np.ndarray) -> list[np.ndarray]:
        """Those of each source, in their order."""
        if len(self.names) == 1:
            return [rows]
        homes = self.of_rows[rows]
        ends = np.cumsum(np.bincount(homes, minlength=len(self.names)))
        return np.split(rows[np.argsort(homes, kind="stable")], ends[:-1])


def sources_of(table: Table, mixing: Mixing) -> Sources:
    parts = parts_in(table)
    stems = table.names if isinstance(table, Several) else [stem_of(table)]
    if mixing.source is None:
        if mixing.mix is not None and len(parts) == 1:
            raise InputError("mix= shares the budget among sources. Name several inputs, or a column with source=.")
        return Sources(stems, np.repeat(np.arange(len(parts)), list(map(len, parts))), are_files=True)
    column, values = table.find(mixing.source), []
    for part, stem in zip(parts, stems, strict=True):
        if own := part.lookup(column):
            cells = (part.named(own, cell) for cell in part.column(own))
            values += [BLANK if is_blank(cell) else class_name(cell) for cell in cells]
        else:
            wording = "{name} has no column {column}, so its rows are the source {stem}"
            table.notes.add("source", wording, name=part.name, column=column, stem=stem)
            values += [stem] * len(part)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(values))}
    if len(numbers) > MOST_SOURCES:
        raise InputError(f"{column} has {len(numbers):,} values, too many for sources. Name a coarser column.")
    return Sources(list(numbers), np.fromiter(map(numbers.__getitem__, values), np.int64))


def shares_of(mix: Mix | None, names: list[str], notes: Notes) -> np.ndarray | None:
    """They add up to 1. None leaves them to the sizes of the sources."""
    if not isinstance(mix, Mapping):
        return np.full(len(names), 1 / len(names)) if mix == "balanced" else None
    given = {str(name): share for name, share in mix.items()}
    for name in given:
        if name not in names:
            raise unknown("source", name, names, " in mix=")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"mix= has no share for {listing(missing)}. Give each source one; 0 leaves it out.")
    shares = np.array([_share(name, given[name]) for name in names])
    if not (total := shares.sum()):
        raise InputError("The shares in mix= are all 0. Give at least one source more.")
    if not math.isclose(total, 1, abs_tol=1e-6):
        scaled = [f"{name} {share / total:.1%}" for name, share in zip(names, shares, strict=True)]
        notes.add("mix", "the shares in mix= add up to {total:g}, and were scaled to {to:10}", total=total, to=scaled)
    return shares / total


def _share(name: str, given: object) -> float:
    share = None if isinstance(given, bool) else to_number(given)
    if share is None or not 0 <= share < math.inf:
        raise InputError(
            f"The share of {name} in mix= must be a number of at least 0, such as 0.3, not {quoted(given)}."
        )
    return share
