"""How wide and how narrow a localised state is, and so which degrees a picture of it needs."""

import math
from dataclasses import dataclass

import numpy as np

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.correction import scatter_at
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import angles, tangents
from spintomo.support.errors import InputError

from .fit import CONSUMER, MomentFit, fit_moments, pack, unpack
from .premises import ONE_SPIN

_POLARISED = 0.7  # share of j in the mean spin
_WIDTHS_IN_THE_RADIUS = 3  # standard deviations of the wide axis
_WIDEST = 0.8  # sine of the radius; a wider state gains nothing from being treated as localised
_RESOLVED = 1.6  # k sqrt(V) / j, beyond which a Gaussian of variance V has 15% of its norm
_SMALLEST_J = 10  # below it even a coherent state is too wide


@dataclass(frozen=True)
class Localisation:
    """The state lies within an angle of the sine ``radius``. With the noise, its detail reaches the ``degree``."""

    radius: float
    degree: int


def degree_that_resolves(j: float, variance: float) -> int:
    return min(round(2 * j), math.ceil(_RESOLVED * j / math.sqrt(variance)))


def _across_the_spin(fit: MomentFit) -> tuple[np.ndarray, float] | None:
    """Two unit vectors across the state, and how far off their normal it lies, as a sine."""
    mean = fit.mean.value
    if fit.plane is not None:
        across = fit.plane.frame[:2]
        return across, float(np.linalg.norm(across @ mean)) / fit.j
    if np.linalg.norm(mean) < _POLARISED * fit.j:
        return None
    return np.array(tangents(*angles(mean))), 0.0


def localisation_of(shots: Shots, noise: Noise) -> Localisation | None:
    """Return the extent of the state that gave these ``shots`` under this ``noise``; None if it is not localised.

    It is also None if the shots cannot tell. For axes in a plane, the state may be at either pole, or at both.
    """
    try:
        fit = fit_moments(shots, noise, ONE_SPIN)
        counting = scatter_at(Chain.of(noise), np.array([fit.j]), np.zeros(1), CONSUMER).m_variance
    except InputError:
        return None
    found = _across_the_spin(fit)
    if found is None or fit.j < _SMALLEST_J:
        return None
    across, offset = found
    if not all(fit.spread.determines(pack(np.outer(one, other))) for one in across for other in across):
        return None
    narrow, wide = np.linalg.eigvalsh(across @ unpack(fit.spread.value) @ across.T)
    wide = max(wide, fit.j / 2)
    radius = offset + _WIDTHS_IN_THE_RADIUS * math.sqrt(wide) / fit.j
    if radius > _WIDEST:
        return None
    # No state is narrower than the uncertainty relation allows, and any may have the detail of a coherent one.
    narrow = float(np.clip(narrow, fit.j**2 / (4 * wide), fit.j / 2))
    from_noise = float(np.mean(counting)) + (fit.j * noise.sigma_omega) ** 2 / 2
    return Localisation(radius, degree_that_resolves(fit.j, narrow + from_noise))
