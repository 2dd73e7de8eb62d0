"""The Dicke levels around the mean spin that the shots can come from."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.mixture import Mixture
from ..model.values import angles
from ..moments.fit import MomentFit
from ..tomography.geometry import Plane
from .observations import Observations

_SMALL = 64  # levels up to which nothing is left out
_MOST_LEVELS = 1500
_STRAY_SHARE = 5e-4  # of the shots; so few may lie far out without widening the window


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
        return Mixture(np.pad(factor, ((0, self.two_j + 1 - self.levels), (0, 0)))).rotated(self.theta, self.phi)


def _reach(data: Observations, direction: np.ndarray) -> int:
    """A shot puts the spin on a cone around its axis. The window must meet every cone, with a margin."""
    j = data.two_j / 2
    tilt = np.arccos(np.clip(data.axes.vectors @ direction, -1, 1))[data.axes.of_row]
    levels = j * (1 - np.cos(np.arccos(np.clip(data.shots.m / j, -1, 1)) - tilt))
    share = 1 - (_STRAY_SHARE if data.shots.is_counted else 1e-12)
    bulk = np.quantile(levels, share, weights=data.shots.count, method="inverted_cdf")
    farthest = min(levels.max(), 1.6 * bulk)
    return int(1.05 * farthest + 2 * np.sqrt(farthest) + 16)


def choose_window(data: Observations, moments: MomentFit, hemisphere: str | None) -> Window:
    size, plane = data.two_j + 1, moments.plane
    if hemisphere is not None:
        if plane is None:
            raise InputError("hemisphere applies only to axes on one great circle, and these are not. Leave it out.")
        if size < 5:
            raise InputError(
                "A spin below j = 2 cannot lie in one hemisphere. Leave it out, or add axes off the plane."
            )
        direction, most = plane.side(hemisphere) * plane.frame[2], (size + 1) // 2
    elif size > _SMALL and np.linalg.norm(moments.mean.value) > (0.9 if plane else 0.5) * moments.j:
        direction, most = moments.mean.value / np.linalg.norm(moments.mean.value), size
    elif plane is not None and size > 4 * _SMALL:
        raise InputError(
            f"The axes lie on {plane}, which leaves undetermined on which side of it the state is. "
            "Name the hemisphere, or use 'fbp-plane' for the mirror-even part."
        )
    else:
        direction, most = None, size
    if direction is None:
        window = Window(data.two_j, 0.0, 0.0, size)
    else:
        if np.hypot(*direction[:2]) < 0.3 / np.sqrt(size) and hemisphere is None:
            direction = np.array([0.0, 0.0, np.sign(direction[2])])  # about z, azimuth noise is cheapest
        theta, phi = angles(direction.round(15) + 0.0)
        window = Window(
            data.two_j, float(theta), float(phi), most if size <= _SMALL else min(most, _reach(data, direction))
        )
    if window.levels > _MOST_LEVELS:
        raise InputError(
            f"The state spreads over {window.levels} Dicke levels, and the likelihood is limited to {_MOST_LEVELS}. "
            "Use backprojection."
        )
    return window
