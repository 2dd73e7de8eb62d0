"""The error of the squeezing figure on a layout, and the layout that minimises it.

`squeezing` fits V = a + b cos 2 psi + c sin 2 psi to the axes across the mean spin, with weights 1/V^2.
Its smallest value is best measured near the narrow axis; a few shots farther out must fix the angle.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain, require
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.effects.true_axes import axis_moments
from spintomo.model.layout import Layout, apportion
from spintomo.model.noise import Noise
from spintomo.model.states.local_state import LocalState, as_cheap_to_hold, fourth_cumulants
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.states.source import Source
from spintomo.model.units import DECIBELS_PER_E_FOLD
from spintomo.model.values import expect, unit_vectors
from spintomo.moments.fit import VARIANCE_FLOOR, fit_moments, outer, pack
from spintomo.moments.premises import ONE_SPIN
from spintomo.moments.squeezing import squeezing_of
from spintomo.support import progress
from spintomo.support.errors import InputError
from spintomo.tomography.determination import visible_directions
from spintomo.tomography.geometry import Plane
from spintomo.tomography.sampling import quantum_probabilities

from . import noise_terms
from .budget import PredictedError, from_stated_errors
from .coordinates import Coordinates
from .descent import descend, lowest, relative_weights
from .ellipse import Ellipse, ellipse_of, require_the_circle
from .rehearsal import Rehearsal
from .request import DesignRequest, Draft

_SHOTS_OF_A_LONG_RUN = 20_000
_NEGLIGIBLE = 1e-6  # of an angle, or of the overlap of two unit vectors; far above rounding, far below any apparatus
_LEAST_SINGULAR_VALUE = 1e-4  # of the largest; the axes do not see a combination of moments with a smaller one

_FEWEST_AXES = 3  # one for each of a, b and c
_DEFAULT_NEW_AXES = 5  # two to spare; those that the optimum does not need merge with others
_FEWEST_SHOTS = 50  # on an axis, for its variance to have a trustworthy error
_POSSIBLE_ANGLES = 9  # that sample the range in which the narrow axis may lie; odd, to include the expected one
_SOFT_MAXIMUM = 8  # the power whose mean over the possible angles stands in for the worst of them
_RIDGE = 1e-12  # relative, on the diagonal of the information, so that coinciding axes are merely very bad
_TINY = 1e-300  # stands in for a zero by which one would divide

_STARTS = 20  # each is cheap, and there are several local minima
_STEPS = 1000  # of each descent, which converges long before
_WIDEST_SPREAD = 0.7  # radians, of the starting axes; it covers the half circle
_MERGED_PER_SPREAD = 30  # axes closer than the spread over this are one axis


def _outcome_statistics_on_few_levels(layout: Layout, state: LocalState, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
    """All noise is taken as Gaussian, so that only the state has a fourth cumulant."""
    j = state.two_j / 2
    chain = Chain.of(noise)
    require(chain.axis, "response", noise_terms.CONSUMER)
    axes = chain.true_axes(layout.theta, layout.phi, 2 * j)
    centres = unit_vectors(axes.theta, axes.phi)
    sigma_phi, sigma_omega = (np.broadcast_to(sigma, len(layout)) for sigma in (axes.sigma_phi, axes.sigma_omega))
    first, second = axis_moments(centres, sigma_phi, sigma_omega)
    moments = Multipoles.from_state(state, 2).moments(j)
    means = first @ moments.mean
    variance = (
        np.einsum("ail,il->a", second, moments.second) - means**2 + noise_terms.counting_variances(noise, j, means)
    )
    return variance, np.maximum(fourth_cumulants(state, centres) + 2 * variance**2, 0)


def _outcome_statistics(layout: Layout, state: Mixture, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
    """For each axis, the variance of the counted m, and the variance of its squared deviation."""
    if isinstance(state, LocalState):
        return _outcome_statistics_on_few_levels(layout, state, noise)
    m = state.two_j / 2 - np.arange(state.two_j + 1)
    probabilities = quantum_probabilities(state, layout.theta, layout.phi, noise)
    first, second, third, fourth = (probabilities @ m[:, None] ** np.arange(1, 5)).T
    true_variance = second - first**2
    fourth_cumulant = fourth - 4 * third * first + 6 * second * first**2 - 3 * first**4 - 3 * true_variance**2
    # Miscounting is taken as Gaussian, so it adds to the variance and not to the fourth cumulant.
    variance = true_variance + probabilities @ noise_terms.counting_variances(noise, state.two_j / 2, m)
    return variance, np.maximum(fourth_cumulant + 2 * variance**2, 0)


def _influence(layout: Layout, counts: np.ndarray, variance: np.ndarray, ellipse: Ellipse) -> np.ndarray:
    """For each axis, how much one shot's squared deviation moves the fitted variance along the narrow axis."""
    design = pack(outer(layout.vectors, layout.vectors))
    measured = design[counts > 0]
    _, basis = visible_directions(measured.T @ measured, _LEAST_SINGULAR_VALUE)
    narrow = ellipse.axes_at(0.0)
    wanted = pack(np.outer(narrow, narrow)) @ basis
    if wanted @ wanted < 1 - _NEGLIGIBLE:
        raise InputError("These axes leave the smallest variance undetermined. Measure three across the mean spin.")
    weighted = (design @ basis).T / (variance + VARIANCE_FLOOR) ** 2
    normal_matrix = (weighted * counts) @ design @ basis
    return np.linalg.solve(normal_matrix, wanted) @ weighted


