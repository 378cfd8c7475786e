"""JSON Lines, and JSON documents that hold a list of rows."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from selectkit.errors import InputError
from selectkit.files.cells import to_json
from selectkit.files.nested import EACH, Nested, NoSuchRowsError, advice, option, paths_in
from selectkit.files.readers.lines import NOT_UTF8, LineTable
from selectkit.files.source import Source
from selectkit.files.splits import split_in
from selectkit.files.table import LARGEST_ROW, Extra, ReadOptions, Records, Row, Table, as_row

DEEPEST = 100
TOO_DEEP = f"it is nested beyond the limit of {DEEPEST} levels"
LEAST_INSIDE = 10  # rows inside a file's only one, for which it is taken to be their wrapping
BLANK = " \t\r\n\ufeff\x1a"
SPACE = re.compile(r"\s*")
OPENING, NOTHING = re.compile(rb"\s*\[\s*"), re.compile(rb"[ \t\r\n]*")
SEPARATOR = re.compile(r"\s*+(?:,\s*+(?=.)|(\]))", re.ASCII)
WINDOW = 1 << 20  # bytes

_decode = json.JSONDecoder(strict=False).raw_decode


def read_json(source: Source, options: ReadOptions, named_lines: bool) -> Table:
    if not options.rows:
        table = _outer_rows(source, options, named_lines)
        if len(table) == 1 and not named_lines and not table.row_path and _document(source):
            _check_is_row(table)
        return table
    if named_lines or not (document := _document(source)):
        return Nested(_outer_rows(source, options, named_lines), options.rows)
    whole = Records(source.name, [document])
    whole.format, whole.notes = "json", source.notes
    try:
        return Nested(whole, options.rows, is_document=True)
    except NoSuchRowsError:
        with suppress(InputError):  # the path may start at the rows that are read without it
            if wrapper := _outer_rows(source, options, named_lines).row_path:
                return Nested(whole, f"{wrapper}.{options.rows}", is_document=True)
        raise


def _document(source: Source) -> Row | None:
    """The file's content, if that is one object."""
    if source.data[source.start : 1 << 16].lstrip().startswith(b"{"):
        with suppress(ValueError, RecursionError):
            text = source.data[source.start :].decode().strip(BLANK)
            value, stop = _decode(text)
            _check_depth(text, value)
            return value if stop == len(text) else None
    return None


def _check_is_row(table: Table) -> None:
    row = table.row(0)
    paths = paths_in([{key: cell for key, cell in row.items() if not _is_dialogue(cell)}])
    has_text = any(isinstance(cell, str) and cell.count(" ") > 20 for cell in row.values())
    if max(paths.values(), default=0) >= LEAST_INSIDE and not has_text and not any(map(_is_dialogue, row.values())):
        raise InputError(f"{table.name} is one object, with its rows inside. Name them: {advice(paths)}.")


def _is_dialogue(cell: object) -> bool:
    return isinstance(cell, list) and any(isinstance(one, dict) and {"role", "from"} & set(one) for one in cell[:1])


