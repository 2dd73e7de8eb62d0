"""What some axes determine of atoms that need not be one symmetric spin.

The outcomes along an axis give the mean product of the spins of any n atoms along it. That is a homogeneous polynomial
of degree n in the axis: a sum of the harmonics of the degrees n, n - 2, ..., with (n + 1)(n + 2)/2 coefficients. Axes
that fix these determine the correlations of n atoms, and of fewer. With n = N they determine every block.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.values import angles
from spintomo.support import budgets

from .design_matrix import design_matrices
from .determination import USABLE, determined_parts

_WORST_CONDITIONING = 1e6  # coefficients with this many times the variance of ideal axes are as good as undetermined
_RING_DECIMALS = 7  # of |cos theta|
_EVEN_SPACING = 0.01  # of a step, by which the azimuths of a ring may miss an even grid
_AXES_AT_A_TIME = 2000


def fewest_axes(order: int) -> int:
    """That can determine the correlations of so many atoms."""
    return (order + 1) * (order + 2) // 2


@dataclass(frozen=True)
class Correlations:
    """The axes determine the correlations of up to ``order`` of the ``atoms``; if ``capped``, perhaps of more."""

    atoms: int
    axes: int
    order: int
    capped: bool

    @property
    def complete(self) -> bool | None:
        """Whether they determine every permutation-invariant state; None if that was too costly to find out."""
        if self.order == self.atoms:
            return True
        return None if self.capped and self.axes >= fewest_axes(self.atoms) else False


def _usable_sizes(gram: np.ndarray) -> np.ndarray:
    """Whether each leading block, by its size from zero on, can be inverted. Ideal axes give the identity."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    root, failed_at = dpotrf(gram, lower=True)
    rank = failed_at - 1 if failed_at else len(gram)  # LAPACK counts from one
    usable = np.zeros(len(gram) + 1, bool)
    usable[0] = True
    if rank:
        inverse_root, _ = dtrtri(root[:rank, :rank], lower=True, overwrite_c=True)
        traces = np.cumsum(np.einsum("il,il->i", inverse_root, inverse_root))
        usable[1 : rank + 1] = traces < _WORST_CONDITIONING * np.arange(1, rank + 1)
    return usable


def _harmonics(theta: np.ndarray, phi: np.ndarray, order: int) -> np.ndarray:
    """Those of the degrees ..., order - 2, order as [coefficient, axis], with a mean square of one over the sphere."""
    by_degree = enumerate(design_matrices(theta, phi, order))
    return np.concatenate([np.sqrt(2 * k + 1) * design for k, design in by_degree if k % 2 == order % 2])


def _order_of_any_axes(vectors: np.ndarray, highest: int) -> int:
    """The highest determined order among highest, highest - 2, ..., or else zero."""
    gram = np.zeros((fewest_axes(highest), fewest_axes(highest)))
    for start in range(0, len(vectors), _AXES_AT_A_TIME):
        harmonics = _harmonics(*angles(vectors[start : start + _AXES_AT_A_TIME]), highest)
        gram += harmonics @ harmonics.T
    gram /= len(vectors)
    usable = _usable_sizes(gram)
    return next((order for order in range(highest, 0, -2) if usable[fewest_axes(order)]), 0)


def _even_rings(vectors: np.ndarray) -> Iterator[tuple[float, int]]:
    """theta and the number of azimuths of each ring that the axes and their opposites fill evenly."""
    both_ends = np.concatenate([vectors, -vectors])
    heights = both_ends[:, 2].round(_RING_DECIMALS) + 0.0
    theta, phi = angles(both_ends[heights >= 0])
    labels, _ = kernels.label_pairs(heights[heights >= 0], np.zeros(theta.size))
    bounds, members = kernels.group_rows(labels)
    for ring in np.split(members, bounds[1:-1]):
        steps = np.sort(phi[ring]) * ring.size / (2 * np.pi)
        if np.ptp(steps - np.arange(ring.size)) < _EVEN_SPACING:
            yield float(theta[ring[0]]), ring.size


def _rings_determine(vectors: np.ndarray, order: int) -> bool:
    """A ring of more than 2 order azimuths tells the orders q apart, which leaves a small problem for each."""
    theta = np.array([theta for theta, azimuths in _even_rings(vectors) if azimuths > 2 * order])
    if theta.size <= order // 2:
        return False
    elements = np.zeros((order + 1, order + 1, theta.size))  # [q, k, ring]
    for k, own in enumerate(kernels.rotation_elements(theta, order)):
        elements[: k + 1, k] = np.sqrt(2 * k + 1) * own
    for q in range(order + 1):
        design = elements[q, np.arange(order, q - 1, -2)]
        if not _usable_sizes(design @ design.T / theta.size)[-1]:
            return False
    return True


def determined_correlations(vectors: np.ndarray, atoms: int) -> Correlations:
    """For distinct axes, as unit vectors."""
    axes = len(vectors)
    possible = min(atoms, int((np.sqrt(8 * axes + 1) - 3) / 2))  # the inverse of `fewest_axes`
    if possible == atoms and _rings_determine(vectors, atoms):
        return Correlations(atoms, axes, atoms, capped=False)
    tested = budgets.highest_tested_correlation(axes, possible, is_decisive=possible == atoms)
    order = _order_of_any_axes(vectors, tested)
    if order < tested:
        order = max(order, _order_of_any_axes(vectors, tested - 1))
    return Correlations(atoms, axes, order, capped=order == tested < possible)


def determined_top_degree(vectors: np.ndarray, atoms: int) -> np.ndarray:
    """[0, q] and [1, q]: whether Re and Im rho_Nq are known to be determined. Only the symmetric block has them."""
    if not budgets.can_find_span(len(vectors), fewest_axes(atoms)):
        return np.zeros((2, atoms + 1), bool)
    directions, sizes, _ = np.linalg.svd(_harmonics(*angles(vectors), atoms), full_matrices=False)
    return determined_parts(directions[-(2 * atoms + 1) :, sizes > USABLE * sizes[0]])
