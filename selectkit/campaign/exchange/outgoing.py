"""The files that a campaign writes, which never replace work that it has not taken."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from selectkit.campaign.exchange.headers import own_names
from selectkit.campaign.exchange.incoming import holds_work
from selectkit.campaign.guesses import shown_columns
from selectkit.campaign.store import Store
from selectkit.core.notes import Note
from selectkit.core.options import File
from selectkit.errors import InputError
from selectkit.files.reading import read, sha256
from selectkit.files.writing.atomic import OUT_HELP, STDOUT, check_output, replacing
from selectkit.files.writing.rows import Escaping, output_format, write_records
from selectkit.files.xlsx import Choices, Pictures, write_workbook
from selectkit.tasks import Label

Lines = Iterable[Sequence[Label]]  # each an id, the row's cells, and the values of the added columns


@dataclass(frozen=True, kw_only=True)
class Sheet(Escaping):
    out: Annotated[File | None, OUT_HELP] = None


@contextmanager
def sheet_to_write(store: Store, name: File | None, word: str) -> Iterator[Path]:
    """Yield the path to write to, by default CAMPAIGN.word.csv, and remember what was written there."""
    _check_sheet(store, out := Path(name or f"{store.path.parent.resolve().name}.{word}.csv").expanduser())
    yield out
    with store.if_writable():
        if out != STDOUT:
            store.remember("written", sha256(out))


def write_sheet(path: Path, columns: Sequence[str], added: Sequence[str], lines: Lines, escape: bool) -> None:
    header = ["id", *own_names(columns).values(), *added]
    records = (dict(zip(header, (id, *map(cells.get, columns), *more), strict=True)) for id, cells, *more in lines)
    with replacing(path) as (file,):
        write_records(header, records, path, file, for_spreadsheets=escape)


def write_batch(
    store: Store,
    path: Path,
    lines: Lines,
    escape: bool,
    added: Sequence[str] = ("label",),
    in_every_row: Mapping[str, str] | None = None,
) -> list[Note]:
    """To be labelled: a workbook offers the classes and shows the pictures, and .json holds Label Studio's tasks."""
    columns, picture, format = shown_columns(store), store.settings.modality.picture_column, output_format(path)
    if format == "ris":
        raise InputError(f"{path} has no place to fill in labels. Write .csv or .xlsx; `campaign export` writes .ris.")
    names = own_names(columns)
    if in_every_row:
        added, lines = [*added, *in_every_row], ([*line, *in_every_row.values()] for line in lines)
    if format == "xlsx":
        header = ["id", *names.values(), *added]
        rows = [[id, *map(cells.get, columns), *more] for id, cells, *more in lines]
        choices = Choices(header.index("label"), list(store.classes().names))
        pictures = None
        if picture:
            pictures = Pictures(header.index(names[picture]), [store.thumbnail(id) or b"" for id, *_ in rows])
        with replacing(path) as (file,):
            write_workbook([header, *rows], file, choices=choices, pictures=pictures)
        return []
    if format == "json":
        # Label Studio's flat exports put its own task number under `id`, so ours goes along under a second name.
        data = ({"id": id, "selectkit_id": id, **{names[c]: cells.get(c) for c in columns}} for id, cells, *_ in lines)
        with replacing(path) as (file,):
            write_records(["data"], ({"data": cells} for cells in data), path, file)
    else:
        write_sheet(path, columns, added, lines, escape)
    return list(store.settings.modality.sheet_notes)


def _check_sheet(store: Store, out: Path) -> None:
    """Refuse to write over an input, or over any file that may hold work which the campaign has not taken."""
    check_output(out, [store.path, *(Path(path) for _, _, path, _ in store.sources() if Path(path).exists())])
    output_format(out, adds_columns=True)
    if (
        not out.exists()
        or not out.stat().st_size
        or any(store.knows(role, sha256(out)) for role in ("written", "told"))
    ):
        return
    with suppress(InputError):
        if not holds_work(store, read(out)):
            return
    raise InputError(
        f"{out} may hold labels that this campaign has not been told. Tell it, delete it, or choose another out=."
    )
