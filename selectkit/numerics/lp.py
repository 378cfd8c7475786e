"""ℓp sensitivities, σᵢ = max over v of |xᵢᵀv|^p / ‖Xv‖_p^p, with their estimators (Padmanabhan et al., 2023)."""

import functools
import time
import warnings

import numpy as np

import selectkit.engines as engines
from selectkit.numerics.blocks import Matrix, row_squares
from selectkit.numerics.lewis import lewis_weights
from selectkit.numerics.sampling import sample_spread
from selectkit.numerics.spectral import orthonormal

SOLVES_IN_A_TASK = 16
SECONDS_WORTH_A_WARNING = 20


def exact_sensitivities(matrix: Matrix, p: float) -> np.ndarray:
    """One convex problem of size n×d for each row."""
    basis = orthonormal(matrix)
    return _solve_all(basis, basis, p)


def hashed_sensitivities(matrix: Matrix, p: float, block: int, sums: int, rng: np.random.Generator) -> np.ndarray:
    """Estimates from above, from n·sums/block small problems: a row gets the most of its block's signed sums."""
    basis = orthonormal(matrix)
    blocks = np.array_split(rng.permutation(len(basis)), -(-len(basis) // block))
    hashed = np.vstack([rng.choice([-1.0, 1.0], (sums, len(rows))) @ basis[rows] for rows in blocks])
    largest = _solve_all(_embedding(basis, lewis_weights(basis, p), p, rng), hashed, p).reshape(-1, sums).max(axis=1)
    scores = np.empty(len(basis))
    scores[np.concatenate(blocks)] = np.repeat(largest, [len(rows) for rows in blocks])
    return scores


def total_sensitivity(matrix: Matrix, p: float, rng: np.random.Generator, draws: int = 100) -> float:
    """An estimate of Σσ from rows drawn by their Lewis weights."""
    basis = orthonormal(matrix)
    weights = lewis_weights(basis, p)
    if not weights.any():
        return 0.0
    shares = weights / weights.sum()
    rows = rng.choice(len(basis), draws, p=shares)
    return float(np.mean(_solve_all(_embedding(basis, weights, p, rng), basis[rows], p) / shares[rows]))


def maximum_sensitivity(matrix: Matrix, p: float, rng: np.random.Generator) -> tuple[float, float]:
    """Bounds on max σ, up to the embedding's error: the most among an ℓ∞ embedding's rows, and d^(p/2) times that."""
    basis = orthonormal(matrix)
    if not basis.any():
        return 0.0, 0.0
    embedding = _embedding(basis, lewis_weights(basis, p), p, rng)
    largest = min(1.0, float(_solve_all(embedding, basis[ellipsoid_support(basis)], p).max()))
    return largest, min(1.0, largest * basis.shape[1] ** (p / 2))


def ellipsoid_support(points: np.ndarray, tolerance: float = 1e-2) -> np.ndarray:
    """The rows that hold up the smallest centred ellipsoid around points of full rank: Frank–Wolfe with away steps."""
    from scipy.linalg import qr

    d = points.shape[1]
    weights = np.zeros(len(points))
    weights[qr(points.T, mode="r", pivoting=True)[1][:d]] = 1 / d
    inverse = np.linalg.inv(points.T @ (points * weights[:, None]))
    reach = np.einsum("ij,ij->i", points @ inverse, points)
    while True:
        far, near = int(reach.argmax()), int(np.where(weights > 0, reach, np.inf).argmin())
        if max(reach[far] - d, d - reach[near]) <= tolerance * d:
            return np.flatnonzero(weights > 0)
        row = far if reach[far] - d >= d - reach[near] else near
        emptying = -weights[row] / (1 - weights[row])
        step = max((reach[row] / d - 1) / (reach[row] - 1), emptying) if reach[row] > 1 else emptying
        direction, factor = inverse @ points[row], step / (1 - step + step * reach[row])
        reach = (reach - factor * (points @ direction) ** 2) / (1 - step)
        inverse = (inverse - factor * np.outer(direction, direction)) / (1 - step)
        weights *= 1 - step
        weights[row] = 0 if step == emptying else weights[row] + step


def _embedding(basis: np.ndarray, weights: np.ndarray, p: float, rng: np.random.Generator) -> np.ndarray:
    """A few scaled rows S·X with ‖S·X·v‖_p close to ‖X·v‖_p for all v."""
    n, d = basis.shape
    size = int(max(200, 20 * d ** min(max(1, p / 2), 3)))
    while size < n:
        rows, scales = sample_spread(weights, size, None, rng)
        if np.linalg.matrix_rank(basis[rows]) == d:
            return basis[rows] * scales[:, None] ** (1 / p)
        size *= 2
    return basis


def _solve_all(matrix: np.ndarray, rows: np.ndarray, p: float) -> np.ndarray:
    import scipy.optimize  # noqa: F401  (before the clock starts)

    solve, started = functools.partial(_solve, matrix, p), time.monotonic()
    results = [solve(rows[:2])]
    seconds = (time.monotonic() - started) / 2 * len(rows)
    if seconds > SECONDS_WORTH_A_WARNING:
        warnings.warn(
            f"These sensitivities take {len(rows):,} problems of size {matrix.shape[0]:,}×{matrix.shape[1]}: about "
            f"{seconds / 60:,.1f} minutes in one process. Lewis weights, or hashing in larger blocks, cost far less.",
            stacklevel=2,
        )
    tasks = ((rows[start : start + SOLVES_IN_A_TASK],) for start in range(2, len(rows), SOLVES_IN_A_TASK))
    with engines.progress("Sensitivities", len(rows) - 2) as advance:
        for result in engines.run(solve, tasks):
            results.append(result)
            advance(len(result))
    return np.concatenate(results)


def _solve(matrix: np.ndarray, p: float, rows: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(row_squares(rows))
    least = _least_sum if p == 1 else functools.partial(_least_norm, p=p)
    return np.array(
        [
            (length / least(matrix, row / length)) ** p if length else 0.0
            for row, length in zip(rows, lengths, strict=True)
        ]
    )


def _least_sum(matrix: np.ndarray, row: np.ndarray) -> float:
    """min ‖Xv‖₁ with rowᵀv = 1, by its dual, max t with Xᵀu = t·row and |u| ≤ 1, which has only d constraints."""
    from scipy.optimize import linprog

    n, d = matrix.shape
    bounds = np.vstack([np.tile([-1.0, 1.0], (n, 1)), [0, np.inf]])
    cost, constraints = np.append(np.zeros(n), -1), np.column_stack([matrix.T, -row])
    return -float(linprog(cost, A_eq=constraints, b_eq=np.zeros(d), bounds=bounds, options={"presolve": False}).fun)


def _least_norm(matrix: np.ndarray, row: np.ndarray, p: float) -> float:
    """min ‖Xv‖_p over v = row + a vector orthogonal to the unit vector `row`."""
    from scipy.optimize import minimize

    def log_norm(free: np.ndarray) -> tuple[float, np.ndarray]:
        image = matrix @ (row + free - row * (row @ free))
        largest = np.abs(image).max()
        slopes = np.sign(image) * np.abs(image / largest) ** (p - 1)
        total = slopes @ image / largest
        gradient = slopes @ matrix / (total * largest)
        return np.log(largest) + np.log(total) / p, gradient - row * (row @ gradient)

    found = minimize(log_norm, np.zeros(len(row)), jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-7})
    return float(np.exp(found.fun))
