"""Fidelity and purity of permutation-invariant states, in which each block stands for d_J equal copies."""

from fractions import Fraction

import numpy as np

from spintomo.model.states.blocks import BlockState, copies
from spintomo.support.errors import InputError


def block_fidelity(state: BlockState, target: BlockState) -> float:
    """The squared fidelity. The copies cancel, and an atom number that only one of the two has adds nothing."""
    if not state.atom_numbers.keys() & target.atom_numbers.keys():
        raise InputError(
            f"The state has j = {state.two_j / 2:g} and the target j = {target.two_j / 2:g}. Make them agree."
        )
    wanted = {(block.atoms, block.two_j): block.factor for block in target.blocks}
    root_fidelity = 0.0
    for block in state.blocks:
        if (block.atoms, block.two_j) in wanted:
            overlaps = block.factor.conj().T @ wanted[block.atoms, block.two_j]
            root_fidelity += np.linalg.svd(overlaps, compute_uv=False).sum()
    return min(1.0, float(root_fidelity**2))


def block_purity(state: BlockState) -> float:
    """sum_J tr (p_J rho_J)^2 / d_J."""
    purity = 0.0
    for block in state.blocks:
        share_of_a_copy = float(Fraction(1, copies(block.atoms, block.two_j)))  # d_J may exceed the range of doubles
        purity += share_of_a_copy * np.sum(np.abs(block.factor.conj().T @ block.factor) ** 2)
    return min(1.0, float(purity))
