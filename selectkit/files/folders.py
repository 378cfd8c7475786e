"""Which files a path stands for, and the partitions that their folders name."""

import glob
import json
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from selectkit.core.options import File
from selectkit.errors import InputError, listing
from selectkit.files.compression import plain_name

CITATIONS = ("ris", "nbib")
FORMATS = {
    **{name: name for name in ("jsonl", "json", "csv", "tsv", "txt", "parquet", "arrow", "xlsx", "npy", *CITATIONS)},
    "ndjson": "jsonl",
    "tab": "tsv",
    "text": "txt",
    "pq": "parquet",
    "feather": "arrow",
    "xlsm": "xlsx",
}
PROSE = (".md", ".markdown", ".rst", ".tex", ".html", ".htm")
NO_SHARDS = re.compile(
    r"[._~].*|.*\.(selection\.json|removed\.csv)|.*\.(selected|scored|findings)\..*"
    r"|dataset_(infos?|dict)\.json|state\.json|readme.*",
    re.I,
)
HUB_ID = re.compile(r"(?:hf://datasets/|https://huggingface\.co/datasets/)?(\w[\w.-]*/\w[\w.-]*)/?")


def format_of(path: Path) -> str | None:
    return FORMATS.get(plain_name(path).name.casefold().rpartition(".")[2])


def is_document(path: Path) -> bool:
    return format_of(path) == "txt" or plain_name(path).suffix.casefold() in PROSE


def files_of(path: File) -> list[Path]:
    """The file, the data in the folder with all its splits, or the files that match the pattern, in natural order."""
    if not str(path).strip():
        raise InputError("The name of a file to read is empty.")
    given, path = str(path), Path(path).expanduser()
    if path.is_file():
        return [path]
    if path.is_dir():
        files = [file for file in path.rglob("*") if "/." not in f"/{file.relative_to(path)}"]
    elif path.exists():
        raise InputError(f"{path} is no regular file. Save the rows to one first.")
    elif not (files := [Path(name) for name in glob.glob(str(path), recursive=True)]):
        raise _missing(given)
    files = [file for file in files if file.is_file() and not NO_SHARDS.fullmatch(file.name)]
    if path.is_dir():
        tables = [file for file in files if format_of(file)]
        files = [file for file in files if is_document(file)] if all(map(is_document, tables)) else tables
    files = [file for file in files if not Path(f"{file}.selection.json").exists()] or files  # no earlier outputs
    if not files:
        raise InputError(
            f"{path} holds no files in a format that selectkit reads: pictures, {listing(sorted({*FORMATS.values()}))}."
        )
    return sorted(files, key=lambda file: [part.zfill(20) for part in re.split(r"(\d+)", str(file))])


def root_of(path: File) -> Path:
    """The folder below which the files lie."""
    root = Path(path).expanduser()
    while not root.is_dir() and root != root.parent:
        root = root.parent
    return root


def without_caches(files: list[Path]) -> list[Path]:
    """Of a folder that `save_to_disk` wrote, only the shards that it lists."""
    unlisted: set[Path] = set()
    for folder in {file.parent for file in files if file.suffix == ".arrow"}:
        try:
            shards = {folder / entry["filename"] for entry in sidecar(folder / "state.json")["_data_files"]}
        except (KeyError, TypeError):
            continue
        if missing := sorted(shard.name for shard in shards if not shard.is_file()):
            raise InputError(f"{folder} lacks {listing(missing)}, which its state.json lists. Copy or save it again.")
        unlisted |= {file for file in files if file.parent == folder} - shards
    return [file for file in files if file not in unlisted] or files


def sidecar(path: Path) -> dict[str, Any]:
    """A JSON file that describes the data beside it; empty if there is none."""
    try:
        content = json.loads(path.read_bytes()) if path.is_file() else {}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Mend it, or remove it.") from error
    return content if isinstance(content, dict) else {}


def partitions(files: list[Path], root: Path) -> dict[str, list[object]]:
    """The columns that folders such as `lang=en` stand for, with a value for each file."""
    named = [dict(re.findall(r"(?:^|/)([^/=]+)=([^/]*)", file.parent.relative_to(root).as_posix())) for file in files]
    columns: dict[str, list[object]] = {}
    for name in dict.fromkeys(name for pairs in named for name in pairs):
        texts = [None if (text := pairs.get(name)) == "__HIVE_DEFAULT_PARTITION__" else text for pairs in named]
        whole = all(text is None or re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts)
        columns[unquote(name)] = [None if text is None else int(text) if whole else unquote(text) for text in texts]
    return columns


def _missing(name: str) -> InputError:
    if glob.has_magic(name):
        return InputError(f"No file matches {name}.")
    if (hub := HUB_ID.fullmatch(name)) and not format_of(Path(name)) and not Path(name).parent.is_dir():
        folder = Path(hub[1]).name
        return InputError(
            f"{name} does not exist. If it is a dataset on the Hugging Face Hub, download it with "
            f"`hf download {hub[1]} --repo-type dataset --local-dir {folder}`, and pass the folder {folder}."
        )
    return InputError(f"{name} does not exist.")
