"""Whether any one state, with the stated noise, can explain the shots.

For every state the mean of m is linear in the axis and its variance quadratic. The test sums the
residuals of that fit over patches of neighbouring axes, so it needs no estimate of the state and
works with one shot on each axis. It finds drifts and wrong angles, not faults in higher moments.
"""

from dataclasses import dataclass, replace

import numpy as np

from spintomo import kernels
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import expect
from spintomo.support.wording import counted, p_equals

from .fit import MomentFit, fit_moments
from .fitted_rows import Regression

_PATCH_SHOTS = 200  # at least, so that a sum of squares is near enough to Gaussian
_MOST_SPLITS = 5
_REJECT = 1e-3
_UPWARD = np.array([1e-3, 0.03, 1])  # an axis is turned to point this way; the tilt settles those on the equator
_LEAST_FREEDOM = 0.02  # share of a contrast's variance that the fit must leave, for it to be tested
_DECIMALS = 9
_ABOVE_ONE_HALF = 0.75


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """A GoodnessOfFit is the result of χ² tests of whether one state explains the shots along all axes.

    p_value: that of the worst test, corrected for the number of tests; None if the axes or the shots are too few.
    chi_squared, dof, tested: the χ² of the worst test, its degrees of freedom, and what it tested.
    """

    p_value: float | None
    chi_squared: float = 0.0
    dof: int = 0
    tested: str = ""

    @property
    def rejected(self) -> bool:
        """This is True if the p-value is below 0.001."""
        return self.p_value is not None and self.p_value < _REJECT

    def __repr__(self) -> str:
        if self.p_value is None:
            return "The goodness of fit cannot be tested, because there are too few axes or too few shots."
        freedom = counted(self.dof, "degree of freedom", "degrees of freedom")
        figures = (
            f"χ² = {self.chi_squared:.4g} for {freedom} in the {self.tested}; {p_equals(self.p_value)} over all tests"
        )
        if self.rejected and self.tested == "histograms":
            return (
                f"The fit is rejected ({figures}): the fitted state, with the stated noise, does not give the shots. "
                "The atoms may not form one symmetric spin, or the noise or the angles may be wrong."
            )
        if self.rejected:
            return (
                f"The fit is rejected ({figures}): no single state with the stated noise explains the shots. Look for "
                "drifts or wrong angles. The error bars include only the statistical error, and are too small."
            )
        return f"The fit is accepted ({figures})."


def chance_of_any(p_value: float, tests: int) -> float:
    """The chance that the worst of several independent tests has so small a p-value (Šidák)."""
    return 1.0 if p_value >= 1 else float(-np.expm1(tests * np.log1p(-p_value)))


def upward_sign(vectors: np.ndarray) -> np.ndarray:
    """What turns each axis to the same end, whichever of the two was measured first."""
    return np.where(vectors @ _UPWARD < 0, -1.0, 1.0)


def patches(vectors: np.ndarray, count: np.ndarray, fewest_shots: float, splits: int) -> list[np.ndarray]:
    """Groups of neighbouring axes, halved along their widest coordinate while both halves keep enough shots."""
    groups = [np.arange(len(vectors))]
    for _ in range(splits):
        groups = [half for members in groups for half in _halves(vectors, count, members, fewest_shots)]
    return groups


def _halves(vectors: np.ndarray, count: np.ndarray, members: np.ndarray, fewest_shots: float) -> list[np.ndarray]:
    if members.size < 2:
        return [members]
    coordinates = vectors[members].round(_DECIMALS).T
    widest = coordinates[np.argmax(np.ptp(coordinates, axis=1))]
    order = members[np.lexsort([*coordinates, widest])]  # ties go by the other coordinates, and not by the rows' order
    below = np.cumsum(count[order])
    cut = 1 + int(np.argmin(np.abs(below[:-1] - below[-1] / 2)))
    if min(below[cut - 1], below[-1] - below[cut - 1]) < fewest_shots:
        return [members]
    return [order[:cut], order[cut:]]


def _test_by_patches(
    fit: MomentFit, regression: Regression, groups: list[np.ndarray], weight: np.ndarray, least_scatter: np.ndarray
) -> tuple[float, int]:
    """χ² of the residuals, summed over each group of axes with these weights; and its degrees of freedom.

    ``least_scatter`` is a floor under the variance of one residual on each axis: rare outcomes may not have shown.
    """
    axes = fit.axes
    sums = axes.total(regression.residual)
    scatter = np.maximum(axes.total(regression.residual**2), axes.count * least_scatter)
    contrasts = np.zeros((len(groups), len(axes)))
    for contrast, patch in zip(contrasts, groups):
        contrast[patch] = weight[patch] / np.sqrt(weight[patch] ** 2 @ scatter[patch])
    left_by_the_fit = contrasts - (contrasts @ regression.design) @ regression.gain
    variances, directions = np.linalg.eigh((left_by_the_fit * scatter) @ left_by_the_fit.T)
    is_free = variances > _LEAST_FREEDOM
    components = contrasts @ sums @ directions[:, is_free]
    return float(np.sum(components**2 / variances[is_free])), int(is_free.sum())


def goodness_of(fit: MomentFit) -> GoodnessOfFit:
    """`goodness_of_fit` from a finished fit."""
    from scipy.special import chdtrc

    if not fit.shots.is_counted:
        return GoodnessOfFit(None)
    axes = fit.axes
    sign = upward_sign(axes.vectors)
    groups = patches(axes.vectors * sign[:, None], axes.count, _PATCH_SHOTS, _MOST_SPLITS)

    found = {"means": _test_by_patches(fit, fit.means, groups, sign / fit.variance, fit.variance / 2)}
    if fit.j > _ABOVE_ONE_HALF:  # a spin 1/2 has m^2 = 1/4 in every shot
        found["variances"] = _test_by_patches(fit, fit.variances, groups, fit.variance**-2, fit.variance**2)
    tests = []
    for name, (chi_squared, dof) in found.items():
        if dof:
            tests.append(GoodnessOfFit(float(chdtrc(dof, chi_squared)), chi_squared, dof, name))
    if not tests:
        return GoodnessOfFit(None)
    worst = min(tests, key=lambda test: (test.p_value, -test.chi_squared))
    return replace(worst, p_value=chance_of_any(worst.p_value or 0.0, len(tests)))


@kernels.single_threaded_blas()
def goodness_of_fit(shots: Shots, noise: Noise | None = None) -> GoodnessOfFit:
    """Test whether one state with the stated ``noise`` explains the means and variances of the ``shots``.

    It returns a `GoodnessOfFit`.
    """
    return goodness_of(fit_moments(expect("shots", shots, Shots), expect("noise", noise or Noise(), Noise)))
