"""What a layout is designed for, and what the apparatus allows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..errors import InputError, unknown
from ..model.layout import Layout
from ..model.noise import Noise
from ..model.values import angles, expect, number, unit_vectors
from ..tomography.geometry import IN_PLANE, Plane, merge_on_sphere

_PLANES = {"xy": Plane(), "xz": Plane(np.pi / 2, np.pi / 2), "yz": Plane(np.pi / 2, 0.0)}


@dataclass(frozen=True, kw_only=True)
class Apparatus:
    """Limits on the axes, in radians.

    plane: all axes lie in this one.
    theta_min, theta_max: the range of polar angles.
    step: theta and phi are multiples of this.
    measured: axes that stay as they are, with the shots already taken on them, if any.
    """

    plane: Literal["xy", "xz", "yz"] | None = None
    theta_min: float = 0.0
    theta_max: float = np.pi
    step: float = 0.0
    measured: Layout | None = None

    def __post_init__(self) -> None:
        if self.measured is not None:
            expect("measured", self.measured, Layout)
        if self.plane not in (None, *_PLANES):
            raise InputError(unknown("plane", self.plane, _PLANES))
        number(
            "theta_max (in radians)",
            self.theta_max,
            number("theta_min (in radians)", self.theta_min, 0, np.pi),
            np.pi + 1e-9,
        )
        number("step (in radians)", self.step, 0, np.pi / 2)
        if self.plane and not self.allows(_PLANES[self.plane]):
            needed = "90°" if self.plane == "xy" else "every polar angle"
            raise InputError(
                f"The plane {self.plane} needs {needed} within reach. Widen the range, or change the step."
            )
        if self.step and np.ceil(self.theta_min / self.step - 1e-9) * self.step > self.theta_max + 1e-9:
            raise InputError(
                "No multiple of the step lies in the range of polar angles. Widen it, or use a finer step."
            )
        if self.plane and self.measured is not None and not self.holds_measured(_PLANES[self.plane]):
            raise InputError(f"The given axes do not all lie in the plane {self.plane}. Leave out the plane.")

    @property
    def circle(self) -> Plane | None:
        return _PLANES[self.plane] if self.plane else None

    @property
    def limits_theta(self) -> bool:
        """Whether some axis, and its opposite too, is out of reach."""
        return not (self.theta_min <= 0 and self.theta_max >= np.pi / 2) and not (
            self.theta_min <= np.pi / 2 and self.theta_max >= np.pi - 1e-9
        )

    def allows(self, plane: Plane) -> bool:
        """Whether every axis of this circle can be set, to within the step."""
        on_grid = not self.step or abs((np.pi / 2 / self.step + 0.5) % 1 - 0.5) < 1e-6
        if plane.is_equator:
            return on_grid and self.theta_min - 1e-9 <= np.pi / 2 <= self.theta_max + 1e-9
        whole_range = self.theta_min <= 0 and self.theta_max >= np.pi - 1e-9
        return whole_range and (not self.step or (on_grid and plane in _PLANES.values()))

    def holds_measured(self, plane: Plane) -> bool:
        return self.measured is None or bool(np.abs(self.measured.vectors @ plane.frame[2]).max() <= IN_PLANE)

    def settable(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """theta and phi of the nearest settings, for each axis or its opposite."""
        theta, phi = angles(vectors * np.where(vectors @ [1e-12, 1e-9, 1] < 0, -1, 1)[:, None])

        def excess(polar: np.ndarray) -> np.ndarray:
            return np.abs(polar - np.clip(polar, self.theta_min, self.theta_max))

        turned = excess(np.pi - theta) < excess(theta) - 1e-12
        theta, phi = np.where(turned, np.pi - theta, theta), (phi + np.pi * turned + 1e-12) % (2 * np.pi) - 1e-12
        low, high = self.theta_min, self.theta_max
        if self.step:
            theta, phi = (np.rint(angle / self.step) * self.step for angle in (theta, phi))
            low, high = np.ceil(low / self.step - 1e-9) * self.step, np.floor(high / self.step + 1e-9) * self.step
        return np.clip(theta, low, high), np.maximum(phi, 0)


@dataclass(frozen=True, eq=False)
class Request:
    """``axes`` counts the measured ones too; ``shots`` are the new ones."""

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

    @cached_property
    def measured(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct measured axes as vectors, and the shots on each."""
        layout = self.apparatus.measured
        if layout is None:
            return np.zeros((0, 3)), np.zeros(0)
        sites, site = merge_on_sphere(layout.vectors)
        return sites, np.bincount(site, 0 * site if layout.shots is None else layout.shots)

    def taken(self, axes: int) -> np.ndarray:
        """The shots already taken on each of the axes, of which the measured ones come first."""
        shots = self.measured[1]
        return np.pad(shots, (0, axes - shots.size))


