"""What a cell says of itself: figures of the true state, its label, and its blur."""

from collections.abc import Iterator

import numpy as np

from spintomo import InputError, Shots, Squeezing, squeezing
from spintomo.plugin import Cell

DECIBELS_PER_E_FOLD = 10 / np.log(10)  # which turns the relative error of a variance into one in dB
_NO_MEAN_SPIN = 1e-9  # of j; a shorter mean spin is rounding, and then every direction is across it


def smallest_variance(cell: Cell) -> float:
    """Across the mean spin, averaged over the atom number."""
    moments = cell.true_moments
    if np.linalg.norm(moments.mean) < _NO_MEAN_SPIN * cell.j:
        return float(np.linalg.eigvalsh(moments.covariance)[0])
    _, _, frame = np.linalg.svd(moments.mean[None])  # its first row is along the mean spin
    across = frame[1:]
    return float(np.linalg.eigvalsh(across @ moments.covariance @ across.T)[0])


def with_cell(text: str, cell: Cell) -> str:
    """The text, followed by the cell's label if it has one."""
    return f"{text}, {cell.label}" if cell.label else text


def times_blurred(cell: Cell, label: str) -> int:
    """Once by the noise, and again if the estimator applies the paper's damping."""
    return 2 if cell.first(label).estimate.damping == "paper" else 1


def squeezing_db(cell: Cell) -> float:
    """The smallest variance over that of a coherent state."""
    return float(10 * np.log10(2 * smallest_variance(cell) / cell.j))


def squeezings(cell: Cell) -> Iterator[Squeezing | InputError]:
    """Of each repeat, or why it has none. A simulated state is one symmetric spin."""
    noise = cell.noise

    def attempt(shots: Shots, _repeat: int) -> Squeezing | InputError:
        try:
            return squeezing(shots, noise, assume=["symmetric"], claims=False)
        except InputError as error:
            return error

    return cell.map_shots(attempt)
