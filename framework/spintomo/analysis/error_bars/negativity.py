"""Where on a map the Wigner function is significantly negative."""

from dataclasses import dataclass

import numpy as np

from spintomo.tomography.view import View

from .uncertainty import Uncertainty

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


def find_negativity(errors: Uncertainty, view: View) -> NegativePoints:
    x, y, theta, phi = view.grid(_TESTED_POINTS)
    rows, columns = np.nonzero(errors.negative(theta, phi, _FALSE_ALARM))
    return NegativePoints(np.array([x[columns], y[rows]]), theta.size, _FALSE_ALARM)
