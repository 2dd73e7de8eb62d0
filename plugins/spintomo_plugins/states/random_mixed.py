import numpy as np
from pydantic import Field

from spintomo.plugin import Mixture, StateGenerator, check_matrix


class RandomMixed(StateGenerator):
    """G G^dagger for a complex Gaussian matrix G; each j has its own."""

    name = "random-mixed"

    rank: int | None = Field(None, ge=1, description="full by default, and at most 2j + 1")
    seed: int = Field(0, ge=0, description="selects the state")

    def make(self, j: float) -> Mixture:
        size = round(2 * j) + 1
        check_matrix(size - 1, "A random mixed state")
        rank = size if self.rank is None else min(self.rank, size)
        rng = np.random.default_rng([self.seed, size])
        real_and_imaginary_parts = rng.normal(size=(size, 2 * rank))
        return Mixture(real_and_imaginary_parts.view(complex))
