import numpy as np
from pydantic import Field

from ._oriented import OrientedState


class Cat(OrientedState):
    """(|j, j> + exp(i phase) |j, -j>) / sqrt 2."""

    name = "cat"

    phase: float = Field(0.0, description="relative phase of the two parts")

    def around_z(self, j: float) -> np.ndarray:
        ket = np.zeros(round(2 * j) + 1, complex)
        ket[0] = 1
        ket[-1] = np.exp(1j * self.phase)
        return ket
