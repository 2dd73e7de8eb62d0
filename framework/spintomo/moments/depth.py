"""The depth of entanglement that held-out shots certify, near a coherent state or near a Dicke state."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .entanglement import dicke_depth, entanglement_depth
from .held_out import HeldOutMoments, Spin
from .narrow_axis import narrowest_axis, squeezed_axis
from .statistic import Statistic

_POLARISED = 0.5  # share of j, from which the mean spin serves better than the second moments across the axis


@dataclass(frozen=True, eq=False)
class CertifiedDepth:
    """At least so many ``atoms`` are entangled. ``margin`` is negative if any are."""

    atoms: int
    axis: np.ndarray
    uses_mean_spin: bool
    margin: Statistic


def wineland_margin(spin: Spin, axis: np.ndarray) -> float:
    """Not negative without entanglement."""
    return spin.variance(axis) - spin.squared_mean_across(axis) / (2 * spin.j)


def dicke_margin(moments: HeldOutMoments, spin: Spin, axis: np.ndarray) -> float:
    """The same for (N - 1) V >= <J^2 across the axis> - N/2, with the largest N that occurs."""
    across = moments.total(spin) - float(axis @ spin.second @ axis)
    return spin.variance(axis) - (across - spin.j) / (2 * moments.largest_j - 1)


def _most_variance(moments: HeldOutMoments, axis: np.ndarray, chance: float) -> float:
    """Its upper limit. A value that came out negative counts as zero, and so earns no greater depth."""
    variance = moments.measure(lambda spin: spin.variance(axis))
    return replace(variance, value=max(variance.value, 0.0)).upper(chance)


def _agreeing_with(margin: Statistic, atoms: int, moments: HeldOutMoments, false_alarm: float) -> int:
    """The test of the margin decides between one atom and more. No cluster exceeds the atom number."""
    if margin.p_value_below(0) >= false_alarm:
        return 1
    return max(2, min(atoms, round(2 * moments.largest_j)))


def _near_coherent(moments: HeldOutMoments, axis: np.ndarray, false_alarm: float) -> CertifiedDepth:
    variance = _most_variance(moments, axis, false_alarm / 2)
    squared_mean = moments.measure(lambda spin: spin.squared_mean_across(axis)).lower(false_alarm / 2)
    atoms = entanglement_depth(variance, math.sqrt(max(squared_mean, 0)), moments.j)
    margin = moments.measure(lambda spin: wineland_margin(spin, axis))
    return CertifiedDepth(_agreeing_with(margin, atoms, moments, false_alarm), axis, True, margin)


def _near_dicke(moments: HeldOutMoments, axis: np.ndarray, false_alarm: float) -> CertifiedDepth:
    variance = _most_variance(moments, axis, false_alarm / 2)
    across = moments.measure(lambda spin: moments.total(spin) - float(axis @ spin.second @ axis)).lower(false_alarm / 2)
    margin = moments.measure(lambda spin: dicke_margin(moments, spin, axis))
    atoms = dicke_depth(variance, across, moments.j, moments.largest_j)
    return CertifiedDepth(_agreeing_with(margin, atoms, moments, false_alarm), axis, False, margin)


def certified_depth(moments: HeldOutMoments, false_alarm: float) -> CertifiedDepth | None:
    """The variance and the spin across it are each taken at a limit that fails with half the chance.

    The pilot chooses the criterion and the axis. None if the axes determine neither criterion.
    """
    if moments.largest_j < 1:
        return None
    squeezed = squeezed_axis(moments)
    is_polarised = moments.pilot.length_squared > (_POLARISED * moments.j) ** 2
    narrowest = narrowest_axis(moments) if moments.knows_total else None
    if squeezed is not None and (is_polarised or narrowest is None):
        return _near_coherent(moments, squeezed, false_alarm)
    return None if narrowest is None else _near_dicke(moments, narrowest, false_alarm)
