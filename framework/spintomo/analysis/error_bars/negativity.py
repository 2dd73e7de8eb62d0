"""Where on a map the Wigner function is significantly negative."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots
from spintomo.tomography.view import View

from .uncertainty import Uncertainty, confirmed_as_negative

_TESTED_POINTS = 41  # along the short side of a map; more would cost power, and the crosses would touch
_FALSE_ALARM = 0.05  # for the whole map


@dataclass(frozen=True, eq=False)
class NegativePoints:
    """``marks`` are the map coordinates [2, point] of the significant points, out of ``tested`` ones."""

    marks: np.ndarray
    tested: int
    false_alarm: float

    @property
    def significant(self) -> int:
        return self.marks.shape[1]


def _on_the_map(view: View, is_negative: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> NegativePoints:
    x, y, theta, phi = view.grid(_TESTED_POINTS)
    rows, columns = np.nonzero(is_negative(theta, phi))
    return NegativePoints(np.array([x[columns], y[rows]]), theta.size, _FALSE_ALARM)


def find_negativity(errors: Uncertainty, view: View) -> NegativePoints:
    return _on_the_map(view, lambda theta, phi: errors.negative(theta, phi, _FALSE_ALARM))


def negativity_of_a_biased_estimate(estimate: Estimate, shots: Shots, view: View) -> NegativePoints:
    """It needs no bootstrap, since a linear estimate confirms each mark."""

    def is_negative(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        marked = confirmed_as_negative(estimate, shots, theta.ravel(), phi.ravel(), _FALSE_ALARM / theta.size)
        return marked.reshape(theta.shape)

    return _on_the_map(view, is_negative)
