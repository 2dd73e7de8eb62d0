"""What the designs ask of the measurement chain."""

import numpy as np

from spintomo.model.chain.chain import Chain, require
from spintomo.model.chain.correction import scatter_at
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.noise import Blur, Noise

from .prediction.counting import check_counting_noise

CONSUMER = "The design"
_AZIMUTHS = 8  # over half a turn; the squared azimuth error is a + b sin^2 phi, which these average exactly
_EQUATOR = np.pi / 2


def is_noiseless(noise: Noise | None) -> bool:
    """Whether no noise of any kind is stated."""
    return noise is None or noise == Noise()


def blurs_estimates(noise: Noise) -> bool:
    """Whether the noise damps multipoles, so that the paper's damping may differ from none."""
    return Chain.of(noise).blurs


def check_predictable(noise: Noise, two_j: int) -> None:
    """Refuse a noise for which errors cannot be predicted at this spin."""
    check_counting_noise(two_j, noise.sigma_n)


def counting_variances(noise: Noise, j: float, m: np.ndarray) -> np.ndarray:
    """What the effects on the atoms and on the counts leave in a corrected shot, for each true m."""
    return scatter_at(Chain.of(noise), np.full(m.size, j), m, CONSUMER).m_variance * np.ones(m.size)


def counting_variance(noise: Noise, j: float) -> float:
    """The same across the mean spin, where m is near zero."""
    return float(counting_variances(noise, j, np.zeros(1))[0])


def _true_axes_on_the_equator(noise: Noise, j: float, phi: np.ndarray) -> TrueAxes:
    chain = Chain.of(noise)
    require(chain.axis, "response", CONSUMER)
    return chain.true_axes(np.full(phi.size, _EQUATOR), phi, 2 * j)


def pointing_variance(noise: Noise, j: float) -> float:
    """What tilts add to the variance of m, on an axis across a mean spin of length j."""
    tilt = np.mean(_true_axes_on_the_equator(noise, j, np.zeros(1)).sigma_omega)
    return float(tilt * j) ** 2 / 2


def azimuth_contrast(noise: Noise, j: float, phi: float) -> float:
    """The factor by which azimuth errors shrink the cos 2 phi part of a variance, on axes near ``phi``."""
    sigma = np.mean(_true_axes_on_the_equator(noise, j, np.array([phi])).sigma_phi)
    return float(np.exp(-2 * sigma**2))


def mean_azimuth_blur(noise: Noise, j: float, tilt: float) -> Blur:
    """The blur from azimuth errors, averaged over the azimuth, in a frame whose pole is tilted from z by ``tilt``."""
    azimuths = np.arange(_AZIMUTHS) * np.pi / _AZIMUTHS
    sigma = _true_axes_on_the_equator(noise, j, azimuths).sigma_phi * np.cos(tilt)
    return Blur(order=float(np.mean(sigma**2)) / 2)
