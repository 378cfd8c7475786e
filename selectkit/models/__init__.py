"""Embedders, heads and language models, and what they share. torch is imported only when one is run."""

from typing import TYPE_CHECKING

from selectkit.core.lazy import import_on_use

if TYPE_CHECKING:
    from selectkit.models.embedders.choosing import embed
    from selectkit.models.heads.adjoints import dual_matrix, output_width
    from selectkit.models.heads.fitting import fit_head

__all__ = ["dual_matrix", "embed", "fit_head", "output_width"]

import_on_use(
    __name__,
    {
        "dual_matrix": ".heads.adjoints",
        "embed": ".embedders.choosing",
        "fit_head": ".heads.fitting",
        "output_width": ".heads.adjoints",
    },
)
