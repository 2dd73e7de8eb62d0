"""Whether the atoms form one spin: they do exactly if <J^2> = <j(j+1)>."""

import numpy as np

from .held_out import HeldOutMoments, Spin
from .statistic import Statistic

_FALSE_ALARM = 1e-3  # for overruling the user, or withholding a figure
_ROUNDING = 1e-7  # of the deficit


def _measured_deficit(spin: Spin) -> float:
    return 1 - float(np.trace(spin.second)) / spin.largest_total


def _least_deficit(spin: Spin) -> float:
    """From axes in a plane: the spin along its normal cannot add more than j^2."""
    return 1 - (float(np.trace(spin.second)) + spin.j_squared) / spin.largest_total


def spin_deficit(moments: HeldOutMoments) -> Statistic | None:
    """1 - <J^2> / <j(j+1)>; a lower bound on it unless ``moments.measures_total``; None if there is none."""
    if moments.measures_total:
        return moments.measure(_measured_deficit, use_all=True)
    if moments.geometry.sees_whole_plane:
        return moments.measure(_least_deficit, use_all=True)
    return None


def rejects_symmetry(moments: HeldOutMoments) -> bool:
    deficit = spin_deficit(moments)
    return deficit is not None and deficit.lower(_FALSE_ALARM) > _ROUNDING
