"""Shots of many spins as distinct observations of one spin, in an order that depends only on their content.

Neighbouring spins are tied by scaling. Along an axis where the polarisation is s, a shot (j, m)
counts as the outcome j0 s + (m - j s) (j0 / j)^p of the spin j0. A localised state takes p = 1/2:
it holds the same excitations around its mean spin at every j. Any other takes p = 1: it has the
same Wigner function at every j.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..model.noise import Noise
from ..model.shots import Shots
from ..model.values import angles
from ..moments.fit import fit_moments
from ..tomography.axes import Axes

_STEPS_PER_SIGMA = 8  # outcomes are pooled on this grid, which adds 0.1% to the noise's variance


@dataclass(frozen=True, eq=False)
class Observations:
    """``shots`` have one j, and a column for each noise; ``axes`` are their distinct axes."""

    shots: Shots
    axes: Axes
    notes: tuple[str, ...]

    @property
    def two_j(self) -> int:
        return round(2 * self.shots.j[0])

    def with_counts(self, counts: np.ndarray) -> "Observations":
        return replace(self, shots=self.shots.replace(count=counts, infinite=False))


def _rounded(values: np.ndarray, share: float) -> np.ndarray:
    """To a geometric grid, so that nearly equal noises share their tables."""
    if not np.ptp(values):
        return values
    return np.where(values > 0, np.exp(share * np.rint(np.log(np.maximum(values, 1e-9)) / share)), 0.0)


def _at_one_spin(
    shots: Shots, noise: Noise, j: float, localised: bool, sigma_n: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """m and its counting noise at the spin j."""
    mean, miscount = shots.mean_j, np.average(sigma_n**2, weights=shots.count) / 2
    spread = np.average((shots.j - mean) ** 2, weights=shots.count)
    real = spread > miscount * (1 + 4 * np.sqrt(2 / shots.total)) + 1e-12  # more than miscounting explains
    if not real and abs(mean - j) < 0.5:
        return shots.m, sigma_n, ()
    trust = 1 - miscount / spread if real else 0.0
    true_j = np.maximum(mean + trust * (shots.j - mean), 0.5)
    fit = fit_moments(shots, noise)
    polarisation = (fit.axes.vectors @ fit.mean.value / fit.j)[fit.axes.of_row]
    localised = localised or bool(np.linalg.norm(fit.mean.value) > fit.j / 2)
    if not localised:
        polarisation = shots.m / true_j
    scale = (j / true_j) ** (0.5 if localised else 1.0)
    m = j * polarisation + (shots.m - true_j * polarisation) * scale
    tie = "the same excitations around the mean spin" if localised else "the same Wigner function"
    note = f"The spin varies by {np.sqrt(trust * spread):.3g} rms. Every shot is used, with {tie} at each j."
    return m, sigma_n * scale * np.sqrt(1 + trust * np.minimum(polarisation**2, 1)), (note,)


def observe(shots: Shots, noise: Noise, j: float, localised: bool) -> Observations:
    axes = Axes.of(shots, noise)
    shots = axes.shots
    ones = np.ones(len(shots))
    sigma_omega = noise.sigma_omega * ones if shots.sigma_omega is None else shots.sigma_omega
    sigma_n = noise.sigma_n * ones if shots.sigma_n is None else shots.sigma_n
    m, sigma_n, notes = _at_one_spin(shots, noise, j, localised, sigma_n)
    sigma_n = _rounded(sigma_n, 0.03)

    sign = np.where(axes.vectors @ [1e-4, 1e-2, 1] < 0, -1.0, 1.0)  # an axis and its opposite become one
    directions = np.column_stack([axes.vectors * sign[:, None], axes.sigma_phi])
    _, first, axis = np.unique(directions.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    step = 2.0 ** np.floor(np.log2(np.maximum(sigma_n / (np.sqrt(2) * _STEPS_PER_SIGMA), 1 / 256)))
    m = np.rint(m * sign[axes.of_row] / step) * step + 0.0
    keys = np.array([_rounded(sigma_omega, 0.03), sigma_n, m, axis.ravel()[axes.of_row]])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=np.inf).any(axis=0))
    sigma_omega, sigma_n, m, axis = keys[:, order[starts]]
    own = first[axis.astype(int)]
    theta, phi = angles(directions[:, :3])
    counts = np.add.reduceat(shots.count[order], starts)
    pooled = Shots(
        theta[own],
        phi[own],
        j,
        m,
        counts,
        sigma_n=sigma_n,
        sigma_omega=sigma_omega,
        sigma_phi=axes.sigma_phi[own],
        infinite=shots.infinite,
    )
    pooled_axes = Axes.of(pooled, Noise())
    return Observations(pooled_axes.shots, pooled_axes, notes)
