"""What a set of axes determines. Every verdict of that kind comes from here.

The axes see a combination of multipoles, or of moments, through a singular value of their design matrix. Relative to
the largest one, there are two levels:

- Below `INVERTIBLE` it is lost to rounding, and no fit can give it.
- Below `USABLE` a fit gives it with 200 times the error of the best combination. So it is called undetermined,
  unless the fit puts that error beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo.model.states.multipoles import Multipoles

from .axes import Axes
from .design_matrix import design_matrices, to_real

INVERTIBLE = 1e-5  # the normal equations lose ten digits there
USABLE = 5e-3
_WITHIN_SPAN = 1 - 1e-6  # squared projection of a unit vector that lies in a span, up to rounding


def visible_directions(gram: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors of X X^T whose singular value exceeds ``tolerance`` of the largest."""
    values, vectors = np.linalg.eigh(gram)
    keep = values > tolerance**2 * values[-1]
    return values[keep], vectors[:, keep]


def gram_inverse(gram: np.ndarray, tolerance: float) -> np.ndarray | None:
    """The inverse of X X^T, or None if a singular value of X is below about ``tolerance`` of the rest."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    cholesky_root, failed = dpotrf(gram)
    if failed:
        return None
    inverse_root, _ = dtrtri(cholesky_root, overwrite_c=True)
    inverse = inverse_root @ inverse_root.T
    # The trace of the inverse is at least 1 / the smallest eigenvalue, and needs no diagonalisation.
    mean_over_smallest = inverse.trace() * gram.trace() / len(gram)
    if mean_over_smallest < tolerance**-2:
        return inverse
    return None


def determined_parts(directions: np.ndarray) -> np.ndarray:
    """[0, q] and [1, q]: whether Re and Im of rho_kq lie in the span of the visible directions."""
    k = len(directions) // 2
    inside = np.sum(directions**2, axis=1) > _WITHIN_SPAN
    determined = np.ones((2, k + 1), bool)  # Im rho_k0 is known to be zero
    determined[0] = inside[: k + 1]
    determined[1, 1:] = inside[k + 1 :]
    return determined


def span_of(rows: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the parameters which a fit with this design [axis, parameter] can give."""
    _, directions = visible_directions(rows.T @ rows, INVERTIBLE)
    return directions


def each_lies_in(basis: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Whether each direction is within the span of orthonormal columns."""
    return np.sum((directions @ basis) ** 2, axis=-1) >= _WITHIN_SPAN * np.sum(directions**2, axis=-1)


def lies_in(basis: np.ndarray, direction: np.ndarray) -> bool:
    return bool(each_lies_in(basis, direction))


@dataclass(frozen=True, eq=False)
class Determination:
    """The multipoles that ``count`` shots along each of these axes determine with a usable precision."""

    theta: np.ndarray
    phi: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, axes: Axes) -> "Determination":
        return cls(axes.theta, axes.phi, axes.count)

    @classmethod
    def on_the_equator(cls, azimuths: np.ndarray, count: np.ndarray) -> "Determination":
        """For axes in any plane, in the frame of that plane."""
        return cls(np.full(azimuths.size, np.pi / 2), azimuths, count)

    def _by_degree(self, k_max: int, first: int = 0) -> Iterator[tuple[int, np.ndarray]]:
        """Each degree from the ``first``, with orthonormal columns that span what is determined of it."""
        for k, design in enumerate(design_matrices(self.theta, self.phi, k_max)):
            if k >= first:
                weighted = design * np.sqrt(self.count)
                _, directions = visible_directions(weighted @ weighted.T, USABLE)
                yield k, directions

    def complete_degree(self, k_max: int, *, in_plane: bool, known: int) -> int:
        """The degree through which the axes see all 2k + 1 multipoles, or in a plane the k + 1 mirror-even ones.

        The degrees through ``known`` are not tested again.
        """
        if known >= k_max:
            return k_max
        for k, seen in self._by_degree(k_max, first=known + 1):
            wanted = k + 1 if in_plane else 2 * k + 1
            if seen.shape[1] < wanted:
                return k - 1
        return k_max

    def mask(self, k_max: int) -> np.ndarray | None:
        """As `Estimate.determined`."""
        mask = np.ones((2, k_max + 1, k_max + 1), bool)
        for k, seen in self._by_degree(k_max):
            mask[:, k, : k + 1] = determined_parts(seen)
        return None if mask.all() else mask

    def power_seen(self, multipoles: Multipoles) -> float:
        """The squared norm of the part that is determined."""
        power = 0.0
        for k, seen in self._by_degree(multipoles.k_max):
            power += np.sum((to_real(multipoles.values[k, : k + 1]) @ seen) ** 2)
        return power
