"""The Dicke levels around the mean spin that the shots can come from."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.states.local_state import LocalState
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import angles
from spintomo.moments.fit import MomentFit
from spintomo.support.errors import InputError
from spintomo.support.limits import DENSE_J
from spintomo.tomography.geometry import Plane

from .observations import Observations

_SMALL = 64  # levels up to which nothing is left out
_MOST_LEVELS = 1500  # the time grows as the cube of their number
_MOST_LEVELS_WITHOUT_A_SIDE = 4 * _SMALL  # for axes in a plane, where half of such a fit would be guesswork
_FEWEST_LEVELS_OF_A_HEMISPHERE = 5  # a smaller spin's coherent state already spills over the equator
_LOCALISED = 0.5  # share of j in the mean spin above which the levels around it suffice
_LOCALISED_IN_A_PLANE = 0.9  # the same where one component of the mean spin is unseen
_AT_THE_POLE = 0.3  # of a coherent state's angular width
_OFF_THE_NORMAL = 4.0  # in squared widths of a coherent state; a mean level of one
_NOISE_REACH = 3.5  # standard deviations, as far as the bulk of the shots goes
_STRAY_SHARE = 5e-4  # of the shots; so few may lie far out without widening the window
_STRAY_PROBABILITY = 1e-12  # the same for infinite data
_FARTHEST_OVER_BULK = 1.6  # a stray shot widens the window by this factor at most


@dataclass(frozen=True)
class Window:
    """The first ``levels`` Dicke levels along the direction (theta, phi)."""

    two_j: int
    theta: float
    phi: float
    levels: int

    @property
    def frame(self) -> np.ndarray:
        return Plane(self.theta, self.phi).frame

    def to_lab(self, factor: np.ndarray) -> Mixture:
        """The state whose factor in the window is given."""
        if self.two_j > 2 * DENSE_J:
            return LocalState(self.two_j / 2, factor, self.theta, self.phi)
        levels_left_out = self.two_j + 1 - self.levels
        on_all_levels = np.pad(factor, ((0, levels_left_out), (0, 0)))
        return Mixture(on_all_levels).rotated(self.theta, self.phi)


def _with_margin(level: float) -> int:
    """A state that reaches a level has a tail beyond it: 5% more, two Poisson widths, and 16 for the smallest."""
    return int(1.05 * level + 2 * np.sqrt(level) + 16)


def _levels_reached(data: Observations, direction: np.ndarray) -> int:
    """A shot puts the spin on a cone around its axis. The window must meet every cone, with a margin."""
    j = data.two_j / 2
    tilt_of_axis = np.arccos(np.clip(data.axes.vectors @ direction, -1, 1))[data.axes.of_row]
    expected = j * np.cos(tilt_of_axis)
    residual = data.shots.m - expected
    if data.two_j > 2 * DENSE_J:  # its counting noise may well span more levels than the state
        from_noise = _NOISE_REACH * data.shots.to_dict()["sigma_n"] / np.sqrt(2)
        residual = np.sign(residual) * np.sqrt(np.maximum(residual**2 - from_noise**2, 0))
    opening_of_cone = np.arccos(np.clip((expected + residual) / j, -1, 1))
    nearest_level = j * (1 - np.cos(opening_of_cone - tilt_of_axis))
    stray = _STRAY_SHARE if data.shots.is_counted else _STRAY_PROBABILITY
    bulk = np.quantile(nearest_level, 1 - stray, weights=data.shots.count, method="inverted_cdf")
    return _with_margin(min(nearest_level.max(), _FARTHEST_OVER_BULK * bulk))


def _window_around(data: Observations, direction: np.ndarray, most_levels: int) -> Window:
    theta, phi = angles(direction.round(15) + 0.0)  # without rounding errors and -0.0, which would turn phi at a pole
    levels = most_levels
    if data.two_j + 1 > _SMALL:
        levels = min(most_levels, _levels_reached(data, direction))
    return Window(data.two_j, float(theta), float(phi), levels)


def _window_in_hemisphere(data: Observations, moments: MomentFit, hemisphere: str) -> Window:
    size = data.two_j + 1
    plane = moments.plane
    if plane is None:
        raise InputError("hemisphere applies only to axes on one great circle, and these are not. Leave it out.")
    if size < _FEWEST_LEVELS_OF_A_HEMISPHERE:
        raise InputError("A spin below j = 2 cannot lie in one hemisphere. Leave it out, or add axes off the plane.")
    direction = plane.side(hemisphere) * plane.frame[2]
    tilt = plane.frame[:2].T @ plane.frame[:2] @ moments.mean.value / moments.j
    is_off_the_normal = _OFF_THE_NORMAL / size < tilt @ tilt < _LOCALISED_IN_A_PLANE
    if data.two_j > 2 * DENSE_J and is_off_the_normal:  # a degree then costs more levels than the state has
        direction = tilt + np.sqrt(1 - tilt @ tilt) * direction
    return _window_around(data, direction, most_levels=(size + 1) // 2)


def _window_around_mean_spin(data: Observations, mean_spin: np.ndarray) -> Window:
    size = data.two_j + 1
    direction = mean_spin / np.linalg.norm(mean_spin)
    if np.hypot(direction[0], direction[1]) < _AT_THE_POLE / np.sqrt(size):
        direction = np.array([0.0, 0.0, np.sign(direction[2])])  # about z, azimuth noise is cheapest
    return _window_around(data, direction, most_levels=size)


def _whole_spin(data: Observations, plane: Plane | None) -> Window:
    size = data.two_j + 1
    if plane is not None and size > _MOST_LEVELS_WITHOUT_A_SIDE:
        raise InputError(
            f"The axes lie on {plane}, which leaves undetermined on which side of it the state is. "
            "Give " + plane.hemispheres + ", or use 'fbp-plane' for the mirror-even part."
        )
    return Window(data.two_j, 0.0, 0.0, size)


def _is_localised(moments: MomentFit) -> bool:
    share = _LOCALISED if moments.plane is None else _LOCALISED_IN_A_PLANE
    return bool(np.linalg.norm(moments.mean.value) > share * moments.j)


def choose_window(data: Observations, moments: MomentFit, hemisphere: str | None) -> Window:
    if hemisphere is not None:
        window = _window_in_hemisphere(data, moments, hemisphere)
    elif data.two_j + 1 > _SMALL and _is_localised(moments):
        window = _window_around_mean_spin(data, moments.mean.value)
    else:
        window = _whole_spin(data, moments.plane)
    if window.levels > _MOST_LEVELS:
        raise InputError(
            f"The state spreads over {window.levels} Dicke levels, and the likelihood is limited to {_MOST_LEVELS}. "
            "Use backprojection."
        )
    return window
