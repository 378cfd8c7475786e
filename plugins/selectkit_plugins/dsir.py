"""The paper has far more than twenty examples, so `smoothing=0 per_word=false even=false` is nearest to it.

One difference stays: a word in a response counts apart from the same word in a prompt, which tells a task from its
reverse. Rows are drawn by Gumbel top-k, and copies of the examples come last.
"""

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
    even: where the task's rows stand apart, give them all one chance. The best fits alone are a narrow part of them.
    """

    name = "dsir"
    needs = ("texts", "reference_texts")
    uses = ("reference_groups",)
    buckets: Annotated[int, Range(1)] = 10_000
    smoothing: Annotated[float, Range(0, 1)] = 0.5
    per_word: bool = True
    even: bool = True

    def select(self, pool: Pool, budget: int, rng: np.random.Generator) -> Selection:
        words, examples = numerics.words(pool.texts), numerics.words(pool.reference_texts)
        groups = np.zeros(len(pool.reference_texts)) if pool.reference_groups is None else pool.reference_groups
        known = set(pool.reference_texts)
        is_copy = np.fromiter((text in known for text in pool.texts), bool, len(pool))
        wishes = []
        for group in np.unique(groups):
            own = examples.subset(np.flatnonzero(groups == group))
            ratios = numerics.log_likelihood_ratios(words, own, self.buckets, self.smoothing, self.per_word)
            weights = np.minimum(ratios.rows, numerics.task_floor(ratios) if self.even else np.inf)
            order = np.lexsort([-weights - rng.gumbel(size=len(pool)), is_copy])
            wishes.append(order[np.isin(order, pool.labeled, invert=True)][:budget])
        return Selection(numerics.in_turns(np.array(wishes), budget))
