"""The one reader: a path, or rows in memory, to a table."""

import functools
import hashlib
import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from selectkit.core.ledger import unchanged
from selectkit.core.memory import InMemory
from selectkit.core.options import File, Help, listed
from selectkit.errors import InputError, SelectkitError, listing, raise_if_interrupt
from selectkit.files import folders
from selectkit.files.cells import to_text
from selectkit.files.citations.fields import other_headings
from selectkit.files.compression import compression_of, extract, members, plain_name, unpack
from selectkit.files.drafts import scratch_folder
from selectkit.files.folders import CITATIONS, NO_SHARDS, format_of, is_document, partitions, root_of, sidecar
from selectkit.files.nested import Nested, NoSuchRowsError
from selectkit.files.readers.arrow import ArrowTable, read_arrow
from selectkit.files.readers.citations import Citations, syntax_of
from selectkit.files.readers.delimited import Delimited
from selectkit.files.readers.documents import read_documents
from selectkit.files.readers.excel import Workbook
from selectkit.files.readers.frames import digest_of, wrap
from selectkit.files.readers.json_files import read_json
from selectkit.files.readers.lines import PlainText
from selectkit.files.readers.npy import ArrayTable, load_array
from selectkit.files.readers.picture_folders import pictures_at, read_pictures
from selectkit.files.readers.shards import joined
from selectkit.files.sniffing.foreign import LINES, check_is_table
from selectkit.files.source import Source
from selectkit.files.splits import ALL, by_column, chosen_files, matching, splits_of
from selectkit.files.table import NoRowsError, ReadOptions, Table, check_width

SIGNATURES = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "xlsx",
}
BINARY = ("npy", "xlsx", "parquet", "arrow")
UNKNOWN = (
    "{name} is of no known format, so each whole line was read as one cell, with any labels in it; delimiter= names "
    "the character between cells, and delimiter={lines} says that the lines are texts"
)

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Input(ReadOptions):
    data: Annotated[File | None, Help("the input: a file, a folder or a pattern of shards; also an argument")] = None

    def read(self) -> Table:
        if self.data is None:
            raise InputError("Name the file to read, after the command or as data=.")
        return read(self.data, ReadOptions.of(self))


def files_of(path: File) -> list[Path]:
    """Every file that the path stands for, in all its splits."""
    if isinstance(path, InMemory):
        return []
    return found.files if (found := pictures_at(path)) else folders.files_of(path)


def _of_one_version(function: Callable[Concatenate[File, P], T]) -> Callable[Concatenate[File, P], T]:
    """Within a run, the rows and the hash of a path come from the same bytes, or the run is refused."""

    @functools.wraps(function)
    def guarded(path: File, /, *arguments: P.args, **named: P.kwargs) -> T:
        if isinstance(path, InMemory):
            return function(path, *arguments, **named)
        place = Path(path).expanduser()
        with unchanged(place, [place] if place.is_file() else files_of(path)):
            return function(path, *arguments, **named)

    return guarded


@_of_one_version
def read(path: File, options: ReadOptions | None = None, without: str | None = None) -> Table:
    """`without` is a split of pictures to leave out."""
    options = options or ReadOptions()
    if isinstance(path, InMemory):
        table = wrap(path, options.rows)[0]
        table.decimal = options.decimal
    elif not options.documents and (found := pictures_at(path)):
        table = read_pictures(str(path), found, options, _read_file, without)
    else:
        table = _read_zip(Path(path).expanduser(), options) if _is_zip(path) else _read_split(path, options)
    if not len(table):
        raise NoRowsError(f"{path} is empty: it has no {'good ' * bool(table.skipped)}rows of data.", table.columns)
    if not isinstance(table, ArrayTable):
        check_width(str(path), len(table.columns))
        table.aliases = other_headings(table.columns) | table.aliases
    if table.split and options.split not in (None, ALL) and not matching(str(options.split), [table.split]):
        raise InputError(f"{path} has only the split {table.split!r}. Leave out split={options.split}.")
    table = by_column(table, None if table.split else options.split)
    table.path, table.options = None if isinstance(path, InMemory) else str(path), options
    return table


