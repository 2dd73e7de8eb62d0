"""What a set of axes can and cannot tell, and which estimator suits it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.noise import Noise
from ..model.shots import Shots
from .design_matrix import USABLE, design_matrices, visible_directions
from .geometry import IN_PLANE, NEAR_PLANE, Plane, nearest_plane
from .outcomes import Outcomes
from .support import circle_degree, sphere_degree

_PICTURE_DEGREE = 8  # fewer degrees than this, and than 2j, show the axes more than the state
_DIRECT_DEGREE = 60  # up to which direct inversion is the default for a fixed j
_EFFORT = 4e9  # operations for finding the determined degrees


def visible_by_degree(theta: np.ndarray, phi: np.ndarray, count: np.ndarray, k_max: int) -> Iterator[np.ndarray]:
    """For each degree, orthonormal columns that span what the axes determine with a usable precision."""
    designs = (design * np.sqrt(count) for design in design_matrices(theta, phi, k_max))
    return (visible_directions(design @ design.T, USABLE)[1] for design in designs)


@dataclass(frozen=True)
class Survey:
    """``determined`` is the degree through which the axes determine everything (on a ``plane``:
    everything mirror-even), or at least that if ``capped``. ``supported`` is the same for backprojection.
    """

    axes: int
    two_j: int
    fixed_j: bool
    plane: Plane | None
    determined: int
    capped: bool
    supported: int
    distance: float  # of the farthest axis from the nearest great circle

    @classmethod
    def of(cls, shots: Shots, noise: Noise) -> "Survey":
        outcomes = Outcomes(shots, noise)
        axes, two_j = outcomes.axes, round(2 * outcomes.j)
        nearest, distance = nearest_plane(axes.vectors)
        if IN_PLANE < distance <= NEAR_PLANE:
            return cls(len(axes), two_j, not np.ptp(outcomes.two_j), None, 0, False, 0, distance)
        plane = nearest if distance <= IN_PLANE else None
        reach = min(two_j, len(axes), 200, max(_PICTURE_DEGREE, int((_EFFORT / len(axes)) ** (1 / 3))))
        if plane is None:
            theta, phi, wanted = axes.theta, axes.phi, 2 * np.arange(reach + 1) + 1
            supported = sphere_degree(theta, phi, outcomes.axis_weights, min(two_j, 100))[0]
        else:
            theta, phi, wanted = np.full(len(axes), np.pi / 2), plane.azimuths(axes.vectors), np.arange(reach + 1) + 1
            supported = min(two_j, circle_degree(phi)[0])
        complete = np.array([seen.shape[1] for seen in visible_by_degree(theta, phi, axes.count, reach)]) >= wanted
        determined = max(int(np.argmin(np.append(complete, False))) - 1, supported)
        capped = bool(complete.all()) and determined < min(two_j, len(axes) - 1)
        return cls(len(axes), two_j, not np.ptp(outcomes.two_j), plane, determined, capped, supported, distance)

    @property
    def picture_degree(self) -> int:
        """The degrees that a picture needs."""
        return min(self.two_j, _PICTURE_DEGREE)

    def __str__(self) -> str:
        if self.axes == 1:
            return "A single axis determines the distribution of m along it, and nothing else."
        if IN_PLANE < self.distance <= NEAR_PLANE:
            return (
                f"The {self.axes} axes lie up to {np.degrees(self.distance):.2g}° off a great circle: too far for "
                "in-plane backprojection, and too near to determine the mirror-odd part. Use 'likelihood'."
            )
        degree = f"{'at least ' * self.capped}{self.determined}"
        rest = " Higher degrees are in part undetermined." * (self.determined < self.two_j and not self.capped)
        extent = f"through degree {degree} of 2j = {self.two_j}.{rest}"
        if self.plane is None:
            return f"The {self.axes} axes determine every multipole {extent}"
        return (
            f"The {self.axes} axes lie on {self.plane}. They determine the mirror-even multipoles {extent} "
            "The mirror-odd part is undetermined, and with it the hemisphere."
        )

    def choose(self, options: dict[str, Any]) -> tuple[str, dict[str, Any], str]:
        """A suitable estimator for these axes and the user's options: its name, its options, and why."""
        if "hemisphere" in options and (self.plane is None or not (self.supported or "k_max" in options)):
            fault = "do not cover it" if self.plane else f"lie up to {np.degrees(self.distance):.2g}° off the nearest"
            remedy = ", or use the estimator 'likelihood'" * (self.distance <= NEAR_PLANE)
            raise InputError(f"hemisphere needs axes all around one great circle; these {fault}. Leave it out{remedy}.")
        asks_backprojection = bool(options.keys() & {"damping", "hemisphere"})
        enough = self.supported >= min(self.picture_degree, options.get("k_max") or self.two_j) or asks_backprojection
        if self.plane is not None and enough:
            return "fbp-plane", options, "the axes lie on one great circle and cover it"
        small = self.fixed_j and self.two_j <= _DIRECT_DEGREE
        if self.plane is None and small and self.determined == self.two_j and not asks_backprojection:
            return "direct", options, "j is small and fixed, and the axes determine every degree"
        if self.plane is None and enough:
            why = "they do not determine every degree of one small spin"
            return (
                "fbp",
                options,
                f"the axes cover the sphere, and {'the options ask for it' if asks_backprojection else why}",
            )
        own: dict[str, Any] = {"partial": True, "k_max": self.two_j if self.two_j <= 200 else max(20, self.determined)}
        own |= {} if self.fixed_j else {"policy": "rescale"}
        return "direct", own | options, "the axes are too few or too uneven for backprojection"
