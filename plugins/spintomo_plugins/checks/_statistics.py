"""Comparisons that hold a stated false-alarm rate, and know when the data are too few."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from spintomo.plugin import Check, Finding

ROUNDING = 1e-10
FEWEST_REPEATS = 8


class StatisticalCheck(Check):
    false_alarm: float = Field(1e-3, gt=0, lt=0.5, description="chance that the whole check fails when all is right")

    def judge(self, tests: int) -> "Judge":
        """A judge for ``tests`` findings, which share the false-alarm rate evenly."""
        return Judge(self.false_alarm / max(tests, 1))

    @property
    def rate(self) -> str:
        return f"a false-alarm rate of {self.false_alarm:g} for the whole check (Bonferroni over all that it tests)"


class Judge:
    def __init__(self, false_alarm: float) -> None:
        self.false_alarm = false_alarm

    def threshold(self, count: int = 1, dof: float = math.inf) -> float:
        """The multiple of the standard error that none of ``count`` right values exceeds, at the rate."""
        from scipy.special import stdtrit

        return float(-stdtrit(min(dof, 1e9), self.false_alarm / (2 * count)))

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
        measured, predicted, error, allowance = map(
            np.ravel, np.broadcast_arrays(measured, predicted, error, allowance)
        )
        tolerance = self.threshold(measured.size, dof) * error + allowance
        worst = int(np.argmax(np.abs(measured - predicted) / tolerance))
        resolved = no_effect is None or np.any(np.abs(predicted - np.ravel(no_effect)) > 2 * tolerance)
        matches = abs(measured[worst] - predicted[worst]) <= tolerance[worst]
        status: Any = ("passed" if resolved else "inconclusive") if matches else "failed"
        label += f" (the worst of {measured.size})" if measured.size > 1 else ""
        return Finding(label, predicted[worst], measured[worst], error[worst], tolerance[worst], status)

    def agree_in_scale(
        self, label: str, measured: np.ndarray, predicted: np.ndarray, error: np.ndarray, dof: float
    ) -> Finding:
        """`agree` for means of squares, whose skew a cube root removes. No effect is a factor of two."""
        straightened = predicted * (3 * np.cbrt(measured / predicted) - 2)
        relative = error / np.maximum(measured, 1e-300)
        finding = self.agree(
            label, straightened, predicted, predicted * relative, no_effect=2 * predicted, dof=dof, allowance=1e-300
        )
        return replace(finding, measured=float(measured[np.argmin(np.abs(straightened - finding.measured))]))

    def exceeds(self, label: str, measured: float, bound: float, error: float, dof: float = math.inf) -> Finding:
        """Whether a value lies significantly above a bound; it fails if significantly below."""
        tolerance = self.threshold(1, dof) * error
        status: Any = "passed" if measured > bound + tolerance else "inconclusive"
        status = "failed" if measured < bound - tolerance else status
        return Finding(f"{label} (must exceed the prediction)", bound, float(measured), float(error), tolerance, status)


def exact(label: str, measured: float, predicted: float = 0.0, tolerance: float = ROUNDING) -> Finding:
    """A comparison with no statistics in it."""
    status: Any = "passed" if abs(measured - predicted) <= tolerance else "failed"
    return Finding(label, float(predicted), float(measured), None, float(tolerance), status)


def too_few(label: str, repeats: int) -> Finding:
    return Finding(f"{label}: too few repeats to estimate a scatter", FEWEST_REPEATS, repeats, status="inconclusive")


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
        for sample in samples or ():
            self.add(sample)

    def add(self, sample: ArrayLike) -> None:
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
