"""The angles of the axes, as the numbers that an optimiser varies."""

from dataclasses import replace

import numpy as np

from spintomo.model.values import angles, unit_vectors
from spintomo.tomography.geometry import Plane

from .request import DesignRequest


class Coordinates:
    """The free angles of some axes as unconstrained numbers, behind the measured axes.

    Of the ``axes``, the first ``fixed`` are measured and the other ``free`` can move. A vector x starts with ``size``
    numbers: phi of each free axis, then, over the sphere, theta of each. What follows is the objective's own.
    On a ``plane``, theta and phi are in its own frame. A limited theta is the sine of its number.
    """

    def __init__(self, request: DesignRequest, axes: int, plane: Plane | None) -> None:
        self.plane = plane
        self.axes = axes
        self.fixed = request.fixed
        self.free = axes - self.fixed
        self.size = self.free if plane else 2 * self.free

        apparatus = request.apparatus
        self._rng = request.rng
        self._apparatus = apparatus
        self._frame = (plane or Plane()).frame
        self._fixed_theta, self._fixed_phi = angles(request.measured_axes @ self._frame.T)
        self._limits_theta = apparatus.limits_theta
        self._middle_theta = (apparatus.theta_max + apparatus.theta_min) / 2
        self._half_range = (apparatus.theta_max - apparatus.theta_min) / 2

    def angles(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """theta and phi of every axis."""
        phi = np.concatenate([self._fixed_phi, x[: self.free]])
        if self.plane:
            return np.full(self.axes, np.pi / 2), phi
        free_theta = x[self.free : self.size]
        if self._limits_theta:
            free_theta = self._middle_theta + self._half_range * np.sin(free_theta)
        return np.concatenate([self._fixed_theta, free_theta]), phi

    def vectors(self, x: np.ndarray) -> np.ndarray:
        """Every axis as a unit vector in the lab's frame."""
        return unit_vectors(*self.angles(x)) @ self._frame

    def nearest(self, vectors: np.ndarray) -> np.ndarray:
        """The numbers that bring the free axes as near to these vectors as the plane or the range allows."""
        if self.plane:
            _, phi = angles(vectors @ self._frame.T)
            return phi
        theta, phi = replace(self._apparatus, step=0.0).settable(vectors)
        if self._limits_theta:
            offset = theta - self._middle_theta
            theta = np.arcsin(np.clip(offset / (self._half_range or 1.0), -1, 1))
        return np.concatenate([phi, theta])

    def pull_back(self, x: np.ndarray, by_theta: np.ndarray, by_phi: np.ndarray) -> np.ndarray:
        """Derivatives by the angles of every axis, on the last index, as derivatives by x."""
        by_free_phi = by_phi[..., self.fixed :]
        if self.plane:
            return by_free_phi
        by_free_theta = by_theta[..., self.fixed :]
        if self._limits_theta:
            by_free_theta = by_free_theta * (self._half_range * np.cos(x[self.free : self.size]))
        return np.concatenate([by_free_phi, by_free_theta], axis=-1)

    def start(self, jitter: float) -> np.ndarray:
        """Evenly spread axes, each moved at random by this share of their spacing."""
        phi_shift, theta_shift = jitter * self._rng.normal(size=(2, self.free))
        if self.plane:
            return self._start_in_plane(phi_shift)
        turn = self._rng.uniform(0, 2 * np.pi)
        return self._start_on_spiral(phi_shift, theta_shift, turn if jitter > 0 else 0.0)

    def _start_in_plane(self, shift: np.ndarray) -> np.ndarray:
        # Measured axes often include phi = 0, so new ones start half a step on.
        offset = 0.5 if self.fixed else 0.0
        return (np.arange(self.free) + offset + shift) * np.pi / max(self.free, 1)

    def _start_on_spiral(self, phi_shift: np.ndarray, theta_shift: np.ndarray, turn: float) -> np.ndarray:
        """A Fibonacci spiral over the upper hemisphere, or over the allowed polar angles."""
        index = np.arange(self.free) + 0.5
        along = index / max(self.free, 1)  # from 0 to 1
        spacing = np.sqrt(2 * np.pi / self.axes)
        golden_turns = index * np.pi * (3 - np.sqrt(5))
        phi = golden_turns + phi_shift * spacing + turn
        polar = np.arcsin(2 * along - 1) if self._limits_theta else np.arccos(1 - along)
        return np.concatenate([phi, polar + theta_shift * spacing])
