"""The Cramér–Rao bound: the least rms error that an unbiased estimator can have.

The relative L² error of the Wigner function is that of the density matrix in the Hilbert-Schmidt norm. Its bound is
sqrt(tr F⁻¹) / |rho|, where F is the Fisher information of the outcomes.

1. The parameters are an orthonormal basis of the traceless changes of rho that keep its rank. Without that
   restriction a positive estimator would beat the bound on any pure state.
2. Each axis gives the probability of every level m, and its derivative by each parameter.
3. The detection turns levels into outcomes, which add shots * (derivative)² / probability to F.
4. The inverse of F is the least covariance of the parameters.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.responses import atom_response, count_channel
from spintomo.model.effects.true_axes import pointing_factors
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.states.decohered import any_state
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import expect
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import lie_on_the_equator

_CONSUMER = "The Cramér–Rao bound"
LARGEST_J = 32  # a state of full rank then has 4,224 parameters
_MOST_OPERATIONS = 2e12  # about a minute
_OPERATIONS_OF_AN_AXIS = 1e7  # what Python spends on one, whatever the spin
_ZERO_EIGENVALUE = 1e-10  # of the state; smaller ones do not count toward its rank
_NO_INFORMATION = 1e-11  # eigenvalue of F, relative to the largest
_UNSEEN_SHARE = 1e-6  # of the error's weight, on parameters without information, that is only rounding
_IMPOSSIBLE = 1e-28  # probability of an outcome whose amplitude is rounding error
_ROWS_AT_A_TIME = 2000


class _Changes:
    """Step 1: coordinates of Hermitian matrices, given by the columns that belong to the state's nonzero eigenvalues.

    All matrices are in the eigenbasis of the state, whose ``weights`` come first.
    """

    def __init__(self, state: Mixture) -> None:
        from scipy.linalg import null_space

        weights, kets = np.linalg.eigh(state.matrix())
        self.kets = kets[:, ::-1]
        self.weights = weights[weights > _ZERO_EIGENVALUE][::-1]
        self.rank = self.weights.size
        self._rows, self._columns = np.tril_indices(len(kets), -1, self.rank)
        self._traceless = null_space(np.ones((1, self.rank)))
        self.size = 2 * self._rows.size + self.rank - 1

    def coordinates(self, columns: np.ndarray) -> np.ndarray:
        """[matrix, parameter], from [matrix, row, column]."""
        off_diagonal = np.sqrt(2) * columns[:, self._rows, self._columns]
        return np.hstack([self._diagonal(columns) @ self._traceless, off_diagonal.real, off_diagonal.imag])

    def expectations(self, columns: np.ndarray) -> np.ndarray:
        """Of each matrix, in the state."""
        return self._diagonal(columns) @ self.weights

    def _diagonal(self, columns: np.ndarray) -> np.ndarray:
        return np.einsum("maa->ma", columns[:, : self.rank]).real

    def in_eigenbasis(self, matrices: np.ndarray) -> np.ndarray:
        """The columns of matrices that are given on the levels m."""
        return self.kets.conj().T @ (matrices @ self.kets[:, : self.rank])

    def matrices(self) -> np.ndarray:
        """The change that each parameter stands for, on the levels m."""
        levels = len(self.kets)
        lower = np.zeros((self.size, levels, levels), complex)
        support = np.arange(self.rank)
        lower[: self.rank - 1, support, support] = self._traceless.T / 2
        real_parts = self.rank - 1 + np.arange(self._rows.size)
        lower[real_parts, self._rows, self._columns] = 1 / np.sqrt(2)
        lower[real_parts + self._rows.size, self._rows, self._columns] = 1j / np.sqrt(2)
        hermitian = lower + lower.conj().transpose(0, 2, 1)
        return self.kets @ hermitian @ self.kets.conj().T


@lru_cache(maxsize=1)  # the axes of a ring follow each other
def _tilted_levels(levels: int, theta: float) -> np.ndarray:
    """Each Dicke level, turned about y, as a row."""
    return kernels.rotate_kets(np.eye(levels, dtype=complex), 0.0, theta, 0.0).T


def _projectors(changes: _Changes, theta: float, phi: float, sigma_phi: float) -> np.ndarray:
    """Step 2: the columns of the operator of each level, averaged over a Gaussian turn about z."""
    levels = len(changes.kets)
    m = (levels - 1) / 2 - np.arange(levels)
    kets = _tilted_levels(levels, theta) * np.exp(-1j * phi * m)
    if not sigma_phi:  # amplitudes keep the rare outcomes exact, and in a pure state those carry information too
        amplitudes = kets @ changes.kets.conj()
        return amplitudes[:, :, None] * amplitudes[:, None, : changes.rank].conj()
    order = np.subtract.outer(np.arange(levels), np.arange(levels))
    coherence = np.exp(-0.5 * (sigma_phi * order) ** 2)
    return changes.in_eigenbasis(kets[:, :, None] * kets[:, None, :].conj() * coherence)


def _tilt_channel(two_j: int, sigma_omega: float) -> np.ndarray:
    """A tilt in a random direction only mixes the levels of an axis. The chances are [seen level, true level]."""
    table = kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), two_j)
    return np.maximum(table * pointing_factors(sigma_omega, two_j) @ table.T, 0)


def _detection(chain: Chain, two_j: int) -> np.ndarray:
    """The chances [outcome, true level] behind the effects on the atoms and on the counts."""
    on_the_atoms = atom_response(chain.atoms, two_j, _CONSUMER)
    on_the_counts = count_channel(chain.counts, two_j, _CONSUMER)
    return on_the_counts if on_the_atoms is None else on_the_counts @ on_the_atoms


def _scores(channel: np.ndarray, probabilities: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
    """Step 3: rows whose products add up to the information of one shot."""
    seen = channel @ np.maximum(probabilities, 0)
    is_possible = seen > _IMPOSSIBLE
    weighted = channel[is_possible] / np.sqrt(seen[is_possible, None])
    if len(weighted) > len(derivatives):  # as many rows as levels hold the same information
        weighted = np.linalg.qr(weighted, mode="r")
    return weighted @ derivatives


def _information(changes: _Changes, layout: Layout, shots: np.ndarray, chain: Chain) -> np.ndarray:
    two_j = len(changes.kets) - 1
    axes = chain.true_axes(layout.theta, layout.phi, float(two_j))
    theta, phi, sigma_phi, sigma_omega = np.broadcast_arrays(axes.theta, axes.phi, axes.sigma_phi, axes.sigma_omega)
    detection = _detection(chain, two_j)
    channels = {
        sigma: detection @ _tilt_channel(two_j, sigma) if sigma else detection for sigma in np.unique(sigma_omega)
    }

    def scores_of(axis: int) -> np.ndarray:
        operators = _projectors(changes, theta[axis], phi[axis], sigma_phi[axis])
        scores = _scores(channels[sigma_omega[axis]], changes.expectations(operators), changes.coordinates(operators))
        return np.sqrt(shots[axis]) * scores

    measured = np.flatnonzero(shots)
    information = np.zeros((changes.size, changes.size))
    for batch in np.array_split(measured, 1 + measured.size * (two_j + 1) // _ROWS_AT_A_TIME):
        scores = np.vstack([scores_of(axis) for axis in batch])
        information += scores.T @ scores
    return information


def _mirror_even_parts(matrices: np.ndarray) -> np.ndarray:
    """Each as a real vector. The mirror z -> -z of the Wigner function takes rho[m, m'] to rho[-m', -m]."""
    even = (matrices + matrices[:, ::-1, ::-1].transpose(0, 2, 1)) / 2
    return even.reshape(len(even), -1).view(float)


def _even_bound(information: np.ndarray, changes: _Changes, state: Mixture) -> float | None:
    """Step 4 for the mirror-even part, which axes on the equator may determine where they do not the whole state."""
    parts = _mirror_even_parts(changes.matrices())
    values, vectors = np.linalg.eigh(information)
    weights = np.sum((vectors.T @ parts) ** 2, axis=1)
    is_seen = values > _NO_INFORMATION * values[-1]
    if weights[~is_seen].sum() > _UNSEEN_SHARE * weights.sum():
        return None
    norm = np.linalg.norm(_mirror_even_parts(state.matrix()[None]))
    return float(np.sqrt(np.sum(weights[is_seen] / values[is_seen])) / norm)


def _whole_bound(information: np.ndarray, changes: _Changes) -> float | None:
    """Step 4."""
    values = np.linalg.eigvalsh(information)
    if values[0] <= _NO_INFORMATION * values[-1]:
        return None
    return float(np.sqrt(np.sum(1 / values)) / np.linalg.norm(changes.weights))


@dataclass(frozen=True)
class Bounds:
    """Of the whole Wigner function, and on the equator of its mirror-even part. None where it is not determined."""

    whole: float | None
    even: float | None = None


def _checked_chain(noise: Noise, two_j: int) -> Chain:
    if noise.atom_numbers(two_j / 2)[0].tolist() != [two_j]:
        raise InputError(f"{_CONSUMER} is for one atom number. Leave out sigma_atoms, and any effect on that number.")
    chain = Chain.of(noise)
    require(chain.axis, "response", _CONSUMER)
    for effect in noise.effects:
        if effect.follows_time:
            raise cannot_honour(_CONSUMER, effect, "it changes over the run")
    return chain


def _one_spin(state: Any) -> Mixture:
    state = any_state(state)
    if not isinstance(state, Mixture):
        raise InputError(f"{_CONSUMER} is for one symmetric spin, and this state has several total spins.")
    if state.two_j > 2 * LARGEST_J:
        raise InputError(
            f"{_CONSUMER} is computed up to j = {LARGEST_J}, and the state has j = {state.two_j / 2:g}. "
            "Use a smaller spin, or spintomo.predict for the error of a linear estimator."
        )
    return state


def bounds_of(layout: Layout, state: Any, noise: Noise, most_operations: float = _MOST_OPERATIONS) -> Bounds:
    """Raises `InputError` at once for what is beyond its reach."""
    state = _one_spin(state)
    if layout.shots is None:
        raise InputError(f"{_CONSUMER} needs a layout that plans its shots, such as Layout(theta, phi, shots=100).")
    chain = _checked_chain(noise, state.two_j)
    changes = _Changes(state)
    operations_of_an_axis = (state.two_j + 1) * changes.size**2 + _OPERATIONS_OF_AN_AXIS
    most_axes = int(max(most_operations - changes.size**3, 0) / operations_of_an_axis)
    if np.count_nonzero(layout.shots) > most_axes:
        raise InputError(f"{_CONSUMER} is computed for up to {most_axes:,} axes for this state. Use fewer axes.")

    information = _information(changes, layout, layout.shots, chain)
    even = _even_bound(information, changes, state) if lie_on_the_equator(layout.theta) else None
    return Bounds(_whole_bound(information, changes), even)


@kernels.single_threaded_blas()
def cramer_rao(layout: Layout, state: Any, noise: Noise | None = None) -> float:
    """Return the Cramér–Rao bound: the least rms error of the Wigner function, relative to its norm.

    It holds for unbiased estimators that know the rank of the state, so a regularised one may dip below it. For axes
    in a plane it also takes the side of the plane that holds the state as known.

    layout: the axes, with the planned ``shots`` on each.
    state: a ket or density matrix of one spin, up to j = 32.
    noise: any that keeps the atom number fixed and has Gaussian counts.

    >>> import spintomo as st
    >>> axes = st.make_layout("fibonacci", axes=60)
    >>> round(cramer_rao(st.Layout(axes.theta, axes.phi, shots=100), st.make_state("cat", j=5)), 3)
    0.059
    """
    layout = expect("layout", layout, Layout)
    noise = expect("noise", noise or Noise(), Noise)
    bound = bounds_of(layout, state, noise).whole
    if bound is None:
        raise InputError(
            "With this noise, the axes do not determine the state, so no unbiased estimator exists and the "
            "Cramér–Rao bound is infinite. Spread at least 4j + 1 axes over the sphere, or lower the noise."
        )
    return bound
