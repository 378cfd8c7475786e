"""Where a dataset's rows go: into a file, or for pictures also into a list of paths or a folder."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from selectkit.columns.conversion import as_messages, check_convertible
from selectkit.columns.images import LOOKED_AT
from selectkit.core.notes import Note
from selectkit.core.options import File
from selectkit.dataset.parts import files_in
from selectkit.dataset.pools import Dataset
from selectkit.dataset.records import copied_files
from selectkit.errors import InputError, listing
from selectkit.files.compression import compressed
from selectkit.files.folders import CITATIONS, format_of
from selectkit.files.pictures import is_held
from selectkit.files.reading import default_output
from selectkit.files.several import NAME_OF_SEVERAL, Several, parts_in, stacked
from selectkit.files.table import Extra, Records, Table
from selectkit.files.writing.atomic import STDOUT, check_output, replacing
from selectkit.files.writing.batches import check_no_batch
from selectkit.files.writing.picture_copies import check_folder, copy_names, copying, path_from, write_paths
from selectkit.files.writing.rows import output_format, write_records, write_rows

TYPED = ("parquet", "arrow")
FIRST_CHUNK = 10 << 20  # bytes of JSON Lines from which `datasets` takes the types of all rows

Written = tuple[dict[str, IO[bytes]], list[Note]]


@dataclass(frozen=True)
class Output:
    """A file of rows. `output_for` makes the kind that suits the data."""

    data: Dataset
    name: File
    adds_columns: bool = False
    escape: bool = True
    to_messages: bool = False

    @cached_property
    def path(self) -> Path:
        return Path(self.name).expanduser()

    @cached_property
    def is_folder(self) -> bool:
        return str(self.name).endswith(("/", os.sep))

    def check(self, inputs: Collection[Path], record: Path | None = None) -> None:
        """Fail now, and not after the work. A folder may hold the files that an earlier `record` lists, which go."""
        if self.is_folder:
            raise InputError(f"out= names a file, and {self.name} is a folder.")
        check_output(self.path, inputs)
        self.check_format()
        check_no_batch(self.path, self.data.source.columns)

    def check_format(self) -> None:
        if not self.to_messages:
            output_format(self.path, self._source, self.adds_columns)
            return
        self.data.modality.need_text("to=messages")
        if self._format_of_messages not in ("jsonl", "json", *TYPED):
            raise InputError(f"Trainers read no messages from {self.path}. Write .jsonl, .json or .parquet.")
        for part in files_in(self.data) or (self.data,):
            check_convertible(part.dialogues)

    @contextmanager
    def writing(self, rows: np.ndarray, beside: Mapping[str, Path], extra: Extra | None = None) -> Iterator[Written]:
        """Write the rows, and yield the open files that go `beside` them, and notes. All appear together, or none."""
        with replacing(self.path, *beside.values()) as (own, *files):
            yield dict(zip(beside, files, strict=True)), self._write(rows, own, extra)

    def recorded(self, rows: np.ndarray) -> dict[str, list[str]]:
        """What a selection's record must know of the output."""
        return {}

    def _write(self, rows: np.ndarray, file: IO[bytes], extra: Extra | None) -> list[Note]:
        if self.to_messages:
            return self._write_messages(rows, file, extra or {})
        return write_rows(self._source, rows, self.path, file, extra, self.escape)

    def _write_messages(self, rows: np.ndarray, file: IO[bytes], extra: Extra) -> list[Note]:
        format = self._format_of_messages
        records, notes = as_messages(self.data.dialogues, rows.tolist(), format in TYPED)
        columns = ["messages", *["tools"] * any("tools" in record for record in records), *extra]
        for at, record in enumerate(records):
            record.update({name: cells[at] for name, cells in extra.items()})
        write_records(columns, records, self.path, file, format=format)
        is_long = format == "jsonl" and self.path != STDOUT and file.tell() > FIRST_CHUNK
        if is_long and len({(*row, *sorted({k for turn in row["messages"] for k in turn})) for row in records}) > 1:
            wording = "the rows differ in their keys, so give datasets.load_dataset a chunksize= above the file's size"
            notes.append(Note("keys", wording))
        return notes

    @cached_property
    def _source(self) -> Table:
        """Several inputs must be alike to stand in one file as they are."""
        if not isinstance(source := self.data.source, Several):
            return source
        if format_of(self.path) == "ris" and len({part.format for part in source.parts}) > 1:
            return source  # a record has its own tags, so the files need not share their columns
        remedy = self.data.modality.remedy_for_mixed
        shapes = {_shape(part): part.table.name for part in files_in(self.data)}
        if len(shapes) > 1:
            kinds = listing(f"{name}: {shape}" for shape, name in shapes.items())
            remedy = remedy or "Give their columns the same names"
            raise InputError(f"No trainer reads a file of several formats ({kinds}). {remedy}.")
        try:
            return stacked(source.parts[0].name, source.parts)
        except InputError as error:
            remedy = remedy or "Give them the same columns"
            raise InputError(f"The rows of {source.name} do not fit into one file. {error} {remedy}.") from error

    @property
    def _format_of_messages(self) -> str:
        return "jsonl" if self.path == STDOUT else output_format(self.path)


