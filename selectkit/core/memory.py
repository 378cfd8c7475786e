"""A value in memory where a path would go, and how to tell the two apart."""

import glob
import mimetypes
import os
import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from pathlib import Path

from selectkit.errors import InputError, quoted

LOOKED_AT = 1000
LONGEST_NAME, LONGEST_PATH = 255, 4096
ONE_TABLE = "the table"


@dataclass(frozen=True, eq=False, repr=False)
class InMemory(os.PathLike[str]):
    """A frame, an array or a list. It passes for a path, and whatever needs a real one refuses it by name."""

    value: object
    name: str = ONE_TABLE  # in messages

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        shape = getattr(self.value, "shape", None) or ([len(self.value)] if isinstance(self.value, Sized) else [])
        return f"<{type(self.value).__name__} of {' × '.join(map(str, shape)) or 'unknown size'} in memory>"

    def __fspath__(self) -> str:
        raise InputError(f"{self.name} must be a path here, not {self!r}.")


def held(value: object, option: str, takes_several: bool) -> object:
    """What a program gave for an option that takes a path: paths as they are, and anything else as `InMemory`."""
    name = ONE_TABLE if option == "data" else f"{option}="
    if _is_table(value) or isinstance(value, Mapping):
        return InMemory(value, name)
    if isinstance(value, str) and _is_too_long(value):
        raise InputError(f"{option}= is too long for a path: {quoted(value)}. Where it takes texts, pass a list.")
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return value
    items = list(value)
    if takes_several and any(map(_is_table, items)) and not all(map(_is_picture, items)):
        return [item if _is_name(item) else InMemory(item, f"{option}[{at}]") for at, item in enumerate(items)]
    is_column = hasattr(value, "shape")
    first = items[:LOOKED_AT]
    are_pictures = (option == "data" or not takes_several) and all(map(_is_picture, first))
    if all(map(_is_name, items)) and not are_pictures and _are_paths(first, option, is_column):
        return items
    return InMemory(value if is_column else items, name)


def _is_table(value: object) -> bool:
    is_lazy = hasattr(value, "collect") or hasattr(value, "column_names")
    return is_lazy or len(getattr(value, "shape", ())) > 1


def _is_too_long(path: str) -> bool:
    return len(path) > LONGEST_PATH or any(len(name) > LONGEST_NAME for name in Path(path).parts)


def _is_name(item: object) -> bool:
    return isinstance(item, str | os.PathLike) or type(item) is int


def _is_picture(item: object) -> bool:
    if len(shape := list(getattr(item, "shape", ()))) == 3:
        return shape[-1] <= 4  # its channels
    return _is_name(item) and (mimetypes.guess_type(Path(str(item)).name, strict=False)[0] or "").startswith("image/")


def _are_paths(items: list[object], option: str, is_column: bool) -> bool:
    """Whether these name inputs. Otherwise each is the text of a row."""
    names = list(map(str, items))
    paths = [name for name, item in zip(names, items, strict=True) if isinstance(item, os.PathLike) or _is_path(name)]
    if len(paths) == len(names):
        return True
    words = [name for name in names if re.fullmatch(r"[\w./\\~*-]+", name, re.ASCII)]  # as a mistyped folder is
    if is_column or (10 * len(paths) < len(names) and 2 * len(words) < len(names)):
        return False
    other = next(name for name in names if name not in paths)
    raise InputError(
        f"Cannot tell whether the list in {option}= holds paths or texts: {quoted(other)} does not exist. "
        "Mend the path, or pass texts as [{'text': ...}, ...]."
    )


def _is_path(name: str) -> bool:
    """Whether it exists, or ends as the name of a file does."""
    if os.path.exists(path := os.path.expanduser(name.replace("\0", " "))):
        return True
    return name.isprintable() and bool(re.search(r"\.[a-z]\w{1,6}$", name) or next(glob.iglob(path), None))
