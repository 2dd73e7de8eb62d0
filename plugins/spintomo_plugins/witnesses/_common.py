"""What several witnesses need."""

import numpy as np

from spintomo import InputError
from spintomo.moments.evidence import shows_a_disagreement
from spintomo.moments.narrow_variances import NarrowTest
from spintomo.moments.premises import UNIFORM_NOISE
from spintomo.plugin import Evidence
from spintomo.support.notes import MEAN_SPIN, advice, assumption

COHERENT = {"name": "coherent", "theta": 0.7, "phi": 0.4}  # for which no claim is true
WINELAND = "Wineland's inequality"  # the name of a test that several witnesses share


def require_several_atoms(evidence: Evidence) -> None:
    if evidence.moments.largest_j < 1:
        raise InputError("A single atom has no partner to be entangled with.")


def in_degrees(vector: np.ndarray, *, as_axis: bool = True) -> str:
    """Its angles. An axis is given by the end that points more upward."""
    x, y, z = vector.round(9) + 0.0
    if as_axis and (z, y, x) < (0, 0, 0):
        x, y, z = 0.0 - x, 0.0 - y, 0.0 - z
    theta = np.degrees(np.arctan2(np.hypot(x, y), z))
    phi = np.degrees(np.arctan2(y, x)) % 360
    return f"θ = {theta:.1f}°, φ = {phi:.1f}°"


def where(test: NarrowTest) -> str:
    """Which variance was tested."""
    if test.is_extrapolated:
        return f"the fitted variance along {in_degrees(test.axis)}"
    if test.axes == 1:
        return f"the variance measured along {in_degrees(test.axis)}"
    return f"the variance measured on {test.axes} axes around {in_degrees(test.axis)}"


def assumed_of(test: NarrowTest) -> tuple[str, ...]:
    return (UNIFORM_NOISE,) if test.is_extrapolated else ()


def what_would_settle(evidence: Evidence, test: NarrowTest) -> tuple[str, ...]:
    """Notes for a test that is not significant: more shots, or an assumption."""
    if test.p_value < evidence.false_alarm:
        return ()
    more_shots = evidence.at_rate(test.chance(evidence.false_alarm)).what_would_settle(test.to_the_bound)
    if evidence.shots.infinite or test.p_value_if_extrapolated is None:
        return more_shots
    if test.p_value_if_extrapolated >= evidence.false_alarm or shows_a_disagreement(evidence):
        return more_shots
    extrapolating = (
        (
            "The variance extrapolated between the axes would be significant, but extra noise on some axes can fake "
            "that. Measure along the fitted squeezed axis. Or, if no axis has noise that you have not stated, give "
        )
        + assumption(UNIFORM_NOISE)
        + "."
    )
    return (advice(extrapolating),)


def wineland_test(evidence: Evidence) -> NarrowTest:
    """Raises `InputError`, with what to measure, if there is none."""
    require_several_atoms(evidence)
    test = evidence.moments.wineland_test
    if test is None:
        raise InputError(
            "The Wineland criterion needs the length of the mean spin and the variance across it. "
            "Measure along the mean spin and across it, or give " + MEAN_SPIN + "."
        )
    return test
