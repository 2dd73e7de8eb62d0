"""Shots of many spins as distinct observations of one spin, in an order that depends only on their content.

Neighbouring spins are tied by scaling. Along an axis where the polarisation is s, a shot (j, m)
counts as the outcome j0 s + (m - j s) (j0 / j)^p of the spin j0. A localised state takes p = 1/2:
it holds the same excitations around its mean spin at every j. Any other takes p = 1: it has the
same Wigner function at every j.
"""

from dataclasses import dataclass, replace

import numpy as np

from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.correction import Counted, mean_seen, true_spin_variance, undo
from spintomo.model.chain.responses import atom_response, count_response, is_gaussian
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import angles
from spintomo.moments.fit import fit_moments
from spintomo.moments.premises import ONE_SPIN
from spintomo.tomography.axes import Axes
from spintomo.tomography.corrected import CorrectedShots

from .losses import with_losses_on_the_counts

CONSUMER = "The likelihood"
_STEPS_PER_SIGMA = 8  # outcomes are pooled on this grid, which adds 0.1% to the noise's variance
_FINEST_STEP = 1 / 256
_NOISE_GRID = 0.03  # relative spacing of the noises that share a table
_UPWARD = np.array([1e-4, 1e-2, 1])  # an axis is turned to point this way; the tilt settles those on the equator


@dataclass(frozen=True, eq=False)
class Observations:
    """``shots`` have one j, an m that is corrected for every effect, and a column for each noise that is left.

    The likelihood of a row comes from what was seen. An effect on each atom moves a level by
    ``atom_response`` [level after, level before], as the detector has them: ``sign`` is -1 where the
    axis was turned round since. The counts then scatter it to ``seen_m``, by a Gaussian of rms
    ``seen_sigma``, or else by ``count_response`` [row, level].
    """

    shots: Shots
    axes: Axes
    notes: tuple[str, ...]
    seen_m: np.ndarray
    seen_sigma: np.ndarray
    sign: np.ndarray
    atom_response: np.ndarray | None
    count_response: np.ndarray | None

    @property
    def two_j(self) -> int:
        return round(2 * self.shots.j[0])

    def with_counts(self, counts: np.ndarray) -> "Observations":
        return replace(self, shots=self.shots.replace(count=counts, infinite=False))

    def atom_response_along(self, sign: float) -> np.ndarray | None:
        """With the levels counted along the turned axis."""
        if self.atom_response is None or sign > 0:
            return self.atom_response
        return self.atom_response[::-1, ::-1]


def _on_noise_grid(values: np.ndarray) -> np.ndarray:
    """Rounded to a geometric grid, so that nearly equal noises share their tables."""
    if not np.ptp(values):
        return values
    steps = np.rint(np.log(np.maximum(values, 1e-9)) / _NOISE_GRID)
    return np.where(values > 0, np.exp(_NOISE_GRID * steps), 0.0)


def _at_one_spin(readings: CorrectedShots, j: float, localised: bool) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """m and the rms of its counting noise at the spin j, and a note if they had to be scaled."""
    shots, noise, axes, counted = readings.source, readings.noise, readings.axes, readings.counted
    sigma = np.sqrt(np.maximum(counted.m_variance, 0)) * np.ones(len(shots))
    mean_j = readings.mean_j
    spin_variance, trust = true_spin_variance(counted, shots.count)
    if not spin_variance and abs(mean_j - j) < 0.5:
        return counted.m, sigma, ()

    true_j = np.maximum(mean_j + trust * (counted.j - mean_j), 0.5)
    fit = fit_moments(shots, noise, ONE_SPIN)
    if localised or np.linalg.norm(fit.mean.value) > fit.j / 2:
        along_axis = (fit.axes.vectors @ fit.mean.value)[fit.axes.of_row]
        _, seen_mean = mean_seen(Chain.of(noise).atoms, np.full(len(shots), fit.j), axes.sign * along_axis, CONSUMER)
        polarisation = axes.sign * seen_mean / fit.j
        scale = np.sqrt(j / true_j)
        tie = "the same excitations around the mean spin"
    else:
        polarisation = counted.m / true_j
        scale = j / true_j
        tie = "the same Wigner function"
    m = j * polarisation + (counted.m - true_j * polarisation) * scale
    from_the_error_of_j = np.sqrt(1 + trust * np.minimum(polarisation**2, 1))
    note = (
        f"The spin varies by {np.sqrt(spin_variance):.3g} rms. The fit pools all atom numbers, and assumes {tie} "
        "at each. If atoms were lost from the state, that is false: select one number with --atoms."
    )
    return m, sigma * scale * from_the_error_of_j, (note,)


