"""One set of shots with all that was stated about them, and whether the shots bear that out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from numpy.typing import ArrayLike

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.corrected import CorrectedShots

from .fit import CONSUMER, MomentFit, fit_moments
from .held_out import HeldOutMoments
from .physicality import Impossibility, find_impossibility
from .premises import Premises
from .statistic import Statistic
from .symmetry import refuting_deficit

USUAL_FALSE_ALARM = 0.025
FEWEST_SHOTS = 16  # for a variance on the held-out ones, and some idea of its error


@dataclass(frozen=True, eq=False)
class Examination:
    """Each fit and test is made once, on first use."""

    shots: Shots
    noise: Noise
    stated: Premises
    false_alarm: float = USUAL_FALSE_ALARM

    @classmethod
    def of(
        cls,
        shots: Shots,
        noise: Noise,
        mean_spin: ArrayLike | None = None,
        mean_spin_error: float = 0.0,
        assume: Iterable[str] = (),
        false_alarm: float = USUAL_FALSE_ALARM,
    ) -> "Examination":
        stated = Premises.of(CorrectedShots.of(shots, noise, CONSUMER).mean_j, mean_spin, mean_spin_error, assume)
        return cls(shots, noise, stated, false_alarm)

    @cached_property
    def _moments_as_stated(self) -> HeldOutMoments | None:
        if self.shots.is_counted and self.shots.total < FEWEST_SHOTS:
            return None
        return HeldOutMoments(self.shots, self.noise, self.stated)

    @cached_property
    def refuting_deficit(self) -> Statistic | None:
        """1 - <J^2>/j(j+1), if it shows that the atoms are not one symmetric spin."""
        moments = self._moments_as_stated
        return None if moments is None else refuting_deficit(moments)

    @cached_property
    def premises(self) -> Premises:
        """Those stated, without a symmetry that the shots refute."""
        if self.stated.symmetric and self.refuting_deficit is not None:
            return replace(self.stated, symmetric=False)
        return self.stated

    @cached_property
    def moments(self) -> HeldOutMoments | None:
        """None if the shots are too few for any test."""
        if self.premises is self.stated:
            return self._moments_as_stated
        return HeldOutMoments(self.shots, self.noise, self.premises)

    @cached_property
    def fit(self) -> MomentFit:
        fit = fit_moments(self.shots, self.noise, self.stated)
        if fit.leans_on_symmetry and self.premises is not self.stated:
            return fit_moments(self.shots, self.noise, self.premises)
        return fit

    @cached_property
    def impossibility(self) -> Impossibility | None:
        moments = self.moments
        return None if moments is None else find_impossibility(moments, self.false_alarm)
