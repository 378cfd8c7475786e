"""The nonlinear dual matrix of any module (Rajmohan and Roosta, 2025).

The adjoint of a row's value g(θ) is g* = ∫₀¹ ∇g(tθ) dt, so that g(θ) = g(0) + ⟨θ, g*⟩. The value is the residual
for the squared loss, and the root of the loss otherwise.

In the paper, the logistic adjoint of example 3.1 has the wrong sign, and the bounds in example 3.3 are c₁ and c₂, not
their roots.
"""

import copy
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.func import functional_call, grad, vmap

import selectkit.engines as engines
from selectkit.errors import InputError
from selectkit.numerics.blocks import Matrix, allocate, dense, evenly_spaced, slices
from selectkit.numerics.projection import count_sketch

NODES = (8, 16, 32, 64)
TOLERANCE = 1e-6
ELEMENTWISE = (nn.Sigmoid, nn.Tanh, nn.SiLU, nn.GELU, nn.Softplus, nn.ELU, nn.Softmax, nn.LogSoftmax)


def dual_matrix(
    model: nn.Module,
    features: Matrix,
    targets: np.ndarray | None = None,
    loss: str = "squared",
    columns: int | None = None,
) -> np.ndarray:
    """The n×(P + 1) matrix with rows [g*, g(0)], for the model's P trainable parameters in their order.

    `targets` are numbers for `squared`, zeros and ones for `logistic`, and class numbers for `cross_entropy`.
    Without them the squared loss uses f(0) alone, and the others the predicted label. With more than `columns`
    parameters, the adjoints are sketched to that many. The model is left as it was.
    """
    rows = _Rows(model, loss, torch.tensor(evenly_spaced(features, 32), dtype=torch.float64))
    n, size = features.shape[0], len(rows.theta)
    sketch = count_sketch(size, columns) if columns and size > columns else None
    dual = allocate((n, 1 + (size if sketch is None else sketch.shape[1])), np.float64)
    targets = None if targets is None else rows.checked(np.asarray(targets))
    with engines.progress("Adjoints", n) as advance, warnings.catch_warnings(action="ignore", category=UserWarning):
        for part in slices(n, max(size, features.shape[1])):
            x = torch.tensor(dense(features[part], np.float64))
            adjoints, at_zero = rows.adjoints(x, rows.guess(x) if targets is None else targets[part])
            dual[part, :-1] = adjoints.numpy() if sketch is None else adjoints.numpy() @ sketch
            dual[part, -1] = at_zero.numpy()
            if not np.isfinite(dual[part]).all():
                raise InputError("The model's outputs or gradients are not finite between its parameters and zero.")
            advance(len(x))
    return dual


def output_width(model: nn.Module, features: Matrix) -> int:
    return _Rows(model, "squared", torch.tensor(evenly_spaced(features, 2), dtype=torch.float64)).width


