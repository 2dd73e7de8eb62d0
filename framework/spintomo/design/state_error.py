"""Minimising the mean squared Wigner error of backprojection for an expected state and noise.

The error is bias plus variance. The shots follow the weights and the scatter of each axis (Neyman's
allocation), so the angles and the weights are what is optimised. The azimuth noise enters by its
mean here; the score of the result takes it exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from spintomo import kernels
from spintomo.model.states.multipoles import Multipoles, degree_sums, resized
from spintomo.model.values import angles
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_DEFAULT_DEGREE
from spintomo.tomography.geometry import Plane

from . import noise_terms
from .coordinates import Coordinates
from .descent import descend, lowest, normalised_weights
from .harmonics import WithSlopes
from .prediction.linear import ShotStatistics
from .request import DesignRequest, Draft, fill
from .score import hemisphere_of

_ROUNDING_TAIL = 1e-12  # of `Multipoles.trimmed`: degrees that hold nothing but rounding
_UNMEASURABLE_TAIL = 1e-6  # the same for degrees too faint for any budget of shots
_ERROR_FLOOR = 1e-14  # keeps the logarithm finite where there is no error at all
_TINY = 1e-300  # gives the axes equal shares where none has any scatter
_CANDIDATE_DEGREES = 60  # spaced geometrically; the error is flat near its minimum, and each costs a completion

_MOST_AXES = 6000  # by default, since every evaluation is proportional to them
_LEAST_TILT = 0.02  # of j; with less mean spin off the z axis, the equator is the plane across it
_WORTH_REFINING = 1.0  # a geometry that starts further behind, in the logarithm of the squared error, is left as it is

# The search. These trade its time against how low it gets.
_FEWEST_STEPS = 10  # however large the problem, so that the start is improved at all
_STEPS_PER_START = 300
_MOST_STARTS = 3
_RESTART_JITTER = 0.2  # of the spacing of the axes; the first start has none
_TOLERANCE = 1e-7  # on the logarithm of the error; far finer than the state is known


def _projections(values: np.ndarray, theta: np.ndarray, phi: np.ndarray, *, in_plane: bool) -> WithSlopes:
    """The projections [axis, k] of multipoles [k, q], with their derivatives. In a plane theta does not vary."""
    k, q = np.ogrid[: len(values), : len(values)]
    projections = kernels.project(values, theta, phi)
    by_phi = kernels.project(1j * q * values, theta, phi)
    if in_plane:
        return WithSlopes(projections, np.zeros_like(projections), by_phi)

    # A change of theta is a turn about (-sin phi, cos phi, 0), and turns about x and y follow from J+ and J-.
    padded = np.hstack([-values[:, 1:2].conj(), values, np.zeros((len(values), 1))])  # q = -1 ... k_max + 1
    raised = np.sqrt(np.maximum((k + q) * (k - q + 1), 0)) * padded[:, :-2]
    lowered = np.sqrt(np.maximum((k - q) * (k + q + 1), 0)) * padded[:, 2:]
    about_x = kernels.project(0.5j * (raised + lowered), theta, phi)
    about_y = kernels.project((raised - lowered) / 2, theta, phi)
    by_theta = np.cos(phi)[:, None] * about_y - np.sin(phi)[:, None] * about_x
    return WithSlopes(projections, by_theta, by_phi)


def _mean_squared_elements(k_max: int, plane: Plane | None) -> np.ndarray:
    """The mean of |D^k_q0|^2 over evenly spread axes, as [k, q]. It is zero for what they do not see."""
    if plane:
        return kernels.equator_elements(k_max) ** 2
    k = np.arange(k_max + 1)
    return np.tri(k_max + 1) / (2 * k + 1)[:, None]


class _Terms(NamedTuple):
    """What the error is made of, at one set of axes."""

    theta: np.ndarray
    phi: np.ndarray
    weight: np.ndarray
    shots: np.ndarray
    means: WithSlopes  # of t_k0, as [axis, k]
    scatter: np.ndarray  # what one shot of weight one adds to the variance, as [axis, k]
    scatter_by_theta: np.ndarray  # the slope of its sum over k
    scatter_by_phi: np.ndarray
    miss: np.ndarray  # the mean estimate less the truth, as [k, q]

    @property
    def variance_factor(self) -> np.ndarray:
        """For each axis, what its scatter is multiplied by in the variance of the estimate."""
        return self.weight**2 / self.shots

    @property
    def squared_bias(self) -> np.ndarray:
        """By degree."""
        return degree_sums(np.abs(self.miss) ** 2)


class StateError:
    """For one geometry and damping. x holds the free angles, then the logarithms of the weights.

    ``side`` is +1 or -1 if the estimate is completed to that hemisphere of the plane, and else 0.
    """

    def __init__(
        self, request: DesignRequest, truth: Multipoles, coordinates: Coordinates, k_max: int, damped: bool
    ) -> None:
        self.coordinates = coordinates
        self.damped = damped
        self.k_max = k_max
        plane = coordinates.plane
        if plane is not None:  # everything is reckoned in its frame
            truth = Multipoles(kernels.rotate_multipoles(truth.values, plane.phi, -plane.theta, -plane.phi))
        self._truth = truth
        self._statistics = ShotStatistics(truth, request.j, request.noise, k_max, damped)
        blur = noise_terms.mean_azimuth_blur(request.noise, request.j, plane.theta if plane else 0.0)
        self._blurred = self._statistics.values * blur.factors(len(self._statistics.values) - 1)

        # The filter of backprojection is the inverse of the mean squared elements.
        squares = _mean_squared_elements(k_max, plane)
        seen = squares != 0
        damping = blur.factors(k_max) if damped else 1
        self._filter = np.divide(damping, squares, out=np.zeros_like(squares), where=seen)
        self._noise_gain = degree_sums(self._filter**2 * squares)
        self._target = np.where(seen, resized(truth.values, k_max), 0)

        self.side = self._best_side()
        self._unreachable = self._left_out(k_max, self.side)
        taken = request.taken(coordinates.axes)
        self._fewest_shots = np.maximum(taken, 1)
        self._total_shots = taken.sum() + (request.shots or 0)

    @staticmethod
    def _doubling(side: int) -> int:
        """Completing a hemisphere doubles the squared errors of the even part."""
        return 2 if side else 1

    def _left_out(self, k_max: int, side: int) -> float:
        """The squared error that perfect data leave at this degree."""
        seen = resized(self._target, k_max)
        if side:
            seen = kernels.complete_hemisphere(seen, side)
        return (Multipoles(seen) - self._truth).norm() ** 2

    def _best_side(self) -> int:
        """In a plane, the side of the mean spin, if completing to it gains more than it costs."""
        if self.coordinates.plane is None:
            return 0
        side_of_mean_spin = int(np.sign(self._truth[1, 0].real))
        return min((0, side_of_mean_spin), key=lambda side: self._doubling(side) * self._left_out(self.k_max, side))

    def _project(self, values: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> WithSlopes:
        return _projections(values, theta, phi, in_plane=self.coordinates.plane is not None)

    def terms(self, x: np.ndarray) -> _Terms:
        """The bias and the variance, in their parts."""
        theta, phi = self.coordinates.angles(x)
        weight = normalised_weights(x[self.coordinates.size :])
        size = self.k_max + 1
        gain = self._noise_gain[:size]
        to_mean = self._statistics.first[:, :size]
        to_mean_square = self._statistics.second[:, :size]

        state = self._project(self._blurred, theta, phi)
        means = WithSlopes(state.values @ to_mean, state.by_theta @ to_mean, state.by_phi @ to_mean)
        scatter = np.maximum(state.values @ to_mean_square - means.values**2, 0) * gain

        def scatter_slope(state_slope: np.ndarray, mean_slope: np.ndarray) -> np.ndarray:
            return state_slope @ (to_mean_square @ gain) - 2 * (means.values * mean_slope) @ gain

        mean_estimate = kernels.backproject(weight[:, None] * means.values, theta, phi) * self._filter[:size, :size]
        neyman_shares = weight * np.sqrt(scatter.sum(axis=1)) + _TINY
        return _Terms(
            theta=theta,
            phi=phi,
            weight=weight,
            shots=fill(neyman_shares, self._fewest_shots, self._total_shots),
            means=means,
            scatter=scatter,
            scatter_by_theta=scatter_slope(state.by_theta, means.by_theta),
            scatter_by_phi=scatter_slope(state.by_phi, means.by_phi),
            miss=mean_estimate - self._target[:size, :size],
        )

    def choose_degree(self, x: np.ndarray) -> None:
        """Stop at the degree beyond which the noise and aliasing outweigh the signal."""
        terms = self.terms(x)
        error_through = np.cumsum(terms.squared_bias + terms.variance_factor @ terms.scatter)

        def total_error(k_max: int) -> float:
            return self._doubling(self.side) * error_through[k_max] + self._left_out(k_max, self.side)

        candidates = np.unique(np.geomspace(1, self.k_max, _CANDIDATE_DEGREES).round().astype(int))
        self.k_max = min(candidates.tolist(), key=total_error)
        self._unreachable = self._left_out(self.k_max, self.side)

    def _gradient(self, x: np.ndarray, terms: _Terms) -> np.ndarray:
        """Of the squared bias plus the variance. The shots are optimal, so their own change adds nothing."""
        weight = terms.weight
        means = terms.means
        size = self.k_max + 1
        # Projection is the adjoint of backprojection, so this carries the miss back to each axis.
        miss = self._project(terms.miss * self._filter[:size, :size], terms.theta, terms.phi)

        def by_angle(miss_slope: np.ndarray, mean_slope: np.ndarray, scatter_slope: np.ndarray) -> np.ndarray:
            from_bias = 2 * weight * np.sum(miss_slope * means.values + miss.values * mean_slope, axis=1)
            return from_bias + terms.variance_factor * scatter_slope

        by_theta = by_angle(miss.by_theta, means.by_theta, terms.scatter_by_theta)
        by_phi = by_angle(miss.by_phi, means.by_phi, terms.scatter_by_phi)
        bias_by_weight = 2 * np.sum(miss.values * means.values, axis=1)
        variance_by_weight = 2 * weight / terms.shots * terms.scatter.sum(axis=1)
        by_weight = bias_by_weight + variance_by_weight
        by_log_weight = weight * (by_weight - weight @ by_weight)
        return np.append(self.coordinates.pull_back(x, by_theta, by_phi), by_log_weight)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the relative mean squared error, and its gradient."""
        terms = self.terms(x)
        doubling = self._doubling(self.side)
        variance = terms.variance_factor @ terms.scatter.sum(axis=1)
        total = doubling * (terms.squared_bias.sum() + variance) + self._unreachable + _ERROR_FLOOR
        return float(np.log(total / self._truth.norm() ** 2)), self._gradient(x, terms) * doubling / total