def _outer_rows(source: Source, options: ReadOptions, named_lines: bool) -> Table:
    """Go by the content, since each of the two formats is often saved under the other's name."""
    lines = (text for line in source.data[source.start : LARGEST_ROW // 16].splitlines() if (text := line.strip()))
    first, second = next(lines, b""), next(lines, b"")
    if second and _is_json(first):
        return JsonLines(source, options)
    is_document = first == b"{" or first.startswith(b"[") or not (named_lines or _is_json(second))
    table = JsonDocument(source, options) if is_document and first else JsonLines(source, options)
    records = _transposed(table.row(0)) if len(table) == 1 and first.startswith(b"{") and not named_lines else []
    if len(records) < 2:
        return table
    keyed, document = Records(source.name, records), table.row(0)
    if len(paths := paths_in([document])) > 1 and all(map(split_in, document)):
        raise InputError(f"{source.name} holds several splits. Name one: {advice(paths)}.")
    if len(paths) > 1 and paths.keys() == document.keys():
        wording = "its lists were read as columns; if they hold rows of their own, pass {each} for all, or {one}"
        keyed.notes.add("rows", wording, each=option(EACH), one=advice(paths))
    keyed.format, keyed.copyable = "json", False
    return keyed


def _transposed(document: Row) -> list[Row]:
    """The rows of an object of columns, as pandas writes by default, or of rows under their keys."""
    values = list(document.values())
    if values and all(isinstance(value, dict) for value in values):
        if not all(key.isdecimal() for key in values[0]):
            return values if all(value.keys() & values[0].keys() for value in values) else []
        return [{name: column.get(key) for name, column in document.items()} for key in values[0]]
    if all(isinstance(v, list) and len(v) == len(values[0]) and not (v and isinstance(v[0], dict)) for v in values):
        return [dict(zip(document, cells, strict=True)) for cells in zip(*values, strict=True)]
    return []


class JsonTable(LineTable):
    def row(self, index: int) -> Row:
        return as_row(_decode(self.raw(index).decode().lstrip(BLANK))[0])

    def extended(self, index: int, values: Row) -> bytes:
        raw = self.raw(index)
        body = raw.rstrip()
        if body.endswith(b"}") and (opened := body[:-1].rstrip()).strip() != b"{":
            return opened + b", " + to_json(values).encode()[1:-1] + raw[len(opened) :]
        return to_json(self.row(index) | values).encode() + raw[len(body) :]


class JsonLines(JsonTable):
    format = "jsonl"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        keys: Row = {}
        for number, start, line in self.numbered_lines():
            try:
                if not (text := line.decode().strip(BLANK)):
                    continue
                value, stop = _decode(text)
                if stop < len(text):
                    raise json.JSONDecodeError("more follows the value", text, stop)
                if stop > 2 * DEEPEST:
                    _check_depth(text, value)
                keys.update(value if type(value) is dict else as_row(value))
            except (ValueError, RecursionError) as error:
                self.reject(number, _fault(error), len(self))
            else:
                self.starts.append(start)
                self.ends.append(start + len(line))
        self.columns = list(keys)


class JsonDocument(JsonTable):
    """An array of rows, an object that holds one, or indented objects one after the other."""

    format = "json"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        if not self._read_array():
            del self.starts[:], self.ends[:]
            self._read_whole()

    def _read_array(self) -> bool:
        """A sound array of rows, of which only a window is in memory. False for anything else."""
        source, keys, size = self.source, Row(), WINDOW
        if not (opening := OPENING.match(source.data, source.start)):
            return False
        offset = opening.end()
        with suppress(ValueError, RecursionError):
            while size <= LARGEST_ROW:
                text, at = codecs.utf_8_decode(source.read(offset, offset + size))[0], 0
                for value, stop, after in _whole_elements(text):
                    _check_depth(element := text[at:stop], value)
                    keys.update(as_row(value))
                    self.starts.append(offset)
                    self.ends.append(end := offset + len(element.encode()))
                    offset, at = end + after.end() - stop, after.end()
                    if after[1]:
                        self.columns = list(keys)
                        return bool(NOTHING.fullmatch(source.data, offset))
                size = WINDOW if at else 4 * size
        return False

    def _read_whole(self) -> None:
        """This also names the fault of a file that has one."""
        source, keys = self.source, Row()
        for at in range(0, len(source.data) - LARGEST_ROW, LARGEST_ROW):  # before all of it is held in memory
            if all(source.data.find(mark, at, at + LARGEST_ROW) < 0 for mark in (b'"', b"]")):
                raise InputError(f"{self.name}, line {source.line_at(at)}: {source.too_long}.")
        try:
            text = source.data[source.start :].decode()
        except UnicodeDecodeError as error:
            raise InputError(f"{self.name}, line {source.line_at(error.start)}: {NOT_UTF8}. Try encoding=.") from error
        self._reached, measured, offset = 0, 0, source.start
        try:
            for value, start, stop in self._elements(text):
                _check_depth(text[start:stop], value)
                if stop - start > LARGEST_ROW:
                    raise ValueError(f"a row is longer than the limit of {LARGEST_ROW >> 20} MB")
                keys.update(as_row(value))
                self.starts.append(offset + len(text[measured:start].encode()))
                measured, offset = stop, self.starts[-1] + len(text[start:stop].encode())
                self.ends.append(offset)
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", None) or text.count("\n", 0, self._reached) + 1
            raise InputError(f"{self.name}, line {line}: {_fault(error)}.") from None
        self.columns = list(keys)

    def head(self, extra: Extra) -> bytes:
        return self.source.data[self.source.start : self.starts[0]]

    def pieces(self, indices: np.ndarray, extra: Extra) -> Iterator[bytes]:
        between = self.source.data[self.ends[0] : self.starts[1]] if len(self) > 1 else b","
        for position, piece in enumerate(super().pieces(indices, extra)):
            yield between + piece if position else piece
        yield self.source.data[self.ends[-1] :]

    def _elements(self, text: str) -> Iterator[tuple[object, int, int]]:
        at = _skip(text, 0)
        if at == len(text):
            return
        if text[at] != "[":
            at, self.row_path = _wrapped_list(text, at)
        in_array = text[at] == "["
        first = at = _skip(text, at + in_array)
        while not (text.startswith("]", at) if in_array else at == len(text)):
            if in_array and at != first:
                if not text.startswith(",", at):
                    raise json.JSONDecodeError("a comma or the closing bracket is missing", text, at)
                at = _skip(text, at + 1)
            self._reached = at
            value, stop = _decode(text, at)
            yield value, at, stop
            at = _skip(text, stop)
        if text.lstrip().startswith("[") and text[at + 1 :].strip(BLANK):
            raise json.JSONDecodeError("more follows the array", text, _skip(text, at + 1))


def _whole_elements(text: str) -> Iterator[tuple[object, int, re.Match[str]]]:
    """Of an array that `text` is a stretch of: each with its end, and with the comma or bracket after it."""
    with suppress(json.JSONDecodeError):
        value, stop = _decode(text)
        while after := SEPARATOR.match(text, stop):
            yield value, stop, after
            value, stop = _decode(text, after.end())


def _wrapped_list(text: str, at: int) -> tuple[int, str]:
    """Where the rows start, and their key, if the text is one object around a list of them; else `at`."""
    document, stop = _decode(text, at)
    if not isinstance(document, dict) or text[stop:].strip(BLANK):
        return at, ""
    lists = [key for key, value in document.items() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) > 1:
        raise ValueError(f"it holds several lists of rows. Name one: {advice(paths_in([document]))}")
    if not lists or _is_dialogue(document[lists[0]]):
        return at, ""
    while True:
        key, at = _decode(text, _skip(text, _skip(text, at) + 1))
        at = _skip(text, _skip(text, at) + 1)
        if key == lists[0]:
            return at, key
        at = _decode(text, at)[1]


def _skip(text: str, at: int) -> int:
    match = SPACE.match(text, at)
    return match.end() if match else at


def _is_json(line: bytes) -> bool:
    try:
        json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return False
    return True


def _check_depth(text: str, value: object) -> None:
    if text.count("[") + text.count("{") > DEEPEST:
        level = [value]
        for _ in range(DEEPEST):
            inside = (
                item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
            )
            level = [child for children in inside for child in children if isinstance(child, dict | list)]
        if level:
            raise RecursionError


def _fault(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"cut-off or malformed JSON ({error.msg.removesuffix(' at')}, column {error.colno})"
    return (
        TOO_DEEP if isinstance(error, RecursionError) else NOT_UTF8 if isinstance(error, UnicodeError) else str(error)
    )
