"""Shots grouped by axis. An axis, its opposite and the same axis under other angles are one measurement."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain
from spintomo.model.chain.measured_axes import axes_at_the_mean_atom_number, measured_axes
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import unit_vectors

from .geometry import SAME_AXIS, merge_on_sphere

_REMEMBERED = "_axes"
_GENERIC_DIRECTION = np.array([0.48, 0.6, 0.64])  # a unit vector about which no usual layout is symmetric
_SCATTER_DECIMALS = 12
_SPACING_SHARE = 1e-3  # of one over the number of axes; a dense scan must not have its neighbours merged


def _first_of_same_axis(vectors: np.ndarray) -> np.ndarray | None:
    """For each vector, the index of the first that is equal or opposite to it; None if all are distinct.

    Only vectors whose projections on one direction nearly agree go to the slower search in space.
    """
    tolerance = min(SAME_AXIS, _SPACING_SHARE / len(vectors))
    projections = np.abs(vectors @ _GENERIC_DIRECTION)
    order = np.argsort(projections)
    close = np.flatnonzero(np.diff(projections[order]) <= tolerance)
    if not close.size:
        return None
    suspects = np.union1d(order[close], order[close + 1])
    sites, site = merge_on_sphere(vectors[suspects], tolerance)
    if len(sites) == suspects.size:
        return None
    _, first_on_site = np.unique(site, return_index=True)
    first = np.arange(len(vectors))
    first[suspects] = suspects[first_on_site][site]
    return first


def _aligned(shots: Shots, setting: np.ndarray, first_rows: np.ndarray) -> tuple[Shots, np.ndarray | float]:
    """The shots with one pair of angles for each axis, and the sign by which each row's m was turned for that.

    ``setting`` numbers each row's pair of angles, and ``first_rows`` holds a row for each pair.
    """
    vectors = unit_vectors(shots.theta[first_rows], shots.phi[first_rows])
    first = _first_of_same_axis(vectors)
    if first is None:
        return shots, 1.0
    sign = np.sign(np.sum(vectors * vectors[first], axis=1))[setting]
    model_row = first_rows[first][setting]
    return shots.replace(theta=shots.theta[model_row], phi=shots.phi[model_row], m=shots.m * sign + 0.0), sign


def _on_true_axes(shots: Shots, noise: Noise) -> tuple[Shots, np.ndarray | None]:
    """With the axes that were really measured, and their scatter as columns, if effects go beyond plain jitter.

    The `polar_scatter` of each row has no column, and comes beside them.
    """
    chain = Chain.of(noise, shots)
    if len(chain.axis) == chain.jitter:
        return shots, None
    true = measured_axes(shots, chain)
    moved = shots.replace(theta=true.theta, phi=true.phi, sigma_phi=true.sigma_phi, sigma_omega=true.sigma_omega)
    return moved, true.polar_scatter


def _give_the_same_axes(one: Noise, other: Noise) -> bool:
    """An effect on the axes may follow the corrected atom number, and so depend on every other effect."""
    if one is other:
        return True
    if any(effect.stage == "axis" for effect in (*one.effects, *other.effects)):
        return False
    return (one.sigma_omega, one.sigma_phi, one.phase_noise) == (other.sigma_omega, other.sigma_phi, other.phase_noise)


@dataclass(frozen=True, eq=False)
class Axes:
    """The distinct axes that some shots really measured. Rows that differ in the noise of an angle count as distinct.

    ``shots`` are the occupied rows, in their order, each turned to its axis as that first appears.
    Whoever uses ``of_row`` must take m from there, or multiply it by ``sign``.
    """

    shots: Shots
    theta: np.ndarray
    phi: np.ndarray
    sigma_phi: np.ndarray
    count: np.ndarray  # shots on each axis
    of_row: np.ndarray  # each row's axis
    sign: np.ndarray | float  # of each row
    sigma_omega: np.ndarray | float  # of each row
    at_mean_atoms: np.ndarray | None = None  # [axis, 3]: where each would point, if it follows the atom number
    polar_scatter: np.ndarray | None = None  # [axis, 3, 3], as that of `TrueAxes`

    @classmethod
    def of(cls, shots: Shots, noise: Noise) -> "Axes":
        """Nearly every step of a command needs them, so the shots remember those for the last noise."""
        remembered = vars(shots).get(_REMEMBERED)
        if remembered is None or not _give_the_same_axes(remembered[0], noise):
            remembered = noise, cls._grouped(copy.copy(shots), noise)  # a copy, which makes no cycle of references
            vars(shots)[_REMEMBERED] = remembered
        return remembered[1]

    @classmethod
    def as_set(cls, shots: Shots) -> "Axes":
        """With no noise, and with every pair of angles as an axis of its own."""
        return cls._grouped(copy.copy(shots), Noise(), merge=False)

    @classmethod
    def _grouped(cls, shots: Shots, noise: Noise, merge: bool = True) -> "Axes":
        vars(shots).pop(_REMEMBERED, None)
        as_set = shots.occupied()
        measured, polar_scatter = _on_true_axes(as_set, noise)
        of_row, first_rows = kernels.label_pairs(measured.theta, measured.phi)
        shots, sign = _aligned(measured, of_row, first_rows) if merge else (measured, 1.0)
        if shots is not measured:
            of_row, first_rows = kernels.label_pairs(shots.theta, shots.phi)
        if shots.sigma_phi is not None:
            of_row, first_rows = kernels.label_pairs(of_row, shots.sigma_phi)
        if polar_scatter is not None:
            _, pattern = np.unique(polar_scatter.reshape(-1, 9).round(_SCATTER_DECIMALS), axis=0, return_inverse=True)
            of_row, first_rows = kernels.label_pairs(of_row, pattern.ravel())
            polar_scatter = polar_scatter[first_rows]

        theta = shots.theta[first_rows]
        phi = shots.phi[first_rows]
        jitter = Chain.of(replace(noise, effects=())).true_axes(theta, phi, atoms=0.0)
        sigma_phi = np.full(phi.size, jitter.sigma_phi) if shots.sigma_phi is None else shots.sigma_phi[first_rows]
        sigma_omega = jitter.sigma_omega if shots.sigma_omega is None else shots.sigma_omega
        typical = axes_at_the_mean_atom_number(as_set, Chain.of(noise, as_set))
        at_mean_atoms = None if typical is None else typical[first_rows]
        count = np.bincount(of_row, shots.count)
        return cls(shots, theta, phi, sigma_phi, count, of_row, sign, sigma_omega, at_mean_atoms, polar_scatter)

    def __len__(self) -> int:
        return self.theta.size

    @cached_property
    def vectors(self) -> np.ndarray:
        return unit_vectors(self.theta, self.phi)

    @property
    def sigma_theta(self) -> np.ndarray:
        """The rms sine of each axis's scatter along its meridian."""
        if self.polar_scatter is None:
            return np.zeros(len(self))
        return np.sqrt(np.trace(self.polar_scatter, axis1=1, axis2=2))

    def total(self, values: np.ndarray | float) -> np.ndarray:
        """The sum of a value of each row over the shots of each axis."""
        return np.bincount(self.of_row, self.shots.count * values, len(self))

    def rows_by_axis(self) -> list[np.ndarray]:
        """The indices of each axis's rows."""
        bounds, rows = kernels.group_rows(self.of_row)
        return np.split(rows, bounds[1:-1])
