"""What the user states beside the shots: a mean spin from another measurement, and assumptions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import number, real_array
from spintomo.support.errors import InputError, unknown
from spintomo.support.notes import MEAN_SPIN

SYMMETRIC = "symmetric"
_ROUNDED_UP = 1.001  # a mean spin that was given as the nominal j, where the counted one is a little less
_SIGMAS_BEYOND_J = 3


@dataclass(frozen=True, eq=False)
class Premises:
    """``mean_spin`` is the length of <J>, and ``direction`` its unit vector if that was given too."""

    mean_spin: float | None = None
    mean_spin_error: float = 0.0
    direction: np.ndarray | None = None
    symmetric: bool = False

    @classmethod
    def of(cls, j: float, mean_spin: ArrayLike | None, mean_spin_error: float, assume: Iterable[str]) -> "Premises":
        symmetric = SYMMETRIC in _checked_assumptions(assume)
        error = number("mean_spin_error", mean_spin_error, 0)
        if mean_spin is None:
            if error:
                raise InputError("mean_spin_error is the error of mean_spin. Give that too.")
            return cls(symmetric=symmetric)
        given = real_array("mean_spin", mean_spin)
        length = float(given[0] if given.size == 1 else np.linalg.norm(given))
        if given.size not in (1, 3) or not 0 < length <= _ROUNDED_UP * j + _SIGMAS_BEYOND_J * error:
            raise InputError(
                MEAN_SPIN + f" must be a length or a vector, above 0 and up to j = {j:g}, got {mean_spin!r}."
            )
        return cls(length, error, given / length if given.size == 3 else None, symmetric)

    @property
    def assumed_of_the_mean_spin(self) -> tuple[str, ...]:
        if self.mean_spin is None:
            return ()
        return ("given mean spin",) if self.mean_spin_error else ("exact mean spin",)


def assumed_of_the_noise(noise: Noise, shots: Shots) -> tuple[str, ...]:
    """For a figure from which the stated noise is removed."""
    if not Chain.of(noise, shots).blurs:
        return ()
    return ("stated noise",) if shifted_noises(noise) else ("exact noise",)


NO_PREMISES = Premises()
ONE_SPIN = Premises(symmetric=True)


def _checked_assumptions(assume: Iterable[str]) -> list[str]:
    if isinstance(assume, str):
        assume = [assume]
    if not isinstance(assume, Iterable):
        raise InputError(f'assume must be a list such as ["symmetric"], got {assume!r}.')
    names = [str(name).lower() for name in assume]
    for name in names:
        if name != SYMMETRIC:
            raise InputError(unknown("assumption", name, [SYMMETRIC]))
    return names
