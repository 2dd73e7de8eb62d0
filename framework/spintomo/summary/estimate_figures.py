"""What is worked out from an estimate, alike for a file of shots and for a cell of a study."""

from dataclasses import dataclass

import numpy as np

from ..host.estimator import Estimator
from ..limits import MAX_MATRIX_J
from ..model.estimate import Estimate, fine_state_of
from ..model.moments import Moments
from ..model.multipoles import Multipoles
from ..model.noise import Blur
from ..model.shots import Shots
from ..moments.fit import MomentFit
from ..moments.profiles import extreme_axes, gaussian_variances, has_gaussian_fits
from ..moments.squeezing import Squeezing
from .measured import assumptions_of

_DECIBELS_PER_E_FOLD = 10 / np.log(10)


@dataclass(frozen=True, eq=False)
class Curves:
    """What the curves of an estimate are drawn from.

    spectra: the estimate by its label, and beside it any made with another damping.
    extreme_axes: theta and phi of the axes of least and of greatest variance; none for a spin so large that
        neither its spectrum nor every p_m can be listed.
    """

    estimate: Estimate
    spectra: dict[str, Estimate]
    fit: MomentFit
    extreme_axes: list[tuple[float, float]]


def _spectra(estimate: Estimate, estimator: Estimator, shots: Shots) -> dict[str, Estimate]:
    counterpart = estimator.counterpart_with_other_damping()
    has_nothing_to_damp = estimate.damping != "wiener" and estimate.blur == Blur()
    if counterpart is None or has_nothing_to_damp:
        return {"estimate": estimate}
    other = counterpart(shots, estimate.noise)
    return {f"damping: {estimate.damping}": estimate, f"damping: {other.damping}": other}


def curves_of(estimate: Estimate, estimator: Estimator, shots: Shots, fit: MomentFit) -> Curves:
    if estimate.j > MAX_MATRIX_J:
        return Curves(estimate, {}, fit, [])
    theta, phi = extreme_axes(fit)
    return Curves(estimate, _spectra(estimate, estimator, shots), fit, list(zip(theta, phi)))


@dataclass(frozen=True)
class PaperVariances:
    """The variance along the squeezed axis by the paper's two methods, each less the estimate's blur."""

    multipoles: float | None
    gaussian_fit: float | None
    assumes: tuple[str, ...] = ()


def paper_variances(estimate: Estimate, squeezing: Squeezing) -> PaperVariances:
    theta = np.array([squeezing.theta])
    phi = np.array([squeezing.phi])
    from_multipoles = None
    if estimate.has_moments:
        from_multipoles = float(estimate.moments().variance(theta, phi)[0])
    from_gaussian = None
    if estimate.blocks is None and has_gaussian_fits(estimate):
        from_gaussian = gaussian_variances(estimate, theta, phi).tolist()[0]
    return PaperVariances(from_multipoles, from_gaussian, assumptions_of(estimate))


@dataclass(frozen=True)
class VarianceReading:
    """One method's variance. ``db`` is relative to j/2, and None unless the variance is positive."""

    method: str
    variance: float | None
    error: float | None = None
    db: float | None = None
    db_error: float | None = None


@dataclass(frozen=True)
class SmallestVariance:
    """Along the axis (theta, phi), by each method."""

    theta: float
    phi: float
    readings: list[VarianceReading]


def _reading(method: str, j: float, variance: float | None, error: float | None = None) -> VarianceReading:
    if variance is None or variance <= 0:
        return VarianceReading(method, variance, error)
    db = 10 * np.log10(2 * variance / j)
    db_error = None if error is None else _DECIBELS_PER_E_FOLD * error / variance
    return VarianceReading(method, variance, error, db, db_error)


def smallest_variance(
    squeezing: Squeezing,
    j: float,
    paper: PaperVariances,
    *,
    multipole_error: float | None = None,
    truth: Moments | None = None,
) -> SmallestVariance:
    """``j`` is the mean spin of the shots."""
    readings = [
        _reading("fit to the shots", j, squeezing.variance, squeezing.variance_error),
        _reading("from the estimate's multipoles", j, paper.multipoles, multipole_error),
        _reading("Gaussian fit to the estimate's p_m", j, paper.gaussian_fit),
    ]
    if truth is not None:
        true_variance = truth.variance(squeezing.theta, squeezing.phi)
        readings.append(_reading("true", j, float(true_variance)))
    return SmallestVariance(squeezing.theta, squeezing.phi, readings)


def husimi_functions(estimate: Estimate, truth: Multipoles | None = None) -> dict[str, Multipoles]:
    """By their labels, with any truth first."""
    functions: dict[str, Multipoles] = {}
    if fine_state_of(estimate) is not None:
        return functions
    if truth is not None:
        functions["true state"] = truth.husimi(estimate.j)
    functions[estimate.estimator] = estimate.multipoles.husimi(estimate.j)
    return functions
