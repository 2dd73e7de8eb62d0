"""Whether the mean or the scatter of the outcomes changes over the run.

Three tests share the claim: a steady drift of the mean spin, any slow wandering of it, and a steady change
of the variances, which is all that shows if a squeezed state turns about its mean spin.
"""

import numpy as np

from spintomo.moments.claim import Claim
from spintomo.moments.tensors import square
from spintomo.support.wording import with_error

from .order import Order
from .residuals import Residuals, ScoreStatistic, length_of

_MEANING = (
    "How far the mean spin moves steadily over the run, in units of the projection noise sqrt(N)/2. The null "
    "hypothesis is 0."
)
_HIGHEST_DEGREE = 8  # of the polynomials in time, which follow up to three slow waves
_SHOTS_FOR_A_REGRESSOR = 10
_MOST_SQUARE = 9.0  # at which a standardised square is cut off, so that long tails do not blunt the test
_SHARES = {"steady": 0.5, "wandering": 0.25, "variance": 0.25}  # of the false alarms
_SORTED_BY_AXIS = (
    "The rows are grouped by axis and have no time, so the order of the axes is unknown. Only a drift within the "
    "shots of one axis can show. Interleave the axes, or give a column time."
)


class _Tests:
    def __init__(self, residuals: Residuals, order: Order, time: np.ndarray) -> None:
        self.residuals = residuals
        self.order = order
        self.progress = (time - time.min()) / np.ptp(time) - 0.5
        is_revisited = order.revisits_settings(residuals.shots)
        # A timed scan has its drift mostly between the axes, where it must be told from the state by the fit.
        self.within_axes = not order.is_timed if order.scan else is_revisited

    def _score(self, profiles: np.ndarray, shapes: np.ndarray, values: np.ndarray) -> ScoreStatistic | None:
        """Against each profile in time [row, a] times each shape [row, b]. The shapes alone are the nuisance."""
        residuals = self.residuals
        regressors = (profiles[:, :, None] * shapes[:, None, :]).reshape(values.size, -1)
        if regressors.shape[1] * _SHOTS_FOR_A_REGRESSOR > residuals.shots.total:
            return None
        if self.within_axes:
            centred = residuals.centred_by_setting(profiles, self.order.setting)
            cleaned = (centred[:, :, None] * shapes[:, None, :]).reshape(values.size, -1)
        else:
            cleaned = residuals.without(regressors, shapes)
        return residuals.score(regressors, cleaned, values)

    def steady(self) -> ScoreStatistic | None:
        """Its coefficients are the change of the polarisation."""
        return self._score(self.progress[:, None], self.residuals.by_polarisation, self.residuals.standardised)

    def wandering(self) -> ScoreStatistic | None:
        polynomials = np.polynomial.legendre.legvander(2 * self.progress, _HIGHEST_DEGREE)[:, 2:]
        return self._score(polynomials, self.residuals.by_polarisation, self.residuals.standardised)

    def variance(self) -> ScoreStatistic | None:
        """Only within each axis: between them, the tails of the state itself would pass for a drift."""
        residuals = self.residuals
        if not self.within_axes or residuals.fit.j < 1:
            return None
        squares = np.minimum(residuals.standardised**2, _MOST_SQUARE)[:, None]
        excess = residuals.centred_by_setting(squares, self.order.setting)[:, 0] / np.sqrt(2)
        shots_on_it = np.bincount(self.order.setting, residuals.shots.count)[self.order.setting]
        excess *= np.sqrt(shots_on_it / np.maximum(shots_on_it - 1, 1))  # the mean has taken one degree of freedom
        shapes = square(residuals.rows.mean_axis) * (residuals.sigma.min() / residuals.sigma[:, None]) ** 2
        return self._score(self.progress[:, None], shapes, excess)


def _flag(residuals: Residuals, change: np.ndarray) -> str | None:
    """The smallest turn of the state that gives this change of its polarisation."""
    polarisation = residuals.whole_polarisation
    if polarisation is None:
        return None
    turn = np.cross(polarisation, change) / (polarisation @ polarisation)
    return "--effect drift:" + ",".join(f"{name}={angle + 0.0:.5f}" for name, angle in zip("xyz", turn.round(5)))


def _steady_finding(residuals: Residuals, order: Order, change: np.ndarray, size: float, error: float) -> str:
    text = f"The mean spin drifts by {with_error(size, error)} times the projection noise over the run"
    text += ", which widens the state."
    flag = _flag(residuals, change)
    if flag is None:
        return f"{text} Reconstruct shorter parts of the run."
    text += f" Correct for a steady rotation with {flag}"
    if not order.is_timed:
        text += ", once the shots have a column time (the number of the shot will do)"
    return f"{text}.{residuals.caution_on_signs}"


def drift_claim(residuals: Residuals, order: Order, false_alarm: float) -> Claim:
    if order.time is None:
        return Claim(None, notes=(order.note,), meaning=_MEANING)
    tests = _Tests(residuals, order, order.time)
    steady = tests.steady()
    if steady is None:
        note = (
            _SORTED_BY_AXIS
            if order.is_partial
            else (
                "In this order of the shots, a drift cannot be distinguished from the state itself. Interleave the "
                "axes."
            )
        )
        return Claim(None, notes=(note,), meaning=_MEANING)

    scores = {"steady": steady, "wandering": tests.wandering(), "variance": tests.variance()}
    p_values = {name: score.p_value / _SHARES[name] for name, score in scores.items() if score is not None}
    change, covariance = steady.size()
    scale = residuals.fit.j / residuals.projection_noise
    size, error = length_of(scale * change, scale**2 * covariance)

    notes = []
    if p_values["steady"] < false_alarm:
        notes.append(_steady_finding(residuals, order, change, size, error))
    elif p_values.get("variance", 1) < false_alarm:
        notes.append("The variances change over the run, as when the state turns about its mean spin.")
    if p_values.get("wandering", 1) < false_alarm:
        notes.append("The mean spin wanders, and not steadily.")
    if notes and p_values["steady"] >= false_alarm:
        notes.append("spintomo cannot correct for that, so reconstruct shorter parts of the run.")
    if order.is_partial:
        notes.append(_SORTED_BY_AXIS)
    assumes = () if tests.within_axes else ("exact angles", "calibrated counts")
    p_value = min(1.0, *p_values.values())
    return Claim(size, error=error, p_value=p_value, assumes=assumes, notes=tuple(notes), meaning=_MEANING)
