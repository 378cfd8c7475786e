"""What a cell holds: nothing, a number as people write it, or text."""

import base64
import json
import math
import re
import unicodedata
from collections.abc import Iterable

from selectkit.core.dialogue import tidy
from selectkit.core.memory import InMemory
from selectkit.core.targets import is_missing

LONGEST_NUMBER = 100  # characters
NO_VALUE = frozenset(("", "na", "n/a", "nan", "null", "none", "?", "-", "--", "–", "—", ".", "#n/a", "<na>", "\\n"))
_ENCODE = json.JSONEncoder(ensure_ascii=False).encode  # making one takes longer than a row of a CSV file
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DECORATION = re.compile(r"[\s'’$€£¥%]")
_NUMBER = {
    ".": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3}|(?=\.\d))(\.\d*)?([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d*)?([eE][+-]?\d+)?", re.ASCII),
}


def is_blank(value: object) -> bool:
    return not value.strip() if isinstance(value, str) else is_missing(value)


def has_no_value(value: object) -> bool:
    """Blank, or one of the ways to write that a number is missing."""
    return value.strip().casefold() in NO_VALUE if isinstance(value, str) else is_missing(value)


def is_no_label(value: object) -> bool:
    """Like `has_no_value`, but `none` is a common name for a class."""
    return has_no_value(value) and to_text(value).casefold() != "none"


def to_number(value: object, decimal: str = ".") -> float | None:
    """The number in a cell with this decimal mark, or None."""
    if not isinstance(value, str):
        return float(value) if hasattr(value, "__float__") and not hasattr(value, "__len__") else None
    if len(text := value) > LONGEST_NUMBER:
        return None
    if not _NUMBER[decimal].fullmatch(text):
        text = _DECORATION.sub("", unicodedata.normalize("NFKC", value)).replace("−", "-")
        if text.endswith("-"):
            text = "-" + text[:-1]
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1]
        if text.casefold().lstrip("+-") in ("inf", "infinity"):
            return float(text)
        if not _NUMBER[decimal].fullmatch(text):
            return None
    number = float(text.replace(",", "") if decimal == "." else text.replace(".", "").replace(",", "."))
    return number / 100 if "%" in value else number


def is_number(value: object) -> bool:
    return to_number(value) is not None or to_number(value, ",") is not None


def decimal_mark(values: Iterable[object]) -> str | None:
    """The decimal mark that most of these cells can only be read with, or None if none of them tells."""
    votes = sum(
        (to_number(value) is not None) - (to_number(value, ",") is not None)
        for value in values
        if isinstance(value, str)
    )
    return "." if votes > 0 else "," if votes < 0 else None


def to_text(value: object) -> str:
    """The words in a cell, nested ones included, the same whichever way their lines were ended."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, dict | list | tuple):
        return "\n".join(filter(None, map(to_text, value.values() if isinstance(value, dict) else value)))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if is_missing(value) else str(value)


def escaped(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running a cell as a formula."""
    return "'" + text if text.startswith(FORMULA_STARTS) and not (text[0] == "-" and is_number(text)) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON that can be encoded as UTF-8."""
    is_texts = type(value) is dict and indent is None and {*map(type, value), *map(type, value.values())} == {str}
    text = _ENCODE(value) if is_texts else json.dumps(_plain(value), ensure_ascii=False, indent=indent)
    return text.encode(errors="backslashreplace").decode()


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, InMemory):
        return repr(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)
