"""All that the designs know of the noise. No other file in this folder reads a field of `Noise`."""

import numpy as np

from ..model.noise import Blur, Noise
from ..prediction.counting import check_counting_noise

_AZIMUTHS = 8  # over half a turn; the squared azimuth error is a + b sin^2 phi, which these average exactly


def is_noiseless(noise: Noise | None) -> bool:
    """Whether no noise of any kind is stated."""
    return noise is None or noise == Noise()


def blurs_estimates(noise: Noise) -> bool:
    """Whether the noise damps multipoles, so that the paper's damping differs from none."""
    return bool(noise.sigma_n) or noise.moves_axes


def check_predictable(noise: Noise, two_j: int) -> None:
    """Refuse a noise for which errors cannot be predicted at this spin."""
    check_counting_noise(two_j, noise.sigma_n)


def counting_variance(noise: Noise) -> float:
    """What miscounting adds to the variance of m, on any axis."""
    return noise.sigma_n**2 / 2


def pointing_variance(noise: Noise, mean_spin: float) -> float:
    """What pointing errors add to the variance of m, on an axis across a mean spin of this length."""
    return (noise.sigma_omega * mean_spin) ** 2 / 2


def azimuth_contrast(noise: Noise, phi: float) -> float:
    """The factor by which azimuth errors shrink the cos 2 phi part of a variance, on axes near ``phi``."""
    return float(np.exp(-2 * noise.azimuth_sigma(phi) ** 2))


def mean_azimuth_blur(noise: Noise, tilt: float) -> Blur:
    """The blur from azimuth errors, averaged over the azimuth, in a frame whose pole is tilted from z by ``tilt``."""
    azimuths = np.arange(_AZIMUTHS) * np.pi / _AZIMUTHS
    sigma = noise.azimuth_sigma(azimuths) * np.cos(tilt)
    return Blur(order=float(np.mean(sigma**2)) / 2)
