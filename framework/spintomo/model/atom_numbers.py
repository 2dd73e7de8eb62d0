"""Shots whose atom number is far from that of the rest, and the cut that removes them."""

from dataclasses import dataclass

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.notes import ATOMS, Note, warning
from spintomo.support.wording import counted

from .shots import Shots

_NEARLY_ALL = 0.99  # a cut that keeps so many of the shots has only removed failed ones
_FAR = 6  # standard deviations; a Gaussian gets there once in 500 million shots
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826  # of a Gaussian
_SAMPLE = 100_000  # rows that are plenty for a median


@dataclass(frozen=True, eq=False)
class Outliers:
    """The indices of the ``rows`` that lie outside the range from ``low`` to ``high`` around the ``median``."""

    rows: np.ndarray
    median: float
    low: int
    high: int

    @property
    def remedy(self) -> str:
        in_python, as_a_flag = f"atoms=({self.low}, {self.high}) to read_shots", f"--atoms {self.low}:{self.high}"
        return Note(f"{as_a_flag}, or {in_python}", with_flags=as_a_flag, subjects=(ATOMS,))


def robust_centre(values: np.ndarray, count: np.ndarray) -> tuple[float, float]:
    """The median, and a standard deviation that a few wild values cannot move."""
    occupied = np.flatnonzero(count)
    sample = occupied[:: occupied.size // _SAMPLE + 1]
    weights = count[sample]
    are_alike = weights.min() == weights.max()

    def median_of(numbers: np.ndarray) -> float:
        if are_alike:  # as for a list of shots, which need not be sorted
            middle = (numbers.size - 1) // 2
            return float(np.partition(numbers, middle)[middle])
        return float(np.quantile(numbers, 0.5, weights=weights, method="inverted_cdf"))

    median = median_of(values[sample])
    return median, _SIGMA_PER_MEDIAN_DEVIATION * median_of(np.abs(values[sample] - median))


def find_outliers(shots: Shots) -> Outliers:
    """The rows that a lost cloud or a saturated image would give."""
    atoms = 2 * shots.j
    median, sigma = robust_centre(atoms, shots.count)
    sigma = max(sigma, np.sqrt(median) / 2, 0.5)  # where most shots agree, losing an atom or two is still not far
    low = int(max(np.floor(median - _FAR * sigma), 0))
    high = int(np.ceil(median + _FAR * sigma))
    is_far = (atoms < low) | (atoms > high)
    is_shot = (shots.count > 0) & shots.is_counted
    return Outliers(np.flatnonzero(is_far & is_shot), median, low, high)


def within_atom_range(shots: Shots, low: float, high: float) -> tuple[np.ndarray, str]:
    """A mask of the rows with ``low`` to ``high`` atoms, and a sentence on the share of the shots that they hold."""
    atoms = 2 * shots.j
    keep = (atoms >= low) & (atoms <= high)
    wanted = f"{low:.10g} to {high:.10g} atoms" if np.isfinite(high) else f"at least {low:.10g} atoms"
    kept = float(shots.count[keep].sum())
    if not kept:
        raise InputError(
            f"No shot has {wanted}: the atom number 2j runs from {atoms.min():.6g} to {atoms.max():.6g}. "
            "Widen the range."
        )
    note = f"Kept {kept:,.10g} of {counted(shots.total, 'shot')} ({kept / shots.total:.2%}): those with {wanted}."
    if kept < _NEARLY_ALL * shots.total:
        note = warning(f"every result is post-selected. {note}")
    return keep, note
