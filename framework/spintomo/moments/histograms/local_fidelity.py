"""The fidelity of a symmetric spin to a localised pure target, straight from the counts, at any j."""

from dataclasses import astuple, replace

import numpy as np

from spintomo.model.chain.correction import true_spin_variance
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.local_state import localised, on_levels_along
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import angles
from spintomo.moments.premises import POOLED, SYMMETRIC, Premises
from spintomo.moments.statistic import Statistic, sigmas_for
from spintomo.support.errors import InputError
from spintomo.support.notes import argument, assumption
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.geometry import Plane, common_plane, merge_on_circle

from .cells import one_sigma, require_gaussian_counts
from .fidelity import CONSUMER, CountedFidelity, require_a_pure_target
from .local_weights import MOST_LEVELS, LocalProjector, LocalWeights, Scan
from .nearest_coherent import largest_schmidt_weight, nearest_coherent_overlap

_MOST_TARGET_LEVELS = 200
_LEFT_OUT = 1e-7  # population of the target's last levels; twice its root is added to the bias
_OFF_THE_PLANE = 0.005  # times 1 / sqrt(j): an axis then sees the mean spin as a 140th of a coherent state's width
_NEARLY_THE_SAME_SPIN = 0.02
_SMALLEST_POOLED_J = 50  # from which the lattice of outcomes, and the effects on single atoms, hardly show
_MOST_AXES = 2000  # more are pooled
_FAR_LEVELS = 20  # times the mean excitation that must fit within the levels, if those are not a whole hemisphere
_NEARLY_INFINITE = 1e6  # shots on each axis that stand for infinite data, in the choice of the weights
_IMPOSSIBLE = 1e-4  # the chance that shots of a true state are called impossible, on either side

_last_weights: dict[tuple[bytes, ...], LocalWeights] = {}


def _pole(vectors: np.ndarray, target: Mixture, premises: Premises) -> Plane:
    """The plane whose normal points to the state."""
    if not premises.symmetric or premises.hemisphere is None:
        raise InputError(
            (
                "The fidelity to a localised target can be measured at any atom number, from a scan across its mean "
                "spin, if the atoms are one spin on a known side of that plane. Then give "
            )
            + assumption(SYMMETRIC)
            + " and "
            + argument("hemisphere")
            + "."
        )
    plane = common_plane(vectors) if len(vectors) > 1 else None
    if plane is None or premises.phase_symmetric:
        own = None if premises.phase_symmetric else localised(target)
        plane = Plane() if own is None else Plane(own.theta, own.phi)
    normal = plane.side(premises.hemisphere) * plane.frame[2]
    theta, phi = angles(normal)
    return Plane(float(theta), float(phi))


