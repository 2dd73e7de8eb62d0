"""Linear estimators as maps from sums over each axis to multipoles.

Each has the form rho_kq = finish(sum_a E_k[q, a] g[a, k]), where g[a, k] = sum_n c_n t_k0(j_n, m_n)
over the shots of axis a. Standard errors and the errors predicted for a layout follow from E_k.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.estimate import Estimate
from spintomo.model.states.multipoles import Multipoles
from spintomo.support import progress

from .outcomes import Outcomes

Sums = Callable[[slice], np.ndarray]  # g[a, k] for a range of axes
_SLAB = 2**20  # numbers of g that are held at a time
_FEWEST_AXES_IN_A_SLAB = 4096  # so that computing a slab's multipoles outweighs adding them up


def sum_over_axes(term: Callable[[slice], np.ndarray], axes: int, k_max: int) -> np.ndarray:
    """Add up ``term`` over slabs of the axes. Threads share the slabs, or the work within a single one."""
    size = max(_FEWEST_AXES_IN_A_SLAB, _SLAB // (k_max + 1))
    slabs = [slice(start, start + size) for start in range(0, axes, size)]
    if len(slabs) == 1:
        return term(slabs[0])
    with progress.task("Backprojecting", len(slabs)) as advance, kernels.single_threaded_blas():
        return kernels.thread_sum(term, slabs, advance)


class LinearMap(ABC):
    """The map of one estimator on one set of axes."""

    k_max: int

    @abstractmethod
    def apply(self, sums: Sums) -> np.ndarray:
        """sum_a E_k[q, a] g[a, k] as [k, q]."""

    @abstractmethod
    def responses(self) -> Iterator[np.ndarray]:
        """Yield E_k as [q, axis] for k = 0 ... k_max."""

    def adjoint(self, functionals: np.ndarray) -> np.ndarray:
        """h[a, k, p] = Re sum_q conj(w[k, q, p]) E_k[q, a]; ``w`` may stop at any degree."""
        by_degree = []
        for of_degree, response in zip(functionals, self.responses()):
            by_degree.append((response.conj().T @ of_degree[: len(response)]).real)
        return np.stack(by_degree, axis=1)

    def variances(self, scatter: np.ndarray) -> np.ndarray:
        """Variances of Re and Im before `finish`, as [2, k, q], from those of g[a, k] through any degree."""
        out = np.zeros((2, scatter.shape[1], scatter.shape[1]))
        for k, (column, response) in enumerate(zip(scatter.T, self.responses())):
            out[0, k, : k + 1] = response.real**2 @ column
            out[1, k, : k + 1] = response.imag**2 @ column
        return out

    def finish(self, values: np.ndarray) -> np.ndarray:
        """A last linear step on the multipoles [k, q, ...]."""
        return values

    def finish_adjoint(self, functionals: np.ndarray) -> np.ndarray:
        """The adjoint of `finish`, for the product Re sum conj(w) rho over q = -k ... k."""
        return functionals

    def determined(self) -> np.ndarray | None:
        """As `Estimate.determined`; known once the map has been applied."""
        return None

    def notes(self) -> list[str]:
        """What applying the map found out."""
        return []


def azimuth_damping(sigma: np.ndarray | None, k_max: int) -> np.ndarray:
    """exp(-q^2 sigma^2 / 2) as [q, axis]; without ``sigma``, a single column of ones."""
    squares = np.zeros(1) if sigma is None else sigma**2
    return np.exp(-0.5 * np.outer(np.arange(k_max + 1) ** 2, squares))


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A LinearFit is a linear estimator that has been set up for particular shots."""

    outcomes: Outcomes
    map: LinearMap
    notes: tuple[str, ...] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)

    def unfinished(self) -> np.ndarray:
        """The multipoles before the map's last step."""
        return self.map.apply(self.outcomes.sums(self.map.k_max))

    def estimate(self) -> Estimate:
        """Apply the linear map, and return the `Estimate`."""
        return self.describe(Multipoles(self.map.finish(self.unfinished())))

    def describe(self, multipoles: Multipoles) -> Estimate:
        """Multipoles from this fit, with its spin, blur and notes."""
        return Estimate(
            multipoles,
            self.outcomes.j,
            blur=self.outcomes.blur,
            determined=self.map.determined(),
            notes=(*self.notes, *self.outcomes.notes, *self.map.notes()),
            diagnostics={"shots": self.outcomes.shots.total, "clipped": self.outcomes.clipped, **self.diagnostics},
        )
