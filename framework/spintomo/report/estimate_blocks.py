"""What both a scenario's report and a reconstruction's report say about an estimate."""

import numpy as np

from ..host.contracts import Estimator
from ..host.verdict import Table
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles
from ..model.noise import Blur
from ..model.shots import Shots
from ..moments.fit import MomentFit
from ..moments.profiles import gaussian_variances
from ..moments.squeezing import Squeezing
from ..plots import View
from .page import decibels, with_error


def spectra(estimate: Estimate, estimator: Estimator, shots: Shots) -> dict[str, Estimate]:
    """The estimate, and beside it the same with the damping off, or on if it was off."""
    damping = getattr(estimator, "damping", None)
    if damping not in ("paper", "none", "wiener") or (damping != "wiener" and estimate.blur == Blur()):
        return {"estimate": estimate}
    other = "paper" if damping == "none" else "none"
    changed = estimator.model_copy(update={"damping": other})
    return {f"damping: {damping}": estimate, f"damping: {other}": changed(shots, estimate.noise)}


def paper_variances(estimate: Estimate, squeezing: Squeezing) -> dict[str, float | None]:
    """The variance along the squeezed axis by the paper's two methods, each less the estimate's blur."""
    theta, phi = np.array([squeezing.theta]), np.array([squeezing.phi])
    fitted = gaussian_variances(estimate, theta, phi).tolist()[0] if View.of(estimate).radius else None
    return {
        "multipoles": float(estimate.moments().variance(theta, phi)[0]) if estimate.has_moments else None,
        "gaussian_fit": fitted,
    }


def squeezing_table(
    squeezing: Squeezing,
    fit: MomentFit,
    paper: dict[str, float | None],
    multipole_error: float | None = None,
    truth: Multipoles | None = None,
) -> Table:
    def row(method: str, variance: float | None, error: float | None) -> list[object]:
        if variance is None:
            return [method, None, None]
        if variance <= 0:
            return [method, with_error(variance, error), "negative"]
        relative = None if error is None else 10 / np.log(10) * error / variance
        return [method, with_error(variance, error), decibels(10 * np.log10(2 * variance / fit.j), relative)]

    rows = [
        row("fit to the shots", squeezing.variance, squeezing.variance_error),
        row("from the estimate's multipoles", paper["multipoles"], multipole_error),
        row("Gaussian fit to the estimate's p_m", paper["gaussian_fit"], None),
    ]
    if truth is not None:
        true = truth.moments(round(2 * fit.j) / 2).variance(squeezing.theta, squeezing.phi)
        rows.append(row("true", float(true), None))
    axis = f"θ = {np.degrees(squeezing.theta):.2f}°, φ = {np.degrees(squeezing.phi):.2f}°"
    return Table(f"Smallest variance, along {axis}", ["method", "variance, less noise", "relative to j/2"], rows)
