"""The splits of a dataset: in a folder, by the rules of the `datasets` library, or in a column."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Self

import numpy as np

from selectkit.core.notes import Notes
from selectkit.core.options import File
from selectkit.errors import InputError, listing, unknown
from selectkit.files.folders import files_of, root_of, sidecar, without_caches
from selectkit.files.table import Extra, Row, Table

ALL = "all"
# A name with two of these words, such as train_eval, is not taken for training data.
WORDS = {"test": "test|testing|eval|evaluation", "validation": "validation|valid|dev|val", "train": "train|training"}
SHARD = re.compile(r"data/(\w[\w.]*)-\d{5}-of-\d{5}[^/]*\.[^/]*")

Splits = dict[str, list[Path]]


def splits_of(path: File, documents: bool = False) -> Splits:
    """The files of each split. Files whose names say nothing are `train`, or `other` if that is taken."""
    if Path(path).expanduser().is_file():
        return {"train": files_of(path)}
    files, root = without_caches(files_of(path)), root_of(path)
    saved = sidecar(root / "dataset_dict.json").get("splits")
    rules: list[Callable[[Path], str | None]] = [
        lambda file: file.parts[0] if isinstance(saved, list) and file.parts[0] in saved else None,
        lambda file: shard[1] if (shard := SHARD.fullmatch(file.as_posix())) else None,
        lambda file: next(filter(None, map(split_in, file.parts[:-1])), None),
        lambda file: None if documents else split_in(file.name),
    ]
    splits = _declared(root, files) if Path(path).expanduser().is_dir() else {}
    for rule in () if splits else rules:
        for file in files:
            if name := rule(file.relative_to(root)):
                splits.setdefault(name, []).append(file)
        if splits:
            break
    placed = {file for members in splits.values() for file in members}
    for file in (file for file in files if file not in placed):
        name = None if documents else split_in(file.name)
        splits.setdefault(name if name in ("test", "validation") and name not in splits else "", []).append(file)
    if rest := splits.pop("", None):
        splits.setdefault(
            "other" if any(split_in(Path(name).name) == "train" for name in splits) else "train", []
        ).extend(rest)
    return splits


def chosen_files(path: File, wanted: str | None, documents: bool, called: str) -> tuple[list[Path], str | None, Notes]:
    """The files to read, the name of their split if the path has several, and notes on that, which call it `called`."""
    splits = splits_of(path, documents)
    is_pattern = wanted is None and len(splits) > 1 and not Path(path).expanduser().is_dir()  # it names what it means
    split, notes = choose_split(called, splits, ALL if is_pattern else wanted)
    members = {file for name, files in splits.items() if split in (None, ALL, name) for file in files}
    return splits.get(split or "train") or [file for file in files_of(path) if file in members], split, notes


def choose_split(path: File, splits: Mapping[str, Sequence[File]], wanted: str | None) -> tuple[str | None, Notes]:
    """The split to read, which is None if there is only train; and the notes on that."""
    notes = Notes()
    if len(splits) == 1:
        (name,) = splits
        if name != "train" and not wanted:
            notes.add("split", "{path} has only the split {name!r}", path=path, name=name)
        return name if name != "train" else None, notes
    if wanted == ALL:
        notes.add("split", "the splits {all} of {path} were read together (split= picks one)", all=[*splits], path=path)
        return ALL, notes
    if (picked := matching(wanted or "train", splits)) is None:
        if wanted:
            raise unknown("split", wanted, splits, f" in {path}")
        raise InputError(f"{path} has the splits {listing(splits)}, and none is train. Name one with split=.")
    others = [
        f"{name} ({listing((Path(file).name for file in files), 3)})" if name == "other" else name
        for name, files in splits.items()
        if name != picked
    ]
    notes.add("split", "read the split {name!r}, and not {others} (split= overrides)", name=picked, others=others)
    return picked, notes


def matching(wanted: str, names: Iterable[str]) -> str | None:
    """The split of this name, or the only one that means the same, as `dev` and `train_sft` do."""
    if wanted in (names := list(names)):
        return wanted
    meant = next((split for split, words in WORDS.items() if re.fullmatch(words, wanted, re.I)), None)
    alike = [name for name in names if meant and "/" not in name and split_in(name) == meant]
    return alike[0] if len(alike) == 1 else None


def by_column(table: Table, wanted: str | None) -> Table:
    """The rows whose column `split` has the wanted value. Without one, all rows, and a note if they are mixed."""
    if (column := table.lookup("split")) is None:
        if wanted and not matching(wanted, ["train", ALL, split_in(Path(table.name).name) or ALL]):
            raise InputError(f"{table.name} has no splits and no column `split`. Leave out split={wanted}.")
        return table
    cells = [str(cell).strip() for cell in table.column(column)]
    names = list(dict.fromkeys(cells))
    if wanted in (None, ALL):
        if len(names) > 1 and any(split_in(name) in ("test", "validation") for name in names if len(name) < 40):
            wording = "the column {column!r} has {names:6}, and all were read (split= picks one)"
            table.notes.add("split", wording, column=column, names=names)
        return table
    if (picked := matching(str(wanted), names)) is None:
        raise unknown("split", wanted, names, f" in the column {column!r} of {table.name}")
    rows = Subset(table, np.flatnonzero([cell == picked for cell in cells]))
    wording = "read the {count:,} of {total:,} rows whose split is {name!r}"
    rows.notes.add("split", wording, count=len(rows), total=len(table), name=picked)
    return rows


class Subset(Table):
    """Some rows, such as those of one split, which keep the numbers that they have in the whole file."""

    def __init__(self, whole: Table, kept: np.ndarray) -> None:
        super().__init__(whole.name, whole.options)
        self.whole, self.kept = whole, kept
        self.format, self.copyable, self.decimal = whole.format, whole.copyable, whole.decimal
        self.columns, self.aliases, self.classes = whole.columns, whole.aliases, whole.classes
        self.row_path, self.passed_over = whole.row_path, whole.passed_over
        self.skipped, self.path, self.notes, self.take = whole.skipped, whole.path, whole.notes, whole.take

    @classmethod
    def spread(cls, whole: Table, most: int) -> Self:
        return cls(whole, np.arange(0, len(whole), 1 + len(whole) // most))

    def __len__(self) -> int:
        return len(self.kept)

    def row(self, index: int) -> Row:
        return self.whole.row(int(self.kept[index]))

    def batches(self, columns: Sequence[str]) -> Iterator[list[list[object]]]:
        whole = self.whole.values(columns)
        yield [[whole[name][index] for index in self.kept] for name in columns]

    def place(self, index: int) -> str:
        return self.whole.place(int(self.kept[index]))

    def original(self, index: int) -> str | None:
        return self.whole.original(int(self.kept[index]))

    def home(self, index: int) -> Path:
        return self.whole.home(int(self.kept[index]))

    def input_rows(self, indices: np.ndarray) -> np.ndarray:
        return self.whole.input_rows(self.kept[indices])

    def copy(self, indices: np.ndarray, file: IO[bytes], extra: Extra) -> None:
        self.whole.copy(self.kept[indices], file, extra)


def split_in(name: str) -> str | None:
    bounded = r"(^|^split=|[-._ 0-9])({})([-._ 0-9]|$)"
    return next((split for split, words in WORDS.items() if re.search(bounded.format(words), name, re.I)), None)


def _declared(root: Path, files: list[Path]) -> Splits:
    """By `configs:` in the dataset card. The splits of all but the default one are named config/split."""
    card = root / "README.md"
    text = card.read_text("utf-8-sig", "replace") if card.is_file() else ""
    if not (front := re.match(r"\s*---\s*\n(.*?)\n---", text, re.S)) or not re.search("^configs:", front[1], re.M):
        return {}
    import yaml

    splits: Splits = {}
    try:
        configs = [config for config in yaml.safe_load(front[1])["configs"] or () if isinstance(config, dict)]
        for config in configs:
            name, folder = config.get("config_name", "default"), root / config.get("data_dir", "")
            prefix = "" if len(configs) == 1 or config.get("default") or name == "default" else f"{name}/"
            entries = config.get("data_files") or []
            if not entries and folder != root and folder.resolve().parent.is_relative_to(root.resolve()):
                splits |= {prefix + split: members for split, members in splits_of(folder).items()}
            if isinstance(entries, dict):
                entries = [{"split": split, "path": patterns} for split, patterns in entries.items()]
            for entry in [entries] if isinstance(entries, str) else entries:
                split, patterns = (entry["split"], entry["path"]) if isinstance(entry, dict) else ("train", entry)
                found = {
                    file
                    for pattern in ([patterns] if isinstance(patterns, str) else patterns)
                    for file in folder.glob(re.sub(r"\*\*$", "**/*", pattern))
                }
                if members := [file for file in files if file in found]:
                    splits.setdefault(f"{prefix}{split}", []).extend(members)
    except (yaml.YAMLError, KeyError, TypeError, ValueError, NotImplementedError, RecursionError) as error:
        raise InputError(f"Cannot read `configs:` in {card} ({error}). Mend it, or name the files.") from error
    return splits


def whole_of(table: Table) -> Table:
    return whole_of(table.whole) if isinstance(table, Subset) else table