def read_alike(path: File, options: ReadOptions, rows: str | None) -> Table:
    """With the path to another file's nested `rows`, if this one has that shape too."""
    if rows and not options.rows:
        with suppress(NoSuchRowsError):
            return read(path, replace(options, rows=rows))
    return read(path, options)


def read_beside(table: Table, path: File) -> Table:
    """Another file, such as the test set, with all its splits. What was said of the table's holds if they are alike."""
    said = table.options
    if isinstance(path, InMemory):
        return read_alike(path, ReadOptions(skip_bad=said.skip_bad, split=ALL), said.rows)
    if Path(path).suffix != Path(table.path or "").suffix:
        options = ReadOptions(skip_bad=said.skip_bad)
    else:
        options = replace(said, sheet=None, header=said.header if said.header in (0, True) else None)
        options = replace(options, rows=None, first_row=None)
    documents = said.documents and (_is_zip(path) or all(map(is_document, folders.files_of(path))))
    is_input = table.path and Path(path).expanduser().resolve() == Path(table.path).expanduser().resolve()
    if is_input and table.format == "pictures" and table.split not in (None, ALL):
        wording = "of {path}, the splits other than {own!r} were compared with it"
        table.notes.add("split", wording, path=path, own=table.split)
        return read(path, replace(options, split=ALL), without=table.split)
    options = replace(options, split=ALL, documents=documents)
    other = _with_same_top(table, path, options) or read_alike(path, options, said.rows)
    if other.split == ALL:
        if is_input:
            raise InputError(f"{path} is the input, with all its splits. Name the folder or the files of one split.")
        wording = "all splits of {path} were read; name the folder or the files of one to use it alone"
        table.notes.add("split", wording, path=path)
    return other


def _with_same_top(table: Table, path: File, options: ReadOptions) -> Table | None:
    """The file from the table's `first_row`, if that passes over the same row in both, and so over no data."""
    said = table.options
    if said.first_row is not None:
        with suppress(InputError):
            other = read(path, replace(options, header=said.header, first_row=said.first_row))
            ours, theirs = ([*map(to_text, (one.passed_over or [one.columns])[-1])] for one in (table, other))
            if ours == theirs[: len(ours)]:
                return other
    return None


@_of_one_version
def sha256(path: File) -> str:
    """Of the file's bytes, or those of all shards in order. Of pictures in a folder, also of their names."""
    if isinstance(path, InMemory):
        return digest_of(wrap(path)[0])
    if Path(path).expanduser().is_file() or not (found := pictures_at(path)):
        return sha256_of_tables(path)
    return hashlib.sha256(repr([found.listing.pictures, *map(sha256_of_tables, found.files)]).encode()).hexdigest()


def sha256_of_tables(path: File) -> str:
    """Where there are several splits, of their names too."""
    digest, splits = hashlib.sha256(), splits_of(path)
    data = {file for files in splits.values() for file in files}
    if len(splits) > 1 and Path(path).expanduser().is_dir():
        digest.update(repr({name: len(files) for name, files in splits.items()}).encode())
    for name in (name for name in folders.files_of(path) if name in data):
        with name.open("rb") as file:
            while chunk := file.read(1 << 20):
                digest.update(chunk)
    return digest.hexdigest()


def _is_zip(path: File) -> bool:
    return (file := Path(path).expanduser()).is_file() and compression_of(file) == "zip"


def _read_zip(path: Path, options: ReadOptions) -> Table:
    """As the folder that it holds. The tables keep their files open, so the folder can go."""
    if path.suffix.casefold() == ".npz":
        raise InputError(f"{path} is an archive of arrays. Save the one that you mean as .npy.")
    with scratch_folder() as inner:
        folder = str(inner)
        extract(path, inner)
        while inner.is_dir() and len(inside := list(inner.iterdir())) == 1 and "=" not in inside[0].name:
            inner = inside[0]
        try:
            table = _read_split(inner, options, (folder, str(path)))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from error
    table.name = table.name.replace(folder, str(path))
    return table


