"""Radial-basis networks in PyTorch, one for each series, computed side by side.

This is the only module that imports torch. Arrays go in and come out as NumPy.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ..features import FeatureError

Array = NDArray[np.float64]

# Wide units start out nearly linear, which is the right first guess for a sampled signal.
FIRST_WIDTH = 3.0
RIDGE = 1e-10
# Resilient backpropagation, with Riedmiller and Braun's factors.
FIRST_STEP, LEAST_STEP, MOST_STEP, GROW, SHRINK = 0.05, 1e-6, 1.0, 1.2, 0.5


@dataclass(frozen=True)
class Stopping:
    goal: float
    tolerance: float
    patience: int
    max_epochs: int


class Trained(NamedTuple):
    units: Array
    """series x hidden x (inputs + 1): each unit's centre, then the log of its width."""
    weights: Array
    """series x (hidden + 1): the output layer, with the bias last."""
    curves: Array
    """series x 2 x max_epochs: training and validation error; NaN after a series has stopped."""
    stops: NDArray[np.str_]


def check_device(device: str) -> None:
    """Refuse a device that this machine lacks, or that cannot compute in double precision."""
    try:
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        raise FeatureError(
            f"device must be cpu, or a device of this machine with double precision such as cuda, "
            f"got {device!r} ({str(error).splitlines()[0][:120]}). Use device=cpu."
        ) from error


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads split sums differently, and the result must not depend on the number of workers."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _expand(past: torch.Tensor) -> torch.Tensor:
    """Rows x, |x|^2 and 1, so that one matrix product gives every unit's squared distance."""
    squares = past.square().sum(1, keepdim=True)
    return torch.cat([past, squares, torch.ones_like(squares)], 1)


def _hidden(units: torch.Tensor, expanded: torch.Tensor) -> torch.Tensor:
    """exp(-|x - centre|^2 / (2 width^2)) for each unit, then a row of ones for the bias."""
    centres, log_widths = units[..., :-1], units[..., -1:]
    squares = centres.square().sum(2, keepdim=True)
    terms = torch.cat([-2 * centres, torch.ones_like(squares), squares], 2)
    exponents = terms * (-0.5 * torch.exp(-2 * log_widths))
    return torch.exp(torch.nn.functional.pad(exponents, (0, 0, 0, 1)) @ expanded)


class _Examples(NamedTuple):
    expanded: torch.Tensor
    targets: torch.Tensor
    present: torch.Tensor

    @classmethod
    def of(cls, examples: Array, device: str) -> "_Examples":
        values = torch.tensor(examples, device=device)
        present = values.isfinite().all(1, keepdim=True)
        values = values.where(present, 0.0)
        return cls(_expand(values[:, :-1]), values[:, -1:].contiguous(), present.double())

    def hidden(self, units: torch.Tensor) -> torch.Tensor:
        return _hidden(units, self.expanded) * self.present

    def error(self, hidden: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        return (weights @ hidden - self.targets).square().sum((1, 2)) / self.present.sum((1, 2))

    def best_weights(self, hidden: torch.Tensor) -> torch.Tensor:
        gram = hidden @ hidden.mT
        gram.diagonal(dim1=1, dim2=2).add_(RIDGE * hidden.shape[2])
        return torch.linalg.solve(gram, hidden @ self.targets.mT).mT

    def keep(self, rows: torch.Tensor) -> "_Examples":
        return _Examples(*(part[rows] for part in self))


@_one_thread()
@torch.enable_grad()
def train(
    training: Array, validation: Array, centres: Array, stopping: Stopping, device: str
) -> Trained:
    """Train on examples shaped series x (inputs + 1) x count, whose last row is the target.

    Each epoch solves the linear output layer exactly, and backpropagates the remaining error to
    the centres and widths. A series keeps the network of its least validation error.
    """
    count, hidden_units, inputs = centres.shape
    log_widths = np.full((count, hidden_units, 1), np.log(FIRST_WIDTH * np.sqrt(inputs)))
    best = Trained(
        units=np.concatenate([centres, log_widths], axis=2),
        weights=np.zeros((count, hidden_units + 1)),
        curves=np.full((count, 2, stopping.max_epochs), np.nan),
        stops=np.full(count, "max_epochs"),
    )
    taught, unseen = _Examples.of(training, device), _Examples.of(validation, device)
    units = torch.tensor(best.units, device=device)
    steps, last_signs = torch.full_like(units, FIRST_STEP), torch.zeros_like(units)
    active = np.arange(count)

    for epoch in range(stopping.max_epochs):
        hidden = taught.hidden(units.requires_grad_())
        weights = taught.best_weights(hidden.detach())
        loss = taught.error(hidden, weights)
        (gradient,) = torch.autograd.grad(loss.sum(), units)
        units = units.detach()

        errors = torch.stack([loss.detach(), unseen.error(unseen.hidden(units), weights)], 1)
        best.curves[active, :, epoch] = errors.sqrt().cpu().numpy()
        curves = best.curves[active, :, : epoch + 1]
        improved = curves[:, 1].argmin(axis=1) == epoch
        best.units[active[improved]] = units.cpu().numpy()[improved]
        best.weights[active[improved]] = weights.cpu().numpy()[improved, 0]

        signs = gradient.sign()
        flipped, held = signs * last_signs < 0, signs * last_signs > 0
        steps = torch.where(flipped, steps * SHRINK, torch.where(held, steps * GROW, steps))
        steps, last_signs = steps.clamp(LEAST_STEP, MOST_STEP), signs.masked_fill(flipped, 0)
        units = units - last_signs * steps

        reasons = stop_reasons(curves, stopping)
        stopped = reasons != ""
        if stopped.any():
            best.stops[active[stopped]] = reasons[stopped]
            active, rows = active[~stopped], torch.as_tensor(~stopped, device=device)
            units, steps, last_signs = units[rows], steps[rows], last_signs[rows]
            taught, unseen = taught.keep(rows), unseen.keep(rows)
        if not len(active):
            break
    return best


def stop_reasons(curves: Array, stopping: Stopping) -> NDArray[np.str_]:
    """For curves so far (series x 2 x epochs), the rule that ends each series' training, or ""."""
    training, validation = curves[:, 0], curves[:, 1]
    least = validation.min(axis=1)
    least_before = validation[:, : -stopping.patience].min(axis=1, initial=np.inf)
    stalled = least >= least_before * (1 - stopping.tolerance)
    rose = validation[:, -1] > least * (1 + stopping.tolerance)
    by_validation = np.where(stalled, np.where(rose, "rose", "levelled"), "")
    return np.where(training[:, -1] <= stopping.goal, "zero", by_validation)


@_one_thread()
def run(units: Array, weights: Array, past: Array, steps: int, device: str) -> Array:
    """From `past` (series x inputs x count), feed each network its own output `steps` times."""
    layer, output, state = (torch.tensor(part, device=device) for part in (units, weights, past))
    inputs = state.shape[1]
    for _ in range(steps):
        following = output[:, None] @ _hidden(layer, _expand(state[:, -inputs:]))
        state = torch.cat([state, following], 1)
    return state[:, inputs:].cpu().numpy()
