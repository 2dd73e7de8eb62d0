import math

import numpy as np

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, Spin, Witness

from ._common import in_degrees, require_several_atoms

_MEANING = "ξ² = N V / <J>², for the variance V across the mean spin. Without entanglement it is at least 1."
_SHOTS_PER_ATOM_TO_SEE_THE_TAILS = 3.7  # -ln 0.025: a share (1 - ξ²)/N of shots at the poles would cancel the squeezing


def _tail_free_p_value(evidence: Evidence, axis: np.ndarray) -> float | None:
    """The margin is made linear in the state with the tangents of its two squares, at the pilot's values."""
    moments = evidence.moments
    atoms = 2 * moments.j
    centre = float(moments.pilot.mean @ axis)
    across = moments.pilot.mean - centre * axis
    if evidence.premises.mean_spin is None and not moments.determines_mean(across):
        return None

    def linear_margin(spin: Spin) -> float:
        squared_mean_along = 2 * centre * float(spin.mean @ axis) - centre**2
        if spin.given_length:
            squared_mean_across = spin.given_length**2 - squared_mean_along
        else:
            squared_mean_across = float(2 * across @ spin.mean - across @ across)
        return float(axis @ spin.second @ axis) - squared_mean_along - squared_mean_across / atoms

    return moments.tail_free_p_value(linear_margin)


def _note_on_the_tails(evidence: Evidence, value: float, tail_free: float | None) -> tuple[str, ...]:
    if tail_free is None or value >= 1:
        return ()
    if tail_free < evidence.false_alarm:
        return (f"It also holds with nothing assumed of the tails: p = {tail_free:.2g}.",)
    needed = _SHOTS_PER_ATOM_TO_SEE_THE_TAILS * 2 * evidence.moments.j / (1 - max(value, 0))
    return (
        f"With nothing assumed of the tails, p = {tail_free:.2g}: that test needs at least "
        f"{float(f'{needed:.2g}'):,.0f} held-out shots on this axis.",
    )


class Wineland(Witness):
    """Spin squeezing that is useful for metrology (Wineland et al.; Hyllus et al., arXiv:1204.5329)."""

    name = "wineland"
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        moments = evidence.moments
        axis = evidence.squeezed_axis

        def variance(spin: Spin) -> float:
            return spin.variance(axis)

        def separable_variance(spin: Spin) -> float:
            return spin.squared_mean_across(axis) / (2 * spin.j)

        limit = moments.measure(separable_variance)
        if limit.lower(evidence.false_alarm) <= 0:
            raise InputError("The shots show no significant mean spin. If there is one, measure along it.")
        value = moments.measure(variance).value / limit.value
        error = moments.measure(lambda spin: variance(spin) - value * separable_variance(spin)).error / limit.value
        margin = moments.measure(lambda spin: variance(spin) - separable_variance(spin))
        p_value = margin.p_value_below(0)
        low, high = moments.ratio_interval(variance, separable_variance, evidence.false_alarm)
        tail_free = _tail_free_p_value(evidence, axis)

        in_decibels = f" That is {10 * math.log10(value):+.1f} dB." if value > 0 else ""
        return Claim(
            value,
            error=error,
            interval=(low, high),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            tail_free_p_value=tail_free,
            assumes=evidence.assumed_of_the_mean_spin,
            meaning=_MEANING,
            notes=(
                f"Along {in_degrees(axis)}.{in_decibels}",
                *evidence.what_would_settle(margin),
                *_note_on_the_tails(evidence, value, tail_free),
            ),
        )
