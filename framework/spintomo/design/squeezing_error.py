"""The error of the squeezing figure on a layout, and the layout that minimises it.

`squeezing` fits V = a + b cos 2 psi + c sin 2 psi to the axes across the mean spin, with weights 1/V^2.
Its smallest value is best measured near the narrow axis; a few shots farther out must fix the angle.
"""

from typing import Any

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..model.layout import Layout
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.values import angles, expect
from ..moments.fit import outer, pack
from ..tomography.design_matrix import visible_directions
from ..tomography.geometry import Plane
from ..tomography.sampling import outcome_probabilities
from .descent import descend
from .request import Coordinates, Draft, Request

_FEWEST_SHOTS = 50  # on an axis, for its variance to have a trustworthy error
_SOFT_MAXIMUM = 8  # the power whose mean over the possible angles stands in for the worst of them


def _narrow_axis(state: Mixture) -> tuple[Plane, float, float, float]:
    """The plane across the mean spin, the angle in it of the least variance, and the least and greatest."""
    moments = Multipoles.from_state(state, 2).moments(state.two_j / 2)
    if np.linalg.norm(moments.mean) < 1e-3 * state.two_j:
        raise InputError("The expected state has no mean spin, so it has no squeezing. Give one that has.")
    theta, phi = angles(moments.mean * np.copysign(1, moments.mean[2]))
    plane = Plane(float(theta), float(phi)) if theta > 1e-6 else Plane()
    values, vectors = np.linalg.eigh(plane.frame[:2] @ moments.covariance @ plane.frame[:2].T)
    return plane, float(np.arctan2(vectors[1, 0], vectors[0, 0])), *values


@kernels.single_threaded_blas()
def predict_squeezing(layout: Layout, state: Any, noise: Noise | None = None) -> float:
    """The standard error, in dB, that `squeezing` will have on a layout that plans its shots.

    It uses the state's own fourth moments, at a fixed atom number.
    """
    counts = expect("layout", layout, Layout).allocate()
    state = Mixture.from_state(state)
    noise = expect("noise", noise or Noise(), Noise)
    plane, angle, least, _ = _narrow_axis(state)
    m = state.two_j / 2 - np.arange(state.two_j + 1)
    first, second, third, fourth = (
        outcome_probabilities(state, layout.theta, layout.phi, noise) @ m[:, None] ** np.arange(1, 5)
    ).T
    own = second - first**2
    variance = own + noise.sigma_n**2 / 2
    scatter = fourth - 4 * third * first + 6 * second * first**2 - 3 * first**4 - 3 * own**2 + 2 * variance**2
    design = pack(outer(layout.vectors, layout.vectors))
    basis = visible_directions((design.T * (counts > 0)) @ design, 1e-4)[1]
    narrow = np.array([np.cos(angle), np.sin(angle), 0]) @ plane.frame
    wanted = pack(np.outer(narrow, narrow)) @ basis
    if wanted @ wanted < 1 - 1e-6:
        raise InputError("These axes leave the smallest variance undetermined. Measure three across the mean spin.")
    weighted = (design @ basis).T / (variance + 0.02) ** 2
    influence = np.linalg.solve((weighted * counts) @ design @ basis, wanted) @ weighted
    return float(10 / np.log(10) * np.sqrt(influence**2 @ (counts * np.maximum(scatter, 0))) / least)


