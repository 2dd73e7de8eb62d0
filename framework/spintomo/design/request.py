"""What a layout is designed for, and what the apparatus allows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from spintomo import kernels
from spintomo.host.witness import Witness
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.model.values import angles, number
from spintomo.moments.premises import PHASE_SYMMETRIC, SYMMETRIC
from spintomo.support.errors import InputError, unknown
from spintomo.tomography.geometry import IN_PLANE, Plane, merge_on_sphere

from .outlook import Outlook

_PLANES = {"xy": Plane(), "xz": Plane(np.pi / 2, np.pi / 2), "yz": Plane(np.pi / 2, 0.0)}

_SLACK = 1e-9  # by which rounding may carry an angle past a limit, or a number of steps past a whole one
_ROUNDING = 1e-12  # of an angle or a unit vector that was computed here
_GRID_SLACK = 1e-6  # in steps; a step that was typed with few digits should still divide 90 degrees
_LEAST_SHARE = 1e-12  # of the largest; it stands in for a share of zero, by which one cannot divide


def _upward(vectors: np.ndarray) -> np.ndarray:
    """Of each axis and its opposite, the one with z > 0. On the equator y decides, and then x."""
    x, y, z = vectors.T
    # Each term outweighs the rounding in those before it, and nothing more.
    height = z + _SLACK * y + _ROUNDING * x
    return np.where(height[:, None] < 0, -vectors, vectors)


@dataclass(frozen=True, kw_only=True)
class Apparatus:
    """An Apparatus states which measurement axes an experiment can set. All angles are in radians.

    plane: all axes lie in this one.
    theta_min, theta_max: the range of polar angles.
    step: theta and phi are multiples of this.
    measured: axes that stay as they are: a layout, with the shots already taken on them, if any; or those `Shots`
        themselves, whose outcomes then replace the expected state.
    """

    plane: Literal["xy", "xz", "yz"] | None = None
    theta_min: float = 0.0
    theta_max: float = np.pi
    step: float = 0.0
    measured: Layout | Shots | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.measured, Layout | Shots | None):
            raise InputError(f"measured must be a spintomo.Layout or Shots, got {type(self.measured).__name__}.")
        if isinstance(self.measured, Shots) and self.measured.infinite:
            raise InputError("measured must be counted shots, and these are probabilities. Give the counts.")
        if self.plane not in (None, *_PLANES):
            raise InputError(unknown("plane", self.plane, _PLANES))
        theta_min = number("theta_min (in radians)", self.theta_min, 0, np.pi)
        number("theta_max (in radians)", self.theta_max, theta_min, np.pi + _SLACK)
        number("step (in radians)", self.step, 0, np.pi / 2)
        if self.plane and not self.allows(_PLANES[self.plane]):
            needed = "90°" if self.plane == "xy" else "every polar angle"
            raise InputError(
                f"The plane {self.plane} needs {needed} within reach. Widen the range, or change the step."
            )
        lowest_theta, _ = self._settable_range()
        if self.step and lowest_theta > self.theta_max + _SLACK:
            raise InputError(
                "No multiple of the step lies in the range of polar angles. Widen it, or use a finer step."
            )
        if self.plane and self.measured is not None and not self.holds_measured(_PLANES[self.plane]):
            raise InputError(f"The given axes do not all lie in the plane {self.plane}. Leave out the plane.")

    @cached_property
    def measured_layout(self) -> Layout | None:
        """The measured axes, without any outcomes."""
        if not isinstance(self.measured, Shots):
            return self.measured
        axis, first_rows = kernels.label_pairs(self.measured.theta, self.measured.phi)
        shots = np.rint(np.bincount(axis, self.measured.count))
        return Layout(self.measured.theta[first_rows], self.measured.phi[first_rows], shots=shots)

    @property
    def circle(self) -> Plane | None:
        """The plane to which the axes are confined, if any."""
        return _PLANES[self.plane] if self.plane else None

    @property
    def limits_theta(self) -> bool:
        """Whether some axis, and its opposite too, is out of reach."""
        reaches_the_north = self.theta_min <= 0 and self.theta_max >= np.pi / 2
        reaches_the_south = self.theta_min <= np.pi / 2 and self.theta_max >= np.pi - _SLACK
        return not (reaches_the_north or reaches_the_south)

    def _can_set_a_right_angle(self) -> bool:
        if not self.step:
            return True
        steps = np.pi / 2 / self.step
        return bool(abs(steps - np.rint(steps)) < _GRID_SLACK)

    def allows(self, plane: Plane) -> bool:
        """Whether every axis of this circle can be set, to within the step."""
        if not self._can_set_a_right_angle():
            return False
        if plane.is_equator:
            return self.theta_min - _SLACK <= np.pi / 2 <= self.theta_max + _SLACK
        if self.step and plane not in _PLANES.values():  # a tilted circle misses the grid
            return False
        return self.theta_min <= 0 and self.theta_max >= np.pi - _SLACK

    def holds_measured(self, plane: Plane, *, or_its_normal: bool = False) -> bool:
        """Whether all measured axes lie in this plane."""
        if self.measured_layout is None:
            return True
        heights = np.abs(self.measured_layout.vectors @ plane.frame[2])
        return bool(np.all((heights <= IN_PLANE) | (or_its_normal & (heights >= np.cos(IN_PLANE)))))

    def _settable_range(self) -> tuple[float, float]:
        """The lowest and the highest polar angle that can be set."""
        if not self.step:
            return self.theta_min, self.theta_max
        fewest_steps = np.ceil(self.theta_min / self.step - _SLACK)
        most_steps = np.floor(self.theta_max / self.step + _SLACK)
        return fewest_steps * self.step, most_steps * self.step

    def _distance_from_range(self, theta: np.ndarray) -> np.ndarray:
        return np.abs(theta - np.clip(theta, self.theta_min, self.theta_max))

    def settable(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """theta and phi of the nearest settings, for each axis or its opposite."""
        theta, phi = angles(_upward(vectors))
        opposite_is_nearer = self._distance_from_range(np.pi - theta) < self._distance_from_range(theta) - _ROUNDING
        theta = np.where(opposite_is_nearer, np.pi - theta, theta)
        phi = np.where(opposite_is_nearer, phi + np.pi, phi)
        phi = (phi + _ROUNDING) % (2 * np.pi) - _ROUNDING  # what is just short of a full turn counts as zero
        if self.step:
            theta = np.rint(theta / self.step) * self.step
            phi = np.rint(phi / self.step) * self.step
        return np.clip(theta, *self._settable_range()), np.maximum(phi, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class ClaimGoal:
    """The ``claim`` is to be significant, and its lower bound ``at_least`` so much, in the share ``power`` of all runs.

    With a ``mean_spin_error``, the mean spin is measured apart.
    """

    claim: str | Witness
    at_least: float | None
    power: float
    mean_spin_error: float | None
    assume: tuple[str, ...]
    target: Mixture | None

    @property
    def name(self) -> str:
        return self.claim if isinstance(self.claim, str) else self.claim.name

    @property
    def symmetric(self) -> bool:
        return SYMMETRIC in self.assume

    @property
    def phase_symmetric(self) -> bool:
        return PHASE_SYMMETRIC in self.assume

    def __str__(self) -> str:
        return f"'{self.name}'" if self.at_least is None else f"'{self.name}' of at least {self.at_least:g}"


@dataclass(frozen=True, eq=False)
class DesignRequest:
    """``axes`` counts the measured ones too; ``shots`` are the new ones. ``state`` is the ``source`` at the spin j."""

    j: float
    axes: int | None
    k_max: int | None
    shots: int | None
    state: Any
    noise: Noise
    angle_uncertainty: float
    apparatus: Apparatus
    starts: int | None
    rng: np.random.Generator
    source: Source | None = None
    goal: ClaimGoal | None = None

    @cached_property
    def _measured(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct measured axes as vectors, and the shots on each."""
        layout = self.apparatus.measured_layout
        if layout is None:
            return np.zeros((0, 3)), np.zeros(0)
        sites, site_of_axis = merge_on_sphere(layout.vectors)
        if layout.shots is None:
            return sites, np.zeros(len(sites))
        return sites, np.bincount(site_of_axis, layout.shots)

    @property
    def measured_axes(self) -> np.ndarray:
        """The distinct measured axes, as vectors."""
        vectors, _ = self._measured
        return vectors

    @property
    def measured_angles(self) -> tuple[np.ndarray, np.ndarray]:
        """theta and phi of the same, just as they were given."""
        layout = self.apparatus.measured_layout
        if layout is None:
            return np.zeros(0), np.zeros(0)
        _, first = np.unique(merge_on_sphere(layout.vectors)[1], return_index=True)
        return layout.theta[first], layout.phi[first]

    @property
    def fixed(self) -> int:
        """The number of distinct measured axes."""
        return len(self.measured_axes)

    @property
    def adds_no_axes(self) -> bool:
        """Whether only the weights and the shots of the measured axes are to be chosen."""
        return self.axes == self.fixed

    @property
    def k_max_or_2j(self) -> int:
        """The degree that was asked for, or else the highest that the spin has."""
        return round(2 * self.j) if self.k_max is None else self.k_max

    def taken(self, axes: int) -> np.ndarray:
        """The shots already taken on each of the axes, of which the measured ones come first."""
        _, shots = self._measured
        return np.pad(shots, (0, axes - shots.size))