def _canonical_axes(axes: Axes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each axis: the sign that turns it upward, its vector then, and its rank in an order by content."""
    sign = np.where(axes.vectors @ _UPWARD < 0, -1.0, 1.0)
    vectors = axes.vectors * sign[:, None]
    content = np.column_stack([vectors, axes.sigma_phi]).round(9) + 0.0
    _, rank = np.unique(content, axis=0, return_inverse=True)
    return sign, vectors, rank.ravel()


def _pool(keys: list[np.ndarray], count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row for each distinct set of keys, sorted by the last key first, and the shots that it stands for."""
    table = np.array(keys)
    order = np.lexsort(table)
    starts = np.flatnonzero(np.diff(table[:, order], prepend=np.inf).any(axis=0))
    return order[starts], np.add.reduceat(count[order], starts)


def _pooling_step(sigma: np.ndarray) -> np.ndarray:
    return 2.0 ** np.floor(np.log2(np.maximum(sigma / _STEPS_PER_SIGMA, _FINEST_STEP)))


def observe(shots: Shots, noise: Noise, j: float, localised: bool, *, by_moments: bool = False) -> Observations:
    """``by_moments`` leaves out the responses, whose size grows with j."""
    shots = shots.occupied()
    noise = with_losses_on_the_counts(shots, noise)
    two_j = round(2 * j)
    chain = Chain.of(noise, shots)
    require(chain.axis, "response", CONSUMER)
    keeps_responses = not by_moments and not is_gaussian(chain.counts)
    on_each_atom = None if by_moments else atom_response(chain.atoms, two_j, CONSUMER)
    readings = CorrectedShots.of(shots, noise, CONSUMER, undo="counts")
    axes = readings.axes
    m, sigma, notes = _at_one_spin(readings, j, localised)
    if notes and keeps_responses:
        culprit = next(effect for effect in chain.counts if not is_gaussian((effect,)))
        raise cannot_honour(CONSUMER, culprit, "it is not Gaussian, and the atom number varies", "Use backprojection.")

    turn, vectors, rank = _canonical_axes(axes)
    sigma = _on_noise_grid(np.sqrt(2) * sigma) / np.sqrt(2)
    sigma_omega = _on_noise_grid(axes.sigma_omega * np.ones(len(shots)))
    step = _pooling_step(sigma)
    m = np.rint(m * turn[axes.of_row] / step) * step + 0.0
    sign = axes.sign * turn[axes.of_row]
    keys = [sigma_omega, sigma, m, rank[axes.of_row]]
    if chain.atoms:
        keys.insert(0, sign)
    if keeps_responses:
        keys = [sign, shots.j, shots.m, *keys]
    rows, counts = _pool(keys, shots.count)

    m, sigma, sign, axis = m[rows], sigma[rows], sign[rows], axes.of_row[rows]
    before_counting = Counted(np.full(rows.size, float(j)), sign * m, m_variance=sigma**2)
    corrected = undo(chain.atoms, before_counting, CONSUMER)
    pooled = Shots(
        *angles(vectors[axis]),
        j,
        sign * corrected.m,
        counts,
        sigma_n=np.sqrt(2 * np.maximum(corrected.m_variance, 0)),
        sigma_omega=sigma_omega[rows],
        sigma_phi=axes.sigma_phi[axis],
        infinite=shots.infinite,
    )
    of_the_counts = None
    if keeps_responses:
        as_detected = count_response(chain.counts, shots.j[rows], shots.m[rows], two_j, CONSUMER)
        of_the_counts = np.where(sign[:, None] > 0, as_detected, as_detected[:, ::-1])
    pooled_axes = Axes.of(pooled, Noise())
    m, sign = pooled_axes.sign * m, pooled_axes.sign * sign
    return Observations(pooled_axes.shots, pooled_axes, notes, m, sigma, sign, on_each_atom, of_the_counts)
