"""What a witness is given."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..model.mixture import Mixture
from ..model.noise import Noise
from ..model.shots import Shots
from ..moments.held_out import HeldOutMoments
from ..moments.narrow_axis import candidate_axes, squeezed_axis
from ..moments.premises import Premises
from ..moments.statistic import Statistic

_FEWEST_SHOTS = 16  # for a variance on the held-out ones, and some idea of its error
_MOST_SHOTS_TO_ADVISE = 1e9


@dataclass(frozen=True, eq=False)
class Evidence:
    """The shots and all that was stated about them. What the witnesses share is worked out once, on first use.

    ``premises`` holds a given ``mean_spin`` with its error, and whether the spin is assumed ``symmetric``.
    """

    shots: Shots
    noise: Noise
    premises: Premises
    target: Mixture | None
    false_alarm: float

    @cached_property
    def moments(self) -> HeldOutMoments:
        """Choose what to test from its ``pilot``, and then ``measure`` that."""
        if self.shots.is_counted and self.shots.total < _FEWEST_SHOTS:
            raise InputError(f"A test needs at least {_FEWEST_SHOTS} shots, on three perpendicular axes.")
        return HeldOutMoments(self.shots, self.noise, self.premises)

    def at_rate(self, false_alarm: float) -> "Evidence":
        """For one of several tests that share the rate."""
        other = copy.copy(self)  # with all that has been worked out
        object.__setattr__(other, "false_alarm", false_alarm)
        return other

    @cached_property
    def known_axes(self) -> list[np.ndarray]:
        """Unit vectors along which the variance is determined: the pilot's principal axes, and measured ones."""
        return candidate_axes(self.moments)

    @cached_property
    def squeezed_axis(self) -> np.ndarray:
        """The pilot's best axis across the mean spin. Raises `InputError`, with what to measure, if there is none."""
        axis = squeezed_axis(self.moments)
        if axis is None:
            raise InputError(
                "It needs the variance across the mean spin, and its length. "
                "Measure along the mean spin and across it, or give mean_spin."
            )
        return axis

    @property
    def assumed_of_the_mean_spin(self) -> tuple[str, ...]:
        """For the ``assumes`` of a claim that uses the length of the mean spin."""
        if self.premises.mean_spin is None:
            return self.assumed_of_the_pointing
        is_exact = not self.premises.mean_spin_error
        return ("the given mean spin is exact" if is_exact else "the given mean spin", *self.assumed_of_the_pointing)

    @property
    def assumed_of_the_total(self) -> tuple[str, ...]:
        """For the ``assumes`` of a claim that uses <J^2>."""
        return ("a symmetric spin",) if self.premises.symmetric and not self.moments.measures_total else ()

    @property
    def assumed_of_the_pointing(self) -> tuple[str, ...]:
        """Axes that scatter add a variance in proportion to <J^2>."""
        return self.assumed_of_the_total if self.moments.rows.leak_of_unseen_spin().any() else ()

    def what_would_settle(self, margin: Statistic) -> tuple[str, ...]:
        """A note for the claim that ``margin`` is negative; none if that is significant."""
        if self.shots.infinite or margin.p_value_below(0) < self.false_alarm:
            return ()
        if margin.value + margin.bias < 0:
            return (self._shots_to_show(margin, "if the value holds"),)
        hope = margin.lower(self.false_alarm)
        if hope >= 0:
            return ("The value is significantly ordinary, so more shots would not change the verdict.",)
        if not math.isfinite(hope):
            return ("The shots are too few to say how many would settle it. Take ten times as many.",)
        return (self._shots_to_show(replace(margin, value=hope), "even at the favourable end of the interval"),)

    def _shots_to_show(self, margin: Statistic, condition: str) -> str:
        needed = max(margin.factor_for_showing_below(0, self.false_alarm), 1.5) * self.shots.total
        if needed < _MOST_SHOTS_TO_ADVISE:
            return f"It would take about {float(f'{needed:.2g}'):,.0f} shots like these, {condition}."
        if margin.systematic > margin.bias:
            return "More shots would not settle it. Narrow the errors of the stated noise and of the mean spin."
        return "More shots on these axes would not settle it. Add axes, or lower the counting noise."
