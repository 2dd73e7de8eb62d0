"""Sorting shots by their atom number."""

from dataclasses import dataclass

import numpy as np

from spintomo.analysis.likelihood.losses import loses_atoms
from spintomo.model.chain.chain import Chain, cannot_honour
from spintomo.model.chain.correction import true_spin_variance
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError
from spintomo.tomography.corrected import CorrectedShots

from .projection import CONSUMER

MOST_ATOMS = 300  # time grows as the fourth power of the number, and is then about an hour
_MOST_ATOM_NUMBERS = 24  # each is fitted from its own shots alone, so many would each have too few
_LARGEST_MISCOUNT = 0.25  # rms of the atom number, at which 5% of the shots go to a neighbouring one


@dataclass(frozen=True, eq=False)
class Sector:
    atoms: int
    shots: Shots


def _atom_numbers(shots: Shots, noise: Noise) -> np.ndarray:
    """Of each row. Where miscounting explains all of their scatter, every shot has the mean one."""
    counted = CorrectedShots.of(shots, noise, CONSUMER, undo="counts").as_set
    real_variance, _ = true_spin_variance(counted, shots.count)
    miscount = 2 * np.sqrt(np.average(np.broadcast_to(counted.j_variance, len(shots)), weights=shots.count))
    if miscount <= _LARGEST_MISCOUNT:
        numbers = np.rint(2 * counted.j).astype(int)
        if real_variance or not miscount:
            return numbers
    elif real_variance:
        raise InputError(
            f"{CONSUMER} needs each shot's atom number, which varies by {2 * np.sqrt(real_variance):.2g} rms and is "
            f"counted only to {miscount:.2g}. Use spintomo.certify, whose claims need no symmetry."
        )
    return np.full(len(shots), round(2 * np.average(counted.j, weights=shots.count)))


def sectors_of(shots: Shots, noise: Noise) -> list[Sector]:
    """From the largest atom number down. Shots without any atom belong to none."""
    shots = shots.occupied()
    chain = Chain.of(noise, shots)
    for effect in filter(loses_atoms, chain.atoms):
        remedy = (
            "Leave it out, and each counted atom number gets a state of its own; or use the estimator 'likelihood'."
        )
        raise cannot_honour(CONSUMER, effect, "it changes the atom number", remedy)
    numbers = _atom_numbers(shots, noise)
    distinct = np.unique(numbers[numbers > 0])[::-1]
    if not distinct.size:
        raise InputError("No shot has an atom. Check the columns and their units.")
    if distinct[0] > MOST_ATOMS:
        raise InputError(
            f"{CONSUMER} is limited to {MOST_ATOMS} atoms, got {distinct[0]}. "
            "Use spintomo.certify, whose claims need no symmetry."
        )
    if distinct.size > _MOST_ATOM_NUMBERS:
        raise InputError(
            f"{CONSUMER} gives each atom number its own blocks, and takes at most {_MOST_ATOM_NUMBERS} numbers; got "
            f"{distinct.size}. Select some with --atoms, or state the detection noise."
        )
    sectors = []
    for atoms in distinct.tolist():
        own = shots.select(numbers == atoms)
        if not chain.counts:  # whatever is left of a whole number is rounding
            own = own.replace(j=atoms / 2)
        sectors.append(Sector(atoms, own))
    return sectors
