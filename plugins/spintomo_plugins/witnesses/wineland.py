from typing import ClassVar

from spintomo import Claim, InputError
from spintomo.host.roles import HasItsOwnWords
from spintomo.model.units import DECIBELS_PER_E_FOLD
from spintomo.moments.bounds import squared_contrast_across
from spintomo.moments.claim import ClaimFromTests
from spintomo.moments.evidence import fitted_squeezing
from spintomo.moments.narrow_axis import squeezed_axis
from spintomo.moments.narrow_variances import NarrowTest
from spintomo.moments.statistic import sigmas_for
from spintomo.moments.tail_free import are_exact_counts
from spintomo.plugin import Evidence, Spin, Witness
from spintomo.support.wording import p_value_text

from ._common import WINELAND, assumed_of, what_would_settle, where, wineland_test
from ._wordings import OF_WINELAND

_MEANING = "ξ² = N V / <J>², for the variance V across the mean spin. Without entanglement it is at least 1."
_SHOTS_PER_ATOM_TO_SEE_THE_TAILS = 3.7  # -ln 0.025: a share (1 - ξ²)/N of shots at the poles would cancel the squeezing


def _tail_free_p_value(evidence: Evidence) -> float | None:
    """The margin is made linear in the state with the tangents of its two squares, at the pilot's values."""
    moments = evidence.moments
    axis = squeezed_axis(moments) if are_exact_counts(moments.of_all_shots) else None
    if axis is None:
        return None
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
        return (f"Distribution-free p-value: {p_value_text(tail_free)}.",)
    needed = _SHOTS_PER_ATOM_TO_SEE_THE_TAILS * 2 * evidence.moments.j / (1 - max(value, 0))
    return (
        f"Distribution-free p-value: {p_value_text(tail_free)}. That test needs at least "
        f"{float(f'{needed:.2g}'):,.0f} held-out shots on this axis.",
    )


def _value_and_error(evidence: Evidence, test: NarrowTest) -> tuple[float, float, list[str]]:
    """Those of `spintomo.squeezing`, so that a report has one Wineland parameter; else those of the tested variance."""
    fitted = fitted_squeezing(evidence)
    if fitted is None or fitted.wineland_db is None or fitted.wineland_db_error is None:
        value = test.level.value / test.bound
        return value, test.margin(value).error / test.bound, []
    value = 10 ** (fitted.wineland_db / 10)
    relative_error = max(fitted.wineland_db_error / DECIBELS_PER_E_FOLD, fitted.variance_error / fitted.variance)
    is_one_axis = len(evidence.moments.of_all_shots.fit.axes) == 1
    note = f"That is {fitted.wineland_db:+.1f} dB{'' if is_one_axis else ', from the fit to all axes'}."
    return value, value * relative_error, [note]


class Wineland(Witness, HasItsOwnWords):
    """Spin squeezing that is useful for metrology (Wineland et al.; Hyllus et al., arXiv:1204.5329)."""

    name = "wineland"
    _wording: ClassVar = OF_WINELAND
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        test = wineland_test(evidence)
        statistics = evidence.moments.of_all_shots
        squared_contrast = statistics.measure(lambda spin: float(squared_contrast_across(spin, test.mixture)))
        if squared_contrast.lower(evidence.false_alarm) <= 0 or test.bound <= 0:
            raise InputError("The shots show no significant mean spin. If there is one, measure along it.")
        value, error, notes = _value_and_error(evidence, test)

        # Only a variance that was tested may bound it from above.
        most = max(test.largest_ratio(evidence.false_alarm), value)
        least = value - sigmas_for(evidence.false_alarm) * error
        tail_free = _tail_free_p_value(evidence)
        if tail_free is not None:
            tail_free = max(tail_free, test.p_value)
        notes.append(
            f"The p-value and the upper confidence limit use {where(test)}, with ξ² = "
            f"{test.level.value / test.bound:.3g}."
        )
        return ClaimFromTests(
            value,
            error=error,
            interval=(least, most),
            p_value=test.p_value,
            significant=test.p_value < evidence.false_alarm,
            tail_free_p_value=tail_free,
            assumes=(*evidence.assumed_of_the_mean_spin, *assumed_of(test)),
            meaning=_MEANING,
            notes=(*notes, *what_would_settle(evidence, test), *_note_on_the_tails(evidence, value, tail_free)),
            tests={WINELAND: test.p_value},
        )