def _read_split(path: File, options: ReadOptions, alias: tuple[str, str] = ("", "")) -> Table:
    """`alias` is a temporary folder and the name by which the user knows it."""
    files, split, notes = chosen_files(path, options.split, options.documents, str(path).replace(*alias, 1))
    root, is_folder = root_of(path), Path(path).expanduser().is_dir()
    if options.documents:
        if tables := [file.name for file in files if format_of(file) not in (None, "txt")]:
            raise InputError(
                f"documents=true reads texts, and not {listing(tables, 3)}. Name them, as in 'folder/*.txt'."
            )
        table = read_documents(str(path), files, root, options)
    else:
        if is_folder and not (files := [file for file in files if format_of(file)]):
            raise InputError(f"{path} holds documents, and no table. Pass documents=true to read each file as one row.")
        if len(endings := {format_of(file) for file in files}) > 1 and not endings <= {*CITATIONS, "txt"}:
            raise _mixed(path, (plain_name(file).suffix for file in files))
        files = [file for file in files if file.stat().st_size] or files
        parts = {file: _read_file(file, options, str(file).replace(*alias, 1)) for file in files}
        files = [file for file, part in parts.items() if len(part) or part.skipped] or files[:1]
        if len({parts[file].format in CITATIONS for file in files}) > 1:
            raise _mixed(path, (f"{plain_name(file).suffix} read as {parts[file].format}" for file in files))
        table = joined(str(path), [parts[file] for file in files], partitions(files, root))
        if len(files) > 1 and isinstance(parts[files[0]], PlainText):
            notes.add("lines", "each line was read as one row (documents=true reads each file as one)")
    table.split = split
    table.notes += notes
    return table


def _mixed(path: File, kinds: Iterable[str]) -> InputError:
    named = listing(sorted({*kinds}))
    return InputError(f"{path} holds files of several formats ({named}). Name the shards, as in 'folder/*.jsonl'.")


def _read_file(path: Path, options: ReadOptions, name: str) -> Table:
    kind = compression_of(path)
    if kind == "zip":
        if name != str(path):
            raise InputError(f"{name} is a zip file inside another. Unpack the outer one.")
        return _read_zip(path, replace(options, split=ALL))
    with ExitStack() as stack:
        plain = stack.enter_context(scratch_folder()) / "rows" if kind else path
        file = stack.enter_context(plain.open("w+b" if kind else "rb"))
        if kind:
            unpack(path, kind, file, None if options.skip_bad else functools.partial(_row_ends, format_of(path)))
            file.seek(0)
        if not (start := file.read(8)):
            raise NoRowsError(f"{name} is empty.")
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or .csv.")
        if start.startswith(b"%PDF-"):
            raise InputError(f"{name} is a PDF, and no table. Save its text as .txt, and pass documents=true.")
        format = next((kind for signature, kind in SIGNATURES.items() if start.startswith(signature)), format_of(path))
        if format not in BINARY:
            table = _read_text(Source(Path(file.name), options.encoding, name), format, options)
        else:
            table = _read_binary(Path(file.name), str(format), options, name)
    if isinstance(table, ArrowTable) and not table.classes:
        table.name_classes(sidecar(path.with_name("dataset_info.json")).get("features"))
    if options.first_row is not None and not isinstance(table, Delimited | Workbook):
        raise InputError(f"first_row= is for delimited text and Excel, and {name} is read as {table.format}.")
    return Nested(table, options.rows) if options.rows and not isinstance(table, Nested) else table


def _row_ends(format: str | None, start: bytes) -> bytes:
    """The bytes of which one must come within the longest row. A JSON document may be all one line."""
    if format in BINARY or start.startswith(tuple(SIGNATURES)):
        return b""
    first = start[:4096].lstrip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff")[:1]
    return b'\n\r"]' if first == b"[" or (first == b"{" and format != "jsonl") else b"\n\r"


def _read_binary(path: Path, format: str, options: ReadOptions, name: str) -> Table:
    if format == "npy":
        return ArrayTable(name, load_array(path))
    try:
        table = Workbook(path, options) if format == "xlsx" else read_arrow(path, format, name)
    except SelectkitError:
        raise
    except Exception as error:  # the parsers raise a dozen unrelated kinds
        raise_if_interrupt(error)
        raise InputError(f"{name} is a binary file that is damaged, or no {format} file: {error}") from error
    table.name = name
    return table


