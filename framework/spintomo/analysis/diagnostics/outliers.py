"""Shots whose atom number or outcome is far from all the rest."""

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.claim import Claim
from spintomo.moments.goodness import patches
from spintomo.support.notes import ATOMS, Note
from spintomo.support.wording import counted, listed
from spintomo.tomography.corrected import CorrectedShots

from .residuals import CONSUMER, Residuals

_MEANING = "The share of the shots whose atom number or outcome is far from all the rest. The null hypothesis is 0."
_ASSUMES = ("no long tails",)
_TAIL = 0.1  # the width of the bulk is measured this far from each end, so that up to 5% of bad shots do not widen it
_SIGMAS_AT_THE_TAIL = 1.2816
_ERROR_OF_A_WIDTH = 3.0  # over the root of the shots: twice the relative error of that measure
_PATCH_SHOTS = 60
_MOST_SPLITS = 5


def _quantiles(values: np.ndarray, count: np.ndarray) -> np.ndarray:
    return np.quantile(values, [_TAIL, 0.5, 1 - _TAIL], weights=count, method="inverted_cdf")


def _as_sigma(reach: float, shots: float) -> float:
    return reach / _SIGMAS_AT_THE_TAIL * (1 + _ERROR_OF_A_WIDTH / np.sqrt(shots))


def _tail_bound(distance: np.ndarray, sigma: np.ndarray | float) -> np.ndarray:
    """Bernstein's bound for a sum of steps of one, such as atoms. It holds for a Poissonian as for a Gaussian."""
    return np.exp(-(distance**2) / (2 * (sigma**2 + distance / 3)))


def atom_number_tails(shots: Shots, noise: Noise) -> np.ndarray:
    """The chance of each row's distance from the usual atom number. Each side has a width of its own."""
    atoms = 2 * CorrectedShots.of(shots, noise, CONSUMER).as_set.j
    low, median, high = _quantiles(atoms, shots.count)
    half_width = (high - low) / 2
    below, above = (_as_sigma(max(reach, half_width), shots.total) for reach in (median - low, high - median))
    sigma = np.maximum(np.where(atoms < median, below, above), 1.0)
    return _tail_bound(np.abs(atoms - median), sigma)


def outcome_tails(residuals: Residuals) -> np.ndarray:
    """The same for m, against the widest axis. A narrow one may have long tails, as for an oversqueezed state."""
    axes, count = residuals.fit.axes, residuals.shots.count
    residual = residuals.standardised * residuals.sigma
    widest = np.sqrt(residuals.projection_noise**2 + np.max(residuals.rows.as_set.m_variance))
    patch_of_axis = np.empty(len(axes), int)
    for number, members in enumerate(patches(axes.vectors, axes.count, _PATCH_SHOTS, _MOST_SPLITS)):
        patch_of_axis[members] = number
    patch_of_row = patch_of_axis[axes.of_row]
    for number in range(patch_of_axis.max() + 1):
        rows = patch_of_row == number
        low, _, high = _quantiles(residual[rows], count[rows])
        widest = max(widest, _as_sigma(max(-low, high), count[rows].sum()))
    return _tail_bound(np.abs(residual), widest)


def chance_in_a_run(tails: np.ndarray, shots: Shots) -> np.ndarray:
    """That a sound run holds any shot as far off. Each shot has two quantities, each with two tails."""
    return np.minimum(4 * shots.total * tails, 1)


def _flag_for(shots: Shots, is_stray: np.ndarray) -> tuple[str, np.ndarray]:
    """The range of counted atom numbers that holds every sound shot, and the strays that it leaves in."""
    atoms = 2 * shots.j
    low, high = int(np.floor(atoms[~is_stray].min())), int(np.ceil(atoms[~is_stray].max()))
    return f"--atoms {low}:{high}", is_stray & (low <= atoms) & (atoms <= high)


def outlier_claim(chance: np.ndarray, shots: Shots, row_numbers: np.ndarray, false_alarm: float) -> Claim:
    is_stray = chance < false_alarm
    strays = float(shots.count[is_stray].sum())
    share = strays / shots.total
    notes: list[str] = []
    if strays:
        named = listed(row_numbers[is_stray].tolist())
        notes.append(
            f"{counted(strays, 'shot is', 'shots are')} far from the rest ({share:.2%}). They are shots number {named}."
        )
        flag, is_left_in = _flag_for(shots, is_stray)
        if not np.array_equal(is_left_in, is_stray):
            cause = "Their atom number is off, as in an empty or a saturated image."
            notes.append(
                Note(f"{cause} Leave them out with {flag}, which applies to the raw counts.", subjects=(ATOMS,))
            )
        if is_left_in.any():
            notes.append(
                f"{counted(shots.count[is_left_in].sum(), 'has', 'have')} a usual atom number and an unusual m. That "
                "may be the state itself, and selecting by m voids every claim: look at the raw data."
            )
    error = float(np.sqrt(strays) / shots.total) or None
    p_value = float(chance.min())
    return Claim(share, error=error, p_value=p_value, assumes=_ASSUMES, notes=tuple(notes), meaning=_MEANING)
