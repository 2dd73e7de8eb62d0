"""Whether the atoms form one spin: they do exactly if <J^2> = <j(j+1)>."""

import numpy as np

from .held_out import HeldOutMoments
from .spin_statistics import Spin
from .statistic import Statistic

_FALSE_ALARM = 1e-3  # for overruling the user, or withholding a figure
_ROUNDING = 1e-7  # of the deficit
_ROUNDED_MEAN_SPIN = 2e-3  # of j: a given mean spin may have three digits and no error


def _measured_deficit(spin: Spin) -> float:
    return 1 - float(np.trace(spin.second)) / spin.largest_total


def _least_deficit(spin: Spin) -> float:
    """From axes in a plane: the spin along its normal cannot add more than j^2."""
    return 1 - (float(np.trace(spin.second)) + spin.j_squared) / spin.largest_total


def spin_deficit(moments: HeldOutMoments) -> Statistic | None:
    """Return the `Statistic` of 1 - <J^2> / <j(j+1)> from the ``moments``; None if the axes say nothing of it.

    It is only a lower bound unless ``moments.measures_total``.
    """
    statistics = moments.of_all_shots
    if statistics.largest_j < 1:  # a single atom is always symmetric
        return Statistic(0.0, 0.0)
    if statistics.measures_total:
        return statistics.measure(_measured_deficit)
    if statistics.geometry.sees_whole_plane:
        return statistics.measure(_least_deficit)
    return None


def refuting_deficit(moments: HeldOutMoments) -> Statistic | None:
    """`spin_deficit`, if it is beyond doubt."""
    deficit = spin_deficit(moments)
    if deficit is None or deficit.lower(_FALSE_ALARM) <= _ROUNDING:
        return None
    return deficit


def refutes_one_hemisphere(moments: HeldOutMoments) -> bool:
    """Whether a given mean spin is too short for a symmetric spin on one side of the plane of the axes.

    Along the normal 0 <= Jn <= j, so j <Jn> >= <Jn^2>, which is j(j+1) less what the plane holds.
    """
    if moments.premises.mean_spin is None or not moments.of_all_shots.geometry.sees_whole_plane:
        return False

    def margin(spin: Spin) -> float:
        along_the_normal = spin.largest_total - float(np.trace(spin.second))
        return (np.sqrt(spin.j_squared) * spin.given_length - along_the_normal) / spin.largest_total

    return moments.measure(margin, use_all=True).upper(_FALSE_ALARM) < -_ROUNDED_MEAN_SPIN
