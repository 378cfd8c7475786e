from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics, partitioned

TOKENS_IN_A_PART = 3_000_000


@dataclass(frozen=True)
class TokenMatch(Strategy):
    """Rows whose responses match the pool's token and token-pair frequencies more closely than chance does.

    trials: the random candidates that each step chooses among.
    partitions: random parts that are matched one by one. By default one for every three million tokens.
    """

    name = "token_match"
    needs = ("tokens",)
    uses = ()
    trials: Annotated[int, Range(1)] = 256
    partitions: Annotated[int, Range(1)] | None = None

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        parts = self.partitions or 1 + int(pool.tokens.lengths.sum()) // TOKENS_IN_A_PART
        return partitioned(self._pick, pool, budget, parts, rng, spatial=False)

    def _pick(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        return Selection(numerics.match_tokens(pool.tokens, budget, pool.labeled, self.trials, rng))
