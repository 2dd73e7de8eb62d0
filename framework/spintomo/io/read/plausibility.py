"""Whether the numbers in a table can be what their columns are taken for.

Each refusal needs a pattern that shots of a spin practically never show. What is merely odd gets a note.
"""

from collections.abc import Callable

import numpy as np

from spintomo.model.atom_numbers import find_outliers, robust_centre
from spintomo.model.shots import Shots
from spintomo.model.values import unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.notes import warning
from spintomo.support.wording import counted, listed

_ENOUGH_SHOTS = 20  # for a pattern to be no accident
_FEWEST_ROWS = 8  # the same, for a pattern in the rows of a histogram
_ROUNDING = 1e-6
_CONSTANT_TOTAL = 2e-3  # relative spread of shares that were saved with three digits
_POLARISATION_BOUND = 1.2  # counting noise takes a polarisation a little beyond one
_NOISY_POLARISATION_BOUND = 3  # which not even the noise of a single atom reaches often
_VERY_MANY = 0.25  # share of the shots
_WITHIN_ONE_LEVEL = 0.35  # a range of m that holds no second outcome, however it lies
_RESOLVED_SPIN = 10  # up to which outcomes within ±1 are common, if they crowd at the possible values
_CROWDED = 0.2  # rms distance from the possible values; evenly spread numbers have 0.29
_MANY = 0.02  # share of the shots
_SAME_AXIS = 1e-6  # one minus the cosine
_FAR = 6  # standard deviations


def _is_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values)) < _ROUNDING


def _share(shots: Shots, mask: np.ndarray) -> float:
    return float(shots.count[mask].sum() / shots.total)


def refuse_shares(known: dict[str, np.ndarray], fixed_j: float | None) -> None:
    """Refuse populations that are fractions or percentages of the atoms."""
    populations = [known[role] for role in ("n_up", "n_down") if role in known]
    if not populations or all(_is_whole(values).all() for values in populations):
        return
    remedy = "Multiply them by each shot's atom number, or read n_up as a share of it with --outcome fraction."
    if len(populations) == 2 and populations[0].size > 1:
        totals = populations[0] + populations[1]
        if np.abs(totals - 1).max() < _CONSTANT_TOTAL:
            raise InputError(f"n_up and n_down add up to 1 in every row: they are fractions, not atoms. {remedy}")
        if np.abs(totals / 100 - 1).max() < _CONSTANT_TOTAL and "j" not in known:
            raise InputError(
                "n_up and n_down add up to 100 in every row, and are not whole: they look like percentages. "
                "Name the first 'fraction (%)', remove the other, and give the spin. "
                "If there are exactly 100 atoms, give --j 50 --column n_down=."
            )
    spin = np.median(known["j"]) if "j" in known else fixed_j
    is_within_one = max(np.abs(values).max() for values in populations) <= _POLARISATION_BOUND
    if spin is not None and spin >= _RESOLVED_SPIN and is_within_one and populations[0].size >= _ENOUGH_SHOTS:
        raise InputError(f"The populations never exceed 1 at j = {spin:g}: they are fractions, not atoms. {remedy}")


def _is_far_beyond(m: np.ndarray, j: np.ndarray | float) -> np.ndarray:
    """Further beyond ±j than counting noise takes an outcome."""
    return np.abs(m) > 1.25 * j + 2


def _numbers_the_rows(values: np.ndarray) -> bool:
    return values.size >= _FEWEST_ROWS and bool(np.mean(np.diff(values) == 1) > 0.75)


def refuse_cells_beyond_the_spin(cells: np.ndarray, kind: str, j: float) -> None:
    """The cells of a grid have no name. Only their range can show that they are not what they are said to be."""
    if kind not in ("m", "n_up") or not cells.size:
        return
    if np.mean(_is_far_beyond(cells if kind == "m" else cells - j, j)) > _VERY_MANY:
        raise InputError(
            f"The cells run from {cells.min():.4g} to {cells.max():.4g}, so they are not {kind} of a spin {j:g}. Check "
            "--outcome and --j. If they are counts, the table needs a column or a header that names the outcomes."
        )


