"""Whether the polar angles are all too large or too small by one factor.

A constant error of the phase only turns the state about z, so no shots of an unknown state can show it.
"""

import numpy as np

from spintomo.model.values import tangents, unit_vectors
from spintomo.moments.claim import Claim
from spintomo.support.wording import with_error
from spintomo.tomography.corrected import CorrectedShots

from .residuals import Residuals, ScoreStatistic

_MEANING = "The relative error of the pulse area theta. The null hypothesis is 0."
_REFINEMENTS = 3  # Gauss-Newton steps for the size; an error of 10% is then right to four digits
_LARGEST_AREA_ERROR = 0.5  # beyond which the misfit has another cause
_UNTESTABLE = (
    "On these axes, an error of the pulse area cannot be distinguished from a different state. Measure a mean "
    "spin along more polar angles."
)


def _regressor(residuals: Residuals, polarisation: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """What a relative error of one adds to a standardised residual, as [row, 1]."""
    southward, _ = tangents(theta, residuals.rows.true_axes.phi)
    return (residuals.fit.j * residuals.rows.true_axes.theta * (southward @ polarisation) / residuals.sigma)[:, None]


def _score(residuals: Residuals, polarisation: np.ndarray) -> ScoreStatistic | None:
    regressor = _regressor(residuals, polarisation, residuals.rows.true_axes.theta)
    cleaned = residuals.without(regressor, residuals.by_polarisation @ residuals.fit.mean.basis)
    largest_possible = residuals.fit.j * residuals.rows.true_axes.theta[:, None] / residuals.sigma[:, None]
    score = residuals.score(largest_possible * np.linalg.norm(polarisation), cleaned, residuals.standardised)
    if score is None:
        return None

    def sums(rows: CorrectedShots) -> np.ndarray:
        return (residuals.shots.count * rows.residual(polarisation) / residuals.sigma) @ cleaned

    return residuals.allowing_for_the_noise(score, sums)


def _refined(residuals: Residuals, area: float) -> float:
    """The linear estimate falls short for a large error."""
    rows, basis = residuals.rows, residuals.fit.mean.basis
    root = np.sqrt(residuals.shots.count)[:, None]
    polarisation = residuals.polarisation + residuals.unseen_polarisation
    shrinking = np.linalg.norm(rows.mean_axis, axis=1, keepdims=True)
    for _ in range(_REFINEMENTS):
        theta = (1 + area) * rows.true_axes.theta
        moved_axis = shrinking * unit_vectors(theta, rows.true_axes.phi)
        residual = rows.as_set.m - rows.as_set.j * (moved_axis @ polarisation)
        by_polarisation = (rows.as_set.j / residuals.sigma)[:, None] * (moved_axis @ basis)
        design = np.hstack([_regressor(residuals, polarisation, theta), by_polarisation])
        step, *_ = np.linalg.lstsq(root * design, root[:, 0] * residual / residuals.sigma)
        area += step[0]
        polarisation = polarisation + basis @ step[1:]
    return float(area)


def _finding(residuals: Residuals, area: float, error: float) -> str:
    if abs(area) > _LARGEST_AREA_ERROR:
        return "The means of m do not follow the axes. Check the angles and their units, and calibrate the detector."
    text = (
        f"The mean outcomes suggest that the pulse area is {with_error(100 * abs(area), 100 * error, '%')} too "
        f"{'large' if area > 0 else 'small'}. Correct for it with --effect pulse-error:area={area:.4g}+-{error:.2g}."
    )
    text += residuals.caution_on_signs
    return f"{text} Unequal gains, offsets or misreading look much the same; spintomo calibrate tells them apart."


def pulse_error_claim(residuals: Residuals, false_alarm: float) -> Claim:
    polarisation = residuals.whole_polarisation
    score = None if polarisation is None else _score(residuals, polarisation)
    if score is None:
        return Claim(None, notes=(_UNTESTABLE,), meaning=_MEANING)
    (area,), ((variance,),) = score.size()
    error = float(np.sqrt(variance))
    notes = []
    if score.p_value < false_alarm:
        if abs(area) < _LARGEST_AREA_ERROR:
            area = _refined(residuals, area)
        notes.append(_finding(residuals, area, error))
    assumes = ["calibrated counts"]
    if residuals.unseen_polarisation.any():
        assumes.append("full mean spin")
    return Claim(area, error=error, p_value=score.p_value, assumes=tuple(assumes), notes=tuple(notes), meaning=_MEANING)