@dataclass(frozen=True, eq=False)
class Draft:
    """Axes with the measured ones first. ``shares`` are the proportions that all shots should have."""

    vectors: np.ndarray
    weight: np.ndarray | None
    shares: np.ndarray
    notes: list[str]
    estimator: tuple[str, dict[str, Any]] | None = None


class Coordinates:
    """The free angles of some axes as unconstrained numbers, behind the measured axes.

    On a ``plane``, theta and phi are in its own frame. A limited theta is the sine of its number.
    """

    def __init__(self, request: Request, axes: int, plane: Plane | None) -> None:
        self._apparatus, self._rng, self.plane = request.apparatus, request.rng, plane
        self._frame = (plane or Plane()).frame
        self._theta, self._phi = angles(request.measured[0] @ self._frame.T)
        self.fixed, self.axes, self.free = self._theta.size, axes, axes - self._theta.size
        self.size = self.free * (1 if plane else 2)
        low, high = request.apparatus.theta_min, request.apparatus.theta_max
        self._middle, self._half = (high + low) / 2, (high - low) / 2

    def angles(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        phi, polar = np.concatenate([self._phi, x[: self.free]]), x[self.free : self.size]
        if self.plane:
            return np.full(self.axes, np.pi / 2), phi
        if self._apparatus.limits_theta:
            polar = self._middle + self._half * np.sin(polar)
        return np.concatenate([self._theta, polar]), phi

    def vectors(self, x: np.ndarray) -> np.ndarray:
        """In the lab's frame."""
        return unit_vectors(*self.angles(x)) @ self._frame

    def pull_back(self, x: np.ndarray, by_theta: np.ndarray, by_phi: np.ndarray) -> np.ndarray:
        """Derivatives by the angles of every axis, on the last index, as derivatives by x."""
        if self.plane:
            return by_phi[..., self.fixed :]
        slope = self._half * np.cos(x[self.free : self.size]) if self._apparatus.limits_theta else 1.0
        return np.concatenate([by_phi[..., self.fixed :], by_theta[..., self.fixed :] * slope], axis=-1)

    def start(self, jitter: float) -> np.ndarray:
        """Evenly spread axes, each moved at random by this share of their spacing."""
        n, noise = np.arange(self.free) + 0.5, jitter * self._rng.normal(size=(2, self.free))
        if self.plane:
            return (n - 0.5 * (not self.fixed) + noise[0]) * np.pi / max(self.free, 1)
        spacing = np.sqrt(2 * np.pi / self.axes)
        phi = n * np.pi * (3 - np.sqrt(5)) + noise[0] * spacing + self._rng.uniform(0, 2 * np.pi) * (jitter > 0)
        if self._apparatus.limits_theta:
            return np.concatenate([phi, np.arcsin(2 * n / max(self.free, 1) - 1) + noise[1] * spacing])
        return np.concatenate([phi, np.arccos(1 - n / max(self.free, 1)) + noise[1] * spacing])


def fill(shares: np.ndarray, floor: np.ndarray, total: float) -> np.ndarray:
    """max(floor, c shares), with c such that they add up to ``total``."""
    shares = np.maximum(shares, 1e-12 * shares.max())
    order = np.argsort(floor / shares)
    at_floor = floor.sum() - np.cumsum(floor[order])
    return np.maximum(floor, np.min((total - at_floor) / np.cumsum(shares[order])) * shares)
