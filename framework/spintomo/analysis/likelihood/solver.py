"""Minimising -sum_n f_n log p_n(rho) + penalty S(rho || reference), with a bound on what is left.

f_n are the frequencies and S is the relative entropy. The problem is convex in rho. It is solved by
L-BFGS on a factor, rho = T T^dagger / tr, which keeps rho positive and evens out the curvature.
Replacing the log-likelihood by its tangent gives a problem that has a closed-form minimum, and
that minimum lies below the true one. The difference is the bound.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .measurement import AnyMeasurement

_MEMORY = 12  # past steps from which L-BFGS estimates the curvature; 3 to 20 are usual
_CHECK_EVERY = 4  # iterations between bounds, each of which takes a diagonalisation
_SMALLEST_WEIGHT = 1e-18  # stands in for an eigenvalue of rho that rounding has left at or below zero
_FIRST_STEP = 0.25  # times the gradient; without a penalty this is the diluted R rho R step (1 + R) / 2
_PENALTY_STIFFNESS = 10  # about the size of log rho, by which a penalty shortens that step

# The line search; see Nocedal and Wright, Numerical Optimization, chapter 3.
_MOST_TRIALS = 12  # by then the step is at most 1/4000 of what was proposed
_SUFFICIENT_DECREASE = 1e-4  # the share of the fall along the tangent that a step must reach
_SUFFICIENT_FLATTENING = 0.9  # the share of the slope that may be left
_ROUNDING = 1e-14  # relative error of the objective
_SHORTENING = (0.1, 0.5)  # limits of the factor from one trial's length to the next


@dataclass(frozen=True, eq=False)
class Point:
    """A factor, of a norm near one, with the objective and its gradient there."""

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
class _Step:
    """One iteration's change of the factor and of the gradient, and their product."""

    move: np.ndarray
    gradient_change: np.ndarray
    curvature: float


class _History:
    """The recent steps, from which L-BFGS estimates the inverse Hessian."""

    def __init__(self, first_scale: float) -> None:
        self.steps: deque[_Step] = deque(maxlen=_MEMORY)
        self._first_scale = first_scale

    def record(self, before: Point, after: Point) -> None:
        move = after.factor - before.factor
        gradient_change = after.gradient - before.gradient
        curvature = _dot(move, gradient_change)
        if curvature > 0:  # any other step would spoil the estimate's positivity
            self.steps.append(_Step(move, gradient_change, curvature))

    def _scale(self) -> float:
        """The inverse Hessian in the directions that no step has explored."""
        if not self.steps:
            return self._first_scale
        last = self.steps[-1]
        return last.curvature / _dot(last.gradient_change, last.gradient_change)

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        """The estimate of Newton's step, by the two-loop recursion."""
        direction = -gradient
        shares = []
        for step in reversed(self.steps):
            share = _dot(step.move, direction) / step.curvature
            direction -= share * step.gradient_change
            shares.append(share)
        direction *= self._scale()
        for step, share in zip(self.steps, reversed(shares)):
            correction = share - _dot(step.gradient_change, direction) / step.curvature
            direction += correction * step.move
        return direction


