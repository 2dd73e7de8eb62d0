"""Direct inversion of the measured probabilities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.support import progress
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.support.notes import LOWER_K_MAX, setting

from .design_matrix import design_matrices, to_complex
from .determination import INVERTIBLE, USABLE, determined_parts, gram_inverse, visible_directions
from .linear import LinearMap, Sums

_KEPT_DEGREE = 200  # through which the inverses are kept for the errors; they take 90 MB
_CLEARLY_REGULAR = 3  # times the tolerance, since the test of `gram_inverse` is only rough
_BYTES_FOR_AN_ELEMENT = 130.0  # for each axis and degree: what `complex_elements` takes, and the sums


@dataclass(eq=False)
class LeastSquaresMap(LinearMap):
    """Weighted least squares on the probabilities, which separates into one problem for each degree.

    ``weight`` is each axis's share of the shots. With ``partial``, what the axes do not see is set
    to zero and recorded; otherwise it is an error.
    """

    theta: np.ndarray
    phi: np.ndarray
    weight: np.ndarray
    k_max: int
    partial: bool = False

    def __post_init__(self) -> None:
        self._kept: dict[int, np.ndarray] = {}
        self.ranks = np.zeros(self.k_max + 1, int)
        self._determined = np.ones((2, self.k_max + 1, self.k_max + 1), bool)

    def _invert(self, k: int, gram: np.ndarray) -> np.ndarray:
        """The inverse of X X^T on the directions that the axes see, which it records."""
        tolerance = USABLE if self.partial else INVERTIBLE
        self.ranks[k] = 2 * k + 1
        inverse = gram_inverse(gram, _CLEARLY_REGULAR * tolerance)
        if inverse is not None:
            return inverse
        values, vectors = visible_directions(gram, tolerance)
        if values.size < 2 * k + 1 and not self.partial:
            raise InputError(
                f"These axes determine only {values.size} of the {2 * k + 1} multipoles of degree {k}: the rest is "
                f"undetermined. Degree {self.k_max} needs {2 * self.k_max + 1} axes in general position, counting "
                "opposite axes once. Add axes, or set "
                + setting("k_max", k - 1)
                + ", or set partial = true for what is determined."
            )
        self.ranks[k] = values.size
        self._determined[:, k, : k + 1] = determined_parts(vectors)
        return (vectors / values) @ vectors.T

    def _inverse(self, k: int, design: np.ndarray) -> np.ndarray:
        if k in self._kept:
            return self._kept[k]
        scaled = design * np.sqrt(self.weight)
        inverse = self._invert(k, scaled @ scaled.T)
        if k <= _KEPT_DEGREE:
            self._kept[k] = inverse
        return inverse

    def _inverses(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the design matrix X of each degree, and the inverse of the weighted X X^T."""
        total_work = (self.k_max + 1) ** 3 / 3  # a degree takes k^2
        with progress.task("Inverting", total_work) as advance, kernels.single_threaded_blas():
            for k, design in enumerate(design_matrices(self.theta, self.phi, self.k_max)):
                yield design, self._inverse(k, design)
                advance(k * k)

    def apply(self, sums: Sums) -> np.ndarray:
        what = f"Inverting {self.theta.size:,} axes to degree {self.k_max}"
        require_memory(_BYTES_FOR_AN_ELEMENT * self.theta.size * (self.k_max + 1), what, LOWER_K_MAX)
        values = np.zeros((self.k_max + 1, self.k_max + 1), complex)
        axis_sums = sums(slice(None))
        for k, (design, inverse) in enumerate(self._inverses()):
            data = axis_sums[:, k]
            solution = inverse @ (design @ data)
            # One step of refinement wins back the digits that the normal equations lose.
            residual = data - self.weight * (solution @ design)
            solution += inverse @ (design @ residual)
            values[k, : k + 1] = to_complex(solution)
        return values

    def responses(self) -> Iterator[np.ndarray]:
        return (to_complex(inverse @ design) for design, inverse in self._inverses())

    def determined(self) -> np.ndarray | None:
        return None if self._determined.all() else self._determined

    def notes(self) -> list[str]:
        full_ranks = 2 * np.arange(self.k_max + 1) + 1
        short = np.flatnonzero(self.ranks < full_ranks)
        if not short.size:
            return []
        return [
            f"The axes determine {self.ranks.sum()} of the {(self.k_max + 1) ** 2} real parameters through degree "
            f"{self.k_max}, and every degree from {short[0]} on only in part. The undetermined part is set to zero."
        ]
