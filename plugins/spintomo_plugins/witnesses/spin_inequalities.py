"""Tóth et al., quant-ph/0702219. Each margin is divided by N/2, and is not negative in any separable state.

Where the atom number varies, N - 1 is taken at the largest N, which keeps that true.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, HeldOutMoments, Spin, Witness

from ._common import in_degrees, require_several_atoms

_MEANING = "The margin of the most promising inequality, over N/2. Without entanglement it is not negative."


@dataclass(frozen=True)
class _Inequality:
    text: str
    margin: Callable[[Spin], float]


def _near_a_singlet(spin: Spin) -> float:
    return float(np.trace(spin.covariance)) / spin.j - 1


def _near_a_dicke_state(moments: HeldOutMoments, axis: np.ndarray, spin: Spin) -> float:
    across = moments.total(spin) - float(axis @ spin.second @ axis)
    return (spin.variance(axis) - (across - spin.j) / (2 * moments.largest_j - 1)) / spin.j


def _planar_margin(moments: HeldOutMoments, spin: Spin, variances: float, along_the_normal: float) -> float:
    return (variances - (along_the_normal + spin.j_squared - spin.j) / (2 * moments.largest_j - 1)) / spin.j


def _across_an_axis(moments: HeldOutMoments, axis: np.ndarray, spin: Spin) -> float:
    variances = float(np.trace(spin.covariance)) - spin.variance(axis)
    return _planar_margin(moments, spin, variances, float(axis @ spin.second @ axis))


def _in_the_plane_of_the_axes(moments: HeldOutMoments, spin: Spin) -> float:
    """Unless the spin is assumed symmetric, the mean square along the normal is only known to be positive."""
    unseen = moments.total(spin) - float(np.trace(spin.second)) if moments.knows_total else 0.0
    return _planar_margin(moments, spin, float(np.trace(spin.covariance)), unseen)


def _inequalities(evidence: Evidence) -> list[_Inequality]:
    """Those that the axes determine, each about the axis that the pilot favours."""
    moments = evidence.moments

    def about_the_best_axis(text: str, margin: Callable[[HeldOutMoments, np.ndarray, Spin], float]) -> _Inequality:
        axis = min(evidence.known_axes, key=lambda axis: margin(moments, axis, moments.pilot))
        return _Inequality(f"{text}, with z along {in_degrees(axis)}", partial(margin, moments, axis))

    planar = "(N-1)(Vx + Vy) ≥ <Jz²> + N(N-2)/4"
    found = []
    if moments.measures_total:
        found.append(_Inequality("Vx + Vy + Vz ≥ N/2", _near_a_singlet))
    if moments.measures_total and evidence.known_axes:
        found.append(about_the_best_axis(planar, _across_an_axis))
    if moments.knows_total and evidence.known_axes:
        found.append(about_the_best_axis("(N-1) Vz ≥ <Jx² + Jy²> - N/2", _near_a_dicke_state))
    if moments.geometry.sees_whole_plane:
        found.append(_Inequality(f"{planar}, in the plane of the axes", partial(_in_the_plane_of_the_axes, moments)))
    return found


class SpinInequalities(Witness):
    """The generalised spin-squeezing inequalities, which need no mean spin."""

    name = "spin-inequalities"
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        moments = evidence.moments
        candidates = _inequalities(evidence)
        if not candidates:
            raise InputError("It needs the second moments along three perpendicular axes. Measure those.")
        chosen = max(candidates, key=lambda inequality: moments.promise(inequality.margin))
        margin = moments.measure(chosen.margin)
        p_value = margin.p_value_below(0)
        notes = [f"Tested: {chosen.text}.", *evidence.what_would_settle(margin)]
        if not moments.knows_total and p_value >= evidence.false_alarm:
            notes.append("An axis out of the plane would allow the other two inequalities.")
        return Claim(
            margin.value,
            error=margin.error,
            interval=margin.interval(evidence.false_alarm),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            assumes=evidence.assumed_of_the_total or evidence.assumed_of_the_pointing,
            notes=tuple(notes),
            meaning=_MEANING,
        )
