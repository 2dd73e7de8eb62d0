"""Whether the direction of the mean spin depends on the shot's atom number."""

import numpy as np

from spintomo.model.chain.correction import true_spin_variance
from spintomo.moments.claim import Claim
from spintomo.support.wording import with_error
from spintomo.tomography.corrected import CorrectedShots

from .order import Order
from .residuals import Residuals, length_of

_MEANING = (
    "How far the mean spin moves for one standard deviation of the atom number, in units of the projection noise. "
    "The null hypothesis is 0."
)
_MOSTLY = 0.8  # the share of the squared shift that a turn about z must explain, to be the cause


def _across(polarisation: np.ndarray | None) -> np.ndarray:
    """Unit vectors as columns. Along the mean spin, m follows the counted j through its noise alone."""
    if polarisation is None:
        return np.eye(3)
    _, _, frame = np.linalg.svd(polarisation[None])
    return frame[1:].T


def _remedy(residuals: Residuals, per_atom: np.ndarray, covariance: np.ndarray) -> str:
    """``per_atom`` is the change of the polarisation. A clock shift gives z x polarisation, times its rate."""
    by_phase = np.cross([0, 0, 1], residuals.polarisation + residuals.unseen_polarisation)
    weights = np.linalg.pinv(covariance, rcond=1e-9, hermitian=True)
    information = by_phase @ weights @ by_phase
    rate = by_phase @ weights @ per_atom / information if information > 0 else 0.0
    is_a_small_turn = abs(rate) * np.sqrt(residuals.fit.j) < 1
    if rate**2 * information < _MOSTLY * (per_atom @ weights @ per_atom) or not is_a_small_turn:
        return (
            "The shift is not a rotation about z. Calibrate the detector, or keep a narrower range with --atoms "
            "MIN:MAX."
        )
    flag = f"--effect clock-shift:rate={rate:.4g}+-{information**-0.5:.2g},atoms={2 * residuals.fit.j:.0f}"
    return f"Undo it with {flag}.{residuals.caution_on_signs}"


def clock_shift_claim(residuals: Residuals, order: Order, false_alarm: float) -> Claim:
    count, counted = residuals.shots.count, residuals.rows.as_set
    spin_variance, trust = true_spin_variance(counted, count)
    if not spin_variance:
        return Claim(None, notes=("The atom number does not vary, beyond its detection noise.",), meaning=_MEANING)

    across = _across(residuals.whole_polarisation)
    shapes = residuals.by_polarisation @ across
    is_revisited = order.revisits_settings(residuals.shots)
    group = order.setting if is_revisited else np.zeros(count.size, int)

    def regressors(rows: CorrectedShots) -> np.ndarray:
        return residuals.centred_by_setting(rows.as_set.j[:, None], group) * shapes

    def from_counting(rows: CorrectedShots) -> np.ndarray:
        """The counted j and the residual share their counting errors."""
        shared = rows.as_set.covariance - (rows.mean_axis @ residuals.polarisation) * rows.as_set.j_variance
        kept_by_centring = 1 - 1 / np.bincount(group, count)[group]
        return (count * kept_by_centring * shared / residuals.sigma) @ shapes

    def sums(rows: CorrectedShots) -> np.ndarray:
        return (count * rows.residual(residuals.polarisation) / residuals.sigma) @ regressors(rows) - from_counting(
            rows
        )

    whole = (counted.j - residuals.fit.j)[:, None] * residuals.by_polarisation
    score = residuals.score(whole, regressors(residuals.rows), residuals.standardised, from_counting(residuals.rows))
    if score is None:
        return Claim(None, notes=("Measure an axis across the mean spin, at varying atom numbers.",), meaning=_MEANING)
    score = residuals.allowing_for_the_noise(score, sums)

    slopes, covariance = score.size()
    to_atoms = across / (2 * trust)  # a miscounted j flattens the slope by its share of the scatter
    per_atom, covariance = to_atoms @ slopes, to_atoms @ covariance @ to_atoms.T
    scale = 2 * np.sqrt(spin_variance) * residuals.fit.j / residuals.projection_noise
    size, error = length_of(scale * per_atom, scale**2 * covariance)
    notes = []
    if score.p_value < false_alarm:
        notes.append(
            f"The mean spin moves by {with_error(size, error)} times the projection noise for each standard deviation "
            f"of the atom number, which widens the state. {_remedy(residuals, per_atom, covariance)}"
        )
    assumes = ("calibrated counts",)
    return Claim(size, error=error, p_value=score.p_value, assumes=assumes, notes=tuple(notes), meaning=_MEANING)
