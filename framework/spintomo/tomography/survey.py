"""What a set of axes can and cannot tell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support import budgets

from .design_matrix import USABLE, design_matrices, visible_directions
from .geometry import IN_PLANE, NEAR_PLANE, Plane, nearest_plane
from .outcomes import Outcomes
from .support import circle_degree, sphere_degree

_PICTURE_DEGREE = 8  # fewer degrees than this, and than 2j, show the axes more than the state
_HIGHEST_TESTED_DEGREE = 200  # however few the axes, the eigenvectors of higher degrees take too long
_HIGHEST_TESTED_ALIASING = 100  # on the sphere; far more than any choice of an estimator depends on
_EIGENVECTOR_COST = 10  # operations for each cube of a matrix's size


def visible_by_degree(theta: np.ndarray, phi: np.ndarray, count: np.ndarray, k_max: int) -> Iterator[np.ndarray]:
    """For each degree, orthonormal columns that span what the axes determine with a usable precision."""
    for design in design_matrices(theta, phi, k_max):
        weighted = design * np.sqrt(count)
        _, directions = visible_directions(weighted @ weighted.T, USABLE)
        yield directions


def cost_of_visible_by_degree(axes: int, k_max: int) -> int:
    """In operations: a Gram matrix and its eigenvectors for each degree."""
    size = k_max + 1
    return (axes + _EIGENVECTOR_COST * size) * size**3


def _degree_to_test(axes: int, two_j: int) -> int:
    affordable = max(_PICTURE_DEGREE, int((budgets.SURVEY / axes) ** (1 / 3)))
    return min(two_j, axes, _HIGHEST_TESTED_DEGREE, affordable)


def _last_complete_degree(theta: np.ndarray, phi: np.ndarray, count: np.ndarray, k_max: int, in_plane: bool) -> int:
    """The degree through which the axes see all 2k + 1 multipoles, or in a plane the k + 1 mirror-even ones."""
    for k, seen in enumerate(visible_by_degree(theta, phi, count, k_max)):
        wanted = k + 1 if in_plane else 2 * k + 1
        if seen.shape[1] < wanted:
            return k - 1
    return k_max


def _is_just_off_a_plane(distance: float) -> bool:
    return IN_PLANE < distance <= NEAR_PLANE


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What the axes of some shots determine.

    axes: how many distinct ones there are.
    two_j: twice the mean spin; ``fixed_j`` says whether all shots have it.
    plane: the great circle that holds all axes, if there is one.
    determined: the degree through which they determine everything (on a plane: everything
        mirror-even). If ``capped``, higher degrees were not tested, and may be determined too.
    supported: the degree through which backprojection is free of aliasing.
    distance: of the farthest axis from the nearest great circle, in radians.
    """

    axes: int
    two_j: int
    fixed_j: bool
    plane: Plane | None
    determined: int
    capped: bool
    supported: int
    distance: float

    @classmethod
    def of(cls, shots: Shots, noise: Noise) -> "Survey":
        outcomes = Outcomes(shots, noise)
        axes = outcomes.axes
        two_j = round(2 * outcomes.j)
        nearest, distance = nearest_plane(axes.vectors)
        plane = nearest if distance <= IN_PLANE else None
        tested = _degree_to_test(len(axes), two_j)
        if plane is not None:
            tested = min(tested, len(axes) - 1)  # n axes in a plane determine no more
        if _is_just_off_a_plane(distance):
            supported = 0
            complete = 0
        elif plane is None:
            ceiling = min(two_j, _HIGHEST_TESTED_ALIASING)
            supported, _ = sphere_degree(axes.theta, axes.phi, outcomes.axis_weights, ceiling)
            complete = tested
            if supported < tested:
                complete = _last_complete_degree(axes.theta, axes.phi, axes.count, tested, in_plane=False)
        else:
            azimuths = plane.azimuths(axes.vectors)
            equator = np.full(len(axes), np.pi / 2)
            supported = min(two_j, circle_degree(azimuths)[0])
            complete = tested
            if supported < tested:
                complete = _last_complete_degree(equator, azimuths, axes.count, tested, in_plane=True)
        determined = max(complete, supported)
        return cls(
            axes=len(axes),
            two_j=two_j,
            fixed_j=not np.ptp(outcomes.two_j),
            plane=plane,
            determined=determined,
            capped=complete == tested and determined < min(two_j, len(axes) - 1),
            supported=supported,
            distance=distance,
        )

    @property
    def picture_degree(self) -> int:
        """The degrees that a picture needs."""
        return min(self.two_j, _PICTURE_DEGREE)

    @property
    def is_near_a_plane(self) -> bool:
        """Whether the axes lie on a great circle, or too near one to see the third dimension."""
        return self.distance <= NEAR_PLANE

    def __str__(self) -> str:
        if self.axes == 1:
            return "A single axis determines the distribution of m along it, and nothing else."
        if _is_just_off_a_plane(self.distance):
            return (
                f"The {self.axes} axes lie up to {np.degrees(self.distance):.2g}° off a great circle: too far for "
                "in-plane backprojection, and too near to determine the mirror-odd part. Use 'likelihood'."
            )
        degree = f"at least {self.determined}" if self.capped else str(self.determined)
        extent = f"through degree {degree} of 2j = {self.two_j}."
        if self.determined < self.two_j and not self.capped:
            extent += " Higher degrees are in part undetermined."
        if self.plane is None:
            return f"The {self.axes} axes determine every multipole {extent}"
        return (
            f"The {self.axes} axes lie on {self.plane}. They determine the mirror-even multipoles {extent} "
            "The mirror-odd part is undetermined, and with it the hemisphere."
        )
