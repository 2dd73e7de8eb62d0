"""One set of shots with all that was stated about them, and whether the shots bear that out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.corrected import CorrectedShots

from .fit import CONSUMER, MomentFit, fit_moments
from .held_out import HeldOutMoments
from .phase_symmetry import depends_on_the_phase
from .physicality import Impossibility, exceeds_the_largest_total, find_impossibility
from .premises import ASSUMPTIONS, PHASE_SYMMETRIC, STABLE, SYMMETRIC, UNIFORM_NOISE, Premises
from .scale import doubt_about_the_scale
from .statistic import Statistic
from .symmetry import refutes_one_hemisphere, refuting_deficit

USUAL_FALSE_ALARM = 0.025
FEWEST_SHOTS = 16  # for a variance, and some idea of its error


@dataclass(frozen=True, eq=False)
class Examination:
    """Each fit and test is made once, on first use. ``drift`` describes one that the times of a scan have shown."""

    shots: Shots
    noise: Noise
    stated: Premises
    false_alarm: float = USUAL_FALSE_ALARM
    drift: str | None = None

    @classmethod
    def of(
        cls,
        shots: Shots,
        noise: Noise,
        mean_spin: ArrayLike | None = None,
        mean_spin_error: float = 0.0,
        assume: Iterable[str] = (),
        false_alarm: float = USUAL_FALSE_ALARM,
        hemisphere: str | None = None,
    ) -> "Examination":
        rows = CorrectedShots.of(shots, noise, CONSUMER)
        j_error = 0.0
        if mean_spin is not None and shots.is_counted:
            j_error = float(np.sqrt(np.cov(rows.counted.j, aweights=rows.count, ddof=0) / shots.total))
        stated = Premises.of(rows.mean_j, mean_spin, mean_spin_error, assume, hemisphere, j_error)
        return cls(shots, noise, stated, false_alarm)

    @cached_property
    def _fit_as_stated(self) -> MomentFit:
        return fit_moments(self.shots, self.noise, self.stated)

    def _moments_for(self, fit: MomentFit) -> HeldOutMoments | None:
        if self.shots.is_counted and self.shots.total < FEWEST_SHOTS:
            return None
        return HeldOutMoments(self.shots, self.noise, fit.premises, fit)

    @cached_property
    def _moments_as_stated(self) -> HeldOutMoments | None:
        return self._moments_for(self._fit_as_stated)

    @cached_property
    def _refutes_phase_symmetry(self) -> bool:
        """Also if it would make <J^2> too large, as for a cat along the only equatorial axis."""
        moments = self._moments_as_stated
        if not self.stated.phase_symmetric or moments is None:
            return False
        return depends_on_the_phase(self._fit_as_stated) or exceeds_the_largest_total(moments.of_all_shots)

    @cached_property
    def refuting_deficit(self) -> Statistic | None:
        """1 - <J^2>/j(j+1), if it shows that the atoms are not one symmetric spin."""
        moments = self._moments_as_stated
        if self._refutes_phase_symmetry:
            moments = self._moments_for(
                replace(self._fit_as_stated, premises=replace(self.stated, phase_symmetric=False))
            )
        return None if moments is None else refuting_deficit(moments)

    @property
    def _refutes_the_hemisphere(self) -> bool:
        moments = self._moments_as_stated
        return self.stated.hemisphere is not None and moments is not None and refutes_one_hemisphere(moments)

    @cached_property
    def disagreement(self) -> str | None:
        """How the shots show that their axes did not all see one state, if they do."""
        moments = self._moments_as_stated
        if self.drift is None and moments is not None and moments.of_all_shots.goodness.rejected:
            return f"No single state explains the {moments.of_all_shots.goodness.tested} along all the axes."
        return self.drift

    @cached_property
    def refuted_assumptions(self) -> tuple[str, ...]:
        """Those of the stated ones that the shots contradict."""
        stated = self.stated
        is_refuted = {
            SYMMETRIC: stated.symmetric and (self.refuting_deficit is not None or self._refutes_the_hemisphere),
            PHASE_SYMMETRIC: self._refutes_phase_symmetry,
            UNIFORM_NOISE: stated.uniform_noise and self.disagreement is not None,
            STABLE: stated.stable and self.disagreement is not None,
        }
        return tuple(name for name in ASSUMPTIONS if is_refuted.get(name))

    @cached_property
    def premises(self) -> Premises:
        """Those stated, without the assumptions that the shots refute."""
        return self.stated.without(self.refuted_assumptions) if self.refuted_assumptions else self.stated

    @cached_property
    def fit(self) -> MomentFit:
        fit = self._fit_as_stated
        if fit.leans_on_symmetry and not self.premises.symmetric:
            return fit_moments(self.shots, self.noise, self.premises)
        return fit if self.premises is self.stated else replace(fit, premises=self.premises)

    @cached_property
    def moments(self) -> HeldOutMoments | None:
        """None if the shots are too few for any test."""
        return self._moments_as_stated if self.premises is self.stated else self._moments_for(self.fit)

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Questions on whether what was counted are atoms, unless the user has confirmed that."""
        if self.stated.counts_are_atoms:
            return ()
        of_the_scale = doubt_about_the_scale(CorrectedShots.of(self.shots, self.noise, CONSUMER))
        return self.shots._history.doubts + (() if of_the_scale is None else (of_the_scale,))

    @cached_property
    def impossibility(self) -> Impossibility | None:
        moments = self.moments
        return None if moments is None else find_impossibility(moments, self.false_alarm)
