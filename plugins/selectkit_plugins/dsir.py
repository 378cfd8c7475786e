from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit import Pool, Range, Selection, Strategy, numerics


@dataclass(frozen=True)
class Dsir(Strategy):
    """Rows whose words are likelier in the reference texts than in the pool (DSIR; Xie et al., 2023).

    buckets: into which words and pairs of words are hashed.
    smoothing: the pool's share in the reference's frequencies. The paper has none, and a few examples need much.
    per_word: judge a row by its mean word. The paper's sum favours rows of extreme length.
    """

    name = "dsir"
    needs = ("texts", "reference_texts")
    uses = ("reference_groups",)
    buckets: Annotated[int, Range(1)] = 10_000
    smoothing: Annotated[float, Range(0, 1)] = 0.5
    per_word: bool = True

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        counts = numerics.hashed_counts(numerics.words(pool.texts), self.buckets)
        examples = numerics.hashed_counts(numerics.words(pool.reference_texts), self.buckets)
        groups = np.zeros(len(pool.reference_texts)) if pool.reference_groups is None else pool.reference_groups
        known = set(pool.reference_texts)
        is_copy = np.fromiter((text in known for text in pool.texts), bool, len(pool))
        wishes = []
        for group in np.unique(groups):
            weights = numerics.log_likelihood_ratios(counts, examples[groups == group], self.smoothing, self.per_word)
            order = np.lexsort([-weights - rng.gumbel(size=len(pool)), is_copy])
            wishes.append(order[np.isin(order, pool.labeled, invert=True)][:budget])
        return Selection(numerics.in_turns(np.array(wishes), budget))