def _read_text(source: Source, format: str | None, options: ReadOptions) -> Table:
    if source.data[257:262] == b"ustar":
        raise InputError(f"{source.name} is a tar archive. Unpack it, and pass the folder.")
    if options.delimiter == LINES:
        return PlainText(source, options)
    head = source.data[source.start : 1 << 16].lstrip()
    if not options.delimiter and (syntax := syntax_of(head)):
        return Citations(source, options, syntax)
    if format in CITATIONS and not options.delimiter:
        if len((table := _read_text(source, None, options)).columns) == 1 and isinstance(table, Delimited):
            raise InputError(
                f"{source.name} holds no record: no line starts with 'TY  -' or 'PMID-'. Export it again, or pass "
                f"delimiter={LINES} to read each line as a text."
            )
        return table
    format = None if format in CITATIONS else format
    if format in ("json", "jsonl") or (format in (None, "txt") and re.match(rb'\{\s*"|\[\s*\{', head)):
        return read_json(source, options, format == "jsonl")
    if not options.delimiter and options.header is None and options.first_row is None:
        check_is_table(source.name, head, format)
    lines = head.splitlines()[1:6]
    for mark in ",; " if format in (None, "txt", "csv") and not options.delimiter else "":
        grid = [line.decode(errors="replace").split(mark.strip() or None) for line in lines]
        plain = all(re.fullmatch(r" *[-+.\deE]+", cell) for cells in grid for cell in cells) and b"\t" not in head
        if (
            plain and len({*map(len, grid)}) == 1 < len(grid[0]) and (format == "txt" or mark == " ")
        ):  # as numpy saves it
            return Delimited(source, replace(options, delimiter=mark), format or "csv")
    # Excel's "Unicode text" is tab-separated under the name .txt.
    tabs = {line.count(b"\t") for line in head.splitlines()[:-1][:5]}
    if format == "txt" and not options.delimiter and (0 in tabs or not tabs or options.header is False):
        return PlainText(source, options)
    table = Delimited(source, options, format or "csv")
    if format is None and not options.delimiter and len(table.columns) == 1:
        table.notes.add("unknown_format", UNKNOWN, name=source.name, lines=LINES)
    return table


def default_output(path: File, word: str, options: ReadOptions | None = None) -> Path:
    """NAME.word.EXT in the current folder. Shards take the name of their folder, and a chosen split adds its own."""
    options = options or ReadOptions()
    if options.split:
        word = re.sub(r"[^\w-]", "_", options.split) + f".{word}"
    given = Path(path).expanduser()
    if not options.documents and (found := pictures_at(path)):
        name = plain_name(given if found.listing.archive else found.listing.root.resolve()).name
        return Path(f"{name}.{word}.{'csv' if found.metadata else 'txt'}")
    splits = splits_of(path, options.documents)
    first = splits[matching(options.split or "train", splits) or next(iter(splits))][0]
    name, ending = (given if given.is_dir() else first.parent).resolve().name, _ending(first)
    if given.is_file():
        name = first.name.removesuffix(ending)
    if _is_zip(first):
        inside = [Path(member.filename) for member in members(first)]
        ending = next((_ending(file) for file in inside if format_of(file) and not NO_SHARDS.fullmatch(file.name)), "")
    if format_of(Path(f"rows{ending}")) in BINARY:
        ending = plain_name(Path(f"rows{ending}")).suffix
    return Path(f"{name}.{word}{'.jsonl' if options.documents else ending}")


def labelled(path: Path, word: str) -> Path:
    """With `word` before the file's ending."""
    return path.with_name(f"{path.name.removesuffix(_ending(path))}.{word}{_ending(path)}")


def _ending(path: Path) -> str:
    return "".join(path.suffixes[-2 if plain_name(path) != path else -1 :])


def input_files(*paths: File | list[str] | None) -> list[Path]:
    """Every file that a run reads, and so must not write."""
    return [file for given in paths for path in listed(given) for file in files_of(path)]
