"""What a witness is given."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.support.errors import InputError
from spintomo.support.notes import MEAN_SPIN, advice

from .examination import FEWEST_SHOTS, Examination
from .held_out import HeldOutMoments
from .histograms.any_fidelity import fidelity_from_counts
from .histograms.fidelity import CountedFidelity
from .narrow_axis import candidate_axes, squeezed_axis
from .premises import SYMMETRIC, Premises
from .squeezing import Squeezing, squeezing_of
from .statistic import Statistic

_MOST_SHOTS_TO_ADVISE = 1e9


class Evidence:
    """Evidence is what a witness receives: the shots, and everything that the user stated about them.

    ``premises`` holds a given ``mean_spin`` with its error, and the assumptions that the shots bear out: whether the
    spin is ``symmetric`` or ``phase_symmetric``, has ``uniform_noise``, and is ``stable``.
    """

    def __init__(self, examination: Examination, target: Mixture | None) -> None:
        self._examination = examination
        self.shots: Shots = examination.shots
        self.noise: Noise = examination.noise
        self.premises: Premises = examination.premises
        self.false_alarm: float = examination.false_alarm
        self.target = target
        self._shared: dict[str, Any] = {}  # among the copies that `at_rate` makes

    @property
    def moments(self) -> HeldOutMoments:
        """These are the `HeldOutMoments`. Choose what to test from their ``pilot``, and then ``measure`` that."""
        moments = self._examination.moments
        if moments is None:
            raise InputError(f"A test needs at least {FEWEST_SHOTS} shots, on three perpendicular axes.")
        return moments

    def at_rate(self, false_alarm: float) -> "Evidence":
        """Return the same evidence at another significance level, for one of several tests that share the level."""
        other = copy.copy(self)  # with all that has been worked out
        other.false_alarm = false_alarm
        return other

    @cached_property
    def known_axes(self) -> list[np.ndarray]:
        """These are unit vectors along which the variance is determined: principal axes of the pilot,
        and measured ones.
        """
        return candidate_axes(self.moments)

    @cached_property
    def squeezed_axis(self) -> np.ndarray:
        """This is the pilot's axis of least variance across the mean spin. Without one, `InputError`
        says what to measure.
        """
        axis = squeezed_axis(self.moments)
        if axis is None:
            raise InputError(
                "The Wineland criterion needs the length of the mean spin and the variance across it. "
                "Measure along the mean spin and across it, or give " + MEAN_SPIN + "."
            )
        return axis

    @property
    def assumed_of_the_mean_spin(self) -> tuple[str, ...]:
        """These are the ``assumes`` of a claim that uses the length of the mean spin."""
        premises = self.premises
        return (*premises.assumed_of_the_mean_spin, *self.assumed_of_the_pointing, *premises.assumed_of_the_phase)

    @property
    def assumed_of_the_total(self) -> tuple[str, ...]:
        """These are the ``assumes`` of a claim that uses <J^2>."""
        return (SYMMETRIC,) if self.premises.symmetric and not self.moments.of_all_shots.measures_total else ()

    @property
    def assumed_of_the_pointing(self) -> tuple[str, ...]:
        """These are the ``assumes`` of subtracting pointing noise, whose variance is proportional to <J^2>."""
        return self.assumed_of_the_total if self.moments.of_all_shots.geometry.leak_of_unseen_spin.any() else ()

    def what_would_settle(self, margin: Statistic) -> tuple[str, ...]:
        """Return a note on how many shots would show that ``margin`` is negative; none if that is
        already significant.
        """
        if self.shots.infinite or margin.p_value_below(0) < self.false_alarm:
            return ()
        return (advice(self._advice_on(margin)),)

    def _advice_on(self, margin: Statistic) -> str:
        if margin.value + margin.bias < 0:
            return self._shots_to_show(margin, "if the measured value is the true one")
        hope = margin.lower(self.false_alarm)
        if hope >= 0:
            return "More shots on these axes would not make it significant."
        if not math.isfinite(hope):
            return "The shots are too few to say how many would make it significant. Take ten times as many."
        return self._shots_to_show(replace(margin, value=hope), "even at the favourable end of the confidence interval")

    def _shots_to_show(self, margin: Statistic, condition: str) -> str:
        needed = max(margin.factor_for_showing_below(0, self.false_alarm), 1.5) * self.shots.total
        if needed < _MOST_SHOTS_TO_ADVISE:
            return (
                f"A significant result would take about {float(f'{needed:.2g}'):,.0f} shots like these, {condition}. "
                "Fix that number in advance and test only the new shots, because retesting a growing run inflates "
                "the false-alarm rate."
            )
        if margin.systematic > margin.bias:
            return (
                "More shots would not make it significant. Reduce the errors of the stated noise and of the mean spin."
            )
        return "More shots on these axes would not make it significant. Add axes, or lower the detection noise."


def shows_a_disagreement(evidence: Evidence) -> bool:
    """Whether the axes did not all see one state."""
    return evidence._examination.disagreement is not None


def require_one_state(evidence: Evidence) -> None:
    """For a test that takes the outcomes along all its axes to be those of one state."""
    disagreement = evidence._examination.disagreement
    if disagreement is not None:
        raise InputError(
            f"This test is withheld, because it needs the same state on every axis. {disagreement} Interleave the "
            "axes, check the angles, and state any drift or pulse error that the diagnosis finds."
        )


def fitted_squeezing(evidence: Evidence) -> Squeezing | None:
    """That of `spintomo.squeezing`, if it has a value."""
    try:
        return squeezing_of(evidence._examination.fit)
    except InputError:
        return None


def fidelity_to_the_target(evidence: Evidence) -> CountedFidelity:
    """It is worked out once, for the fidelity and for the depth."""
    if evidence.target is None:
        raise InputError("A fidelity needs a target. Give one.")
    require_one_state(evidence)
    if "fidelity" not in evidence._shared:
        shots, noise, false_alarm = evidence.shots, evidence.noise, evidence._examination.false_alarm
        try:
            evidence._shared["fidelity"] = fidelity_from_counts(
                shots, noise, evidence.target, evidence.premises, false_alarm
            )
        except InputError as refusal:
            evidence._shared["fidelity"] = refusal
    found = evidence._shared["fidelity"]
    if isinstance(found, InputError):
        raise found
    return found
