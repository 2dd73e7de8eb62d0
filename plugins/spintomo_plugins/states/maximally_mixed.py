import numpy as np

from spintomo.plugin import Mixture, StateGenerator, check_matrix


class MaximallyMixed(StateGenerator):
    """The identity over 2j + 1."""

    name = "maximally-mixed"

    def make(self, j: float) -> Mixture:
        check_matrix(round(2 * j), "The maximally mixed state")
        return Mixture(np.eye(round(2 * j) + 1))
