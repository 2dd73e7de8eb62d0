"""What is worked out from an estimate, alike for a file of shots and for a cell of a study."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spintomo.host.estimator import Estimator
from spintomo.host.verdict import Plot
from spintomo.model.estimate import Estimate, fine_state_of
from spintomo.model.noise import Blur
from spintomo.model.shots import Shots
from spintomo.model.states.moments import Moments
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.units import DECIBELS_PER_E_FOLD
from spintomo.moments.fit import MomentFit
from spintomo.moments.profiles import extreme_axes, gaussian_variances, has_gaussian_fits
from spintomo.moments.squeezing import Squeezing
from spintomo.support.limits import MAX_MATRIX_J

from .curves import projection_plot, spectrum_plot, variance_plot
from .measured import assumptions_of


def with_other_damping(estimate: Estimate, estimator: Estimator, shots: Shots) -> dict[str, Estimate]:
    """The estimate by a label, and beside it any that is made with another damping."""
    counterpart = estimator.counterpart_with_other_damping()
    has_nothing_to_damp = estimate.damping != "wiener" and estimate.blur == Blur()
    if counterpart is None or has_nothing_to_damp:
        return {"estimate": estimate}
    other = counterpart(shots, estimate.noise)
    return {f"damping: {estimate.damping}": estimate, f"damping: {other.damping}": other}


def curves_of(
    estimates: Mapping[str, Estimate],
    fit: MomentFit,
    spectra: Mapping[str, Estimate] | None = None,
    truth: Multipoles | None = None,
) -> list[Plot]:
    """The spectra, the variances, and p_m along the axes of least and of greatest variance."""
    variances = variance_plot(fit, estimates, truth)
    if fit.j > MAX_MATRIX_J:  # neither the spectrum nor every p_m can be listed
        return [variances]
    spectrum = spectrum_plot({label: each.multipoles for label, each in (spectra or estimates).items()}, truth)
    projections = [projection_plot(estimates, theta, phi, truth) for theta, phi in zip(*extreme_axes(fit))]
    return [spectrum, variances, *projections]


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
    if has_gaussian_fits(estimate):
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
    db_error = None if error is None else DECIBELS_PER_E_FOLD * error / variance
    return VarianceReading(method, variance, error, db, db_error)


def smallest_variance(
    squeezing: Squeezing,
    j: float,
    papers: Mapping[str, PaperVariances],
    *,
    multipole_error: float | None = None,
    truth: Moments | None = None,
) -> SmallestVariance:
    """``j`` is the mean spin of the shots."""
    readings = [_reading("fit to the shots", j, squeezing.variance, squeezing.variance_error)]
    for label, paper in papers.items():
        readings.append(_reading(f"{label}: from its multipoles", j, paper.multipoles, multipole_error))
        readings.append(_reading(f"{label}: Gaussian fit to its p_m", j, paper.gaussian_fit))
    if truth is not None:
        true_variance = truth.variance(squeezing.theta, squeezing.phi)
        readings.append(_reading("true", j, float(true_variance)))
    return SmallestVariance(squeezing.theta, squeezing.phi, readings)


def husimi_functions(estimate: Estimate, truth: Multipoles | None = None, label: str = "") -> dict[str, Multipoles]:
    """By their labels, with any truth first."""
    functions: dict[str, Multipoles] = {}
    if fine_state_of(estimate) is not None:
        return functions
    if truth is not None:
        functions["true state"] = truth.husimi(estimate.j)
    functions[label or estimate.estimator] = estimate.multipoles.husimi(estimate.j)
    return functions