class _Rows:
    """A model as g = link(h(θ)), where the link holds the loss and any last layers without parameters."""

    def __init__(self, model: nn.Module, loss: str, probe: Tensor) -> None:
        self.loss, self.probe = loss, probe
        # Tensors that a module computed and kept, such as its last activations, cannot be copied as they are.
        kept = (value for module in model.modules() for value in vars(module).values() if isinstance(value, Tensor))
        layers = _layers(
            copy.deepcopy(model, {id(value): value.detach().clone() for value in kept}).cpu().double().eval()
        )
        ending: list[nn.Module] = []
        while len(layers) > 1 and (isinstance(layers[-1], ELEMENTWISE) or getattr(layers[-1], "is_link", False)):
            ending.insert(0, layers.pop())
        if loss != "squared" and ending and isinstance(ending[-1], nn.Sigmoid | nn.Softmax):
            ending.pop()  # these losses take logits
        self.body, self.ending = nn.Sequential(*layers), nn.Sequential(*ending)
        named = dict(self.body.named_parameters())
        trained = {name: value for name, value in named.items() if value.requires_grad} or named
        if not trained:
            raise InputError("The model has no parameters.")
        self.shapes = {name: value.shape for name, value in trained.items()}
        self.theta = torch.cat([value.detach().flatten() for value in trained.values()])
        self.body.requires_grad_(False)
        for dtype in (torch.float64, torch.float32):  # a model may insist on float32
            self.dtype, self.body = dtype, self.body.to(dtype)
            try:
                self.width = int(self.h(self.theta, probe).shape[1])
                return
            except (RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
                fault = error
        raise InputError(f"The model does not map rows of {probe.shape[1]} features to outputs: {fault}") from fault

    def h(self, theta: Tensor, x: Tensor) -> Tensor:
        parts = theta.to(self.dtype).split([math.prod(shape) for shape in self.shapes.values()])
        parameters = {name: part.view(shape) for (name, shape), part in zip(self.shapes.items(), parts, strict=True)}
        outputs = functional_call(self.body, parameters, (x.to(self.dtype),))
        outputs = outputs[0] if isinstance(outputs, tuple) else getattr(outputs, "logits", outputs)
        return outputs.reshape(len(x), -1).double()

    def link(self, h: Tensor, y: Tensor) -> Tensor:
        f = self.ending(h)
        if self.loss == "squared" and self.width == 1:
            return (f - y)[:, 0]
        if self.loss == "squared":
            losses = (f - y).square().sum(dim=1)
        elif self.loss == "logistic":
            losses = nn.functional.softplus((1 - 2 * y) * f, threshold=40).sum(dim=1)
        else:  # by the odds against the label, since logsumexp(f) − f[label] cancels to 0 for a sure row
            losses = nn.functional.softplus((f - 1e4 * y).logsumexp(dim=1) - (f * y).sum(dim=1), threshold=40)
        return losses.clamp(min=1e-200).sqrt()

    def checked(self, targets: np.ndarray) -> Tensor:
        """As n×width."""
        if self.loss == "cross_entropy" and targets.ndim == 1:
            if self.width < 2 or targets.max() >= self.width:
                raise InputError(
                    f"The targets have {max(2, targets.max() + 1)} classes, but the model {self.width} outputs."
                )
            targets = np.eye(self.width, dtype=bool)[targets.astype(np.int64)]
        if targets.size != len(targets) * self.width:
            raise InputError(
                f"The targets have {targets.size // len(targets)} columns, but the model {self.width} outputs."
            )
        return torch.tensor(targets.reshape(len(targets), -1), dtype=torch.float64)

    def guess(self, x: Tensor) -> Tensor:
        f = self.ending(self.h(self.theta, x))
        if self.loss == "cross_entropy":
            return nn.functional.one_hot(f.argmax(dim=1), self.width).double()
        return (f > 0).double() if self.loss == "logistic" else torch.zeros_like(f)

    @functools.cached_property
    def degree(self) -> int | None:
        """The a with h(tθ) = tᵃ·h(θ), if there is one. It is tried away from θ, where a bias may happen to be 0."""
        theta = self.theta + torch.randn(
            len(self.theta), generator=torch.Generator().manual_seed(0), dtype=torch.float64
        )
        x = torch.cat([self.probe, self.probe + 1, -self.probe])
        whole = self.h(theta, x)
        ratio = float(whole.norm() / self.h(theta / 2, x).norm())
        degree = round(math.log2(ratio)) if 1.5 < ratio < math.inf else 0
        scales = all((self.h(t * theta, x) / t**degree - whole).norm() <= 1e-10 * whole.norm() for t in (0.5, 1e-3, 30))
        return degree if degree and scales else None

    def adjoints(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        h = self.h(self.theta, x)
        at_zero = self.link(torch.zeros_like(h) if self.degree else self.h(0 * self.theta, x), y)
        rise = self.link(h, y) - at_zero
        if self.degree:
            # The integral then runs over the outputs alone. For one output it is (g(h) − g(0))/h.
            slopes = _integral(lambda t: grad(lambda z: self.link(z, y).sum())(t * h), h, rise)
            return self._gradients(lambda h, slope: (h * slope).sum(), self.theta, x, slopes / self.degree), at_zero
        gradients = lambda t: self._gradients(lambda h, y: self.link(h, y).sum(), t * self.theta, x, y)  # noqa: E731
        return _integral(gradients, self.theta.expand(len(x), -1), rise), at_zero

    def _gradients(self, value: Callable[[Tensor, Tensor], Tensor], theta: Tensor, x: Tensor, y: Tensor) -> Tensor:
        of_row = grad(lambda theta, row, other: value(self.h(theta, row[None]), other[None]))
        try:
            return vmap(of_row, in_dims=(None, 0, 0))(theta, x, y)
        except RuntimeError:  # a model that branches on its data cannot be vectorised
            return torch.stack([of_row(theta, row, other) for row, other in zip(x, y, strict=True)])


def _integral(gradient: Callable[[float], Tensor], end: Tensor, rise: Tensor) -> Tensor:
    """∫₀¹ gradient(t) dt for each row, with Gauss–Legendre nodes doubled until ⟨integral, end⟩ is the known rise.

    What still misses, as it does across the kinks of a ReLU, is added along `end`.
    """
    for count in NODES:
        integral: Any = sum(weight * gradient(node) for node, weight in _rule(count))
        missing = rise - (integral * end).sum(dim=1)
        if missing.norm() <= TOLERANCE * rise.norm():
            break
    return integral + end * (missing / end.square().sum(dim=1).clamp(min=1e-10))[:, None]


def _rule(count: int) -> Iterator[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True)


def _layers(model: nn.Module) -> list[nn.Module]:
    return [layer for child in model for layer in _layers(child)] if type(model) is nn.Sequential else [model]