def _amplitudes(target: Mixture, pole: Plane) -> np.ndarray:
    """Of the target's ket on as many levels along the pole as it needs."""
    levels = min(_MOST_TARGET_LEVELS, target.two_j // 2 + 1)
    kets, sizes, _ = np.linalg.svd(on_levels_along(target, pole.theta, pole.phi, levels), full_matrices=False)
    ket = kets[:, 0] * sizes[0]
    held = np.cumsum(np.abs(ket) ** 2)
    if held[-1] < 1 - _LEFT_OUT:
        raise InputError(
            f"The target does not lie within {levels} Dicke levels of the pole on that side of the axes. "
            "Check the hemisphere, and measure across the target's mean spin."
        )
    return ket[: np.searchsorted(held, 1 - _LEFT_OUT) + 1]


def _outcomes(rows: CorrectedShots, j: float, is_used: np.ndarray) -> tuple[np.ndarray, float]:
    """m of the used rows at the target's spin, and the rms of all its noise."""
    counted, count = rows.as_set, rows.count
    spin_variance, trust = true_spin_variance(counted, count)
    is_another_spin = abs(rows.mean_j - j) > max(0.25, _NEARLY_THE_SAME_SPIN * j * (spin_variance > 0))
    if is_another_spin and abs(rows.mean_j - j) > 5 * np.sqrt(np.mean(counted.j_variance) / count.sum()):
        raise InputError(f"The shots have j = {rows.mean_j:.6g}, and the target j = {j:g}. Make them agree.")
    if j < _SMALLEST_POOLED_J and (spin_variance or rows.chain.atoms):
        raise InputError(f"Below j = {_SMALLEST_POOLED_J}, this needs one atom number and no effects on single atoms.")

    scale = np.ones(count.size)
    if spin_variance:
        scale = np.sqrt(j / np.maximum(rows.mean_j + trust * (counted.j - rows.mean_j), 1 / 2))
    from_pointing = (j * rows.axes.sigma_omega) ** 2 / 2
    variance = counted.m_variance * scale**2 + from_pointing
    return (counted.m * scale)[is_used], one_sigma(variance[is_used], count[is_used], CONSUMER)


def _scan(
    rows: CorrectedShots, pole: Plane, is_used: np.ndarray, premises: Premises
) -> tuple[Scan, np.ndarray, np.ndarray]:
    """The axes on half of the circle; and each used row's axis among them, and the sign of its m."""
    axes = rows.axes
    of_row, count = axes.of_row[is_used], rows.count[is_used]
    if np.any(axes.sigma_phi) and abs(pole.frame[2, 2]) < 1 - _LEFT_OUT:
        raise InputError(
            "Azimuth noise tips these axes out of their plane. Turn the state to a pole, and scan the equator."
        )
    azimuth = pole.azimuths(axes.vectors)[of_row]
    if np.unique(of_row).size > _MOST_AXES:
        azimuth = np.rint(azimuth * _MOST_AXES / np.pi) * np.pi / _MOST_AXES
    sites, site = merge_on_circle(azimuth)
    sign = np.rint(np.cos(azimuth - sites[site])) * np.broadcast_to(axes.sign, rows.count.shape)[is_used]
    shots = np.bincount(site, count)
    gaps = np.diff(sites, append=sites[0] + np.pi)
    share = shots / shots.sum() if premises.phase_symmetric else (gaps + np.roll(gaps, 1)) / (2 * np.pi)
    sigma_phi = np.sqrt(np.bincount(site, count * axes.sigma_phi[of_row] ** 2) / shots)
    return Scan(sites, sigma_phi, share, shots, premises.phase_symmetric), site, sign


def _remembered_weights(projector: LocalProjector, scan: Scan, sigmas: float) -> LocalWeights:
    """They take seconds, and every repeat of an experiment has the same."""
    inputs = (projector.amplitudes, projector.m, projector.sigma, sigmas, *astuple(scan))
    key = tuple(np.asarray(each).tobytes() for each in inputs)
    weights = _last_weights.get(key) or projector.weights(scan, sigmas)
    _last_weights.clear()
    _last_weights[key] = weights
    return weights


def _summed(weights: LocalWeights, knots: np.ndarray, site: np.ndarray, m: np.ndarray, count: np.ndarray) -> Statistic:
    place = np.interp(m, knots, np.arange(knots.size))
    below = np.minimum(place.astype(int), knots.size - 2)
    terms = weights.values[site, below] * (below + 1 - place) + weights.values[site, below + 1] * (place - below)
    shots = np.bincount(site, count)
    means = np.bincount(site, count * terms) / shots
    is_lone = shots < 2  # whose scatter is taken around zero
    deviations = terms - np.where(is_lone, 0.0, means)[site]
    variance = np.bincount(site, count * deviations**2) @ (1 / (shots * np.where(is_lone, 1.0, shots - 1)))
    step = np.median(np.abs(weights.values).max(axis=1) / shots)
    return Statistic(float(means.sum() + weights.offset), float(variance), step=float(step), bias=float(weights.bias))


def local_fidelity(
    shots: Shots, noise: Noise, target: Mixture, premises: Premises, false_alarm: float
) -> CountedFidelity:
    """The weights follow from the target, the axes and the noise, and owe nothing to the outcomes."""
    require_a_pure_target(target)
    j = target.two_j / 2
    rows = CorrectedShots.of(shots, noise, CONSUMER)
    require_gaussian_counts(rows.chain, CONSUMER)
    pole = _pole(rows.axes.vectors, target, premises)
    amplitudes = _amplitudes(target, pole)
    is_across = np.abs(rows.axes.vectors @ pole.frame[2]) * np.sqrt(j) < _OFF_THE_PLANE
    is_used = is_across[rows.axes.of_row]
    if not is_used.any():
        raise InputError("No axis lies across the target's mean spin. Scan the plane across it.")
    count = rows.count[is_used]
    m, sigma = _outcomes(rows, j, is_used)
    is_cut_short = target.two_j // 2 + 1 > MOST_LEVELS
    if is_cut_short and _FAR_LEVELS * (np.average(m**2, weights=count) - sigma**2) / j > MOST_LEVELS:
        raise InputError("The shots are too wide for a localised state, so they are far from the target.")

    scan, site, sign = _scan(rows, pole, is_used, premises)
    projector = LocalProjector(amplitudes, target.two_j, sigma)
    planned = replace(scan, shots=scan.shots * _NEARLY_INFINITE) if shots.infinite else scan
    weights = _remembered_weights(projector, planned, sigmas_for(false_alarm))
    found = _summed(weights, projector.knots, site, sign * m, count)

    def change_with(other_noise: Noise) -> float:
        """If that were the true noise: what it does to the outcomes, and to the mean of the weights in the target."""
        other_rows = CorrectedShots.of(shots, other_noise, CONSUMER)
        other_m, other_sigma = _outcomes(other_rows, j, is_used)
        other_scan = replace(scan, sigma_phi=_scan(other_rows, pole, is_used, premises)[0].sigma_phi)
        from_the_outcomes = _summed(weights, projector.knots, site, sign * other_m, count).value - found.value
        from_the_blur = np.sum(
            weights.values * (projector.chances(other_scan, other_sigma) - projector.chances(scan, sigma))
        )
        return abs(from_the_outcomes - from_the_blur)

    systematic = float(np.linalg.norm([max(map(change_with, sides)) for sides in shifted_noises(noise)]))
    found = replace(found, bias=found.bias + 2 * np.sqrt(_LEFT_OUT), systematic=systematic)
    if shots.infinite:
        found = replace(found, variance=0.0, step=0.0)

    assumes = [SYMMETRIC, f"{premises.hemisphere} hemisphere", *premises.assumed_of_the_phase]
    assumes += [POOLED] if rows.spin_varies else []
    assumes += ["localised"] if is_cut_short else []
    return CountedFidelity(
        whole=found,
        selected=found,
        survivors=1.0,
        separable=nearest_coherent_overlap(amplitudes[:, None], target.two_j),
        tail_free_p_value=None,
        is_impossible=found.lower(_IMPOSSIBLE) > 1 or found.upper(_IMPOSSIBLE) < 0,
        biseparable=largest_schmidt_weight(target),
        assumes=tuple(assumes),
    )
