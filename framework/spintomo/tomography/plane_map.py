"""Filtered backprojection for axes on one great circle."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import kernels
from ..limits import require_memory
from .geometry import Plane
from .linear import LinearMap, Sums, azimuth_damping, sum_over_axes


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
        elements = kernels.equator_elements(self.k_max)
        return np.divide(1, elements, out=elements, where=elements != 0)

    def apply(self, sums: Sums) -> np.ndarray:
        def term(part: slice) -> np.ndarray:
            return kernels.fourier_sums(sums(part), self.phi[part], None if self.sigma is None else self.sigma[part])

        return sum_over_axes(term, self.phi.size, self.k_max) * self.filter

    def waves(self, k_max: int) -> np.ndarray:
        """exp(-i q phi_a - q^2 sigma_a^2 / 2) as [q, axis]."""
        what = f"{self.phi.size:,} axes at k_max = {k_max}"
        require_memory(80.0 * self.phi.size * (k_max + 1), what, "Choose a smaller k_max.")
        return np.exp(-1j * np.outer(np.arange(k_max + 1), self.phi)) * azimuth_damping(self.sigma, k_max)

    def responses(self) -> Iterator[np.ndarray]:
        waves = self.waves(self.k_max)
        return (row[: k + 1, None] * waves[: k + 1] for k, row in enumerate(self.filter))

    def adjoint(self, functionals: np.ndarray) -> np.ndarray:
        size = len(functionals)
        orders = 1 + int(np.flatnonzero(functionals.any(axis=(0, 2))).max(initial=0))
        scaled = (functionals[:, :orders] * self.filter[:size, :orders, None]).swapaxes(0, 1).reshape(orders, -1)
        waves = self.waves(orders - 1)
        product = np.concatenate([waves.real, waves.imag]).T @ np.concatenate([scaled.real, scaled.imag])
        return product.reshape(self.phi.size, size, -1)

    def variances(self, scatter: np.ndarray) -> np.ndarray:
        size = scatter.shape[1]
        waves = self.waves(size - 1)
        return np.array([(part**2 @ scatter).T for part in (waves.real, waves.imag)]) * self.filter[:size, :size] ** 2

    def _turn(self, values: np.ndarray, direction: int) -> np.ndarray:
        if self.plane.is_equator:
            return values
        return kernels.rotate_multipoles(values, self.plane.phi, direction * self.plane.theta, -self.plane.phi)

    def finish(self, values: np.ndarray) -> np.ndarray:
        return self._turn(kernels.complete_hemisphere(values, self.side) if self.side else values, 1)

    def finish_adjoint(self, functionals: np.ndarray) -> np.ndarray:
        functionals = self._turn(functionals, -1).copy()
        for q in range(self.k_max if self.side else 0):
            overlaps = self.side * kernels.overlap_block(self.k_max, q)
            functionals[q::2, q] += kernels.real_product(overlaps.T, functionals[q + 1 :: 2, q])
        return functionals

    def determined(self) -> np.ndarray | None:
        if self.side:
            return None
        # Mirroring in the plane must leave a determined coordinate alone. One generic point tells.
        size = self.k_max + 1
        generic = np.random.default_rng(0).normal(size=(size, size, 2)) @ [1, 1j]
        generic[:, 0] = generic[:, 0].real
        unseen = self._turn(np.tril(generic) * (self.filter == 0), 1)
        return np.abs([unseen.real, unseen.imag]) < 1e-9