def refuse_false_shares(role: str, name: str, shares: np.ndarray) -> list[str]:
    """Raise if these are not fractions, or not polarisations. Returns notes on what is merely doubtful."""
    if not shares.size:
        return []
    polarisation = shares if role == "polarisation" else 2 * shares - 1
    is_beyond = np.abs(polarisation) > _POLARISATION_BOUND
    is_far_beyond = np.abs(polarisation) > _NOISY_POLARISATION_BOUND
    if np.mean(is_beyond) > _VERY_MANY or np.mean(is_far_beyond) > _MANY:
        limits = "-1 to 1" if role == "polarisation" else "0 to 1"
        raise InputError(
            f"The numbers in {name!r} run from {shares.min():.4g} to {shares.max():.4g}, and a {role} runs from "
            f"{limits}. Find out what they are: m, n_up, a fraction N_up/N or a polarisation 2m/N."
        )
    if role == "polarisation" and shares.size >= _ENOUGH_SHOTS and shares.min() >= 0:
        return [warning("no polarisation is negative. If the numbers are N_up/N, they are a fraction.")]
    return []


def refuse_false_atom_numbers(name: str, atoms: np.ndarray, m: np.ndarray) -> None:
    """A column N may as well number the rows, or count the shots in each."""
    is_too_small = np.mean(_is_far_beyond(m, atoms / 2)) > _MANY
    has_wrong_parity = _is_whole(atoms).all() and _is_whole(2 * m).all() and not _is_whole(atoms / 2 - m).all()
    if _numbers_the_rows(atoms) or is_too_small or has_wrong_parity:
        raise InputError(
            f"Column {name!r} does not suit the outcomes as their atom number N, where m = n_up - N/2. If it counts "
            f"the shots in each row, give --column count={name} and --j. If it numbers the rows, give --column atoms= "
            f"and --j. If it is the atom number, check that m is not n_up - n_down, and give --column atoms={name}."
        )


def refuse_counts_as_vectors(values: dict[str, np.ndarray]) -> None:
    """Under the header m,X,Y,Z may stand a histogram with a column for each axis."""
    vectors = np.stack([values[role] for role in ("x", "y", "z")])
    outcomes = next((values[role] for role in ("m", "n_up", "n_down", "bits") if role in values), np.zeros(0))
    if outcomes.size < 2 or np.unique(outcomes).size < outcomes.size or vectors.min() < 0:
        return
    are_counts = _is_whole(vectors).all() and vectors.max() > 1
    if are_counts or (np.allclose(vectors.sum(axis=1), 1, atol=_MANY) and not _is_whole(vectors).all()):
        raise InputError(
            "The columns x, y and z look like histograms along three axes, and would be taken for the components of "
            "an axis. If they are histograms, name them Jx, Jy and Jz. If they are components, give --column x=x."
        )


def refuse_row_numbers(name: str, role: str, values: np.ndarray) -> None:
    """Refuse a count or a weight that numbers the rows, with or without gaps and fresh starts."""
    if _numbers_the_rows(values):
        raise InputError(
            f"Column {name!r} runs {values[0]:g}, {values[1]:g}, {values[2]:g}, ...: it numbers the rows, and would "
            f"be taken for each row's {role}. Have it ignored with --column {role}=."
        )


def _has_several_axes(shots: Shots) -> bool:
    first = unit_vectors(shots.theta[0], shots.phi[0])
    return bool(np.abs(unit_vectors(shots.theta, shots.phi) @ first).min() < 1 - _SAME_AXIS)


