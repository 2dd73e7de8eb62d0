"""Comparisons that hold a stated false-alarm rate, and know when the data are too few."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from spintomo.plugin import Check, Finding, Study

ROUNDING = 1e-10  # the most that rounding may leave in a figure of size one, at any j
FEWEST_REPEATS = 8  # with fewer, their scatter says too little of the standard error
TINY = 1e-300  # stands in for a zero by which one would divide
LOG_PLOT_FLOOR = 1e-18  # where an error of zero is drawn on a logarithmic axis: below any rounding error

_SPARE_REPEATS = 1.5  # over those that would just settle a finding, so that they mostly do
_NORMAL_DOF = 1e9  # degrees of freedom at which Student's t is the normal distribution

_Status = Literal["passed", "failed", "inconclusive"]


class StatisticalCheck(Check):
    false_alarm: float = Field(1e-3, gt=0, lt=0.5, description="chance that the whole check fails when all is right")

    def judge(self, tests: int) -> "Judge":
        """A judge for ``tests`` findings, which share the false-alarm rate evenly."""
        return Judge(self.false_alarm / max(tests, 1))

    @property
    def rate(self) -> str:
        """The false-alarm rate in words, for the basis of a verdict."""
        return f"a false-alarm rate of {self.false_alarm:g} for the whole check (Bonferroni over all that it tests)"


def _factor_to_fit(tolerance: ArrayLike, room: ArrayLike) -> float | None:
    """By which the repeats must grow for any one statistical tolerance to fit into its room; None if there is none."""
    tolerance, room = np.broadcast_arrays(tolerance, room)
    has_room = room > ROUNDING
    if not has_room.any():
        return None
    return _SPARE_REPEATS * float(np.min(tolerance[has_room] / room[has_room])) ** 2


class Judge:
    """Makes findings, each of which fails by chance at the rate ``false_alarm``."""

    def __init__(self, false_alarm: float) -> None:
        self.false_alarm = false_alarm

    def threshold(self, count: int = 1, dof: float = math.inf) -> float:
        """The multiple of the standard error that none of ``count`` right values exceeds, at the rate."""
        from scipy.special import stdtrit

        one_tail = self.false_alarm / (2 * count)
        return float(-stdtrit(min(dof, _NORMAL_DOF), one_tail))

    def agree(
        self,
        label: str,
        measured: ArrayLike,
        predicted: ArrayLike,
        error: ArrayLike,
        *,
        no_effect: ArrayLike | None,
        dof: float = math.inf,
        allowance: ArrayLike = ROUNDING,
    ) -> Finding:
        """Whether all values match, each within threshold x error + allowance; reports the worst.

        A match is inconclusive unless the ``no_effect`` values lie over two tolerances from the
        prediction, so that no measurement could have matched both.
        """
        arrays = np.broadcast_arrays(measured, predicted, error, allowance)
        measured, predicted, error, allowance = (array.ravel() for array in arrays)
        tolerance = self.threshold(measured.size, dof) * error + allowance
        misses = np.abs(measured - predicted)
        worst = int(np.argmax(misses / tolerance))
        matches = misses[worst] <= tolerance[worst]
        resolved = no_effect is None or np.any(np.abs(predicted - np.ravel(no_effect)) > 2 * tolerance)

        status: _Status
        if not matches:
            status = "failed"
        elif resolved:
            status = "passed"
        else:
            status = "inconclusive"
        if measured.size > 1:
            label += f" (the worst of {measured.size})"
        finding = Finding(label, predicted[worst], measured[worst], error[worst], tolerance[worst], status)
        if status != "inconclusive" or no_effect is None:
            return finding
        room = np.abs(predicted - np.ravel(no_effect)) / 2 - allowance
        return replace(finding, repeats_factor=_factor_to_fit(tolerance - allowance, room))

    def agree_in_scale(
        self, label: str, measured: np.ndarray, predicted: np.ndarray, error: np.ndarray, dof: float
    ) -> Finding:
        """`agree` for means of squares, whose skew a cube root removes. No effect is a factor of two."""
        # The cube root, shifted and scaled to have the value and the slope of the identity at the prediction.
        straightened = predicted * (3 * np.cbrt(measured / predicted) - 2)
        error_at_prediction = predicted * (error / np.maximum(measured, TINY))
        finding = self.agree(
            label, straightened, predicted, error_at_prediction, no_effect=2 * predicted, dof=dof, allowance=TINY
        )
        worst = np.argmin(np.abs(straightened - finding.measured))
        return replace(finding, measured=float(measured[worst]))

    def exceeds(self, label: str, measured: float, bound: float, error: float, dof: float = math.inf) -> Finding:
        """Whether a value lies significantly above a bound; it fails if significantly below."""
        tolerance = self.threshold(1, dof) * error
        status: _Status
        if measured > bound + tolerance:
            status = "passed"
        elif measured < bound - tolerance:
            status = "failed"
        else:
            status = "inconclusive"
        factor = _factor_to_fit(tolerance, abs(measured - bound)) if status == "inconclusive" else None
        label += " (must exceed the prediction)"
        return Finding(label, bound, float(measured), float(error), tolerance, status, factor)

    def within(
        self, label: str, measured: float, limits: tuple[float, float], error: float, dof: float = math.inf
    ) -> Finding:
        """Whether a value lies significantly between two limits; it fails if significantly outside."""
        low, high = limits
        margin = self.exceeds(label, min(measured - low, high - measured), 0, error, dof)
        return replace(margin, label=label, predicted=(low + high) / 2, measured=measured, tolerance=(high - low) / 2)


def exact(label: str, measured: float, predicted: float = 0.0, tolerance: float = ROUNDING) -> Finding:
    """A comparison with no statistics in it."""
    status: _Status = "passed" if abs(measured - predicted) <= tolerance else "failed"
    return Finding(label, float(predicted), float(measured), None, float(tolerance), status)


def too_few(label: str, repeats: int) -> Finding:
    """What stands in for a finding that would need more repeats."""
    label += ": too few repeats to estimate a scatter"
    return Finding(
        label, FEWEST_REPEATS, repeats, status="inconclusive", repeats_factor=FEWEST_REPEATS / max(repeats, 1)
    )


def count_estimates(study: Study) -> int:
    """The number of pairs of a cell and an estimator."""
    return sum(len(cell.estimators) for cell in study.cells)


def log_slope(x: ArrayLike, y: np.ndarray, error: np.ndarray) -> tuple[float, float]:
    """The slope of log y against log x, and its standard error."""
    centred = np.log(x) - np.mean(np.log(x))
    gain = centred / np.sum(centred**2)
    return float(gain @ np.log(y)), float(np.linalg.norm(gain * error / y))


class Running:
    """The mean and variance of a stream of arrays, in constant memory."""

    def __init__(self, samples: Iterator[ArrayLike] | None = None) -> None:
        self.count = 0
        self.mean: Any = 0.0
        self._squares: Any = 0.0
        if samples is not None:
            for sample in samples:
                self.add(sample)

    def add(self, sample: ArrayLike) -> None:
        """Welford's update."""
        step = np.asarray(sample) - self.mean
        self.count += 1
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step**2 * (1 - 1 / self.count)

    @property
    def variance(self) -> Any:
        return self._squares / max(self.count - 1, 1)

    @property
    def error(self) -> Any:
        """The standard error of the mean."""
        return np.sqrt(self.variance / self.count)
