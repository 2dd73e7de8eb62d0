"""Running every test of a run, at one rate of false alarms.

The shots with a stray atom number go first, then those with a stray outcome. The other tests use the rest.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from spintomo import kernels
from spintomo.host.verdict import Plot
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import expect, number
from spintomo.moments.claim import Claim
from spintomo.moments.claims import Claims
from spintomo.moments.examination import Examination
from spintomo.moments.fit import MomentFit
from spintomo.support.errors import InputError
from spintomo.support.wording import listed
from spintomo.tomography.corrected import CorrectedShots

from .clock_shift import clock_shift_claim
from .curves import run_plots
from .drift import drift_claim
from .order import Order, order_of
from .outliers import atom_number_tails, chance_in_a_run, outcome_tails, outlier_claim
from .pulse_error import pulse_error_claim
from .residuals import CONSUMER, Residuals

TESTS = ("drift", "outliers", "clock-shift", "pulse-error")
_IN_WORDS = {"clock-shift": "a collisional (clock) shift", "pulse-error": "a pulse-area error"}
_FEWEST_SHOTS = 50  # the tails of the tests are those of many shots
_LEAST_FALSE_ALARM = 1e-9
_MOST_FALSE_ALARM = 0.25


class Diagnosis(Claims):
    """A Diagnosis holds the tests of `diagnose`. A significant one is a fault of the run; its notes give the remedy."""

    def __init__(
        self,
        claims: Mapping[str, Claim],
        false_alarm: float,
        *,
        knows_the_order: bool = True,
        draw: Callable[[], list[Plot]] = list,
    ) -> None:
        super().__init__(claims, false_alarm)
        self.knows_the_order = knows_the_order
        self._draw = draw

    def _answer(self) -> list[str]:
        return [data_quality(self)]

    @cached_property
    def plots(self) -> list[Plot]:
        """These plots show the atom number and the residuals against shot order, and their Allan deviation."""
        return self._draw()


def data_quality(diagnosis: Diagnosis) -> str:
    """What was found, what was ruled out, and what could not be tested."""
    words = {name: _IN_WORDS.get(name, name) for name in diagnosis}
    found = [words[name] for name, claim in diagnosis.items() if claim.significant]
    absent = [words[name] for name, claim in diagnosis.items() if claim.value is not None and not claim.significant]
    untested = [words[name] for name, claim in diagnosis.items() if claim.value is None]
    lacks_the_order = "drift" in words and not diagnosis["drift"].significant and not diagnosis.knows_the_order
    if lacks_the_order:
        absent, untested = ([word for word in each if word != "drift"] for each in (absent, untested))
    sentences = []
    if found:
        sentences.append(f"Found: {listed(found)}.")
    if absent:
        sentences.append(f"No sign of {listed(absent).replace(' and ', ' or ')}.")
    if untested:
        sentences.append(f"Not tested: {listed(untested)}.")
    if lacks_the_order:
        sentences.append("To test for drift, give each shot a time.")
    return " ".join(sentences)


def _untested(reason: str, false_alarm: float) -> Diagnosis:
    return Diagnosis(dict.fromkeys(TESTS, Claim(None, notes=(reason,))), false_alarm)


def _judged(claim: Claim, false_alarm: float) -> Claim:
    """With a p-value that allows for there being several tests (Bonferroni), and an interval."""
    from scipy.special import ndtri

    if claim.value is None or claim.p_value is None:
        return claim
    p_value = min(1.0, claim.p_value * len(TESTS))
    interval = None
    if claim.error:
        reach = -ndtri(false_alarm) * claim.error
        interval = (claim.value - reach, claim.value + reach)
    return replace(claim, p_value=p_value, significant=p_value < false_alarm, interval=interval)


def _not_below_zero(claim: Claim) -> Claim:
    if claim.interval is None:
        return claim
    return replace(claim, interval=(max(claim.interval[0], 0.0), claim.interval[1]))


def _sound_residuals(
    shots: Shots, noise: Noise, false_alarm: float, fit: MomentFit | None
) -> tuple[Residuals, np.ndarray]:
    """Of the shots that are no outliers; and each row's chance of being so far off."""
    chance = chance_in_a_run(atom_number_tails(shots, noise), shots)
    has_usual_atoms = chance >= false_alarm
    residuals = Residuals.of(shots.select(has_usual_atoms), noise, fit if has_usual_atoms.all() else None)
    of_the_outcomes = chance_in_a_run(outcome_tails(residuals), shots)
    chance[has_usual_atoms] = np.minimum(chance[has_usual_atoms], of_the_outcomes)
    is_sound = chance >= false_alarm
    if shots.count[is_sound].sum() < shots.total / 2:
        raise InputError("Most shots are far from any one mean spin. Check the angles and their units.")
    if of_the_outcomes.min() < false_alarm:
        residuals = Residuals.of(shots.select(is_sound), noise)
    return residuals, chance


