import numpy as np
from pydantic import Field

import spintomo as st
from spintomo.plugin import Estimator


class Shrunk(Estimator):
    """Backprojection with each degree shrunk by the share of its power that is shot noise."""

    name = "shrunk"

    caution: float = Field(1.0, ge=0, description="multiple of the noise floor to subtract")

    def estimate(self, shots: st.Shots, noise: st.Noise) -> st.Estimate:
        plain = st.reconstruct(shots, "fbp", noise=noise, damping="none")
        k = np.arange(plain.k_max + 1)
        floor = (2 * k + 1) / (shots.total * (2 * plain.j + 1)) * (k > 0)
        gain = 1 - self.caution * floor / (plain.multipoles.spectrum() + 1e-300)
        shrunk = st.Multipoles(plain.multipoles.values * gain.clip(0)[:, None])
        return st.Estimate(shrunk, plain.j, blur=plain.blur)


@st.hookimpl
def spintomo_estimators() -> list[type[Estimator]]:
    return [Shrunk]
