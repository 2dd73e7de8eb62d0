import math
from dataclasses import replace

import numpy as np

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, Mixture, Statistic, Witness, counted_fidelity

_USELESS_BIAS = 0.35  # half the range of fidelities that fit the same probabilities
_BIAS_FOR_A_VALUE = 0.1  # above it the middle of that range says little, and the lower end is given
_MOST_ATOMS_FOR_SCHMIDT = 100


def _largest_schmidt_weight(target: Mixture) -> float:
    """The largest fidelity of any state in which some of the atoms are not entangled with the others."""
    atoms = target.two_j
    left, _, _ = np.linalg.svd(target.factor, full_matrices=False)
    roots = np.sqrt([float(math.comb(atoms, down)) for down in range(atoms + 1)])
    of_each_pattern = left[:, 0] / roots
    largest = 0.0
    for first in range(1, atoms // 2 + 1):
        rows = np.sqrt([float(math.comb(first, down)) for down in range(first + 1)])
        columns = np.sqrt([float(math.comb(atoms - first, down)) for down in range(atoms - first + 1)])
        amplitudes = of_each_pattern[np.add.outer(np.arange(rows.size), np.arange(columns.size))]
        largest = max(largest, float(np.linalg.norm(np.outer(rows, columns) * amplitudes, 2)) ** 2)
    return largest


def _note_on_all_atoms(fidelity: Statistic, target: Mixture, false_alarm: float) -> list[str]:
    if not 2 < target.two_j <= _MOST_ATOMS_FOR_SCHMIDT:
        return []
    bound = _largest_schmidt_weight(target)
    if fidelity.p_value_above(bound) >= false_alarm:
        return []
    return [f"It is significantly above {bound:.3g}, so all {target.two_j} atoms are entangled together."]


def _within_range(fidelity: Statistic, false_alarm: float) -> tuple[float, float]:
    low, high = np.clip(fidelity.interval(false_alarm), 0, 1)
    return float(low), float(high)


class Fidelity(Witness):
    """The fidelity to a pure target, as a weighted sum of the counts. Shots with another atom number count as zero."""

    name = "fidelity"
    proves_entanglement = True
    needs_target = True

    def claim(self, evidence: Evidence) -> Claim:
        target = evidence.target
        if target is None:
            raise InputError("A fidelity needs a target. Give one.")
        rate = evidence.false_alarm
        found = counted_fidelity(evidence.shots, evidence.noise, target, evidence.premises.symmetric, rate)
        fidelity = found.whole
        if found.selected.bias > _USELESS_BIAS:
            remedy = "" if evidence.premises.symmetric else " If the spin is truly symmetric, assume that."
            raise InputError(
                "These axes, with this noise, do not determine the fidelity. "
                f"`spintomo design --objective fidelity` finds axes that do.{remedy}"
            )

        notes = []
        value, error = fidelity.value, fidelity.error
        if fidelity.bias > _BIAS_FOR_A_VALUE:
            value = max(value - fidelity.bias, 0.0)
            notes.append(
                f"The value is a lower bound: the axes and the noise leave a range of {2 * fidelity.bias:.2g}."
            )
        elif fidelity.bias > fidelity.error / 10:
            notes.append(f"The interval includes a bias of at most {fidelity.bias:.2g}.")
        if found.survivors < 1:
            low, high = _within_range(found.selected, rate)
            notes.append(
                f"Shots with another atom number count as zero. Post-selected on {target.two_j} atoms, which "
                f"{found.survivors:.1%} of the shots have, it is {found.selected.value:.3f} ({low:.3f} to {high:.3f})."
            )
        notes += _note_on_all_atoms(fidelity, target, rate) if evidence.shots.is_counted else []
        margin = replace(fidelity, value=fidelity.value - found.separable).negated()
        can_show_entanglement = found.separable < 1 - 1e-6
        if can_show_entanglement:
            notes += evidence.what_would_settle(margin)
        else:
            notes.append("The target is a product state, so no number of shots would show entanglement.")
        p_value = margin.p_value_below(0) if can_show_entanglement else None
        if found.tail_free_p_value is not None and can_show_entanglement:
            notes.append(f"With nothing assumed of the tails, p = {found.tail_free_p_value:.2g}.")
        return Claim(
            value,
            error=error,
            interval=_within_range(fidelity, rate),
            p_value=p_value,
            significant=p_value is not None and p_value < rate,
            tail_free_p_value=found.tail_free_p_value if can_show_entanglement else None,
            assumes=("a symmetric spin",) if evidence.premises.symmetric else (),
            notes=tuple(notes),
            meaning=f"<target| ρ |target>. Without entanglement it is at most {found.separable:.3g}.",
        )