def _refuse_scaled_outcomes(shots: Shots) -> list[str]:
    """Outcomes are one apart. Numbers that are spread over much less, along several axes, are in another unit."""
    largest = np.abs(shots.m).max()
    j = shots.mean_j
    if largest > (_POLARISATION_BOUND if j >= 2 else _WITHIN_ONE_LEVEL):
        return []
    levels = np.rint(2 * shots.j) / 2 - shots.m
    distance = np.abs(levels - np.rint(levels))
    if _share(shots, distance > _ROUNDING) < 0.25:
        return []
    is_crowded = np.sqrt(np.average(distance**2, weights=shots.count)) < _CROWDED
    if j < _RESOLVED_SPIN and is_crowded and largest > _WITHIN_ONE_LEVEL:
        return []
    fault = f"m stays within ±{largest:.2g} and takes values between the outcomes of a spin {j:.6g}, which are 1 apart."
    remedy = (
        "m must be (n_up - n_down)/2 in atoms. If the numbers are 2m/N, give --outcome polarisation; if N_up/N, name "
        "their column with --column fraction=NAME. Undo any other scaling."
    )
    if _has_several_axes(shots):
        raise InputError(f"{fault} These are not outcomes of that spin. {remedy}")
    return [warning(f"{fault} {remedy}")]


def _refuse_doubled_values(shots: Shots) -> None:
    """Whole counts show by their parity if j is the atom number, or m the difference of the populations."""
    j, m = shots.j, shots.m
    first = slice(_ENOUGH_SHOTS)
    if not _is_whole(2 * m[first]).all() or not _is_whole(2 * j[first]).all():
        return
    if _share(shots, np.abs(m) > j) > _MANY and np.all(_is_whole(j - m / 2) & (np.abs(m) <= 2 * j)):
        raise InputError("m goes beyond ±j in steps of 2: it is n_up - n_down. Divide it by 2.")
    fits_atom_number = np.all(_is_whole(j) & _is_whole(j / 2 - m) & (np.abs(m) <= j / 2))
    if fits_atom_number and len(shots) >= _FEWEST_ROWS and _share(shots, ~_is_whole(j - m)) > _MANY:
        raise InputError("m is a half-integer wherever j is odd: j is the atom number. Divide it by 2.")


def refuse_impossible_outcomes(shots: Shots) -> list[str]:
    """Raise if j and m are not outcomes of a spin. Returns notes on what is merely doubtful."""
    if shots.is_counted and shots.total < _ENOUGH_SHOTS:
        return []
    _refuse_doubled_values(shots)
    return _refuse_scaled_outcomes(shots)


def count_notes(shots: Shots, name: str | None) -> list[str]:
    """What the count column was taken for. It has no ``name`` if the source had another shape."""
    place = "The table" if name is None else f"Column {name!r}"
    if shots.infinite:
        return [
            warning(
                f"{place} holds probabilities, so there are no error bars, and nothing can be certified. If they were "
                "measured, give the shots on each axis with --shots."
            )
        ]
    if np.all(shots.count == 1):
        return []
    counts = "The counts give" if name is None else f"{place} gives the shots in each row:"
    note = f"{counts} {counted(shots.total, 'shot')} in all."
    if not _is_whole(shots.count).all():
        note += " They are not whole, and the errors take them as numbers of shots; rates or percentages are not."
    return [note]


def outlier_notes(shots: Shots, name_rows: Callable[[np.ndarray], str]) -> list[str]:
    """Name the rows that could decide the result on their own. ``name_rows`` takes their indices."""
    notes: list[str] = []
    outliers = find_outliers(shots)
    if outliers.rows.size:
        atoms = [f"{2 * j:.6g}" for j in shots.j[outliers.rows[:8]]]
        notes.append(
            warning(
                f"the atom number in {name_rows(outliers.rows)} is far from the usual "
                f"{outliers.median:.4g}: {listed(atoms, outliers.rows.size)}. One such shot can decide the result. "
                "Nothing was dropped; to leave out failed shots, give " + outliers.remedy + "."
            )
        )
    is_beyond = _is_far_beyond(shots.m, shots.j) & (shots.count > 0)
    if is_beyond.any():
        centre, sigma = robust_centre(shots.m, shots.count)
        wild = np.flatnonzero(is_beyond & (np.abs(shots.m - centre) > _FAR * sigma))
        if wild.size:
            notes.append(
                warning(
                    f"m lies far beyond ±j in {name_rows(wild)}. One such shot can decide "
                    "the result. Nothing was dropped; correct or delete failed shots."
                )
            )
    return notes
