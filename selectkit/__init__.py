"""Of these n rows, which k are worth labelling or training on?"""

from selectkit.core.budget import resolve_budget
from selectkit.core.errors import InputError, PluginError, SelectkitError
from selectkit.core.parameters import Range
from selectkit.core.partitioning import partitioned
from selectkit.core.pool import Pool
from selectkit.core.registry import create, register, strategies
from selectkit.core.selecting import score, select
from selectkit.core.selection import Selection
from selectkit.core.strategy import ScoringStrategy, Strategy
from selectkit.core.version import __version__
from selectkit.models.embedding import embed
from selectkit.workflows.engine import engine
from selectkit.workflows.learner import ActiveLearner
from selectkit.workflows.subset import subset

__all__ = [
    "ActiveLearner",
    "InputError",
    "PluginError",
    "Pool",
    "Range",
    "ScoringStrategy",
    "Selection",
    "SelectkitError",
    "Strategy",
    "__version__",
    "create",
    "embed",
    "engine",
    "partitioned",
    "register",
    "resolve_budget",
    "score",
    "select",
    "strategies",
    "subset",
]
