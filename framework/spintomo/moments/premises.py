"""What the user states beside the shots: a mean spin from another measurement, and assumptions."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.estimate import Hemisphere
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import number, real_array
from spintomo.support.errors import InputError, unknown
from spintomo.support.notes import MEAN_SPIN

SYMMETRIC = "symmetric"
PHASE_SYMMETRIC = "phase-symmetric"
UNIFORM_NOISE = "uniform-noise"
STABLE = "stable"
COUNTS_ARE_ATOMS = "counts-are-atoms"
POOLED = "one state at every atom number"  # no user states this one
ASSUMPTIONS = (SYMMETRIC, PHASE_SYMMETRIC, UNIFORM_NOISE, STABLE, COUNTS_ARE_ATOMS)
_ROUNDED_UP = 1.001  # a mean spin that was given as the nominal j, where the counted one is a little less
_SIGMAS_BEYOND_J = 3


@dataclass(frozen=True, eq=False)
class Premises:
    """``mean_spin`` is the length of <J>, and ``direction`` its unit vector if that was given too.

    symmetric: the atoms form one spin.
    phase_symmetric: the state is unchanged by turns about z.
    uniform_noise: no axis has noise that is not stated, so a variance may be extrapolated between axes.
    stable: nothing drifts between one axis and the next.
    counts_are_atoms: the outcomes are in units of atoms and every bit is one, however they look.
    hemisphere: the side of the plane of the axes on which the state lies.
    """

    mean_spin: float | None = None
    mean_spin_error: float = 0.0
    direction: np.ndarray | None = None
    symmetric: bool = False
    phase_symmetric: bool = False
    uniform_noise: bool = False
    stable: bool = False
    hemisphere: str | None = None
    counts_are_atoms: bool = False

    @classmethod
    def of(
        cls,
        j: float,
        mean_spin: ArrayLike | None,
        mean_spin_error: float,
        assume: Iterable[str],
        hemisphere: str | None = None,
        j_error: float = 0.0,
    ) -> "Premises":
        assumed = checked_assumptions(assume)
        hemisphere = hemisphere.strip().lower() if isinstance(hemisphere, str) else hemisphere
        if hemisphere is not None and hemisphere not in get_args(Hemisphere):
            raise InputError(unknown("hemisphere", hemisphere, get_args(Hemisphere)))
        without_a_mean_spin = cls(
            symmetric=SYMMETRIC in assumed,
            phase_symmetric=PHASE_SYMMETRIC in assumed,
            uniform_noise=UNIFORM_NOISE in assumed,
            stable=STABLE in assumed,
            hemisphere=hemisphere,
            counts_are_atoms=COUNTS_ARE_ATOMS in assumed,
        )
        error = number("mean_spin_error", mean_spin_error, 0)
        if mean_spin is None:
            if error:
                raise InputError("mean_spin_error is the error of mean_spin. Give that too.")
            return without_a_mean_spin
        given = real_array("mean_spin", mean_spin)
        length = float(given[0] if given.size == 1 else np.linalg.norm(given))
        if given.size not in (1, 3) or not 0 < length <= _ROUNDED_UP * j + _SIGMAS_BEYOND_J * np.hypot(error, j_error):
            raise InputError(
                MEAN_SPIN + f" must be a length or a vector, above 0 and up to j = {j:g}, got {mean_spin!r}."
            )
        direction = given / length if given.size == 3 else None
        return replace(without_a_mean_spin, mean_spin=length, mean_spin_error=error, direction=direction)

    def without(self, assumptions: Collection[str]) -> "Premises":
        return replace(
            self,
            symmetric=self.symmetric and SYMMETRIC not in assumptions,
            phase_symmetric=self.phase_symmetric and PHASE_SYMMETRIC not in assumptions,
            uniform_noise=self.uniform_noise and UNIFORM_NOISE not in assumptions,
            stable=self.stable and STABLE not in assumptions,
        )

    @property
    def assumed_of_the_phase(self) -> tuple[str, ...]:
        return (PHASE_SYMMETRIC,) if self.phase_symmetric else ()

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


def checked_assumptions(assume: Iterable[str]) -> list[str]:
    if isinstance(assume, str):
        assume = [assume]
    if not isinstance(assume, Iterable):
        raise InputError(f'assume must be a list such as ["symmetric"], got {assume!r}.')
    names = [str(name).lower() for name in assume]
    for name in names:
        if name not in ASSUMPTIONS:
            raise InputError(unknown("assumption", name, ASSUMPTIONS))
    return names