class SqueezingError:
    """For Gaussian outcomes. x holds the free angles, then the logarithms of the shares of the shots."""

    def __init__(self, request: Request, coordinates: Coordinates, angle: float, extremes: tuple[float, float]) -> None:
        noise, (least, most) = request.noise, extremes
        blur = noise.sigma_n**2 / 2 + (noise.sigma_omega * request.j) ** 2 / 2
        self._middle = (most + least) / 2 + blur
        self._swing = (most - least) / 2 * np.exp(-2 * noise.azimuth_sigma(angle) ** 2)
        self._angles = angle + request.angle_uncertainty * np.linspace(-1, 1, 9)
        self._coordinates, taken = coordinates, request.taken(coordinates.axes)
        budget = request.shots or 0
        self._floor = np.maximum(taken, min(_FEWEST_SHOTS, budget / (2 * coordinates.axes)))
        self._spare = budget - (self._floor - taken).sum()

    def shots(self, x: np.ndarray) -> np.ndarray:
        shares = np.exp(x[self._coordinates.size :] - x[self._coordinates.size :].max())
        return self._floor + self._spare * shares / shares.sum()

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the softly worst variance of the figure, and its gradient."""
        shots, double = self.shots(x), 2 * (self._coordinates.angles(x)[1] - self._angles[:, None])
        cos, sin = np.cos(double), np.sin(double)
        variance = self._middle - self._swing * cos
        design, precision = np.stack([np.ones_like(cos), 1 - cos, sin], axis=1), shots / (2 * variance**2)
        information = (design * precision[:, None]) @ design.swapaxes(1, 2)
        information += 1e-12 * information * np.eye(3) + 1e-300 * np.eye(3)
        solved = np.linalg.solve(information, np.array([[1.0], [0], [0]]))[..., 0]  # the first parameter is the least V
        response = np.einsum("sp,spa->sa", solved, design)
        turn = 2 * (solved[:, 1:2] * sin + solved[:, 2:3] * cos)
        emphasis = (solved[:, 0] / solved[:, 0].max()) ** _SOFT_MAXIMUM
        value = np.log(solved[:, 0].max()) + np.log(emphasis.mean()) / _SOFT_MAXIMUM
        emphasis = emphasis / emphasis.sum() / solved[:, 0]
        by_angle = emphasis @ (precision * response * (4 * response * self._swing * sin / variance - 2 * turn))
        by_shots, extra = -emphasis @ (precision * response**2) / shots, shots - self._floor
        by_share = extra * (by_shots - extra @ by_shots / max(self._spare, 1e-300))
        return float(value), np.append(by_angle[self._coordinates.fixed :], by_share)


def design_squeezing(request: Request) -> Draft:
    if request.state is None or request.shots is None:
        raise InputError("The objective 'squeezing' needs the expected state and the number of shots. Give both.")
    state, apparatus = Mixture.from_state(request.state), request.apparatus
    plane, angle, *extremes = _narrow_axis(state)
    given = apparatus.circle
    if (
        (given and abs(given.frame[2] @ plane.frame[2]) < 1 - 1e-6)
        or not (apparatus.allows(plane) or given)
        or not apparatus.holds_measured(plane)
    ):
        raise InputError(
            f"Squeezing is measured across the mean spin, on {plane}, and the apparatus or the measured axes do not "
            "fit that circle. Lift the limits, or turn the state so that they do."
        )
    axes = request.axes or len(request.measured[0]) + 5
    if axes < 3:
        raise InputError(f"The smallest variance and its angle need at least 3 axes, and {axes} are allowed. Allow 3.")
    coordinates = Coordinates(request, axes, plane)
    objective = SqueezingError(request, coordinates, angle, (extremes[0], extremes[1]))
    width = np.sqrt((extremes[0] + request.noise.sigma_n**2 / 2) / extremes[1]) + request.angle_uncertainty
    minima = []
    for _ in progress.track(range(request.starts or 20), "Optimising the axes"):
        start = np.append(angle + min(width, 0.7) * request.rng.normal(size=coordinates.free), np.zeros(axes))
        minima.append(descend(objective, start, 1000))
    x = min(minima, key=lambda minimum: minimum[0])[1]
    # Axes that the optimiser has brought together are one axis.
    phi, near = coordinates.angles(x)[1], min(width, 0.7) / 30
    for index in range(coordinates.fixed, axes):
        close = np.flatnonzero(np.abs(np.sin(phi[:index] - phi[index])) < near)
        phi[index] = phi[close[0]] if close.size else phi[index]
    x[: coordinates.free] = phi[coordinates.fixed :]
    note = f"Designed for a narrow axis within ±{np.degrees(request.angle_uncertainty):.3g}° of the expected one."
    return Draft(coordinates.vectors(x), None, objective.shots(x), [note])
