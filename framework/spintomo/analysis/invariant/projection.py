"""From the multipoles of some blocks to the chance of each level along each setting, and the adjoint of that.

p[setting, level] = sum_J sum_kq t_k0^J[level] conj(D^k_q0(setting)) rho^J_kq. The levels are m = +N/2 ... -N/2, and
blocks go by twice their total spin.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from spintomo import kernels
from spintomo.kernels.threads import interleave
from spintomo.model.effects.true_axes import scatter_factors
from spintomo.support.limits import require_memory
from spintomo.tomography.any_state import block_outcome_table

from .ring import Ring

CONSUMER = "The permutation-invariant fit"
_REMEDY = "Use fewer distinct axes, or fewer atoms."
_RING_DECIMALS = 11  # of a polar angle; turning an axis round changes the later ones
_MOST_RINGS_PER_LEVEL = 3  # with more, going block by block is quicker

ByBlock = Mapping[int, np.ndarray]


@dataclass(frozen=True, eq=False)
class Settings:
    """Distinct axes, each with its noise."""

    theta: np.ndarray
    phi: np.ndarray
    sigma_phi: np.ndarray
    sigma_omega: np.ndarray

    def __len__(self) -> int:
        return self.theta.size

    def rings(self) -> list[np.ndarray]:
        """The settings that differ only in their azimuth and its noise."""
        labels, _ = kernels.label_pairs(self.theta.round(_RING_DECIMALS), self.sigma_omega)
        bounds, members = kernels.group_rows(labels)
        return np.split(members, bounds[1:-1])


def suit_rings(rings: int, atoms: int) -> bool:
    return rings <= _MOST_RINGS_PER_LEVEL * (atoms + 1)


class Projection(Protocol):
    def forward(self, multipoles: ByBlock) -> np.ndarray:
        """[setting, level] from each block's [k, q]."""

    def adjoint(self, weights: np.ndarray, spins: Sequence[int]) -> ByBlock:
        """Each block's [k, q] from [setting, level]."""


class BlockByBlock:
    """For any axes. It takes settings x N^2 operations for each block."""

    def __init__(self, settings: Settings, atoms: int) -> None:
        require_memory(64.0 * len(settings) * (atoms + 1), CONSUMER, _REMEDY)
        self._axes = settings.theta, settings.phi, settings.sigma_phi
        self._pointing = scatter_factors(settings.sigma_omega, atoms)
        self._shape = len(settings), atoms + 1
        self._table = cache(lambda two_j: block_outcome_table(atoms, two_j, two_j))

    def forward(self, multipoles: ByBlock) -> np.ndarray:
        chances = np.zeros(self._shape)
        for two_j, values in multipoles.items():
            means = kernels.project(values, *self._axes) * self._pointing[:, : two_j + 1]
            chances += kernels.matrix_product(means, self._table(two_j))
        return chances

    def adjoint(self, weights: np.ndarray, spins: Sequence[int]) -> ByBlock:
        multipoles = {}
        for two_j in spins:
            sums = kernels.matrix_product(weights, self._table(two_j).T) * self._pointing[:, : two_j + 1]
            multipoles[two_j] = kernels.backproject(sums, *self._axes)
        return multipoles


class RingByRing:
    """For axes on few rings of constant theta. The sum over the blocks comes first, so their number hardly matters.

    The three sums, over J, k and q, are each a row of real matrix products. An index "part" counts Re and Im.
    """

    def __init__(self, settings: Settings, atoms: int) -> None:
        size = atoms + 1
        rings = settings.rings()
        require_memory(16.0 * size * (size**2 + 2 * len(rings) * size + 3 * len(settings)), CONSUMER, _REMEDY)
        self._settings = len(settings)
        self._size = size
        self._table = cache(lambda two_j: block_outcome_table(atoms, two_j, atoms))

        firsts = [members[0] for members in rings]
        pointing = scatter_factors(settings.sigma_omega[firsts], atoms)
        self._elements = np.zeros((size, len(firsts), size))  # d^k_q0 as [q, ring, k]
        for k, elements in enumerate(kernels.rotation_elements(settings.theta[firsts], atoms)):
            self._elements[: k + 1, :, k] = elements * pointing[:, k]

        self._rings = [Ring(own, settings.phi[own], settings.sigma_phi[own], size) for own in rings]
        self._by_degree = np.zeros((size, size, 2 * size))  # [k, q, (part, level)]
        self._by_ring = np.zeros((len(firsts), size, 2 * size))  # [ring, q, (part, level)]
        self._steps = self._by_degree.size

    def _tables(self, spins: Sequence[int]) -> np.ndarray:
        """t_k0 as [block, k, level]."""
        return np.array([self._table(two_j) for two_j in spins])

    def _for_each(self, count: int, product: Callable[[int], object]) -> None:
        """Share a row of products among the threads."""

        def every_few(first: int, stride: int) -> None:
            for index in range(first, count, stride):
                product(index)

        interleave(every_few, steps=self._steps)

    def forward(self, multipoles: ByBlock) -> np.ndarray:
        size = self._size
        stacked = np.zeros((len(multipoles), size, size), complex)
        for padded, values in zip(stacked, multipoles.values()):
            padded[: len(values), : len(values)] = values
        stacked[:, :, 1:] *= 2  # the order -q adds the complex conjugate
        parts = stacked.view(float)  # [block, k, (q, part)]
        tables = self._tables(list(multipoles))
        chances = np.empty((self._settings, size))

        def sum_the_blocks(k: int) -> None:
            np.matmul(parts[:, k, : 2 * k + 2].T, tables[:, k], out=self._by_degree[k, : k + 1].reshape(-1, size))

        def sum_the_degrees(q: int) -> None:
            np.matmul(self._elements[q, :, q:], self._by_degree[q:, q], out=self._by_ring[:, q])

        def sum_the_orders(ring: int) -> None:
            self._rings[ring].fill(chances, self._by_ring[ring])

        self._for_each(size, sum_the_blocks)
        self._for_each(size, sum_the_degrees)
        self._for_each(len(self._rings), sum_the_orders)
        return chances

    def adjoint(self, weights: np.ndarray, spins: Sequence[int]) -> ByBlock:
        size = self._size
        stacked = np.zeros((len(spins), size, size), complex)
        parts = stacked.view(float)
        tables = self._tables(spins)

        def sum_the_azimuths(ring: int) -> None:
            self._rings[ring].fill_adjoint(self._by_ring[ring], weights)

        def sum_the_rings(q: int) -> None:
            np.matmul(self._elements[q, :, q:].T, self._by_ring[:, q], out=self._by_degree[q:, q])

        def sum_the_levels(k: int) -> None:
            np.matmul(tables[:, k], self._by_degree[k, : k + 1].reshape(-1, size).T, out=parts[:, k, : 2 * k + 2])

        self._for_each(len(self._rings), sum_the_azimuths)
        self._for_each(size, sum_the_rings)
        self._for_each(size, sum_the_levels)
        return {two_j: padded[: two_j + 1, : two_j + 1] for two_j, padded in zip(spins, stacked)}


def projection_for(settings: Settings, atoms: int) -> Projection:
    return RingByRing(settings, atoms) if suit_rings(len(settings.rings()), atoms) else BlockByBlock(settings, atoms)
