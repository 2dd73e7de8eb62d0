"""Minimising the mean squared Wigner error of backprojection for an expected state and noise.

The error is bias plus variance. The shots follow the weights and the scatter of each axis (Neyman's
allocation), so the angles and the weights are what is optimised. The azimuth noise enters by its
mean here; the score of the result takes it exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..limits import MAX_DEFAULT_DEGREE
from ..model.multipoles import Multipoles, degree_sums, resized
from ..model.noise import Blur
from ..model.values import angles
from ..prediction.linear import ShotStatistics
from ..tomography.geometry import Plane
from .descent import descend
from .request import Coordinates, Draft, Request, fill
from .score import hemisphere_of

_MOST_AXES = 6000
_EFFORT = 1e11


def _with_slopes(values: np.ndarray, theta: np.ndarray, phi: np.ndarray, in_plane: bool) -> list[np.ndarray]:
    """The projections [axis, k] of some multipoles, and their derivatives by theta and by phi."""
    k, q = np.ogrid[: len(values), : len(values)]
    plain, by_phi = (kernels.project(v, theta, phi) for v in (values, 1j * q * values))
    if in_plane:
        return [plain, 0 * plain, by_phi]
    padded = np.hstack([-values[:, 1:2].conj(), values, np.zeros((len(values), 1))])  # q = -1 ... k_max + 1
    raised = np.sqrt(np.maximum((k + q) * (k - q + 1), 0)) * padded[:, :-2]
    lowered = np.sqrt(np.maximum((k - q) * (k + q + 1), 0)) * padded[:, 2:]
    about_x, about_y = (kernels.project(v, theta, phi) for v in (0.5j * (raised + lowered), (raised - lowered) / 2))
    return [plain, np.cos(phi)[:, None] * about_y - np.sin(phi)[:, None] * about_x, by_phi]


class _Terms(NamedTuple):
    """What the error is made of, at one set of axes. Lists hold a value and its slopes by theta and phi."""

    theta: np.ndarray
    phi: np.ndarray
    weight: np.ndarray
    shots: np.ndarray
    means: list[np.ndarray]  # of t_k0, as [axis, k]
    scatter: np.ndarray  # what one shot of weight one adds to the variance, as [axis, k]
    scatter_slopes: list[np.ndarray]  # of its sum over k
    miss: np.ndarray  # the mean estimate less the truth, as [k, q]


class StateError:
    """For one geometry and damping. x holds the free angles, then the logarithms of the weights."""

    def __init__(self, request: Request, truth: Multipoles, coordinates: Coordinates, k_max: int, damped: bool) -> None:
        self.coordinates, self.damped, plane = coordinates, damped, coordinates.plane
        if plane is not None:
            truth = Multipoles(kernels.rotate_multipoles(truth.values, plane.phi, -plane.theta, -plane.phi))
        self._truth, self._statistics = truth, ShotStatistics(truth, request.j, request.noise, k_max, damped)
        sigma = request.noise.azimuth_sigma(np.arange(8) * np.pi / 8) * np.cos((plane or Plane()).theta)
        azimuth = Blur(order=float(np.mean(sigma**2)) / 2)
        self._values = self._statistics.values * azimuth.factors(len(self._statistics.values) - 1)

        # The mean of |D^k_q0|^2 over the axes; the filter is its inverse.
        squares = (
            kernels.equator_elements(k_max) ** 2
            if plane
            else np.tri(k_max + 1) / (2 * np.arange(k_max + 1) + 1)[:, None]
        )
        self._filter = np.divide(azimuth.factors(k_max) if damped else 1, squares, out=0 * squares, where=squares != 0)
        self._gain = degree_sums(self._filter**2 * squares)
        self._target = resized(truth.values, k_max) * (squares != 0)
        sides = (0, int(np.sign(truth[1, 0].real))) if plane else (0,)
        self.side = min(sides, key=lambda side: (1 + abs(side)) * self._left_out(k_max, side))
        self.k_max, self._rest = k_max, self._left_out(k_max, self.side)
        taken = request.taken(coordinates.axes)
        self._floor, self._total = np.maximum(taken, 1), taken.sum() + (request.shots or 0)

    def _left_out(self, k_max: int, side: int) -> float:
        """The squared error that perfect data leave at this degree."""
        seen = resized(self._target, k_max)
        return (Multipoles(kernels.complete_hemisphere(seen, side) if side else seen) - self._truth).norm() ** 2

    @property
    def _doubling(self) -> int:
        """Completing a hemisphere doubles the squared errors of the even part."""
        return 1 + abs(self.side)

    def terms(self, x: np.ndarray) -> _Terms:
        theta, phi = self.coordinates.angles(x)
        weight = np.exp(x[self.coordinates.size :] - x[self.coordinates.size :].max())
        weight /= weight.sum()
        size = self.k_max + 1
        gain, squares = self._gain[:size], self._statistics.second[:, :size]
        projections = _with_slopes(self._values, theta, phi, self.coordinates.plane is not None)
        means = [s @ self._statistics.first[:, :size] for s in projections]
        scatter = np.maximum(projections[0] @ squares - means[0] ** 2, 0) * gain
        slopes = [s @ (squares @ gain) - 2 * (means[0] * slope) @ gain for s, slope in zip(projections[1:], means[1:])]
        mean = kernels.backproject(weight[:, None] * means[0], theta, phi) * self._filter[:size, :size]
        shots = fill(weight * np.sqrt(scatter.sum(axis=1)) + 1e-300, self._floor, self._total)
        return _Terms(theta, phi, weight, shots, means, scatter, slopes, mean - self._target[:size, :size])

    def choose_degree(self, x: np.ndarray) -> None:
        """Stop at the degree beyond which the noise and aliasing outweigh the signal."""
        terms = self.terms(x)
        errors = np.cumsum(degree_sums(np.abs(terms.miss) ** 2) + (terms.weight**2 / terms.shots) @ terms.scatter)
        candidates = np.unique(np.geomspace(1, self.k_max, 60).round().astype(int)).tolist()
        self.k_max = min(candidates, key=lambda k: self._doubling * errors[k] + self._left_out(k, self.side))
        self._rest = self._left_out(self.k_max, self.side)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the relative mean squared error, and its gradient."""
        theta, phi, weight, shots, means, scatter, scatter_slopes, miss = self.terms(x)
        scatter, size = scatter.sum(axis=1), self.k_max + 1
        total = (
            self._doubling * (degree_sums(np.abs(miss) ** 2).sum() + weight**2 / shots @ scatter) + self._rest + 1e-14
        )
        back = _with_slopes(miss * self._filter[:size, :size], theta, phi, self.coordinates.plane is not None)
        by_weight = 2 * np.sum(back[0] * means[0], axis=1) + 2 * weight / shots * scatter
        by_angle = (
            2 * weight * np.sum(b * means[0] + back[0] * m, axis=1) + weight**2 / shots * slope
            for b, m, slope in zip(back[1:], means[1:], scatter_slopes)
        )
        gradient = np.append(self.coordinates.pull_back(x, *by_angle), weight * (by_weight - weight @ by_weight))
        return float(np.log(total / self._truth.norm() ** 2)), gradient * self._doubling / total


