"""Where blocks of rows are processed."""

from selectkit.engines.base import Engine, LocalEngine, run, using
from selectkit.engines.progress import progress

__all__ = ["Engine", "LocalEngine", "progress", "run", "using"]
