"""The state to design for, from a stored estimate or from the outcomes so far."""

from typing import Any, NamedTuple

import numpy as np

from spintomo.analysis.quantities.physical import at_nearly_its_spin, projected_onto_a_state
from spintomo.host.contracts import StateGenerator
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import any_state
from spintomo.model.states.local_state import as_cheap_to_hold
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.model.states.squeezed import decibels_of
from spintomo.model.values import check_spin, unit_vectors
from spintomo.moments.examination import Examination
from spintomo.moments.fit import MomentFit, fit_moments
from spintomo.moments.premises import ONE_SPIN
from spintomo.moments.squeezing import Squeezing, squeezing_of
from spintomo.moments.tensors import square
from spintomo.support.errors import InputError
from spintomo.support.notes import warning
from spintomo.support.wording import counted, with_error

from .ellipse import Ellipse, ellipse_across, ellipse_of, state_with

_POLARISED = 0.7  # share of j² in the second moment along the mean spin
_SMALLEST_GAUSSIAN_J = 10
_UNCERTAINTY_IN_ERRORS = 2  # the range of the narrow axis, in standard errors of its fitted angle
_SAME_DIRECTION = np.cos(np.radians(3))
_CONTRADICTION = 3  # standard errors
_NEARLY_THE_SAME_SPIN = 0.1  # relative; decibels hardly depend on it


class Learnt(NamedTuple):
    """What the outcomes so far say. ``source`` is None if they do not replace the expected state."""

    source: Source | None
    angle_uncertainty: float | None
    notes: list[str]


def _at_any_spin(ellipse: Ellipse, least_db: float, most_db: float, j: float) -> Source:
    return Source(lambda spin: state_with(ellipse, spin, least_db, most_db), j)


def _squeezed_like(linear: Estimate, j: float) -> Source | None:
    """The nearest state to a large linear estimate is mostly noise, and its moments are not."""
    if not linear.has_moments or linear.j < _SMALLEST_GAUSSIAN_J:
        return None
    moments = linear.moments()
    sizes, directions = np.linalg.eigh(moments.second)
    along = directions[:, -1] * np.copysign(1, directions[:, -1] @ (moments.mean + np.array([1e-6, 1e-3, 1.0])))
    sees_the_mean_spin = linear.determined is None or (linear.determined[0, 1, :2].all() and linear.determined[1, 1, 1])
    has_none = sees_the_mean_spin and along @ moments.mean < linear.j / 2
    if sizes[-1] < _POLARISED * linear.j**2 or has_none:
        return None
    ellipse = ellipse_across(along, moments.covariance)
    if ellipse.least <= 0:
        raise InputError("The estimate has a negative variance. Store one of a positive estimator, such as likelihood.")
    if ellipse.least >= linear.j / 2:
        return None
    return _at_any_spin(ellipse, decibels_of(ellipse.least, linear.j), decibels_of(ellipse.most, linear.j), j)


def _from_an_estimate(estimate: Estimate, j: float) -> Source:
    if abs(estimate.j / j - 1) > _NEARLY_THE_SAME_SPIN:
        raise InputError(f"The estimate has j = {estimate.j:g}, and the design is for j = {j:g}. Make them agree.")
    if estimate.contradiction is not None:
        raise InputError(
            f"This estimate is contradicted by its own shots, so no design can be based on it. {estimate.contradiction}"
        )
    if estimate.blocks is not None:
        return source_of(estimate.blocks, j)
    squeezed = _squeezed_like(estimate, j) if estimate.state is None else None
    if squeezed is not None:
        return squeezed
    if estimate.state is None and estimate.resolution == "partial":
        raise InputError(
            "The axes of this linear estimate determine too little of the state. Give its shots as the measured "
            "ones, or store an estimate of a positive estimator, such as likelihood."
        )
    physical = projected_onto_a_state(estimate)
    return Source(lambda spin: at_nearly_its_spin(physical, round(2 * spin)), j)


def source_of(state: Any, j: float) -> Source:
    """From a state, a function of j or an estimate."""
    if isinstance(state, Source):
        return state
    if isinstance(state, Estimate):
        return _from_an_estimate(state, j)
    if isinstance(state, StateGenerator):
        return Source(state.make, j)
    if callable(state) and not hasattr(state, "full"):
        return Source(state, j)
    fixed = any_state(state)
    check_spin(fixed.two_j, j)
    held = as_cheap_to_hold(fixed) if isinstance(fixed, Mixture) else fixed
    return Source(lambda _: held, j)


def _expected_ellipse(source: Source | None) -> Ellipse | None:
    try:
        return None if source is None else ellipse_of(source.prepared(source.j))
    except InputError:
        return None


