"""A table's columns as a feature matrix: scaled numbers, one-hot categories and an intercept."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Self, TypedDict

import numpy as np

from selectkit.columns.dates import ORDERS, day, likeliest_orders
from selectkit.columns.kinds import Kind, kind_of, sample_columns
from selectkit.errors import InputError
from selectkit.files.cells import has_no_value, to_text
from selectkit.files.literals import parsed
from selectkit.files.numbers import read_numbers
from selectkit.files.spool import Spool, spooled
from selectkit.files.table import Table

MOST_CATEGORIES = 100
LEFT_OUT = {"identifier": "an identifier", "text": "free text", "messages": "a dialogue", "empty": "empty"}
JOINED = "in {column!r}, {count:,} spellings differ from another only in case or spacing, and joined it"
UNREAD = "{count:,} dates in {column!r}, such as {example!r}, are not {order}, and count as empty"
SPACING = re.compile(r"(?<!\d) | (?!\d)|[\u200b\ufeff]")  # 1 2 is not 12


class Step(TypedDict, total=False):
    """A column's kind and what was fitted to it."""

    name: str
    kind: Kind
    order: str | None  # of a date's day, month and year
    levels: list[str]
    other: bool  # whether rare levels share a last column
    median: float
    mean: float
    scale: float


class Fit(TypedDict):
    edition: int
    columns: list[Step]
    treatment: dict[str, str]


class _Blocks:
    """Encoded columns. They wait on disk, so that they do not stand in memory beside the matrix that joins them."""

    def __init__(self, rows: int) -> None:
        self.rows, self.width, self.spool, self.places = rows, 1, Spool(), dict[range, int]()

    def add(self, block: np.ndarray) -> None:
        self.places[range(self.width - 1, self.width - 1 + block.shape[1])] = self.spool.put(block)
        self.width += block.shape[1]

    def joined(self) -> np.ndarray:
        """With the intercept last."""
        matrix = np.ones((self.rows, self.width))
        for columns, place in self.places.items():
            matrix[:, columns.start : columns.stop] = self.spool.get(place)
        return matrix


