"""Filtered backprojection for axes on one great circle."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spintomo import kernels
from spintomo.support.limits import require_memory
from spintomo.support.notes import LOWER_K_MAX

from .geometry import Plane
from .linear import LinearMap, Sums, azimuth_damping, sum_over_axes

_BYTES_FOR_A_WAVE = 80.0  # a complex number, and the copies made on the way to it and from it
_ROUNDING = 1e-9  # what a rotation may leave in a coordinate that should be zero


@dataclass(eq=False)
class PlaneMap(LinearMap):
    """In-plane backprojection: E_k[q, a] = exp(-i q phi_a - q^2 sigma_a^2 / 2) / d^k_q0(pi/2), k + q even.

    ``phi`` is measured in the plane's own frame. `finish` completes the hemisphere on the given
    ``side`` of the plane (0 for none) and turns the result into the lab frame.
    """

    plane: Plane
    phi: np.ndarray
    k_max: int
    sigma: np.ndarray | None = None
    side: int = 0

    @cached_property
    def filter(self) -> np.ndarray:
        """1 / d^k_q0(pi/2) as [k, q], and zero for the odd k + q, which the axes do not see."""
        elements = kernels.equator_elements(self.k_max)
        return np.divide(1, elements, out=elements, where=elements != 0)

    def apply(self, sums: Sums) -> np.ndarray:
        def term(part: slice) -> np.ndarray:
            sigma = None if self.sigma is None else self.sigma[part]
            return kernels.fourier_sums(sums(part), self.phi[part], sigma)

        return sum_over_axes(term, self.phi.size, self.k_max) * self.filter

    def waves(self, k_max: int) -> np.ndarray:
        """exp(-i q phi_a - q^2 sigma_a^2 / 2) as [q, axis]."""
        what = f"{self.phi.size:,} axes through degree {k_max}"
        require_memory(_BYTES_FOR_A_WAVE * self.phi.size * (k_max + 1), what, LOWER_K_MAX)
        return np.exp(-1j * np.outer(np.arange(k_max + 1), self.phi)) * azimuth_damping(self.sigma, k_max)

    def responses(self) -> Iterator[np.ndarray]:
        waves = self.waves(self.k_max)
        return (row[: k + 1, None] * waves[: k + 1] for k, row in enumerate(self.filter))

    def adjoint(self, functionals: np.ndarray) -> np.ndarray:
        size = len(functionals)
        used_orders = np.flatnonzero(functionals.any(axis=(0, 2)))
        orders = int(used_orders.max(initial=0)) + 1
        filtered = functionals[:, :orders] * self.filter[:size, :orders, None]
        by_order = filtered.swapaxes(0, 1).reshape(orders, -1)  # [q, (k, p)]
        waves = self.waves(orders - 1)
        # Re(conj(waves).T @ by_order), without the work for the imaginary part.
        product = np.concatenate([waves.real, waves.imag]).T @ np.concatenate([by_order.real, by_order.imag])
        return product.reshape(self.phi.size, size, -1)

    def variances(self, scatter: np.ndarray) -> np.ndarray:
        size = scatter.shape[1]
        waves = self.waves(size - 1)
        of_real = (waves.real**2 @ scatter).T
        of_imag = (waves.imag**2 @ scatter).T
        return np.array([of_real, of_imag]) * self.filter[:size, :size] ** 2

    def _to_lab_frame(self, values: np.ndarray) -> np.ndarray:
        if self.plane.is_equator:
            return values
        return kernels.rotate_multipoles(values, self.plane.phi, self.plane.theta, -self.plane.phi)

    def _to_own_frame(self, values: np.ndarray) -> np.ndarray:
        if self.plane.is_equator:
            return values
        return kernels.rotate_multipoles(values, self.plane.phi, -self.plane.theta, -self.plane.phi)

    def finish(self, values: np.ndarray) -> np.ndarray:
        if self.side:
            values = kernels.complete_hemisphere(values, self.side)
        return self._to_lab_frame(values)

    def finish_adjoint(self, functionals: np.ndarray) -> np.ndarray:
        functionals = self._to_own_frame(functionals).copy()
        if not self.side:
            return functionals
        for q in range(self.k_max):
            overlaps = self.side * kernels.overlap_block(self.k_max, q)
            functionals[q::2, q] += kernels.real_product(overlaps.T, functionals[q + 1 :: 2, q])
        return functionals

    def determined(self) -> np.ndarray | None:
        if self.side:
            return None
        # Mirroring in the plane must leave a determined coordinate alone. One generic point tells.
        generic = _generic_multipoles(self.k_max)
        unseen = self._to_lab_frame(np.where(self.filter == 0, generic, 0))
        return np.abs([unseen.real, unseen.imag]) < _ROUNDING


def _generic_multipoles(k_max: int) -> np.ndarray:
    """Multipoles [k, q] with no symmetry, the same at every call."""
    parts = np.random.default_rng(0).normal(size=(k_max + 1, k_max + 1, 2))
    values = parts[..., 0] + 1j * parts[..., 1]
    values[:, 0] = values[:, 0].real
    return np.tril(values)
