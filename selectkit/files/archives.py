"""The files within a zip file, by paths such as photos.zip/test/1.jpg, and without unpacking it."""

import functools
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from selectkit.files.compression import check_expansion, compression_of, members


class Archive(NamedTuple):
    path: Path
    file: zipfile.ZipFile
    members: dict[str, zipfile.ZipInfo]  # by their contained names


def archive_around(path: Path) -> tuple[Archive, str] | None:
    """The zip file that the path is or leads into, and the rest of the path."""
    file = next((part for part in (path, *path.parents) if part.exists()), path)
    if not file.is_file() or compression_of(file) != "zip":
        return None
    return _opened(file.absolute(), file.stat().st_mtime_ns), "/".join(path.relative_to(file).parts)


def contained(name: str) -> str:
    """The name as a path that stays within any folder that it is joined to."""
    parts = re.split(r"[/\\]", re.sub(r"^[A-Za-z]:(?=[/\\])", "", name))
    return "/".join(re.sub(r"[\0-\x1f]|(?<=^.):", "_", part) for part in parts if part.strip(". "))


def unique(name: str, taken: set[str]) -> str:
    """The name, or else name_2; it is added to those that are `taken`. Many file systems ignore letter case."""
    path, number = PurePosixPath(name), 1
    while name.casefold() in taken:
        name = str(path.with_stem(f"{path.stem}_{(number := number + 1)}"))
    taken.add(name.casefold())
    return name


@functools.lru_cache(maxsize=4)
def _opened(path: Path, version: int) -> Archive:
    inside, named = members(path), {}
    check_expansion(path, path.stat().st_size, sum(member.file_size for member in inside))
    taken = {contained(member.filename).casefold() for member in inside}
    for member in inside:
        if name := contained(member.filename):
            named[unique(name, taken) if name in named else name] = member
    return Archive(path, zipfile.ZipFile(path), named)
