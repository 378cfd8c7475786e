"""Each row's gradient at a linear pilot fit, as a row of features times a row of residuals."""

from dataclasses import dataclass

import numpy as np

from selectkit.numerics.blocks import LazyRows, Matrix, dense, map_blocks, scale_rows, squared_norms
from selectkit.numerics.spectral import compact, factorize

WIDEST_PRODUCT = 512
PILOT_PENALTY = 0.1  # on features of unit variance; keeps separable classes finite


@dataclass(frozen=True)
class Gradients:
    """Row i's gradient is features[i] ⊗ residuals[i]."""

    features: Matrix  # n×d
    residuals: np.ndarray  # n×m

    def over(self, scores: np.ndarray) -> Matrix:
        """The gradients divided by the scores, which is what a weighted sample sums; projected if they are wide."""
        (n, d), m = self.features.shape, self.residuals.shape[1]
        scaled = self.residuals / np.where(scores > 0, scores, np.inf)[:, None]
        if m == 1 or d * m <= WIDEST_PRODUCT:
            return LazyRows((n, d * m), np.dtype(float), lambda rows: _outer(dense(self.features[rows]), scaled[rows]))
        rng = np.random.default_rng(0)
        left, right = rng.normal(size=(d, WIDEST_PRODUCT)), rng.normal(size=(m, WIDEST_PRODUCT))
        return LazyRows(
            (n, WIDEST_PRODUCT), np.dtype(float), lambda rows: (self.features[rows] @ left) * (scaled[rows] @ right)
        )


def pilot_gradients(
    matrix: Matrix, targets: np.ndarray, pilot: np.ndarray, loss: str, whiten: bool
) -> tuple[Gradients, np.ndarray]:
    """Gradients at a fit to the rows `pilot`, and the squared lengths of their feature parts.

    `targets` is n×m: numbers, zeros and ones for the logistic loss, or one-hot rows for cross-entropy.
    Whitening is by the Hessian, taken as a Kronecker product where there are several outputs.
    """
    matrix = compact(matrix)
    whitener = _whitener(matrix) * np.sqrt(matrix.shape[0])
    coefficients = whitener @ _fit(np.asarray(matrix[pilot] @ whitener), targets[pilot], loss)
    outputs = _link(map_blocks(lambda block: dense(block, np.float64) @ coefficients, matrix), loss)
    residuals = outputs - targets
    if whiten and loss != "squared":
        variances = outputs * (1 - outputs)
        curvature = variances.sum(axis=1)
        # Floored, or a direction in which the pilot is always sure would be stretched without bound.
        weights = np.sqrt(curvature + 0.01 * curvature.mean() + 1e-12)
        whitener = whitener @ _whitener(scale_rows(_times(matrix, whitener), weights))
        among = (
            np.diag(outputs.sum(axis=0)) - outputs.T @ outputs
            if loss == "cross_entropy"
            else np.diag(variances.sum(axis=0))
        )
        values, vectors = np.linalg.eigh(among / (among.trace() or 1))
        residuals = residuals @ vectors / np.sqrt(np.maximum(values, 0.01 / len(values)))
    elif whiten:
        whitener = whitener / np.sqrt(matrix.shape[0])
    if not whiten:
        return Gradients(matrix, residuals), squared_norms(matrix)
    features = _times(matrix, whitener)
    return Gradients(features, residuals), squared_norms(features)


def _times(matrix: Matrix, transform: np.ndarray) -> LazyRows:
    return LazyRows(
        (matrix.shape[0], transform.shape[1]), transform.dtype, lambda rows: dense(matrix[rows], np.float64) @ transform
    )


def _whitener(matrix: Matrix) -> np.ndarray:
    whitener = factorize(matrix).whitener
    return whitener if whitener.size else np.zeros((matrix.shape[1], 1))


def _link(outputs: np.ndarray, loss: str) -> np.ndarray:
    if loss == "squared":
        return outputs
    from scipy.special import expit, softmax

    return expit(outputs) if loss == "logistic" else softmax(outputs, axis=1)


def _fit(features: np.ndarray, targets: np.ndarray, loss: str) -> np.ndarray:
    if loss == "squared":
        return np.linalg.lstsq(features, targets, rcond=1e-9)[0]
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    shape = (features.shape[1], targets.shape[1])

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        logits = features @ flat.reshape(shape)
        normaliser = np.logaddexp(0, logits) if loss == "logistic" else logsumexp(logits, axis=1)
        value = normaliser.sum() - np.sum(logits * targets) + PILOT_PENALTY / 2 * flat @ flat
        return value, (features.T @ (_link(logits, loss) - targets)).ravel() + PILOT_PENALTY * flat

    return minimize(
        objective, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 200}
    ).x.reshape(shape)


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)
