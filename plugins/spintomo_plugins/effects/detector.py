import numpy as np
from pydantic import Field

from spintomo.plugin import CountEffect, CountMoments, Fittable

_ROUGHEST_GAIN = 0.25  # an error of a gain beyond which it is no calibration
_POLES = "pulse areas of 0 and π, at several atom numbers"


class Detector(CountEffect):
    """Each population has a gain, an offset, and a Gaussian counting noise that may grow with it.

    n atoms give the count gain n + offset, with the variance sigma^2 + growth gain n.
    """

    name = "detector"
    stage = "counts"
    is_gaussian = True
    fittable = (
        Fittable(("gain_up", "gain_down"), "pulse areas near π/2, at several atom numbers", _ROUGHEST_GAIN),
        Fittable(("sigma_up",), _POLES, rms=True),
        Fittable(("sigma_down",), _POLES, rms=True),
        Fittable(("offset_up",), _POLES),
        Fittable(("offset_down",), _POLES),
        Fittable(
            ("growth_up", "growth_down"),
            "shots whose atom number is known exactly, or the photon noise of the camera. Until then the growth is "
            "taken as zero, which can only understate the squeezing",
            _ROUGHEST_GAIN,
        ),
    )

    gain_up: float = Field(1.0, gt=0, description="counts for each atom that is up")
    gain_down: float = Field(1.0, gt=0, description="counts for each atom that is down")
    offset_up: float = Field(0.0, description="the count of up with no atom there")
    offset_down: float = Field(0.0, description="the count of down with no atom there")
    sigma_up: float = Field(0.0, ge=0, description="rms of the count of up with no atom there")
    sigma_down: float = Field(0.0, ge=0, description="rms of the count of down with no atom there")
    growth_up: float = Field(0.0, ge=0, description="variance that each count of up above the offset adds")
    growth_down: float = Field(0.0, ge=0, description="variance that each count of down above the offset adds")

    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        signal_up, signal_down = self.gain_up * up, self.gain_down * down
        return CountMoments(
            up=signal_up + self.offset_up,
            down=signal_down + self.offset_down,
            up_variance=self.sigma_up**2 + self.growth_up * signal_up,
            down_variance=self.sigma_down**2 + self.growth_down * signal_down,
        )

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        seen = self.moments(up, down)
        variances = np.array([seen.up_variance, seen.down_variance]).clip(0)  # a count may be below zero already
        up_error, down_error = rng.normal(scale=np.sqrt(variances))
        return seen.up + up_error, seen.down + down_error