@dataclass(frozen=True, eq=False)
class Draft:
    """Axes with the measured ones first. ``shares`` are the proportions that all shots should have.

    ``k_max`` is the degree that they are meant for, if any, and ``is_for_a_plane`` that its mirror-even part suffices.
    A design for a claim knows its ``outlook``, and the ``hemisphere`` that the claim needs, if any.
    """

    vectors: np.ndarray
    weight: np.ndarray | None
    shares: np.ndarray
    notes: list[str]
    estimator: tuple[str, dict[str, Any]] | None = None
    k_max: int | None = None
    is_for_a_plane: bool = False
    shares_are_the_new_shots: bool = False
    outlook: Outlook | None = None
    hemisphere: str | None = None


def fill(shares: np.ndarray, floor: np.ndarray, total: float) -> np.ndarray:
    """max(floor, c shares), with c such that they add up to ``total``."""
    shares = np.maximum(shares, _LEAST_SHARE * shares.max())
    # As c grows, the entries leave their floors in this order. Suppose that the first n have, and solve for c.
    order = np.argsort(floor / shares)
    left_at_floor = floor.sum() - np.cumsum(floor[order])
    factors = (total - left_at_floor) / np.cumsum(shares[order])
    # A wrong n underrates the sum, and so overrates c.
    return np.maximum(floor, factors.min() * shares)
