import numpy as np
from pydantic import Field

from spintomo.plugin import Mixture, StateGenerator


class RandomPure(StateGenerator):
    """A ket from the Haar measure; each j has its own."""

    name = "random-pure"

    seed: int = Field(0, ge=0, description="selects the state")

    def make(self, j: float) -> Mixture:
        size = round(2 * j) + 1
        return Mixture(np.random.default_rng([self.seed, size]).normal(size=2 * size).view(complex))
