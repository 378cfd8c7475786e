"""Some of a dataset's rows as a dataset of their own, for what is decided file by file or source by source."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from selectkit.columns.by_file import Chained
from selectkit.columns.survey import Dialogues
from selectkit.dataset.pools import Dataset
from selectkit.files.splits import Subset
from selectkit.numerics.ragged import Ragged


class Part(Dataset):
    """It shares the models and the tokens of the whole, and serves to look at texts, not to make pools."""

    def __init__(self, whole: Dataset, rows: np.ndarray, dialogues: Dialogues | None = None) -> None:
        computed = {name for name, value in vars(Dataset).items() if isinstance(value, cached_property)}
        vars(self).update({name: value for name, value in vars(whole).items() if name not in computed})
        self.whole, self.rows = whole, rows
        self.dialogues = dialogues or whole.layout.dialogues(Subset(whole.table, rows))
        self.table, self.layout = self.dialogues.table, self.dialogues.layout
        self.table.notes = []

    @cached_property
    def tokens(self) -> Ragged:
        return self.whole.tokens.subset(self.rows)


def files_in(data: Dataset) -> Sequence[Part]:
    """Each of several inputs of text; none if there is only one."""
    parts = data.dialogues.parts if isinstance(data.dialogues, Chained) else []
    starts = np.cumsum([0, *map(len, parts)])
    return [Part(data, start + np.arange(len(part)), part) for part, start in zip(parts, starts, strict=False)]
