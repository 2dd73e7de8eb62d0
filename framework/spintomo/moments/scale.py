"""Whether the outcomes look as if they were not counted in atoms.

Independent atoms have a variance of at least about j/2 across their mean spin. Far less than that in every direction of
a plane without a mean spin takes a macroscopic singlet. A wrong scale gives the same, and is much more common.
"""

import numpy as np

from spintomo.support.notes import Note, assumption
from spintomo.tomography.corrected import CorrectedShots

from .premises import COUNTS_ARE_ATOMS

_QUIET = 0.2  # of the projection noise: -7 dB, which no singlet of many atoms has reached
_FEWEST_ATOMS = 20  # small singlets are made with gates, and go lower
_FEWEST_SHOTS = 20
_WIDE = 0.15  # second moment of the axes along their second direction; two axes 45° apart have that
_LONGEST_MEAN_SPIN = 0.5  # of j


def doubt_about_the_scale(rows: CorrectedShots) -> Note | None:
    """From the variances as measured, with the gains undone and the counting noise left in."""
    axes, j = rows.axes, rows.mean_j
    if 2 * j < _FEWEST_ATOMS or (rows.source.is_counted and rows.source.total < _FEWEST_SHOTS):
        return None
    spread = np.linalg.eigvalsh(axes.vectors.T @ axes.vectors / len(axes))
    if spread[-2] < _WIDE:
        return None
    weights = np.sqrt(axes.count)
    means = axes.total(rows.counted.m) / axes.count
    mean_spin = np.linalg.lstsq(weights[:, None] * axes.vectors, weights * means, rcond=1e-3)[0]
    residuals = rows.counted.m - (axes.vectors @ mean_spin)[axes.of_row]
    variance = float(np.mean(axes.total(residuals**2) / axes.count))  # each axis counts alike
    if variance > _QUIET * j / 2 or np.linalg.norm(mean_spin) > _LONGEST_MEAN_SPIN * j:
        return None
    return (
        f"Are the outcomes in units of atoms? Their variance is {variance:.3g} along all axes, where the projection "
        f"noise of {2 * j:.6g} atoms is {j / 2:.3g}. A wrong unit or a wrong j is a likelier cause than a singlet. "
        "Check them, and if they are right, confirm it with " + assumption(COUNTS_ARE_ATOMS) + "."
    )