def _from_the_stated_errors(layout: Layout, rehearsal: Rehearsal, noise: Noise) -> float:
    """As the analysis itself finds them, on a long typical run."""
    if not shifted_noises(noise):
        return 0.0
    used = layout.allocate() > 0
    counts = apportion(layout.allocate()[used], max(_SHOTS_OF_A_LONG_RUN, int(used.sum())))
    run = rehearsal.typical_run(Layout(layout.theta[used], layout.phi[used]), counts, replace(noise, sigma_atoms=0.0))
    return from_stated_errors(noise, lambda stated: squeezing_of(fit_moments(run, stated, ONE_SPIN)).db_error)


def squeezing_error(layout: Layout, rehearsal: Rehearsal, noise: Noise) -> PredictedError:
    """In decibels."""
    counts = layout.allocate()
    state = as_cheap_to_hold(Mixture.from_state(rehearsal.state))
    ellipse = ellipse_of(state)
    variance, scatter = _outcome_statistics(layout, state, noise)
    true_axes = Chain.of(noise).true_axes(layout.theta, layout.phi, float(state.two_j))
    influence = _influence(Layout(true_axes.theta, true_axes.phi), counts, variance, ellipse)
    error = np.sqrt(influence**2 @ (counts * scatter))
    db_error = float(DECIBELS_PER_E_FOLD * error / ellipse.least)
    return PredictedError(db_error, _from_the_stated_errors(layout, rehearsal, noise))


@kernels.single_threaded_blas()
def predict_squeezing(layout: Layout, state: Any, noise: Noise | None = None) -> float:
    """Return the standard error, in dB, that `squeezing` will have.

    layout: the axes, with the planned ``shots`` on each.
    state: the expected state, whose own fourth moments are used. The atom number is taken as fixed.
    noise: the expected noise. The errors of its values are part of the error.
    """
    layout, noise = expect("layout", layout, Layout), expect("noise", noise or Noise(), Noise)
    held = as_cheap_to_hold(Mixture.from_state(state))
    return squeezing_error(layout, Rehearsal(Source(lambda _: held, held.two_j / 2)), noise).total


