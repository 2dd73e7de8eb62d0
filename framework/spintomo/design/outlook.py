"""What a design will give."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .power_curve import PowerCurve

Answer = Literal["shots", "error of the squeezing", "error of the fidelity", "Wigner error"]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The ``value`` of the ``answer``, and in the ``budget`` what it would be without each imperfection.

    ``floor`` is what more shots cannot pass: an error, or the value of a claim. Only a claim has a ``power``.
    """

    answer: Answer
    value: float
    budget: dict[str, float]
    floor: float | None
    power: float | None = None
    power_curve: PowerCurve | None = None

    def error_with(self, times_the_shots: np.ndarray) -> np.ndarray:
        floor = self.floor or 0.0
        return np.sqrt(max(self.value**2 - floor**2, 0) / times_the_shots + floor**2)