class PictureOutput(Output):
    """Pictures may also go into a list of paths, or a folder."""

    @cached_property
    def is_folder(self) -> bool:
        return super().is_folder or self.path.is_dir()

    def check(self, inputs: Collection[Path], record: Path | None = None) -> None:
        if not self.is_folder:
            return super().check(inputs)
        return check_folder(self.path, copied_files(record) if record else (), inputs)

    def check_format(self) -> None:
        if self.to_messages or not (self._is_list or self._is_from_folder):
            super().check_format()
        elif not self._is_list:
            output_format(self.path, None, self.adds_columns)
        elif self.adds_columns:
            raise InputError(f"{self.path} has no room for added columns. Write .csv, .jsonl or .parquet.")
        elif self._holds_pictures:
            name = self.data.table.name
            raise InputError(f"The pictures of {name} have no paths to list. Write .parquet, or FOLDER/.")

    @contextmanager
    def writing(self, rows: np.ndarray, beside: Mapping[str, Path], extra: Extra | None = None) -> Iterator[Written]:
        if self.is_folder:
            with self._copying(rows, extra) as draft, replacing(*beside.values(), ready={self.path: draft}) as files:
                yield dict(zip(beside, files, strict=True)), []
        else:
            with super().writing(rows, beside, extra) as written:
                yield written

    def recorded(self, rows: np.ndarray) -> dict[str, list[str]]:
        return {"files": self._names(rows)} if self.is_folder else {}

    def _write(self, rows: np.ndarray, file: IO[bytes], extra: Extra | None) -> list[Note]:
        pictures, table = self.data.modality.pictures_at(rows), self._source
        if self._is_list:
            with compressed(self.path, file) as stream:
                write_paths(pictures, self.path, stream)
            return []
        if self._is_from_folder:
            paths = ({table.columns[0]: path_from(self.path, picture)} for picture in pictures)
            table = Records(table.name, [row | path for row, path in zip(table.rows(rows), paths, strict=True)])
            return write_rows(table, np.arange(len(rows)), self.path, file, extra, self.escape)
        notes = super()._write(rows, file, extra)
        if not self._holds_pictures and table.home(0).resolve() != self.path.resolve().parent:
            wording = "the paths in {path} are unchanged, so they start from {home}/"
            notes.append(Note("paths", wording, path=self.path, home=table.home(0)))
        return notes

    def _names(self, rows: np.ndarray) -> list[str]:
        """Of the rows' pictures within the folder."""
        data, cells = self.data, list(self.data.table.rows(rows.tolist()))
        labels = [data.label_of(row) for row in cells]
        return copy_names(data.modality.pictures_at(rows), cells, self._column, labels)

    def _copying(self, rows: np.ndarray, extra: Extra | None) -> AbstractContextManager[Path]:
        data, table = self.data, self.data.table
        told = [self._column, *(["label"] if self._is_from_folder and "image" in table.columns[:1] else [])]
        metadata = [
            {name: table.named(name, cell) for name, cell in row.items() if name not in told and not is_held(cell)}
            | {name: cells[at] for name, cells in (extra or {}).items()}
            for at, row in enumerate(table.rows(rows.tolist()))
        ]
        return copying(self.path, data.modality.pictures_at(rows), self._names(rows), metadata)

    @property
    def _column(self) -> str:
        return self.data.layout.columns[0]

    @property
    def _is_from_folder(self) -> bool:
        return self.data.source.format == "pictures"

    @property
    def _is_list(self) -> bool:
        if self.path == STDOUT:
            return self._is_from_folder and not self.adds_columns
        return format_of(self.path) == "txt" and self.data.source.format != "txt"

    @property
    def _holds_pictures(self) -> bool:
        table = self.data.table
        return any(is_held(row.get(self._column)) for row in table.rows(range(min(len(table), LOOKED_AT))))


def output_for(
    data: Dataset, name: File, adds_columns: bool = False, escape: bool = True, to_messages: bool = False
) -> Output:
    return (PictureOutput if data.modality.picture_column else Output)(data, name, adds_columns, escape, to_messages)


def _shape(data: Dataset) -> str:
    """What a trainer must be told to read the file."""
    survey, row = data.dialogues.survey, data.table.row(0)
    keys = sorted(key for key, role in survey.roles.items() if role in ("dialogue", "prompt", "response", "text"))
    spelled = (f"{key}[]" if isinstance(row.get(key), list) else key for key in keys)
    return f"{survey.formats.most_common(1)[0][0]} in {' + '.join(spelled)}"


def usual_name(of_first: Path, word: str, several: bool, to_messages: bool) -> Path:
    """From the output that the first input alone would get."""
    name, _, ending = of_first.name.rpartition(f".{word}")
    return Path(f"{NAME_OF_SEVERAL if several else name}.{word}{'.jsonl' if to_messages else ending}")


def usual_output(data: Dataset, word: str, adds_columns: bool, to_messages: bool = False) -> Path | None:
    """NAME.word.EXT in the input's format, or a CSV file if that has no room for the columns. None for a frame."""
    if data.source.path is None:
        return None
    path = default_output(data.source.path, word, data.source.options)
    path = usual_name(path, word, isinstance(data.source, Several), to_messages)
    if to_messages:
        return path
    if (formats := {part.format for part in parts_in(data.source)}) <= {*CITATIONS}:
        own = formats.pop() if len(formats) == 1 else "ris"
        if format_of(path) not in (None, "txt", own):  # an ending that the content belies would ask for a conversion
            path = Path(f"{path.name.rpartition(f'.{word}')[0]}.{word}.{own}")
    try:
        output_for(data, path, adds_columns).check_format()
    except InputError:
        return Path(f"{path.name.partition(f'.{word}')[0]}.{word}.csv")
    return path