class Objective(ABC):
    """A convex function of a state, seen through a factor of that state. The factor may be an array of any shape."""

    @property
    def first_step(self) -> float:
        """Times the gradient, before any curvature is known."""
        return _FIRST_STEP

    @abstractmethod
    def at(self, factor: np.ndarray) -> Point:
        """The objective and its gradient at a factor of any norm."""

    @abstractmethod
    def gap(self, point: Point) -> float:
        """A bound on how far the objective at this point is above its minimum."""

    def _search(self, point: Point, direction: np.ndarray) -> Point | None:
        """A better point along the direction, or None if none is found."""
        slope = _dot(point.gradient, direction)
        leads_downhill = slope < 0
        if not leads_downhill:
            return None
        length = 1.0
        for _ in range(_MOST_TRIALS):
            trial = self.at(point.factor + length * direction)
            rise = trial.value - point.value
            if rise <= _SUFFICIENT_DECREASE * length * slope:
                return trial
            # Near the optimum the values differ by rounding only, and the slope must decide.
            is_level = rise < _ROUNDING * (1 + abs(point.value))
            is_flatter = abs(_dot(trial.gradient, direction)) < _SUFFICIENT_FLATTENING * abs(slope)
            if is_level and is_flatter:
                return trial
            to_minimum_of_parabola = -0.5 * length * slope / (rise - length * slope)
            length *= np.clip(to_minimum_of_parabola, *_SHORTENING)
        return None

    def solve(self, start: np.ndarray, tolerance: float, most: int, report: Callable[[float], None]) -> Solution:
        """Iterate from a factor until the bound falls below ``tolerance``; ``report`` sees each bound."""
        point = self.at(start)
        history = _History(first_scale=self.first_step)
        for iteration in range(most):
            if iteration % _CHECK_EVERY == 0:
                gap = self.gap(point)
                report(gap)
                if gap <= tolerance:
                    return Solution(point, gap, iteration, "the bound is within the tolerance")
            found = self._search(point, history.direction(point.gradient))
            if found is not None:
                history.record(point, found)
                point = found
            elif history.steps:
                history.steps.clear()  # try again along the plain gradient
            else:
                return Solution(point, self.gap(point), iteration, "rounding error stops further progress")
        return Solution(point, self.gap(point), most, "max_iterations was reached")


@dataclass(frozen=True, eq=False)
class Problem(Objective):
    """The objective for one set of frequencies; ``log_reference`` is the matrix logarithm of the reference."""

    measurement: AnyMeasurement
    frequencies: np.ndarray
    penalty: float
    log_reference: np.ndarray

    @property
    def first_step(self) -> float:
        return _FIRST_STEP / (1 + _PENALTY_STIFFNESS * self.penalty)

    def _log_ratio(self, rho: np.ndarray) -> np.ndarray:
        """log rho - log reference, whose mean in rho is the relative entropy."""
        weights, vectors = np.linalg.eigh(rho)
        log_weights = np.log(np.maximum(weights, _SMALLEST_WEIGHT))
        return (vectors * log_weights) @ vectors.conj().T - self.log_reference

    def at(self, factor: np.ndarray) -> Point:
        """The objective and its gradient at a factor of any norm."""
        norm = np.linalg.norm(factor)
        unit = factor / norm
        rho = unit @ unit.conj().T
        probabilities = self.measurement.probabilities(rho)
        misfit = -float(np.sum(self.frequencies * np.log(probabilities)))
        pull = self.measurement.adjoint(self.frequencies / probabilities)

        value = misfit
        gradient_in_rho = -pull
        if self.penalty:
            log_ratio = self._log_ratio(rho)
            value += self.penalty * _dot(rho, log_ratio)
            gradient_in_rho = gradient_in_rho + self.penalty * log_ratio

        # The objective does not depend on the norm, so the part along the factor itself is removed.
        moved = gradient_in_rho @ unit
        gradient = 2 * (moved - _dot(unit, moved) * unit) / norm
        return Point(factor, value, gradient, probabilities, misfit, pull)

    def gap(self, point: Point) -> float:
        """A bound on how far the objective at this point is above its minimum."""
        # tr(rho pull) = 1, so the tangent of the misfit at this point is misfit + 1 - tr(rho' pull).
        levels = np.linalg.eigvalsh(point.pull + self.penalty * self.log_reference)
        largest_gain = levels[-1]  # of tr(rho' pull) - penalty S(rho' || reference), over all rho'
        if self.penalty:
            largest_gain += self.penalty * np.log(np.exp((levels - levels[-1]) / self.penalty).sum())
        return max(float(point.value - point.misfit - 1 + largest_gain), 0.0)
