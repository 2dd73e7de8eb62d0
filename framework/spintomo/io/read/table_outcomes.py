"""The outcomes of a table as j and m. Any two of j, m, n_up and n_down give the others, which must then agree."""

import numpy as np

from spintomo.support.errors import InputError

from .collector import RawSection
from .column_names import OUTCOME_ROLES, POPULATIONS, SHARES
from .options import ReadingOptions
from .plausibility import refuse_false_atom_numbers, refuse_false_shares, refuse_shares

_WRITTEN_DIGITS = 1e-5  # relative error of a number that was saved with six digits
_SMALL_SPIN = 5  # below which a difference of one half is not rounding
_NOMINAL_SPIN = 0.2  # share by which the typical counted j may differ from a fixed one


def _solve(known: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """j and m from two of the four; the populations are preferred, since they are what was counted."""
    if known.keys() >= set(POPULATIONS):
        return (known["n_up"] + known["n_down"]) / 2, (known["n_up"] - known["n_down"]) / 2
    if known.keys() >= {"j", "m"}:
        return known["j"], known["m"]
    role, sign = ("n_up", 1) if "n_up" in known else ("n_down", -1)
    if "j" in known:
        return known["j"], sign * (known[role] - known["j"])
    return known[role] - sign * known["m"], known["m"]


def _disagreement(section: RawSection, role: str, given: np.ndarray, expected: np.ndarray, row: int) -> InputError:
    name = section.columns[role].name
    fault = (
        f"In row {section.rows[row]}, column {name!r} is {given[row]:.8g}, where the other columns give "
        f"{role} = {expected[row]:.8g}."
    )
    if role in ("j", "m") and np.allclose(given, 2 * expected, rtol=_WRITTEN_DIGITS, atol=0.1):
        meaning = "the atom number, n_up + n_down" if role == "j" else "n_up - n_down"
        return InputError(f"{fault} It is {meaning}, which is twice {role}. Have it ignored with --column {role}=.")
    return InputError(
        f"{fault} Columns that say the same must agree: j = (n_up + n_down)/2 and m = (n_up - n_down)/2. "
        "Find out which is wrong, and correct it or have it ignored with --column ROLE=."
    )


def _require_agreement(section: RawSection, known: dict[str, np.ndarray], j: np.ndarray, m: np.ndarray) -> None:
    expected = {"j": j, "m": m, "n_up": j + m, "n_down": j - m}
    lattice_rounding = np.where(j < _SMALL_SPIN, 0.3, 1.0)
    for role, given in known.items():
        differs = np.abs(given - expected[role]) > lattice_rounding + _WRITTEN_DIGITS * j
        if differs.any():
            raise _disagreement(section, role, given, expected[role], int(np.argmax(differs)))


def _require_nominal_spin(counted_j: np.ndarray, fixed_j: float) -> None:
    typical = float(np.median(counted_j))
    if abs(typical - fixed_j) > _NOMINAL_SPIN * fixed_j:
        raise InputError(
            f"The columns give a typical j of {typical:.6g}, and the option j is {fixed_j:g}. Leave it out."
        )


def _scale_the_shares(section: RawSection, role: str, fixed_j: float | None, notes: list[str]) -> None:
    column = section.columns[role]
    share = section.values.pop(role) / (100 if column.unit == "%" else 1)
    weights = section.values.get("count", section.values.get("probability", np.ones(share.size)))
    notes.extend(refuse_false_shares(role, column.name, share[weights > 0]))
    polarisation = share if role == "polarisation" else 2 * share - 1
    section.values["m"] = polarisation * section.values.get("j", fixed_j)


def settle_outcomes(section: RawSection, options: ReadingOptions, notes: list[str]) -> None:
    """Leave the section with j and m in place of whatever gave them."""
    atoms = section.values.pop("atoms", None)
    if atoms is not None:
        section.values["j"] = atoms / 2
        section.columns["j"] = section.columns["atoms"]
        notes.append(f"Column {section.columns['atoms'].name!r} was read as the atom number, 2j.")
    for role in section.values.keys() & set(SHARES):
        _scale_the_shares(section, role, options.j, notes)
    _settle_j_and_m(section, options.j)
    if atoms is not None and "atoms" not in options.named_roles and not section.is_rearranged:
        refuse_false_atom_numbers(section.columns["atoms"].name, atoms, section.values["m"])


def _settle_j_and_m(section: RawSection, fixed_j: float | None) -> None:
    known = {role: section.values.pop(role) for role in OUTCOME_ROLES if role in section.values}
    refuse_shares(known, fixed_j)
    if len(known) == 1:
        known["j"] = np.full(section.rows.size, fixed_j)
    j, m = _solve(known)
    if len(known) > 2:
        _require_agreement(section, known, j, m)
    if fixed_j is not None:
        _require_nominal_spin(j, fixed_j)
        j = np.full(section.rows.size, fixed_j)
    section.values["j"] = j
    section.values["m"] = known.get("m", m)
