import numpy as np

from spintomo.plugin import Block, BlockState, StateGenerator


class Singlet(StateGenerator):
    """Atoms with the least total spin: zero, or an unpolarised 1/2 if their number is odd."""

    name = "singlet"

    def make(self, j: float) -> BlockState:
        atoms = round(2 * j)
        return BlockState([Block(atoms, np.eye(1 + atoms % 2))])
