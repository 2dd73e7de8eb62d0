"""What a set of axes can and cannot tell."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support import budgets

from .determination import Determination
from .geometry import IN_PLANE, NEAR_PLANE, Plane, nearest_plane
from .outcomes import Outcomes
from .support import circle_degree, sphere_degree

_PICTURE_DEGREE = 8  # fewer degrees than this, and than 2j, show the axes more than the state
_HIGHEST_TESTED_ALIASING = 100  # on the sphere; far more than any choice of an estimator depends on


def _is_just_off_a_plane(distance: float) -> bool:
    return IN_PLANE < distance <= NEAR_PLANE


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A Survey says which multipoles the axes of some shots determine.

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
        """Return the survey of the axes that these ``shots`` really measured under this ``noise``."""
        outcomes = Outcomes(shots, noise)
        axes = outcomes.axes
        two_j = round(2 * outcomes.j)
        nearest, distance = nearest_plane(axes.vectors)
        plane = nearest if distance <= IN_PLANE else None
        tested = min(two_j, budgets.highest_surveyed_degree(len(axes)))
        if plane is not None:
            tested = min(tested, len(axes) - 1)  # n axes in a plane determine no more

        if _is_just_off_a_plane(distance):
            supported = 0
            complete = 0
        elif plane is None:
            ceiling = min(two_j, _HIGHEST_TESTED_ALIASING)
            supported, _ = sphere_degree(axes.theta, axes.phi, outcomes.axis_weights, ceiling)
            complete = Determination.of(axes).complete_degree(tested, in_plane=False, known=supported)
        else:
            azimuths = plane.azimuths(axes.vectors)
            supported = min(two_j, circle_degree(azimuths)[0])
            on_the_circle = Determination.on_the_equator(azimuths, axes.count)
            complete = on_the_circle.complete_degree(tested, in_plane=True, known=supported)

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
        """This is the highest degree that a picture of the Wigner function needs."""
        return min(self.two_j, _PICTURE_DEGREE)

    @property
    def is_near_a_plane(self) -> bool:
        """This is True if the axes lie on a great circle, or too near one to resolve the third dimension."""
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
