"""What `select drop=` removes, and the file that lists it."""

from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from selectkit.checks.base import Check, Finding
from selectkit.checks.choosing import Kinds, apart_from_files, checks_in, note_unsuited
from selectkit.checks.duplicate import Duplicate
from selectkit.checks.examination import examine, worst_first
from selectkit.checks.repeats import findings_of
from selectkit.checks.reviewed import reviewed
from selectkit.checks.rows import Rows
from selectkit.checks.threshold import rows_of, sure
from selectkit.checks.worksheet import repeated, write_findings
from selectkit.core.options import File, Names
from selectkit.dataset.filters import Eligible, Filters, eligible
from selectkit.dataset.pools import Dataset
from selectkit.errors import InputError


class Sifted(NamedTuple):
    allowed: Eligible
    faults: list[Finding]  # for which rows were dropped
    doubtful: int | None  # rows that stay in spite of a finding; None if no check ran
    used: set[str]  # the pool's fields

    def write(self, data: Dataset, path: Path, file: IO[bytes], escape: bool) -> None:
        taken = set() if self.allowed.taken is None else set(self.allowed.taken.tolist())
        faults = {(fault.row, fault.kind): fault for fault in self.faults if fault.row not in taken}
        write_findings(
            data, worst_first([*faults.values(), *repeated(data, self.allowed.removals)]), path, file, escape
        )


class Dropping(NamedTuple):
    checks: list[Check]
    files: list[File]  # of findings, which count whatever their scores
    filters: Filters  # they take care of duplicates and leaks
    threshold: float
    copy_threshold: float  # 0 where dedupe= is the user's order

    @property
    def removes(self) -> bool:
        return bool(self.checks or self.files or self.filters.dedupe or self.filters.exclude)

    def sift(self, data: Dataset) -> Sifted:
        listed = [finding for path in self.files for finding in reviewed(path, data)]
        note_unsuited(rows := Rows(data, self.filters), self.checks)
        found = examine(rows, self.checks, self.threshold)
        faults = [*listed, *sure(found, self.threshold)]
        dropped = rows_of(faults) if self.checks or self.files else None
        allowed = eligible(data, self.filters, dropped, self.copy_threshold)
        doubtful = np.isin(rows_of([*found, *findings_of(allowed.doubtful)]), allowed.free, kind="table")
        return Sifted(allowed, faults, int(doubtful.sum()) if self.checks else None, rows.used)


def dropping(drop: Kinds, filters: Filters, target: Names, threshold: float) -> Dropping:
    kinds, files = apart_from_files(drop)
    checks = checks_in(kinds, filters)
    if not target and any("labels" in check.needs for check in checks):
        raise InputError("To drop rows for their labels, name the column with target=.")
    if Duplicate() in checks and not filters.dedupe:
        return Dropping(checks, files, replace(filters, dedupe="near"), threshold, threshold)
    return Dropping(checks, files, filters, threshold, 0)
