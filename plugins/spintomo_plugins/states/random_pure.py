import numpy as np
from pydantic import Field

from spintomo.plugin import Mixture, StateGenerator, check_matrix


class RandomPure(StateGenerator):
    """A ket from the Haar measure; each j has its own."""

    name = "random-pure"

    seed: int = Field(0, ge=0, description="selects the state")

    def make(self, j: float) -> Mixture:
        check_matrix(round(2 * j), "A random state")
        size = round(2 * j) + 1
        rng = np.random.default_rng([self.seed, size])
        real_and_imaginary_parts = rng.normal(size=2 * size)
        return Mixture(real_and_imaginary_parts.view(complex))
