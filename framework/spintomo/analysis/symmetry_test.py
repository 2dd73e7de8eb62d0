"""Whether the shots refute the symmetric spin that an estimate assumed."""

from dataclasses import replace

import numpy as np

from spintomo.host.estimator import RefutedSymmetry
from spintomo.model.estimate import Estimate
from spintomo.moments.examination import Examination
from spintomo.moments.premises import assumed_of_the_noise
from spintomo.moments.symmetry import refutes_one_hemisphere
from spintomo.support.errors import InputError
from spintomo.support.wording import with_error

_NOT_ONE_SPIN = "The atoms are not one symmetric spin"
_SIGMAS = 4  # by which a completed mean spin must miss the given one
_BIAS_OF_A_COMPLETION = 0.01  # of j


def _from_the_total_spin(examination: Examination) -> str | None:
    deficit = examination.refuting_deficit
    if deficit is None:
        return None
    cause = _NOT_ONE_SPIN
    if assumed_of_the_noise(examination.noise, examination.shots):
        cause += ", or the stated noise is too large"
    return f"{cause}: <J²> falls short of j(j+1) by {with_error(100 * deficit.value, 100 * deficit.error, '%')}."


def asymmetry_of(examination: Examination) -> RefutedSymmetry | None:
    """None also for shots that no state at all can give."""
    finding = _from_the_total_spin(examination)
    if finding is None or examination.impossibility is not None:
        return None
    return RefutedSymmetry(finding, examination.shots, examination.noise)


def _misses_the_given_mean_spin(estimate: Estimate, examination: Examination) -> bool:
    """Only a physical estimate has a mean spin that is good enough to compare."""
    given = examination.stated
    if given.mean_spin is None or estimate.state is None or estimate.ignored_effects or not estimate.has_moments:
        return False
    # The completion takes the length from the variances in the plane, whose errors it inherits.
    spread_error = np.sqrt(np.trace(examination.fit.spread.covariance))
    error = np.hypot(given.mean_spin_error, spread_error / given.mean_spin)
    miss = abs(np.linalg.norm(estimate.moments().mean) - given.mean_spin)
    return bool(miss > _SIGMAS * error + _BIAS_OF_A_COMPLETION * estimate.j)


def _from_the_mean_spin(estimate: Estimate, examination: Examination) -> str | None:
    moments = examination.moments
    if estimate.assumed_hemisphere is None or moments is None:
        return None
    if not refutes_one_hemisphere(moments) and not _misses_the_given_mean_spin(estimate, examination):
        return None
    return (
        f"{_NOT_ONE_SPIN} in the {estimate.assumed_hemisphere} hemisphere: with these shots, such a spin "
        f"cannot have the given mean spin of {examination.stated.mean_spin:.6g}."
    )


def with_contradiction(estimate: Estimate, contradiction: str) -> Estimate:
    return replace(estimate, contradiction=contradiction, notes=(contradiction, *estimate.notes))


def held_against_the_shots(estimate: Estimate, examination: Examination) -> Estimate:
    """The estimate, with any ``contradiction`` that the moments show."""
    estimate = replace(estimate, _untested_shots=None)
    if not estimate.assumes_symmetric_spin or estimate.contradiction is not None:
        return estimate
    if examination.impossibility is not None:
        return with_contradiction(estimate, str(examination.impossibility))
    contradiction = _from_the_total_spin(examination) or _from_the_mean_spin(estimate, examination)
    return estimate if contradiction is None else with_contradiction(estimate, contradiction)


def tested_for_symmetry(estimate: Estimate) -> Estimate:
    """The same, against the shots that it was made from, unless that has been done.

    The test takes longer than a linear estimate, which gives no fidelity or purity. So it waits until the estimate
    is a state, or is saved.
    """
    if estimate._untested_shots is None:
        return estimate
    try:
        return held_against_the_shots(estimate, Examination.of(estimate._untested_shots, estimate.noise))
    except InputError:  # an effect that gives no moments
        return replace(estimate, _untested_shots=None)
