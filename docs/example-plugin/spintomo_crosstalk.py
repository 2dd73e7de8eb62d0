import numpy as np
from pydantic import Field

import spintomo as st
from spintomo.plugin import CountEffect, CountMoments, Effect


class Crosstalk(CountEffect):
    """A share of each cloud's light falls on the other's pixels, and a common background flickers."""

    name = "crosstalk"
    stage = "counts"
    is_gaussian = True

    share: float = Field(ge=0, lt=0.5, description="of each population that is counted with the other")
    flicker: float = Field(0.0, ge=0, description="rms of the background, in atoms")

    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        moved = self.share * (up - down)
        variance = self.flicker**2
        return CountMoments(up - moved, down + moved, variance, variance, covariance=variance)

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        moved = self.share * (up - down)
        background = rng.normal(0, self.flicker, up.size)
        return up - moved + background, down + moved + background


@st.hookimpl
def spintomo_effects() -> list[type[Effect]]:
    return [Crosstalk]
