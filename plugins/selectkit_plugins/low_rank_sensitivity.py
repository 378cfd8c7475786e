"""Where this departs from "Data selection and active learning via low-rank approximation".

`krr` combines the landmarks' losses linearly, since the paper's squared coefficients predict worse than a constant.
`svd` is Algorithm 1, but a singular vector is no row and has no loss, so those losses are fitted to the landmarks' by
non-negative least squares. The default λ does not depend on the units of losses or features. In rounds, the landmarks
are the labelled rows, with their out-of-fold losses.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from selectkit import Pool, Range, numerics
from selectkit_plugins._sensitivity import FLOOR, Scored, Sensitivity, how_many, loss_of

MOST_LANDMARKS = 8192


@dataclass(frozen=True)
class LowRankSensitivity(Sensitivity):
    """Rows in proportion to their loss, measured on a few landmarks and predicted for the rest.

    landmark_model: kernel ridge regression, or the singular vectors of Algorithm 1.
    landmarks: a count or a share. By default the rows with a known loss, or else a fifth of the pool, at most 8,192.
    rank: the number of singular vectors, for svd.
    gamma: γ of Algorithm 1, for svd.
    residual_weight: λ, the weight of what the landmarks do not explain. By default it is derived from the data.
    """

    name = "low_rank_sensitivity"
    landmark_model: Literal["krr", "svd"] = "krr"
    landmarks: int | float | str | None = None
    rank: Annotated[int, Range(1)] = 16
    gamma: Annotated[float, Range(0)] = 0.0
    residual_weight: Annotated[float, Range(0)] | None = None

    def sensitivities(self, pool: Pool, rng: np.random.Generator) -> Scored:
        loss, landmarks = loss_of(pool)
        if landmarks is None or (self.landmarks is not None and len(landmarks) == len(pool)):
            count = how_many(self.landmarks, len(pool), MOST_LANDMARKS, "landmarks")
            landmarks, _ = numerics.sample_spread(numerics.leverage(pool.features), count, pool.features, rng)
        model = self._by_kernel if self.landmark_model == "krr" else self._by_singular_vectors
        scores, weight = model(pool, landmarks, loss(landmarks), rng)
        return scores, {"landmarks": len(landmarks), "residual_weight": weight}

    def _by_kernel(
        self, pool: Pool, landmarks: np.ndarray, losses: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        scores, weight = np.empty(len(pool)), self.residual_weight
        if len(landmarks) < len(pool):
            fit = numerics.kernel_ridge(pool.features, landmarks, losses, rng)
            if weight is None:
                # The variance is least for √(loss² + its uncertainty), and this is that to first order.
                weight = fit.signal / (2 * losses.mean() or 1.0)
            scores = np.maximum(fit.predictions, FLOOR * losses.mean()) + weight * fit.variances
        scores[landmarks] = np.where(losses > 0, losses, FLOOR * losses.mean())
        return scores, float(weight or 0.0)

    def _by_singular_vectors(
        self, pool: Pool, landmarks: np.ndarray, losses: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        squares, residuals = numerics.low_rank_parts(pool.features, self.rank)
        rank = squares.shape[1]
        length = float(np.mean(squares[landmarks].sum(axis=1) + residuals[landmarks])) or 1.0
        if pool.loss is None:
            basis_losses = np.ones(rank)  # ‖v‖², as singular vectors have length 1
        else:
            from scipy.optimize import nnls

            basis_losses = nnls(squares[landmarks] / length, losses, maxiter=100 * rank)[0] / length
        weight = float(losses.mean() / length) if self.residual_weight is None else self.residual_weight
        projected = (self.gamma + 1) * (squares @ basis_losses) + self.gamma * rank * basis_losses.max()
        scores = projected + weight * residuals
        return (scores if pool.loss is None else np.maximum(scores, FLOOR * scores.mean())), weight
