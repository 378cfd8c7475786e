"""Rows of measurements and categories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from selectkit.columns.features import TableEncoder
from selectkit.columns.layout import Layout
from selectkit.errors import listing
from selectkit.files.table import Table
from selectkit.modalities.vectors import Numbers
from selectkit.modalities.views import Embedding, Provenance, View
from selectkit.numerics.blocks import Matrix


@dataclass(frozen=True)
class Encoded(View):
    encoder: Callable[[], TableEncoder]  # fitted on this table, when it is first needed

    def provenance(self) -> Provenance:
        return {"features": {**self.encoder().treatment, "intercept": "added"}}

    def _vectors(self, table: Table) -> Matrix:
        return self.encoder().features if table is self.table else self.encoder()(table)


class Tables(Numbers):
    plural = "features"

    def __str__(self) -> str:
        return f"features = {listing(self.layout.columns, 12)}"

    def layout_in(self, other: Table) -> Layout:
        """The columns that were left out need not be there."""
        return replace(self.layout, columns=[*filter(None, map(other.lookup, self.layout.columns))])

    def view(self, embedder: Embedding) -> View:
        return Encoded(self.table, lambda: self._encoder)

    def roles(self) -> dict[str, str]:
        return dict(self._encoder.treatment)

    def _width(self, view: View) -> int:
        return self._encoder.width if isinstance(view, Encoded) else super()._width(view)

    def _compared(self) -> Sequence[str]:
        return list(self._encoder.kinds)

    @cached_property
    def _encoder(self) -> TableEncoder:
        return TableEncoder(self.table, self.layout.columns, self.layout.named)
