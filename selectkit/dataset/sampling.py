"""`candidates=`: how many rows of a large pool are embedded to pick from."""

from dataclasses import dataclass
from typing import Annotated

from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.options import Help, Options
from selectkit.core.plugin import AUTO
from selectkit.errors import InputError, quoted

ALL = "all"
# No fewer than `herding` looks at in a pool of any size, so that its picks are as good as those from all rows.
FEWEST, FOR_EACH_PICK = 5000, 16
LEAST_SAVING = 2  # times; for less, no rare class is put at risk


@dataclass(frozen=True, kw_only=True)
class Sampling(Options):
    candidates: Annotated[
        Budget, Help("the random rows that are embedded to pick from: auto samples a large pool; all, 20k or 10%")
    ] = AUTO

    def __post_init__(self) -> None:
        try:
            self.sample_size(1, 1)
        except InputError:
            kinds = "auto, all, a count (5000, 20k) or a share (10%)"
            raise InputError(f"candidates must be {kinds}, not {quoted(self.candidates)}.") from None
        super().__post_init__()

    @property
    def names_a_size(self) -> bool:
        return self.candidates not in (AUTO, ALL)

    def sample_size(self, picks: int, rows: int) -> int:
        """How many of `rows` to draw for so many `picks`. All of them, where there is to be no sample."""
        if self.names_a_size:
            return min(rows, resolve_budget(self.candidates, rows))
        size = max(FEWEST, FOR_EACH_PICK * picks)
        return size if self.candidates == AUTO and rows > LEAST_SAVING * size else rows
