"""Whether any state of any atoms has the measured moments. If none has, the noise or the counts are wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo.model.values import angles, tangents

from .entanglement import is_below_every_curve
from .held_out import Figure, HeldOutMoments, Spin
from .narrow_axis import narrowest_axis, pilot_direction, principal_axes, squeezed_axis

_FALSE_ALARM = 1e-3  # of each test; pure states lie on the edge of several
_ROUNDING = 1e-7  # relative to j^2, for infinite data
_TOO_NARROW = "The stated noise may be too large, the detector's gain below one, or the given mean spin too long."
_TOO_LONG = "Check the atom number, the angles and the detector's gain, and any given mean spin."


@dataclass(frozen=True)
class Impossibility:
    finding: str
    likely_cause: str

    def __str__(self) -> str:
        return f"No state gives these data: {self.finding}. {self.likely_cause}"


@dataclass(frozen=True)
class _Law:
    """``margin`` is not negative in any state. One that owes nothing to the pilot is tested on all shots."""

    margin: Figure
    if_broken: Impossibility
    is_chosen: bool = False


def _uncertainty_laws(moments: HeldOutMoments) -> Iterator[_Law]:
    """r V1 + V2 / r >= |<J3>| for any three perpendicular axes and any r > 0."""
    direction, plane = pilot_direction(moments), moments.geometry.plane
    if direction is None or (plane is not None and moments.premises.mean_spin is None):
        return
    span = np.array(tangents(*angles(direction))) if plane is None else plane.frame[:2]
    narrow, wide = principal_axes(moments.pilot.covariance, span)
    if not (moments.determines_variance(narrow) and moments.determines_variance(wide)):
        return
    broken = Impossibility("the variances across the mean spin break the uncertainty relation", _TOO_NARROW)

    def margin(spin: Spin, ratio: float) -> float:
        along = spin.squared_mean_across(narrow) - float(wide @ spin.mean_outer @ wide)
        return ratio * spin.variance(narrow) + spin.variance(wide) / ratio - math.sqrt(max(along, 0))

    yield _Law(lambda spin: margin(spin, 1.0), broken)
    least, most = moments.pilot.variance(narrow), moments.pilot.variance(wide)
    if 0 < least < most:
        yield _Law(lambda spin: margin(spin, math.sqrt(most / least)), broken, is_chosen=True)


def _laws(moments: HeldOutMoments) -> Iterator[_Law]:
    narrowest = narrowest_axis(moments)
    if narrowest is not None:
        negative = Impossibility("with the stated noise removed, a variance is negative", _TOO_NARROW)
        yield _Law(lambda spin: spin.variance(narrowest), negative, is_chosen=True)

    def measured_length_squared(spin: Spin) -> float:
        return float(np.trace(spin.mean_outer))

    too_long = Impossibility("the mean spin is longer than j", _TOO_LONG)
    yield _Law(lambda spin: spin.j**2 - measured_length_squared(spin), too_long)

    def least_total(spin: Spin) -> float:
        unseen = 0.0 if moments.measures_total else spin.length_squared - measured_length_squared(spin)
        return float(np.trace(spin.second)) + unseen

    if moments.measures_total or moments.geometry.sees_whole_plane:
        too_large = Impossibility("<J²> exceeds j(j+1)", f"The stated noise may be too small. {_TOO_LONG}")
        yield _Law(lambda spin: spin.largest_total - least_total(spin), too_large)
    if moments.premises.mean_spin:
        differs = Impossibility("the axes measure another mean spin than the given one", "Check it, or leave it out.")
        yield _Law(lambda spin: spin.length_squared - measured_length_squared(spin), differs)
        if moments.geometry.plane is None:
            yield _Law(lambda spin: measured_length_squared(spin) - spin.length_squared, differs)
    yield from _uncertainty_laws(moments)


def _is_too_squeezed(moments: HeldOutMoments, chance: float) -> bool:
    """Whether even the limits on which a claim would rest lie below Sørensen and Mølmer's curve for all the atoms."""
    axis = squeezed_axis(moments)
    if axis is None or moments.split.shots.infinite:
        return False
    variance = moments.measure(lambda spin: spin.variance(axis)).upper(chance)
    squared_mean = moments.measure(lambda spin: spin.squared_mean_across(axis)).lower(chance)
    return is_below_every_curve(variance, math.sqrt(max(squared_mean, 0)), moments.j, moments.largest_j)


def find_impossibility(moments: HeldOutMoments, false_alarm: float) -> Impossibility | None:
    """The first law of all states that the shots break, if there is one."""
    for law in _laws(moments):
        margin = moments.measure(law.margin, use_all=not law.is_chosen)
        if margin.upper(_FALSE_ALARM) < -_ROUNDING * moments.j**2:
            return law.if_broken
    if _is_too_squeezed(moments, false_alarm):
        return Impossibility("the variance is smaller than any state with this mean spin has", _TOO_NARROW)
    return None
