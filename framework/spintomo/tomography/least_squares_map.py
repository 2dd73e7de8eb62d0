"""Direct inversion of the measured probabilities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..limits import require_memory
from .design_matrix import USABLE, design_matrices, determined_parts, gram_inverse, to_complex, visible_directions
from .linear import LinearMap, Sums

_KEPT_DEGREE = 200  # through which the inverses are kept for the errors; they take 90 MB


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
        tolerance = USABLE if self.partial else 1e-5
        self.ranks[k] = 2 * k + 1
        if (inverse := gram_inverse(gram, 3 * tolerance)) is not None:
            return inverse
        values, vectors = visible_directions(gram, tolerance)
        if values.size < 2 * k + 1 and not self.partial:
            raise InputError(
                f"These axes determine only {values.size} of the {2 * k + 1} multipoles of degree {k}: the rest is "
                f"undetermined. Degree {self.k_max} needs {2 * self.k_max + 1} axes in general position, counting "
                f"opposite axes once. Add axes, or set k_max = {k - 1}, or set partial = true for what is determined."
            )
        self.ranks[k], self._determined[:, k, : k + 1] = values.size, determined_parts(vectors)
        return (vectors / values) @ vectors.T

    def _inverses(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        with progress.task("Inverting", (self.k_max + 1) ** 3 / 3) as advance, kernels.single_threaded_blas():
            for k, design in enumerate(design_matrices(self.theta, self.phi, self.k_max)):
                if (inverse := self._kept.get(k)) is None:
                    scaled = design * np.sqrt(self.weight)
                    inverse = self._invert(k, scaled @ scaled.T)
                    self._kept.update({k: inverse} if k <= _KEPT_DEGREE else {})
                yield design, inverse
                advance(k * k)

    def apply(self, sums: Sums) -> np.ndarray:
        what = f"Inverting {self.theta.size:,} axes to degree {self.k_max}"
        require_memory(130.0 * self.theta.size * (self.k_max + 1), what, "Choose a smaller k_max.")
        values = np.zeros((self.k_max + 1, self.k_max + 1), complex)
        for k, (data, (design, inverse)) in enumerate(zip(sums(slice(None)).T, self._inverses())):
            solution = inverse @ (design @ data)
            # One step of refinement wins back the digits that the normal equations lose.
            solution += inverse @ (design @ (data - self.weight * (solution @ design)))
            values[k, : k + 1] = to_complex(solution)
        return values

    def responses(self) -> Iterator[np.ndarray]:
        return (to_complex(inverse @ design) for design, inverse in self._inverses())

    def determined(self) -> np.ndarray | None:
        return None if self._determined.all() else self._determined

    def notes(self) -> list[str]:
        short = np.flatnonzero(self.ranks < 2 * np.arange(self.k_max + 1) + 1)
        if not short.size:
            return []
        return [
            f"The axes determine {self.ranks.sum()} of the {(self.k_max + 1) ** 2} real parameters through degree "
            f"{self.k_max}, and every degree from {short[0]} on only in part. The undetermined part is set to zero."
        ]