def _plots(shots: Shots, order: Order, residuals: Residuals, is_stray: np.ndarray) -> list[Plot]:
    """A stray is drawn in units of the mean standard deviation, since it may be alone on its axis."""
    rows = CorrectedShots.of(shots, residuals.noise, CONSUMER)
    of_strays = rows.residual(residuals.polarisation)[is_stray] / residuals.sigma.mean()
    return run_plots(order, 2 * rows.as_set.j, residuals, of_strays, is_stray)


def _diagnosis(shots: Shots, noise: Noise, false_alarm: float, fit: MomentFit | None = None) -> Diagnosis:
    if shots.infinite:
        return _untested("Infinite data have no errors, so nothing can be tested.", false_alarm)
    if shots.total < _FEWEST_SHOTS:
        return _untested(f"The tests need {_FEWEST_SHOTS} shots or more.", false_alarm)
    row_numbers = np.flatnonzero(shots.count) + 1
    shots = shots.occupied()
    for_each = false_alarm / len(TESTS)
    order = order_of(shots)
    residuals, chance = _sound_residuals(shots, noise, for_each, fit)
    is_stray = chance < for_each
    sound_time = None if order.time is None else order.time[~is_stray]
    sound_order = replace(order, time=sound_time, setting=order.setting[~is_stray])
    lengths = {
        "drift": drift_claim(residuals, sound_order, for_each),
        "outliers": outlier_claim(chance, shots, row_numbers, for_each),
        "clock-shift": clock_shift_claim(residuals, sound_order, for_each),
    }
    claims = {name: _not_below_zero(_judged(claim, false_alarm)) for name, claim in lengths.items()}
    claims["pulse-error"] = _judged(pulse_error_claim(residuals, for_each), false_alarm)
    draw = partial(_plots, shots, order, residuals, is_stray)
    return Diagnosis(claims, false_alarm, knows_the_order=order.time is not None and not order.is_partial, draw=draw)


def diagnosis_of(examination: Examination) -> Diagnosis:
    """What cannot be diagnosed must not cost the rest of a report."""
    try:
        return _diagnosis(examination.shots, examination.noise, examination.false_alarm, examination.fit)
    except InputError as error:
        return _untested(error.note, examination.false_alarm)


@kernels.single_threaded_blas()
def diagnose(shots: Shots, noise: Noise | None = None, false_alarm: float = 0.025) -> Diagnosis:
    """Test a run for drift, outliers, a clock shift and an error of the pulse area, and return a `Diagnosis`.

    shots: the run. Its order is that of the column ``time``, or else of the rows.
    noise: the stated noise of the apparatus.
    false_alarm: the probability that a faultless run has any significant finding. The p-values allow for all four
        tests.

    >>> import spintomo as st
    >>> drifting = st.Noise(effects=[st.make_effect("drift", x=0.1)])
    >>> layout = st.make_layout("equator", axes=6)
    >>> shots = st.simulate(st.make_state("coherent", j=50), layout, 500, drifting, seed=1, order="interleaved")
    >>> [name for name, claim in diagnose(shots).items() if claim.significant]
    ['drift']
    """
    shots = expect("shots", shots, Shots)
    noise = expect("noise", noise or Noise(), Noise)
    return _diagnosis(shots, noise, number("false_alarm", false_alarm, _LEAST_FALSE_ALARM, _MOST_FALSE_ALARM))