def _first_column_of_inverse(design: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The covariance of the first parameter with each, as [case, parameter].

    ``design`` is [case, parameter, axis], and ``precision`` the inverse variance of the data as [case, axis].
    """
    information = (design * precision[:, None]) @ design.swapaxes(1, 2)
    information += _RIDGE * information * np.eye(3) + _TINY * np.eye(3)
    first_parameter = np.array([[1.0], [0], [0]])
    return np.linalg.solve(information, first_parameter)[..., 0]


def _soft_log_maximum(values: np.ndarray) -> tuple[float, np.ndarray]:
    """The logarithm of a power mean that is near the largest of the values, and its derivatives by them."""
    powers = (values / values.max()) ** _SOFT_MAXIMUM
    logarithm = np.log(values.max()) + np.log(powers.mean()) / _SOFT_MAXIMUM
    return float(logarithm), powers / powers.sum() / values


class SqueezingObjective:
    """For Gaussian outcomes. x holds the free angles, then the logarithms of the shares of the shots.

    At the angle psi from the narrow axis, the measured variance is middle - swing cos 2 psi.
    """

    def __init__(
        self, request: DesignRequest, coordinates: Coordinates, angle: float, extremes: tuple[float, float]
    ) -> None:
        noise = request.noise
        least, most = extremes
        added = noise_terms.counting_variance(noise, request.j) + noise_terms.pointing_variance(noise, request.j)
        self._middle = (most + least) / 2 + added
        self._swing = (most - least) / 2 * noise_terms.azimuth_contrast(noise, request.j, angle)
        self._possible_angles = angle + request.angle_uncertainty * np.linspace(-1, 1, _POSSIBLE_ANGLES)
        self._coordinates = coordinates

        # A measured axis along the mean spin says nothing of the ellipse.
        heights = np.abs(request.measured_axes @ (coordinates.plane or Plane()).frame[2])
        self._is_across = np.append(heights < 1 / 2, np.ones(coordinates.free))

        taken = request.taken(coordinates.axes)
        budget = request.shots or 0
        fewest = min(_FEWEST_SHOTS, budget / (2 * coordinates.axes))  # which leaves half the budget to distribute
        self._floor = np.maximum(taken, fewest)
        self._spare = budget - (self._floor - taken).sum()

    def shots(self, x: np.ndarray) -> np.ndarray:
        """On each axis, those already taken included."""
        shares = relative_weights(x[self._coordinates.size :])
        return self._floor + self._spare * shares / shares.sum()

    def _by_log_shares(self, by_shots: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """A derivative by the shots of each axis, as one by the logarithms of the shares."""
        extra = shots - self._floor
        mean_slope = extra @ by_shots / max(self._spare, _TINY)
        return extra * (by_shots - mean_slope)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the softly worst variance of the figure, and its gradient."""
        shots = self.shots(x)
        _, phi = self._coordinates.angles(x)
        psi = phi - self._possible_angles[:, None]  # [possible angle, axis], as are most arrays below
        cos = np.cos(2 * psi)
        sin = np.sin(2 * psi)
        variance = self._middle - self._swing * cos
        precision = self._is_across * shots / (2 * variance**2)  # of each measured variance

        # With these three functions, the first parameter of the fit is the least variance itself.
        design = np.stack([np.ones_like(cos), 1 - cos, sin], axis=1)
        covariances = _first_column_of_inverse(design, precision)
        value, emphasis = _soft_log_maximum(covariances[:, 0])

        # The variance of that parameter changes by -d(precision response^2), at fixed covariances.
        response = np.einsum("sp,spa->sa", covariances, design)
        response_slope = 2 * (covariances[:, 1:2] * sin + covariances[:, 2:3] * cos)
        from_precision = 4 * response * self._swing * sin / variance
        by_angle = emphasis @ (precision * response * (from_precision - 2 * response_slope))
        by_shots = -emphasis @ (precision * response**2) / shots
        return value, np.append(by_angle[self._coordinates.fixed :], self._by_log_shares(by_shots, shots))


def _useful_spread(request: DesignRequest, ellipse: Ellipse) -> float:
    """How far from the expected narrow axis it pays to measure: about to where the variance has doubled."""
    least_measured = ellipse.least + noise_terms.counting_variance(request.noise, request.j)
    return min(np.sqrt(least_measured / ellipse.most) + request.angle_uncertainty, _WIDEST_SPREAD)


def _merge_close_axes(coordinates: Coordinates, x: np.ndarray, distance: float) -> np.ndarray:
    """x with each free axis moved onto the first earlier one within ``distance``, if there is one."""
    _, phi = coordinates.angles(x)
    for index in range(coordinates.fixed, coordinates.axes):
        close = np.flatnonzero(np.abs(np.sin(phi[:index] - phi[index])) < distance)
        if close.size:
            phi[index] = phi[close[0]]
    return np.append(phi[coordinates.fixed :], x[coordinates.size :])


def design_squeezing(request: DesignRequest) -> Draft:
    """Axes across the mean spin, and their shots, for the least error of the squeezing figure."""
    if request.state is None or request.shots is None:
        raise InputError("The objective 'squeezing' needs the expected state and the number of shots. Give both.")
    ellipse = ellipse_of(Mixture.from_state(request.state))
    require_the_circle(request.apparatus, ellipse)
    axes = request.axes or request.fixed + _DEFAULT_NEW_AXES
    if axes < _FEWEST_AXES:
        raise InputError(f"The smallest variance and its angle need at least 3 axes, and {axes} are allowed. Allow 3.")

    coordinates = Coordinates(request, axes, ellipse.plane)
    objective = SqueezingObjective(request, coordinates, ellipse.angle, (ellipse.least, ellipse.most))
    spread = _useful_spread(request, ellipse)
    minima = []
    for _ in progress.track(range(request.starts or _STARTS), "Optimising the axes"):
        start_angles = ellipse.angle + spread * request.rng.normal(size=coordinates.free)
        minima.append(descend(objective, np.append(start_angles, np.zeros(axes)), _STEPS))
    x = _merge_close_axes(coordinates, lowest(minima).x, spread / _MERGED_PER_SPREAD)
    note = f"Designed for a squeezed axis within ±{np.degrees(request.angle_uncertainty):.3g}° of the expected one."
    return Draft(coordinates.vectors(x), weight=None, shares=objective.shots(x), notes=[note])