class _Candidate(NamedTuple):
    """A layout x in one geometry, with the value that its objective has there."""

    value: float
    objective: StateError
    x: np.ndarray


def _best(candidates: list[_Candidate]) -> _Candidate:
    return min(candidates, key=lambda candidate: candidate.value)


def _geometries(request: DesignRequest, truth: Multipoles) -> list[Plane | None]:
    """Those that the apparatus allows, of the equator, the plane across the mean spin, and the sphere (None)."""
    apparatus = request.apparatus
    if apparatus.circle is not None:
        return [apparatus.circle]
    planes = [Plane()]
    mean_spin = truth.resized(2).moments(request.j).mean
    if np.hypot(mean_spin[0], mean_spin[1]) > _LEAST_TILT * request.j:
        upward_normal = mean_spin * np.copysign(1, mean_spin[2])
        theta, phi = angles(upward_normal)
        planes.append(Plane(float(theta), float(phi)))
    allowed = [plane for plane in planes if apparatus.allows(plane) and apparatus.holds_measured(plane)]
    return [*allowed, None]


def _default_new_axes(request: DesignRequest, degree: int, plane: Plane | None) -> int:
    """Enough to be free of aliasing through the degree, if each can then have two shots."""
    without_aliasing = 2 * (degree + 1) if plane else (degree + 1) ** 2
    with_two_shots_each = max((request.shots or 0) // 2, 1)
    return min(without_aliasing, with_two_shots_each, _MOST_AXES)


def _first_guess(request: DesignRequest, truth: Multipoles, plane: Plane | None) -> _Candidate:
    """Evenly spread axes of equal weight, with the degree and the damping that suit them."""
    state_degree = max(1, truth.trimmed(_UNMEASURABLE_TAIL).k_max)
    degree = request.k_max or min(state_degree, MAX_DEFAULT_DEGREE)
    axes = request.axes or request.fixed + _default_new_axes(request, degree, plane)
    highest_resolved = axes if plane else int(2 * np.sqrt(axes))
    k_max = request.k_max or min(degree, highest_resolved)
    coordinates = Coordinates(request, axes, plane)
    x = np.append(coordinates.start(jitter=0), np.zeros(axes))

    dampings = [False, True] if noise_terms.blurs_estimates(request.noise) else [False]
    guesses = []
    for damped in dampings:
        objective = StateError(request, truth, coordinates, k_max, damped)
        if request.k_max is None:
            objective.choose_degree(x)
        value, _ = objective(x)
        guesses.append(_Candidate(value, objective, x))
    return _best(guesses)


def _refine(request: DesignRequest, guess: _Candidate, state_degree: int) -> _Candidate:
    """Descend from the guess, and from jittered copies of it if the budget allows."""
    objective = guess.objective
    coordinates = objective.coordinates
    affordable = budgets.state_error_evaluations(coordinates.axes, state_degree)
    steps = int(np.clip(affordable, _FEWEST_STEPS, _MOST_STARTS * _STEPS_PER_START))
    starts = request.starts or max(steps // _STEPS_PER_START, 1)
    # Angles are counted in units of the finest structure, which puts them on a par with the weights.
    units = np.append(np.full(coordinates.size, 1 / (objective.k_max + 1)), np.ones(coordinates.axes))

    def in_units(scaled_x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(scaled_x * units)
        return value, gradient * units

    minima = []
    for index in progress.track(range(starts), "Optimising the axes"):
        start = guess.x.copy()
        if index > 0:
            start[: coordinates.size] = coordinates.start(_RESTART_JITTER)
        minima.append(descend(in_units, start / units, max(_FEWEST_STEPS, steps // starts), _TOLERANCE))
    found = lowest(minima)
    return _Candidate(found.value, objective, found.x * units)


def _estimator(objective: StateError) -> tuple[str, dict[str, Any]]:
    """The name and options of the backprojection whose error the objective is."""
    options: dict[str, Any] = {"k_max": objective.k_max, "damping": "paper" if objective.damped else "none"}
    plane = objective.coordinates.plane
    if plane is None:
        return "fbp", options
    if objective.side:
        options["hemisphere"] = hemisphere_of(plane, objective.side * plane.frame[2])
    return "fbp-plane", options


def _comparison(candidates: list[_Candidate]) -> str:
    errors = []
    for candidate in candidates:
        geometry = candidate.objective.coordinates.plane or "the sphere"
        errors.append(f"{np.exp(candidate.value / 2):.3g} on {geometry}")
    return f"The relative Wigner error of backprojection comes to {', and '.join(errors)}."


def design_state(request: DesignRequest) -> Draft:
    """The geometry, axes, weights and shots with the least Wigner error for the expected state."""
    if request.state is None or request.shots is None:
        raise InputError("The objective 'state' needs the expected state and the number of shots. Give both.")
    truth = Multipoles.from_state(request.state).trimmed(_ROUNDING_TAIL)
    truth = truth.resized(max(truth.k_max, 1))
    geometries = _geometries(request, truth)
    guesses = [_first_guess(request, truth, plane) for plane in progress.track(geometries, "Comparing")]

    promising_below = _best(guesses).value + _WORTH_REFINING
    candidates = []
    for guess in guesses:
        if guess.value < promising_below:
            candidates.append(_refine(request, guess, truth.k_max))
        else:
            candidates.append(guess)

    _, objective, x = _best(candidates)
    return Draft(
        vectors=objective.coordinates.vectors(x),
        weight=np.exp(x[objective.coordinates.size :]),
        shares=objective.terms(x).shots,
        notes=[_comparison(candidates)],
        estimator=_estimator(objective),
        k_max=objective.k_max,
        is_for_a_plane=objective.coordinates.plane is not None,
    )
