"""The axes and the fewest shots with which `certify` makes a claim, with a stated power.

1. A run has the power P if a typical one still succeeds at a stricter false-alarm rate: one that is lower by the
   standard errors which P stands for. That picks the best of the candidate axes, and a first number of shots.
2. Batches of random runs correct that number, through a `PowerCurve` that is fitted to their successes.
3. Fresh runs at the final number confirm the power. If they fall short, the number is raised.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.moments.claim import Claim
from spintomo.moments.examination import FEWEST_SHOTS, USUAL_FALSE_ALARM
from spintomo.support import progress
from spintomo.support.errors import InputError
from spintomo.support.notes import ANGLE_UNCERTAINTY, argument
from spintomo.support.wording import listed

from .budget import ANGLE, MEAN_SPIN_ERROR, without_each_imperfection
from .claim_layouts import candidate_layouts, polarised_ellipse
from .claim_trials import ClaimTrials, fewest_shots_of, lower_bound_of, shots_on_each, witnesses_for
from .ellipse import require_the_circle
from .outlook import Outlook
from .power_curve import PowerCurve
from .rehearsal import Rehearsal
from .request import DesignRequest, Draft
from .score import hemisphere_of

_GAUSSIAN = NormalDist()
MOST_SHOTS = 2**18
_LADDER = (2**6, 2**8, 2**10, 2**12, 2**14, 2**16, MOST_SHOTS)
_MOST_SHOTS_FOR_ALL_CANDIDATES = 2**12  # beyond, only the most promising are tried
_PROMISING = 3
_LARGEST_J_WITHOUT_A_HEMISPHERE = 20  # for a fidelity; beyond, only the localised form is within reach
_RESOLUTION = 1.06  # factor to which a typical run gives the shots
_BATCHES = 4
_FIRST_TRY = 0.8  # of the typical number; failures say more than successes
_RUNS_OF_A_BATCH = 40
_CONFIRMING_RUNS = 250
_FEWEST_CONFIRMING_RUNS = 100
_SHOTS_TO_CONFIRM = 6e6  # in all the runs together, which takes about half a minute
_MOST_CONFIRMATIONS = 4
_ERROR_OF_A_POWER = 0.02
_SPARE_SIGMAS = 0.1  # so that the first confirmation mostly succeeds


def _closeness(claim: Claim) -> tuple[float, float]:
    return lower_bound_of(claim) if claim.significant or claim.p_value is None else -np.inf, -(claim.p_value or 0.0)


class _TypicalRuns:
    """Step 1."""

    def __init__(self, trials: ClaimTrials) -> None:
        self.trials = trials
        sigmas = _GAUSSIAN.inv_cdf(1 - USUAL_FALSE_ALARM) + _GAUSSIAN.inv_cdf(trials.goal.power)
        self.false_alarm = _GAUSSIAN.cdf(-sigmas)
        self.failures: dict[Layout, Claim] = {}

    def succeeds(self, layout: Layout, shots: int, offsets: np.ndarray | None = None) -> bool:
        if shots < fewest_shots_of(layout):
            return False
        for offset in self.trials.offsets if offsets is None else offsets:
            claim = self.trials.typical_claim(layout, shots, offset, self.false_alarm)
            if not self.trials.is_met_by(claim):
                self.failures[layout] = claim
                return False
        return True

    def most_promising(self, layouts: list[Layout]) -> list[Layout]:
        """Of those that failed, the ones that came closest."""
        tried = [layout for layout in layouts if layout in self.failures]
        determined = [layout for layout in tried if self.failures[layout].value is not None]
        ranked = sorted(determined, key=lambda layout: _closeness(self.failures[layout]), reverse=True)
        return ranked[:_PROMISING] or tried[:1]

    def best(self, layouts: list[Layout], offsets: np.ndarray | None = None) -> tuple[Layout, int] | None:
        """The one that succeeds with the fewest shots, and that number."""
        too_few = FEWEST_SHOTS - 1
        for enough in progress.track(_LADDER, "Comparing the candidate axes"):
            if enough > _MOST_SHOTS_FOR_ALL_CANDIDATES:
                layouts = self.most_promising(layouts)
            survivors = [layout for layout in layouts if self.succeeds(layout, enough, offsets)]
            if survivors:
                break
            too_few = enough
        else:
            return None
        while enough > max(_RESOLUTION * too_few, too_few + 1):
            middle = round(math.sqrt(too_few * enough))
            at_the_middle = [layout for layout in survivors if self.succeeds(layout, middle, offsets)]
            if at_the_middle:
                survivors, enough = at_the_middle, middle
            else:
                too_few = middle
        return survivors[0], enough

    def worst_offset(self, layout: Layout, enough: int) -> float:
        """The one that fails first as the shots get fewer."""
        offsets = self.trials.offsets
        shots = float(enough)
        while len(offsets) > 1 and shots > fewest_shots_of(layout):
            shots /= _RESOLUTION
            for offset in offsets:
                if not self.succeeds(layout, int(shots), np.array([offset])):
                    return float(offset)
        return float(offsets[0])


def _variants(trials: ClaimTrials) -> Iterator[tuple[str, ClaimTrials]]:
    """Without each imperfection, and without each stated error."""
    if not isinstance(trials.so_far, Shots):  # whose noise cannot be taken out
        for name, noise in without_each_imperfection(trials.noise).items():
            yield name, replace(trials, noise=noise)
    if trials.goal.mean_spin_error:
        yield MEAN_SPIN_ERROR, trials.without_the_error_of_the_mean_spin()
    if len(trials.offsets) > 1:
        yield ANGLE, replace(trials, angle_uncertainty=0.0)


def _typical_shots_without_each(
    request: DesignRequest, trials: ClaimTrials, layout: Layout, offset: float
) -> dict[str, int]:
    """On the same axes, unless the angle is known. Those that still do not succeed are left out."""
    found = {}
    for name, variant in _variants(trials):
        if name == ANGLE:
            best = _TypicalRuns(variant).best(candidate_layouts(replace(request, angle_uncertainty=0.0), None))
        else:
            best = _TypicalRuns(variant).best([layout], np.array([offset]))
        if best is not None:
            found[name] = best[1]
    return found


def _obstacle(request: DesignRequest, typical: _TypicalRuns, layouts: list[Layout]) -> InputError:
    """What stands in the way of a claim that no number of shots makes."""
    trials, goal = typical.trials, typical.trials.goal
    opening = f"No run of up to {MOST_SHOTS:,} shots certifies {goal} with a power of {goal.power:.0%}. "
    layout = typical.most_promising(layouts)[0]
    at_each_offset = [trials.claim_without_shot_noise(layout, offset) for offset in trials.offsets]
    claim = min(at_each_offset, key=lambda each: (trials.is_met_by(each), lower_bound_of(each)))
    lacks_the_mean_spin = trials.ellipse is not None and goal.mean_spin_error is None and request.apparatus.plane
    if lacks_the_mean_spin:
        apart = _TypicalRuns(trials.without_the_error_of_the_mean_spin())
        if apart.best(layouts) is not None:
            return InputError(
                opening + f"Axes in the plane {request.apparatus.plane} cannot see the length of the mean spin. "
                "Measure it apart, and give its error as " + argument("mean_spin_error") + "."
            )
    if claim.value is None:
        return InputError(opening + "The claim stays undetermined. " + claim.notes[0])
    if trials.is_met_by(claim):
        opening += "Without shot noise the claim would just succeed, so more shots may be enough. "
    elif goal.at_least is not None:
        opening += f"Even with no shot noise, it reaches only {lower_bound_of(claim):.3g}. "
    cures = _typical_shots_without_each(request, trials, layout, float(trials.offsets[0]))
    if cures:
        remedies = [f"about {float(f'{shots:.2g}'):,.0f} shots without {name}" for name, shots in cures.items()]
        return InputError(opening + f"It would take {listed(remedies)}.")
    perfect = replace(trials, noise=Noise(), so_far=None)
    if _TypicalRuns(perfect.without_the_error_of_the_mean_spin() if goal.mean_spin_error else perfect).best(layouts):
        return InputError(opening + "It would succeed without any noise, but removing one imperfection is not enough.")
    return InputError(
        opening
        + (
            "It would fail even without noise, on all the axes that were tried, because the state itself does "
            "not reach that value. Ask for less, or for another claim."
        )
    )


def _runs_to_confirm(shots: int) -> int:
    return int(np.clip(_SHOTS_TO_CONFIRM / shots, _FEWEST_CONFIRMING_RUNS, _CONFIRMING_RUNS))


def _confirmed(
    succeeds: Callable[[int], bool], first_guess: int, fewest: int, power: float
) -> tuple[int, float, PowerCurve]:
    """Steps 2 and 3: the shots, and the share of the confirming runs that succeeded."""
    curve = PowerCurve()
    aim = _GAUSSIAN.cdf(_GAUSSIAN.inv_cdf(power) + _SPARE_SIGMAS)

    def next_try(near: int) -> int:
        return int(np.clip(round(np.clip(curve.shots_for(aim), near / 2, 2 * near)), fewest, 2 * MOST_SHOTS))

    shots = max(round(_FIRST_TRY * first_guess), fewest)
    runs = _RUNS_OF_A_BATCH * _runs_to_confirm(first_guess) // _CONFIRMING_RUNS
    for _ in progress.track(range(_BATCHES), "Finding the number of shots"):
        curve.add(shots, sum(succeeds(shots) for _ in range(runs)), runs)
        shots = next_try(shots)

    for attempts_left in reversed(range(_MOST_CONFIRMATIONS)):
        wanted_runs = _runs_to_confirm(shots)
        runs = failures = 0
        for _ in progress.track(range(wanted_runs), "Confirming the power"):
            runs += 1
            failures += not succeeds(shots)
            if attempts_left and failures > (1 - power) * wanted_runs + 1e-9:
                break
        curve.add(shots, runs - failures, runs)
        if runs - failures >= power * wanted_runs - 1e-9 or not attempts_left:
            break
        shots = max(next_try(shots), math.ceil(_RESOLUTION * shots))
    return shots, 1 - failures / runs, curve


def _at_a_fixed_number(succeeds: Callable[[int], bool], shots: int) -> tuple[float, PowerCurve]:
    """A power near 0 or 1 is known well enough after few runs."""
    runs = successes = 0
    for _ in progress.track(range(_runs_to_confirm(shots)), "Simulating the run"):
        runs += 1
        successes += succeeds(shots)
        if math.sqrt((successes + 1) * (runs - successes + 1) / (runs + 2) ** 3) < _ERROR_OF_A_POWER:
            break
    curve = PowerCurve()
    curve.add(shots, successes, runs)
    return successes / runs, curve


def _shots_needed(curve: PowerCurve, power: float, typical_shots: int) -> int:
    """From one batch of runs; or as the typical run says, if they all agreed."""
    ((shots, successes, runs),) = curve.batches
    if 0 < successes < runs:
        return max(round(curve.shots_for(power)), 1)
    return min(typical_shots, shots) if successes else max(typical_shots, shots)


def _trials_of(request: DesignRequest) -> tuple[ClaimTrials, list[str]]:
    goal = request.goal
    assert goal is not None and request.source is not None
    witnesses = witnesses_for(goal)
    target = goal.target
    if target is None and all(witness.needs_target for witness in witnesses):
        if not isinstance(request.state, Mixture) or request.state.own_factor.shape[1] > 1:
            raise InputError(
                "The expected state is mixed, so it cannot be the target. Give " + argument("target") + "."
            )
        target = request.state
    ellipse = polarised_ellipse(request)
    hemisphere = None
    if target is not None and ellipse is not None and goal.symmetric and request.j > _LARGEST_J_WITHOUT_A_HEMISPHERE:
        hemisphere = hemisphere_of(ellipse.plane, ellipse.mean)

    notes: list[str] = []
    so_far = request.apparatus.measured
    if isinstance(so_far, Layout) and so_far.shots is None:
        so_far = None
    if isinstance(so_far, Shots) and request.shots is None:
        so_far = None
        notes.append(
            "The number of new shots depends on the outcomes so far, so certify the new shots alone. To join them "
            "to the old ones, fix their number beforehand with " + argument("shots") + "."
        )
    if isinstance(so_far, Shots):
        if any(name.startswith("sigma") for name in so_far.to_dict()):
            raise InputError("The measured shots have noise columns, which new shots lack. State that noise instead.")
        so_far = so_far.replace(time=None, weight=None)
    rehearsal = Rehearsal(request.source)
    trials = ClaimTrials(
        goal, witnesses, rehearsal, request.noise, ellipse, request.angle_uncertainty, target, hemisphere, so_far
    )
    return trials, notes


def _notes_on_the_power(trials: ClaimTrials, runs: int, *, has_outcomes: bool) -> list[str]:
    notes = [
        f"The probability is the share of {runs} simulated runs that were certified, with the noise and the mean spin "
        "drawn from within their errors."
    ]
    if trials.offsets.any():
        notes.append(
            f"That probability holds for any squeezed axis within ±{np.degrees(trials.angle_uncertainty):.2g}°."
        )
    elif not has_outcomes and trials.ellipse is not None and trials.ellipse.most > 2 * trials.ellipse.least:
        notes.append(
            "The design takes the angle of the squeezed axis as known. If it is not, give " + ANGLE_UNCERTAINTY + "."
        )
    return notes


def design_claim(request: DesignRequest) -> Draft:
    """With a number of ``shots`` in the request, the axes for those and the power that they give."""
    if request.source is None or request.goal is None:
        raise InputError("The objective 'claim' needs " + argument("state") + ", or measured shots with their counts.")
    trials, notes = _trials_of(request)
    if trials.ellipse is not None and request.apparatus.plane and request.goal.mean_spin_error is not None:
        require_the_circle(request.apparatus, trials.ellipse)
    fanned_over = request.angle_uncertainty if len(trials.offsets) > 1 else 0.0
    layouts = candidate_layouts(replace(request, angle_uncertainty=fanned_over), trials.target)
    if not layouts:
        raise InputError("None of the axes that were tried keep these limits. Allow more axes.")
    if request.shots is not None:
        fewest = min(map(fewest_shots_of, layouts))
        if request.shots < fewest:
            raise InputError(f"A claim needs at least {fewest} new shots, got {request.shots}. Allow more.")
        layouts = [layout for layout in layouts if fewest_shots_of(layout) <= request.shots]
    typical = _TypicalRuns(trials)
    best = typical.best(layouts)
    if best is None:
        raise _obstacle(request, typical, layouts)
    layout, typical_shots = best
    offset = typical.worst_offset(layout, typical_shots)

    def succeeds(shots: int) -> bool:
        return trials.succeeds_at_random(layout, shots, offset, request.rng)

    if request.shots is None:
        shots, power, curve = _confirmed(succeeds, typical_shots, fewest_shots_of(layout), request.goal.power)
        needed = shots
    else:
        shots = request.shots
        power, curve = _at_a_fixed_number(succeeds, shots)
        needed = _shots_needed(curve, request.goal.power, typical_shots)
    without_each = _typical_shots_without_each(request, trials, layout, offset)
    budget = {name: float(min(round(needed * fewer / typical_shots), needed)) for name, fewer in without_each.items()}
    floor = lower_bound_of(trials.claim_without_shot_noise(layout, offset))
    has_a_floor = request.goal.at_least is not None and math.isfinite(floor)

    outlook = Outlook("shots", needed, budget, floor if has_a_floor else None, power, curve)
    return Draft(
        vectors=np.vstack([request.measured_axes, layout.vectors]),
        weight=None,
        shares=np.append(np.zeros(request.fixed), shots_on_each(layout, shots)),
        notes=[
            *notes,
            *_notes_on_the_power(
                trials, curve.batches[-1][-1], has_outcomes=isinstance(request.apparatus.measured, Shots)
            ),
        ],
        shares_are_the_new_shots=True,
        outlook=outlook,
        hemisphere=trials.hemisphere,
    )
