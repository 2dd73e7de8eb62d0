"""Minimising -sum_n f_n log p_n(rho) + penalty S(rho || reference), with a bound on what is left.

f_n are the frequencies and S is the relative entropy. The problem is convex in rho. It is solved by
L-BFGS on a factor, rho = T T^dagger / tr, which keeps rho positive and evens out the curvature.
Replacing the log-likelihood by its tangent gives a problem that has a closed-form minimum, and
that minimum lies below the true one. The difference is the bound.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .measurement import Measurement

_MEMORY = 12
_CHECK_EVERY = 4


@dataclass(frozen=True, eq=False)
class Point:
    """A factor of norm one, with the objective and its gradient there."""

    factor: np.ndarray
    value: float
    gradient: np.ndarray
    probabilities: np.ndarray
    misfit: float
    pull: np.ndarray  # minus the gradient of the misfit in rho


@dataclass(frozen=True, eq=False)
class Solution:
    """``gap`` bounds how far the objective is above its minimum."""

    point: Point
    gap: float
    iterations: int
    reason: str


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.vdot(a, b).real)


@dataclass(frozen=True, eq=False)
class Problem:
    measurement: Measurement
    frequencies: np.ndarray
    penalty: float
    log_reference: np.ndarray

    def at(self, factor: np.ndarray) -> Point:
        norm = np.linalg.norm(factor)
        unit = factor / norm
        rho = unit @ unit.conj().T
        probabilities = self.measurement.probabilities(rho)
        value = misfit = -float(np.sum(self.frequencies * np.log(probabilities)))
        pull = self.measurement.adjoint(self.frequencies / probabilities)
        slope = -pull
        if self.penalty:
            weights, vectors = np.linalg.eigh(rho)
            relative = (vectors * np.log(np.maximum(weights, 1e-18))) @ vectors.conj().T - self.log_reference
            value, slope = value + self.penalty * _dot(rho, relative), slope + self.penalty * relative
        moved = slope @ unit
        return Point(factor, value, 2 * (moved - _dot(unit, moved) * unit) / norm, probabilities, misfit, pull)

    def gap(self, point: Point) -> float:
        # tr(rho pull) = 1, so the tangent of the misfit at this point is misfit + 1 - tr(rho' pull).
        levels = np.linalg.eigvalsh(point.pull + self.penalty * self.log_reference)
        top = levels[-1]
        if self.penalty:
            top += self.penalty * np.log(np.exp((levels - top) / self.penalty).sum())
        return max(float(point.value - point.misfit - 1 + top), 0.0)

    def _search(self, point: Point, direction: np.ndarray) -> Point | None:
        slope, length = _dot(point.gradient, direction), 1.0
        for _ in range(12 if slope < 0 else 0):
            trial = self.at(point.factor + length * direction)
            rise, new_slope = trial.value - point.value, _dot(trial.gradient, direction)
            # Near the optimum the values differ by rounding only, and the slope must decide.
            if rise <= 1e-4 * length * slope or (
                rise < 1e-14 * (1 + abs(point.value)) and abs(new_slope) < -0.9 * slope
            ):
                return trial
            length *= np.clip(-0.5 * length * slope / (rise - length * slope), 0.1, 0.5)
        return None

    def solve(self, start: np.ndarray, tolerance: float, most: int, report: Callable[[float], None]) -> Solution:
        """Iterate from a factor until the bound falls below ``tolerance``; ``report`` sees each bound."""
        point, history = self.at(start), deque[tuple[np.ndarray, np.ndarray, float]](maxlen=_MEMORY)
        for iteration in range(most):
            if iteration % _CHECK_EVERY == 0:
                report(gap := self.gap(point))
                if gap <= tolerance:
                    return Solution(point, gap, iteration, "the bound is within the tolerance")
            direction, shares = -point.gradient, []
            for step, change, curvature in reversed(history):
                shares.append(_dot(step, direction) / curvature)
                direction -= shares[-1] * change
            direction *= (
                history[-1][2] / _dot(history[-1][1], history[-1][1]) if history else 0.25 / (1 + 10 * self.penalty)
            )
            for (step, change, curvature), share in zip(history, reversed(shares)):
                direction += (share - _dot(change, direction) / curvature) * step
            found = self._search(point, direction)
            if found is None:
                if not history:
                    return Solution(point, self.gap(point), iteration, "rounding error stops further progress")
                history.clear()
                continue
            step, change = found.factor - point.factor, found.gradient - point.gradient
            if (curvature := _dot(step, change)) > 0:
                history.append((step, change, curvature))
            point = found
        return Solution(point, self.gap(point), most, "max_iterations was reached")
