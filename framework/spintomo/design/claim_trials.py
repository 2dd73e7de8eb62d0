"""Whether `certify` makes a wanted claim, on a typical run or on random ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spintomo.analysis.certification import ENTANGLED, claims_of, witnesses_in
from spintomo.host.registry import current, resolve
from spintomo.host.roles import TestsOneValue
from spintomo.host.witness import Witness
from spintomo.model.chain.stated_errors import miscalibrated
from spintomo.model.layout import Layout, apportion
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import angles
from spintomo.moments.claim import Claim
from spintomo.moments.examination import FEWEST_SHOTS, USUAL_FALSE_ALARM, Examination
from spintomo.support.errors import InputError

from .ellipse import Ellipse
from .rehearsal import Rehearsal
from .request import ClaimGoal, fill

_FEWEST_SHOTS_OF_AN_AXIS = 8  # of a few axes, so that each shows its own scatter
_FEWEST_SHOTS_IN_A_SCAN = 2
_NEGLIGIBLE_WIDENING = 0.05  # of the smallest variance, by an uncertain angle; one axis then serves
_FEW_AXES = 12
_SHOTS_OF_A_LONG_RUN = 2**14
_REPEATS_FOR_NO_SHOT_NOISE = 1e4


def _fewest_on_an_axis(layout: Layout) -> int:
    return _FEWEST_SHOTS_OF_AN_AXIS if len(layout) <= _FEW_AXES else _FEWEST_SHOTS_IN_A_SCAN


def fewest_shots_of(layout: Layout) -> int:
    return max(FEWEST_SHOTS, _fewest_on_an_axis(layout) * len(layout))


def shots_on_each(layout: Layout, total: int) -> np.ndarray:
    """In proportion to its weights."""
    assert layout.weight is not None
    return apportion(fill(layout.weight, np.full(len(layout), _fewest_on_an_axis(layout)), total), total)


def witnesses_for(goal: ClaimGoal) -> list[Witness]:
    if goal.claim == ENTANGLED:
        return [witness for witness in witnesses_in(current()) if witness.proves_entanglement]
    return [resolve(Witness, goal.claim, {})]


def lower_bound_of(claim: Claim) -> float:
    if claim.value is None:
        return -np.inf
    return claim.value if claim.interval is None else claim.interval[0]


@dataclass(frozen=True, eq=False)
class ClaimTrials:
    """Runs of the ``rehearsal``, whose narrow axis may be off by an angle about the mean spin of the ``ellipse``.

    Each is joined to the shots ``so_far``: to those very outcomes, or to a simulation of a layout.
    """

    goal: ClaimGoal
    witnesses: list[Witness]
    rehearsal: Rehearsal
    noise: Noise
    ellipse: Ellipse | None
    angle_uncertainty: float
    target: Mixture | None
    hemisphere: str | None
    so_far: Shots | Layout | None

    @cached_property
    def _quick_witnesses(self) -> list[Witness]:
        least = self.goal.at_least
        return [each.testing_only(least or 0) if isinstance(each, TestsOneValue) else each for each in self.witnesses]

    @property
    def offsets(self) -> np.ndarray:
        """Angles by which the narrow axis may be off. They are uneven, so that no fan has an axis on each."""
        if self.ellipse is None or not self.angle_uncertainty:
            return np.zeros(1)
        added = (self.ellipse.most - self.ellipse.least) * np.sin(self.angle_uncertainty) ** 2
        if added < _NEGLIGIBLE_WIDENING * self.ellipse.least:
            return np.array([self.angle_uncertainty])
        return self.angle_uncertainty * np.array([1, -1, 0, 0.35, -0.6])

    def _run(self, layout: Layout, shots: int, offset: float, rng: np.random.Generator | None) -> Shots:
        """A typical one if there is no ``rng``. The axes are turned in place of the state."""
        theta, phi, counts = layout.theta, layout.phi, shots_on_each(layout, shots)
        if isinstance(self.so_far, Layout):
            theta, phi = np.append(theta, self.so_far.theta), np.append(phi, self.so_far.phi)
            counts = np.append(counts, self.so_far.allocate())
        as_seen = Layout(theta, phi)
        if offset and self.ellipse is not None:
            frame = self.ellipse.plane.frame
            cos, sin = np.cos(offset), np.sin(offset)
            turn = frame.T @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ frame
            as_seen = Layout(*angles(as_seen.vectors @ turn))
        if rng is None:
            run = self.rehearsal.typical_run(as_seen, counts, self.noise)
        else:
            run = self.rehearsal.run(as_seen, counts, self.noise, rng)
        run = run.replace(theta=np.repeat(theta, counts), phi=np.repeat(phi, counts))
        return self.so_far + run.replace(time=None) if isinstance(self.so_far, Shots) else run

    def _claim(self, run: Shots, noise: Noise, miss: float, false_alarm: float, witnesses: list[Witness]) -> Claim:
        """``miss`` is that of a mean spin which is measured apart, in standard errors."""
        error = self.goal.mean_spin_error
        mean_spin = None if error is None else np.linalg.norm(self.rehearsal.moments.mean) + miss * error
        try:
            examination = Examination.of(
                run, noise, mean_spin, error or 0.0, self.goal.assume, false_alarm, self.hemisphere
            )
            return claims_of(examination, witnesses, self.target)[self.goal.name]
        except InputError as refusal:
            return Claim(None, notes=(refusal.note,))

    def is_met_by(self, claim: Claim) -> bool:
        if self.goal.at_least is None:
            return claim.significant
        return (claim.significant or claim.p_value is None) and lower_bound_of(claim) >= self.goal.at_least

    def typical_claim(self, layout: Layout, shots: int, offset: float, false_alarm: float) -> Claim:
        return self._claim(self._run(layout, shots, offset, None), self.noise, 0.0, false_alarm, self._quick_witnesses)

    def claim_without_shot_noise(self, layout: Layout, offset: float) -> Claim:
        """As if each shot of a long typical run had come very many times."""
        run = self._run(layout, _SHOTS_OF_A_LONG_RUN, offset, None)
        repeated = run.replace(count=_REPEATS_FOR_NO_SHOT_NOISE * run.count)
        claim = self._claim(repeated, self.noise, 0.0, USUAL_FALSE_ALARM, self.witnesses)
        if claim.value is None:  # the little luck that the run still has may then look like an impossible state
            return self._claim(run, self.noise, 0.0, USUAL_FALSE_ALARM, self.witnesses)
        return claim

    def succeeds_at_random(self, layout: Layout, shots: int, offset: float, rng: np.random.Generator) -> bool:
        """The stated noise, and a mean spin that is measured apart, are off by a draw from their errors."""
        run, stated = self._run(layout, shots, offset, rng), miscalibrated(self.noise, rng)
        return self.is_met_by(self._claim(run, stated, rng.standard_normal(), USUAL_FALSE_ALARM, self._quick_witnesses))

    def without_the_error_of_the_mean_spin(self) -> "ClaimTrials":
        return replace(self, goal=replace(self.goal, mean_spin_error=0.0))
