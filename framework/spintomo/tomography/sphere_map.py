"""Filtered backprojection for axes over the whole sphere."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo import kernels

from .design_matrix import complex_elements
from .linear import LinearMap, Sums, azimuth_damping, sum_over_axes


@dataclass(eq=False)
class SphereMap(LinearMap):
    """Filtered backprojection: E_k[q, a] = (2k + 1) D^k_q0(a) exp(-q^2 sigma_a^2 / 2)."""

    theta: np.ndarray
    phi: np.ndarray
    k_max: int
    sigma: np.ndarray | None = None

    def apply(self, sums: Sums) -> np.ndarray:
        def term(part: slice) -> np.ndarray:
            sigma = None if self.sigma is None else self.sigma[part]
            return kernels.backproject(sums(part), self.theta[part], self.phi[part], sigma)

        k = np.arange(self.k_max + 1)
        values = sum_over_axes(term, self.theta.size, self.k_max)
        values *= (2 * k + 1)[:, None]
        return values

    def responses(self) -> Iterator[np.ndarray]:
        damping = azimuth_damping(self.sigma, self.k_max)
        for k, elements in enumerate(complex_elements(self.theta, self.phi, self.k_max)):
            yield (2 * k + 1) * damping[: k + 1] * elements

    def adjoint(self, functionals: np.ndarray) -> np.ndarray:
        k = q = np.arange(len(functionals))
        positive_orders_only = np.where(q == 0, 1, 0.5)  # `project` counts -q as well
        scaled = np.moveaxis(functionals, 2, 0) * np.outer(2 * k + 1, positive_orders_only)
        return np.stack([kernels.project(w, self.theta, self.phi, self.sigma) for w in scaled], axis=2)
