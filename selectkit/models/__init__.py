"""Everything that runs a neural network. torch is imported only when one is run."""

from selectkit.models.embedding import embed

__all__ = ["embed"]