class TableEncoder:
    """Fitted on one table, and applied to any with the same columns. `treatment` says what each column became."""

    edition = 2

    def __init__(self, table: Table, columns: list[str], named: bool) -> None:
        sample = sample_columns(table)
        kinds = {name: self._kind(name, sample[name], named) for name in columns}
        for name, kind in kinds.items():
            if named and kind in ("text", "messages"):
                example = next(row for row, cell in enumerate(table.column(name)) if not has_no_value(cell))
                raise InputError(
                    f"{table.place(example)}: the column {name!r} has text in data row {example}, where "
                    "features= needs numbers or categories. Use text= to embed it."
                )
        self.treatment: dict[str, str] = {}
        self._steps: dict[str, Step] = {}
        self._blocks = _Blocks(len(table))
        cells = spooled(table, [name for name, kind in kinds.items() if kind not in LEFT_OUT])
        for name, kind in kinds.items():
            if kind in LEFT_OUT:
                self.treatment[name] = f"left out: {LEFT_OUT[kind]}"
                continue
            step: Step = {"name": name, "kind": kind}
            if kind == "date":
                step["order"] = self._order(table, name, list(map(to_text, cells[name])))
            values = self._read(table, name, step, cells[name])
            if kind == "number" and not named and len(cells) > 1 and _counts_rows(values):
                self.treatment[name] = f"left out: {LEFT_OUT['identifier']}"
            elif kind == "date" and np.isnan(values).all():
                self.treatment[name] = "left out: dates that cannot be read"
            else:
                self._fit(table, name, step, values)
                self._blocks.add(self._encoded(step, values))
        if not self._steps:
            raise InputError(f"No column of {table.name} is usable as a feature. Name some with features=[…] or text=.")

    @cached_property
    def features(self) -> np.ndarray:
        """Of the table that it was fitted on."""
        return self._blocks.joined()

    @property
    def width(self) -> int:
        """Of those."""
        return self._blocks.width

    @property
    def kinds(self) -> dict[str, str]:
        """Of the columns in use."""
        return {name: step["kind"] for name, step in self._steps.items()}

    def __call__(self, table: Table) -> np.ndarray:
        own = set(table.columns)
        spelled = [name if name in own else table.find(name) for name in self._steps]
        cells, blocks = spooled(table, spelled), _Blocks(len(table))
        for column, step in zip(spelled, self._steps.values(), strict=True):
            blocks.add(self._encoded(step, self._read(table, column, step, cells[column])))
        return blocks.joined()

    def dump(self) -> Fit:
        """As data that JSON can hold."""
        return {"edition": self.edition, "columns": list(self._steps.values()), "treatment": self.treatment}

    @classmethod
    def restore(cls, fit: Fit) -> Self:
        """The encoder that gave this `dump`. It has seen no table, so it has no `features`."""
        encoder = cls.__new__(cls)
        encoder.treatment, encoder._steps = fit["treatment"], {step["name"]: step for step in fit["columns"]}
        return encoder

    def _kind(self, name: str, cells: Sequence[object], named: bool) -> Kind:
        return kind_of(name, cells, named)

    def _read(self, table: Table, name: str, step: Step, cells: Sequence[object]) -> np.ndarray:
        if step["kind"] == "number":
            return read_numbers(table, name, cells, ", or leave the column out with features=[…]")
        if step["kind"] == "vector":
            return _vectors(table, name, list(map(parsed, cells)))
        if step["kind"] == "category":
            spaced = cache(lambda text: " ".join(text.split()))  # so that equal ones are one object
            return np.fromiter(map(spaced, map(to_text, cells)), object, len(cells))
        return self._days(table, name, list(map(to_text, cells)), step.get("order"))

    def _fit(self, table: Table, name: str, step: Step, values: np.ndarray) -> None:
        self._steps[name] = step
        if step["kind"] == "vector":
            self.treatment[name] = "vectors, as given"
        elif step["kind"] == "category":
            spellings, counts = Counter(values), Counter[str]()
            for spelling in sorted(spellings):
                counts[self._level(spelling)] += spellings[spelling]
            if merged := len(spellings) - len(counts):
                table.notes.add("joined_spellings", JOINED, column=name, count=merged)
            common = set(sorted(counts, key=counts.__getitem__)[1 - MOST_CATEGORIES :])
            step["levels"], step["other"] = [level for level in counts if level in common], len(common) < len(counts)
            self.treatment[name] = f"one-hot in {len(common) + step['other']} columns"
        else:
            step.update(_scaling(values))
            missing = np.isnan(values).sum()
            self.treatment[name] = f"scaled, with the median in {missing:,} empty cells" if missing else "scaled"

    def _encoded(self, step: Step, values: np.ndarray) -> np.ndarray:
        if step["kind"] == "vector":
            return values
        if step["kind"] == "category":
            places = {level: place for place, level in enumerate(step["levels"])}
            codes = {spelling: places.get(self._level(spelling), len(places)) for spelling in set(values)}
            return np.array([codes[value] for value in values])[:, None] == np.arange(len(places) + step["other"])
        return ((np.where(np.isnan(values), step["median"], values) - step["mean"]) / step["scale"])[:, None]

    def _level(self, spelling: str) -> str:
        return SPACING.sub("", unicodedata.normalize("NFKC", spelling).casefold())

    def _order(self, table: Table, name: str, texts: list[str]) -> str | None:
        orders = likeliest_orders(texts)
        if len(orders) > 1:
            template = "the dates in {column!r} were read as {order}, but may be {rival} (2024-01-31 leaves no doubt)"
            table.notes.add("date_order", template, column=name, order=ORDERS[orders[0]], rival=ORDERS[orders[1]])
        return orders[0] if orders else None

    def _days(self, table: Table, name: str, texts: list[str], order: str | None) -> np.ndarray:
        order = order or self._order(table, name, texts)
        days = {text: day(text, order) for text in set(texts)}
        if unread := [row for row, text in enumerate(texts) if np.isnan(days[text]) and not has_no_value(text)]:
            example = texts[unread[0]]
            if order and order not in (likeliest_orders(texts) or [order]):
                raise InputError(
                    f"{table.place(unread[0])}: {example!r} in the column {name!r} is not {ORDERS[order]}, as the "
                    "first table's dates were read. Write the dates of both like 2024-01-31."
                )
            how = ORDERS[order or "ymd"]
            table.notes.add("unread_dates", UNREAD, count=len(unread), column=name, example=example, order=how)
        return np.array([days[text] for text in texts])


def _scaling(values: np.ndarray) -> Step:
    known = values[~np.isnan(values)]
    median = float(np.median(known)) if len(known) else 0.0
    filled = np.where(np.isnan(values), median, values)
    mean, spread = float(filled.mean()), float(filled.std())
    is_constant = spread <= len(values) * abs(mean) * np.finfo(float).eps  # but for rounding
    return {"median": median, "mean": mean, "scale": 1.0 if is_constant else spread}


def _vectors(table: Table, name: str, cells: list[object]) -> np.ndarray:
    width = len(cells[0]) if cells and isinstance(cells[0], list) else 0
    for row, cell in enumerate(cells):
        if not isinstance(cell, list) or len(cell) != width or not all(isinstance(x, int | float) for x in cell):
            raise InputError(f"{table.place(row)}: the column {name!r} has no vector of numbers like the first row's.")
    return np.array(cells, np.float64)


def _counts_rows(values: np.ndarray) -> bool:
    ordered = np.sort(values)
    return len(ordered) >= 20 and ordered[0] in (0, 1) and bool(np.all(np.diff(ordered) == 1))
