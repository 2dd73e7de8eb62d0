"""The axes that measured shots really had, where an effect follows their atom number or their time.

Such an effect would give every shot an axis of its own. So shots that differ little share one. What
that rounding and the error of the counted atom number leave open is added to the scatter of the axis.
"""

from dataclasses import replace

import numpy as np

from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.shots import Shots
from spintomo.model.values import unit_vectors

from .chain import Chain
from .correction import Counted, correct, true_spin_variance

_CONSUMER = "Finding the true axes"
_SHARED_ANGLE = 0.2  # of the projection noise, 1/sqrt N; rounding to it adds at most 0.3% to that variance
_FINER_IN_TIME = 4  # so that the rounding of the time needs no scatter
_STEP_OF_PROGRESS = 1e-3
_NO_TURN = 1e-14  # radians
_PROBED_ROWS = 200  # that show how fast the axes turn


def progress_of(shots: Shots) -> np.ndarray | None:
    """From 0 at the first shot to 1 at the last; None without times."""
    if shots.time is None or not np.ptp(shots.time):
        return None
    return (shots.time - shots.time.min()) / np.ptp(shots.time)


def _likely_atoms(shots: Shots, chain: Chain) -> tuple[np.ndarray, float]:
    """Each shot's expected atom number given its counts, and the rms by which the true one differs."""
    effects = (*chain.atoms, *chain.counts)
    if all(effect.gives("moments") for effect in effects):
        counted = correct(shots, effects, _CONSUMER)
    else:
        counted = Counted(shots.j, shots.m)
    mean = np.average(counted.j, weights=shots.count)
    spin_variance, trust = true_spin_variance(counted, shots.count)
    likely_j = mean + trust * (counted.j - mean)
    return 2 * likely_j, 2 * float(np.sqrt(spin_variance * (1 - trust)))


def _turn_rates(chain: Chain, probe: TrueAxes, other: TrueAxes) -> tuple[float, float]:
    """The largest turn about z between two settings of the same axes, and the largest tilt in theta."""
    chain = replace(chain, axis=chain.axis[chain.jitter :], jitter=0)  # the jitter may hold columns of all rows
    before = chain.true_axes(probe.theta, probe.phi, probe.atoms, probe.progress)
    after = chain.true_axes(other.theta, other.phi, other.atoms, other.progress)
    moved = np.linalg.norm(unit_vectors(after.theta, after.phi) - unit_vectors(before.theta, before.phi), axis=-1)
    if np.any(after.theta != before.theta):
        return 0.0, float(moved.max())
    return float(np.abs(np.angle(np.exp(1j * (after.phi - before.phi)))).max()), 0.0


def _rounded(values: np.ndarray, widest_step: float) -> tuple[np.ndarray, float]:
    """On a grid whose step is a power of two, so that a slightly other noise gives the same; and the rms change."""
    if not np.ptp(values):
        return values, 0.0
    step = 2.0 ** np.floor(np.log2(min(widest_step, np.ptp(values))))
    rounded = np.rint(values / step) * step
    return rounded, float(np.sqrt(np.mean((rounded - values) ** 2)))


def _probe(shots: Shots) -> TrueAxes:
    """A few of the rows, as they were set."""
    rows = np.linspace(0, len(shots) - 1, min(len(shots), _PROBED_ROWS)).astype(int)
    progress = progress_of(shots)
    of_the_rows = None if progress is None else progress[rows]
    return TrueAxes(shots.theta[rows], shots.phi[rows], 2 * shots.j[rows], progress=of_the_rows)


def _turn_for_an_atom(shots: Shots, chain: Chain) -> tuple[float, float]:
    probe = _probe(shots)
    return _turn_rates(chain, probe, replace(probe, atoms=probe.atoms + 1))


def _rounded_progress(shots: Shots, chain: Chain, shared_angle: float) -> np.ndarray | None:
    probe, progress = _probe(shots), progress_of(shots)
    if progress is None or probe.progress is None:
        return None
    later = replace(probe, progress=probe.progress + _STEP_OF_PROGRESS)
    speed = sum(_turn_rates(chain, probe, later)) / _STEP_OF_PROGRESS
    if speed <= _NO_TURN:
        return progress
    return _rounded(progress, shared_angle / speed / _FINER_IN_TIME)[0]


def measured_axes(shots: Shots, chain: Chain) -> TrueAxes:
    """The true axis of each row. ``chain`` may hold columns of these shots."""
    shared_angle = _SHARED_ANGLE / np.sqrt(max(2 * shots.mean_j, 1))
    atoms, atoms_error = 2 * shots.j, 0.0
    turn, tilt = _turn_for_an_atom(shots, chain)
    if turn + tilt > _NO_TURN:
        atoms, miscount = _likely_atoms(shots, chain)
        atoms, rounding = _rounded(atoms, shared_angle / (turn + tilt))
        atoms_error = float(np.hypot(miscount, rounding))
    axes = chain.true_axes(shots.theta, shots.phi, atoms, _rounded_progress(shots, chain, shared_angle))
    return axes.scattered(sigma_phi=turn * atoms_error, sigma_omega=tilt * atoms_error)


def axes_at_the_mean_atom_number(shots: Shots, chain: Chain) -> np.ndarray | None:
    """As unit vectors for each row; None if the axes do not follow the atom number."""
    if len(chain.axis) == chain.jitter or sum(_turn_for_an_atom(shots, chain)) <= _NO_TURN:
        return None
    mean_atoms = np.average(_likely_atoms(shots, chain)[0], weights=shots.count)
    axes = chain.true_axes(shots.theta, shots.phi, np.full(len(shots), mean_atoms), progress_of(shots))
    return unit_vectors(axes.theta, axes.phi)
