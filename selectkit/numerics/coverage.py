"""Greedy facility location, evaluated lazily (Minoux, 1978)."""

import heapq

import numpy as np


def greedy_cover(similarity: np.ndarray, covered: np.ndarray, count: int) -> np.ndarray:
    """Pick `count` of the c candidates, each adding most to Σⱼ max(covered[j], similarity[pick, j]).

    `similarity` is c×m. `covered` has length m, and is updated in place.
    """
    spare = np.empty_like(covered)

    def loss(candidate: int) -> float:
        np.subtract(covered, similarity[candidate], out=spare)
        return float(np.minimum(spare, 0, out=spare).sum())

    heap = [(loss(candidate), candidate, 0) for candidate in range(len(similarity))]
    heapq.heapify(heap)
    picks: list[int] = []
    while len(picks) < count:
        bound, candidate, step = heap[0]
        if step == len(picks) or bound == 0:
            picks.append(heapq.heappop(heap)[1])
            np.maximum(covered, similarity[candidate], out=covered)
        else:
            heapq.heapreplace(heap, (loss(candidate), candidate, len(picks)))
    return np.array(picks, np.int64)
