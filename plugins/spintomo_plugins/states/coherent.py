from pydantic import Field

from spintomo.plugin import DENSE_J, LocalState, Mixture, StateGenerator

from ._oriented import coherent_amplitudes


class Coherent(StateGenerator):
    """All atoms along the direction (theta, phi)."""

    name = "coherent"

    theta: float = Field(0.0, description="polar angle of the mean spin")
    phi: float = Field(0.0, description="azimuth of the mean spin")

    def make(self, j: float) -> Mixture:
        if j > DENSE_J:
            return LocalState(j, [1], self.theta, self.phi)
        return Mixture(coherent_amplitudes(j, self.theta, self.phi))
