"""How the errors of the stated noise move an estimate."""

from dataclasses import replace

import numpy as np

from spintomo.host.estimator import Estimator
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles, resized

_MOST_SHARPENING = 10  # by which a degree is scaled up at most; the blur has left only noise of such a one


def _refitted(plugin: Estimator, estimate: Estimate, shots: Shots, noise: Noise) -> Estimate:
    """With the other noise, and brought to the blur that the estimate records."""
    other = plugin.refitter(replace(estimate, noise=noise), shots)(shots)
    own_blur = estimate.blur.factors(estimate.k_max)
    other_blur = np.maximum(other.blur.factors(estimate.k_max), own_blur / _MOST_SHARPENING)
    ratio = np.divide(own_blur, other_blur, out=np.ones_like(own_blur), where=other_blur > 0)
    return replace(other, multipoles=Multipoles(resized(other.multipoles.values, estimate.k_max) * ratio))


def with_other_noises(plugin: Estimator, estimate: Estimate, shots: Shots) -> list[Estimate]:
    """For each stated value with an error, the estimate if it is off by that."""
    return [_refitted(plugin, estimate, shots, sides[0]) for sides in shifted_noises(estimate.noise)]
