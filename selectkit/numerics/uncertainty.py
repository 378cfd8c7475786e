"""How unsure a classifier is of each row, from n×C probabilities."""

import numpy as np

from selectkit.numerics.blocks import map_blocks


def margin(probabilities: np.ndarray) -> np.ndarray:
    """1 − (p₁ − p₂), for the two likeliest classes."""

    def of_block(block: np.ndarray) -> np.ndarray:
        runner_up, best = np.partition(block, -2, axis=1)[:, -2:].T
        return np.maximum(1 - (best - runner_up), 0)

    return map_blocks(of_block, probabilities)
