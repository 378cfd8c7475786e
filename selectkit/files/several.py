"""Several inputs as one table, in which each row stays as its file has it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from selectkit.core.notes import Notes
from selectkit.core.options import File, Help, Names, listed
from selectkit.errors import InputError, listing
from selectkit.files.compression import plain_name
from selectkit.files.folders import root_of
from selectkit.files.readers.shards import Shards, joined
from selectkit.files.reading import Input, files_of, read
from selectkit.files.splits import Subset
from selectkit.files.table import Consecutive, ReadOptions, Row, Table

PART = "\0part"  # the key under which a row tells the position of its file
NAME_OF_SEVERAL = "mixed"


@dataclass(frozen=True)
class Inputs(ReadOptions):
    data: Annotated[File | Names, Help("the inputs: files, folders or patterns of shards; also arguments")] = None

    def read(self) -> Table:
        paths, options = listed(self.data), ReadOptions.of(self)
        if len(paths) < 2:
            return Input(**vars(options), data=paths[0] if paths else None).read()
        parts = [read(path, options) for path in paths]
        for files, count in Counter(tuple(file.resolve() for file in files_of(path)) for path in paths).items():
            if files and count > 1:
                raise InputError(f"{files[0]} is among the inputs twice. Name it once. To select, mix= sets its share.")
        return Several(parts)


class Several(Consecutive):
    """A row's number in the input is the one that it has in its own file."""

    copyable = False

    def __init__(self, parts: Sequence[Table]) -> None:
        super().__init__(listing((part.name for part in parts), 5), parts)
        self.path = parts[0].path if all(part.path for part in parts) else None
        self.columns = list(dict.fromkeys(column for part in parts for column in part.columns))
        self.decimal = parts[0].decimal if len({part.decimal for part in parts}) == 1 else None
        self.notes = Notes(note.about(part.name) for part in parts for note in part.notes)
        self.names = _names(parts)
        if longer := [name for name, part in zip(self.names, parts, strict=True) if name != stem_of(part)]:
            self.notes.add("names", "some inputs have the same stem, so they are called {names}", names=longer)

    def row(self, index: int) -> Row:
        at, index = self.locate(index)
        return self.parts[at].row(index) | {PART: at}

    def rows(self, indices: Iterable[int] | None = None) -> Iterator[Row]:
        if indices is not None:
            return super().rows(indices)
        return (row | {PART: at} for at, part in enumerate(self.parts) for row in part.rows())

    def batches(self, columns: Sequence[str]) -> Iterator[list[list[object]]]:
        for part in self.parts:
            own = {name: column for name in columns if (column := part.lookup(name))}
            cells = part.values(list(own.values()))
            yield [
                [part.named(own[name], cell) for cell in cells[own[name]]] if name in own else [None] * len(part)
                for name in columns
            ]

    def input_rows(self, indices: np.ndarray) -> np.ndarray:
        homes, numbers = self.parts_of(indices), np.array(indices)
        for at in np.unique(homes):
            numbers[homes == at] = self.parts[at].input_rows(indices[homes == at] - self.offsets[at])
        return numbers

    def own_rows(self, indices: np.ndarray) -> list[object]:
        homes = self.parts_of(indices)
        return [part.own_rows(indices[homes == at] - self.offsets[at]) for at, part in enumerate(self.parts)]


def parts_in(table: Table) -> Sequence[Table]:
    return table.parts if isinstance(table, Several) else [table]


def stacked(name: str, parts: Sequence[Table]) -> Table:
    """Files of the same columns as one table, which copies their lines where it can."""
    if any(isinstance(part, Subset) for part in parts):
        wholes = [part.whole if isinstance(part, Subset) else part for part in parts]
        kept = [part.kept if isinstance(part, Subset) else np.arange(len(part)) for part in parts]
        starts = np.cumsum([0, *map(len, wholes)])
        return Subset(stacked(name, wholes), np.concatenate([*map(np.add, kept, starts)]))
    files = [
        one for part in parts for one in (part.parts if isinstance(part, Shards) and not part.partitions else [part])
    ]
    return joined(name, files, {}) if len({file.format for file in files}) == 1 else Shards(name, files, {})


def stem_of(table: Table) -> str:
    """Shards go by the name of their folder."""
    if (path := table.path) is None:
        return table.name
    return plain_name(Path(path)).stem if Path(path).expanduser().is_file() else root_of(path).resolve().name


def _names(parts: Sequence[Table]) -> list[str]:
    """For each, the shortest spelling that no other shares."""
    paths = [part.path or part.name for part in parts]
    spellings = [
        (stem, Path(path).name, f"{Path(path).absolute().parent.name}/{stem}")
        for stem, path in zip(map(stem_of, parts), paths, strict=True)
    ]
    counts = Counter(name for own in spellings for name in set(own))
    return [next((name for name in own if counts[name] == 1), path) for own, path in zip(spellings, paths, strict=True)]