def _direction_of_the_mean_spin(fit: MomentFit, expected: Ellipse | None) -> np.ndarray | None:
    """Axes in a plane are taken to lie across it, on the expected side."""
    if fit.mean.value @ fit.mean.value > _POLARISED * fit.j**2:
        # Where it agrees with the expected direction, or with an axis, that is the one which was meant.
        direction = fit.mean.value / np.linalg.norm(fit.mean.value)
        meant = fit.axes.vectors if expected is None else np.array([expected.mean / np.linalg.norm(expected.mean)])
        nearest = meant[np.argmax(np.abs(meant @ direction))]
        return nearest * np.sign(nearest @ direction) if abs(nearest @ direction) > _SAME_DIRECTION else direction
    if fit.plane is not None and len(fit.axes) > 1 and fit.mean.basis.shape[1] < 3:
        normal = fit.plane.frame[2]
        return normal * (1 if expected is None else np.copysign(1, normal @ expected.mean))
    return expected.mean if expected is not None and len(fit.axes) == 1 else None


def _contradiction(found: Squeezing, narrow: np.ndarray, expected: Ellipse, j: float, uncertainty: float) -> list[str]:
    faults = []
    turn = np.arccos(min(abs(narrow @ expected.axes_at(0.0)), 1))
    if found.angle_error is not None and turn > _CONTRADICTION * found.angle_error + uncertainty:
        faults.append(f"the squeezed axis lies {with_error(np.degrees(turn), np.degrees(found.angle_error), '°')} away")
    expected_variance = expected.least
    if found.angle_error is None:  # then it is only the best of the measured axes
        expected_variance += (expected.most - expected.least) * np.sin(max(turn - uncertainty, 0)) ** 2
    expected_db = decibels_of(expected_variance, j)
    if abs(found.db - expected_db) > _CONTRADICTION * found.db_error:
        faults.append(f"the squeezing is {with_error(found.db, found.db_error, ' dB')}, and not {expected_db:.1f} dB")
    return [warning(f"the shots so far contradict the expected state: {', and '.join(faults)}.")] if faults else []


def learnt_from(shots: Shots, noise: Noise, source: Source | None, j: float, stated_uncertainty: float) -> Learnt:
    """The squeezed state that the outcomes show. An unsqueezed expected state stays, unless they show squeezing."""
    expected = _expected_ellipse(source)
    unused = "The outcomes so far show no ellipse across a mean spin, so only their axes and their number are used."
    impossibility = Examination.of(shots, noise).impossibility
    if impossibility is not None:
        raise InputError(f"No design can be based on the measured shots. {impossibility}")
    try:
        fit = fit_moments(shots, noise, ONE_SPIN)
        found = squeezing_of(fit)
    except InputError as refusal:
        return Learnt(None, None, [f"{unused} {refusal}"])
    if abs(fit.j / j - 1) > _NEARLY_THE_SAME_SPIN:
        raise InputError(f"The measured shots have j = {fit.j:.4g}, and the design is for j = {j:g}. Make them agree.")
    direction = _direction_of_the_mean_spin(fit, expected)
    is_another_kind = source is not None and (expected is None or expected.least > j / 2)
    if direction is None or (is_another_kind and found.db + _CONTRADICTION * found.db_error > 0):
        return Learnt(None, None, [unused])

    narrow = unit_vectors(found.theta, found.phi)
    wide = np.cross(direction, narrow) / np.linalg.norm(np.cross(direction, narrow))
    most_db = -found.db if expected is None else decibels_of(expected.most, j)
    if fit.spread.determines(square(wide)):
        most_db = decibels_of(max(square(wide) @ fit.spread.value, found.variance), fit.j)
    ellipse = ellipse_across(direction, np.outer(wide, wide))

    theta, phi = np.degrees([found.theta, found.phi])
    angle_error = found.angle_error or 0.0
    where = f"θ = {theta:.1f}°, φ = {phi % 360:.1f}°"
    where += (
        f" (±{np.degrees(angle_error):.2g}°)"
        if angle_error
        else ", the best of the measured axes (so few axes cannot fix the angle)"
    )
    notes = [
        f"The {counted(shots.total, 'shot')} so far give {with_error(found.db, found.db_error, ' dB')} along {where}. "
        "The design is for that state."
    ]
    if expected is not None:
        notes = _contradiction(found, narrow, expected, j, stated_uncertainty) + notes
    uncertainty = min(_UNCERTAINTY_IN_ERRORS * angle_error, np.pi / 2)
    return Learnt(_at_any_spin(ellipse, found.db, most_db, j), uncertainty, notes)