def _geometries(request: Request, truth: Multipoles) -> list[Plane | None]:
    apparatus = request.apparatus
    if apparatus.circle is not None:
        return [apparatus.circle]
    mean, planes = truth.resized(2).moments(request.j).mean, [Plane()]
    if np.hypot(*mean[:2]) > 0.02 * request.j:
        planes.append(Plane(*map(float, angles(mean * np.copysign(1, mean[2])))))
    return [*(plane for plane in planes if apparatus.allows(plane) and apparatus.holds_measured(plane)), None]


def _first_guess(request: Request, truth: Multipoles, plane: Plane | None) -> tuple[float, StateError, np.ndarray]:
    reach = request.k_max or min(max(1, truth.trimmed(1e-6).k_max), MAX_DEFAULT_DEGREE)
    wanted = min(2 * (reach + 1) if plane else (reach + 1) ** 2, _MOST_AXES, max((request.shots or 0) // 2, 1))
    coordinates = Coordinates(request, request.axes or len(request.measured[0]) + wanted, plane)
    k_max = request.k_max or min(reach, coordinates.axes if plane else int(2 * np.sqrt(coordinates.axes)))
    x, guesses = np.append(coordinates.start(0), np.zeros(coordinates.axes)), []
    for damped in (False, True) if request.noise.sigma_n or request.noise.moves_axes else (False,):
        objective = StateError(request, truth, coordinates, k_max, damped)
        if request.k_max is None:
            objective.choose_degree(x)
        guesses.append((objective(x)[0], objective, x))
    return min(guesses, key=lambda guess: guess[0])


def _refine(request: Request, objective: StateError, x: np.ndarray, reach: int) -> tuple[float, StateError, np.ndarray]:
    coordinates = objective.coordinates
    steps = int(np.clip(_EFFORT / (10 * coordinates.axes * (reach + 30) ** 2 + 5e7), 10, 900))
    starts = request.starts or int(np.clip(steps // 300, 1, 3))
    # Angles are counted in units of the finest structure, which puts them on a par with the weights.
    unit = np.append(np.full(coordinates.size, 1 / (objective.k_max + 1)), np.ones(coordinates.axes))

    def scaled(y: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(y * unit)
        return value, gradient * unit

    minima = []
    for index in progress.track(range(starts), "Optimising the axes"):
        start = np.append(coordinates.start(0.2), x[coordinates.size :]) if index else x
        minima.append(descend(scaled, start / unit, max(10, steps // starts), 1e-7))
    value, y, _ = min(minima, key=lambda minimum: minimum[0])
    return value, objective, y * unit


def design_state(request: Request) -> Draft:
    if request.state is None or request.shots is None:
        raise InputError("The objective 'state' needs the expected state and the number of shots. Give both.")
    truth = Multipoles.from_state(request.state).trimmed(1e-12)
    truth = truth.resized(max(truth.k_max, 1))
    guesses = [
        _first_guess(request, truth, plane) for plane in progress.track(_geometries(request, truth), "Comparing")
    ]
    lowest = min(guess[0] for guess in guesses)
    results = [_refine(request, *guess[1:], truth.k_max) if guess[0] < lowest + 1 else guess for guess in guesses]
    _, best, x = min(results, key=lambda result: result[0])

    found = [f"{np.exp(value / 2):.3g} on {o.coordinates.plane or 'the sphere'}" for value, o, _ in results]
    options: dict[str, Any] = {"k_max": best.k_max, "damping": "paper" if best.damped else "none"}
    if (plane := best.coordinates.plane) and best.side:
        options["hemisphere"] = hemisphere_of(plane, best.side * plane.frame[2])
    weight = np.exp(x[best.coordinates.size :])
    notes = [f"The relative Wigner error of backprojection comes to {', and '.join(found)}."]
    return Draft(
        best.coordinates.vectors(x), weight, best.terms(x).shots, notes, ("fbp-plane" if plane else "fbp", options)
    )
