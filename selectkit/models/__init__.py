"""Embedders, heads and language models, and what they share. torch is imported only when one is run."""

from typing import TYPE_CHECKING, Any

from selectkit.models.embedders.choosing import embed
from selectkit.models.heads.fitting import fit_head

if TYPE_CHECKING:
    from selectkit.models.heads.adjoints import dual_matrix, output_width

__all__ = ["dual_matrix", "embed", "fit_head", "output_width"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from selectkit.models.heads import adjoints

    return getattr(adjoints, name)
