"""A Wiener filter for backprojection, with the signal estimated from the data themselves."""

from dataclasses import replace

import numpy as np

from ..model.estimate import Estimate
from ..model.multipoles import Multipoles, degree_sums
from ..model.noise import Blur
from .linear import LinearFit
from .scatter import Scatter

_FAINTEST = 1e-4  # blur factor below which nothing is restored
_MARGIN = 1.4  # on the noise, since a local mean of pure noise often exceeds it by chance


def _signal_share(power: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """S / (S + N) as [k, q], with S + N from the mean of power / noise around each multipole.

    A patch in k and q says where there is any signal. A strip at one q then removes the orders
    that a symmetric state leaves empty.
    """
    from scipy.ndimage import gaussian_filter

    present = noise > 1e-9 * noise.max()
    ratio = np.divide(power, noise, out=np.zeros(power.shape), where=present)
    width, share = max(1.5, len(power) / 30), np.ones(power.shape)
    for widths, margin in (((2 * width, width), _MARGIN), ((2 * width, 0), 1.0)):
        total, count = (
            gaussian_filter(a, widths, mode=("constant", "mirror"))[present] for a in (ratio, 1.0 * present)
        )
        share[present] *= 1 - margin * count / np.maximum(total, margin * count)
    return share


class WienerFilter:
    """Scales each multipole of an undamped fit by the share of it that is signal, and divides it by its blur.

    The noise power is known in closed form. Degrees up to 2 are only deblurred, so that the moments
    stay unbiased; ``diagnostics["kept"]`` is the share that is kept of each degree.
    """

    def __init__(self, fit: LinearFit) -> None:
        self._fit, self._values = fit, fit.unfinished()
        self._blur = fit.outcomes.blur.factors(fit.map.k_max)
        self._noise = np.zeros_like(self._blur)
        if fit.outcomes.shots.is_counted:
            self._noise = Scatter(fit, allow_for_unseen=False).unfinished_variances(fit.map.k_max).sum(axis=0)
        self._kept = self._share(self._values)

    def _share(self, values: np.ndarray) -> np.ndarray:
        share = _signal_share(np.abs(values) ** 2, self._noise)
        share[:3] = 1
        return share * (self._blur >= _FAINTEST)

    def _restore(self, signal: np.ndarray) -> Estimate:
        multipoles = Multipoles(self._fit.map.finish(signal / np.maximum(self._blur, _FAINTEST)))
        return replace(self._fit.describe(multipoles), blur=Blur())

    def estimate(self) -> Estimate:
        estimate = self._restore(self._values * self._kept)
        kept = degree_sums(self._kept * np.abs(self._values) ** 2) / (degree_sums(np.abs(self._values) ** 2) + 1e-300)
        note = (
            f"The Wiener filter undoes the blur, and keeps half the power up to k = {np.flatnonzero(kept > 0.5)[-1]}."
        )
        return replace(
            estimate, notes=(*estimate.notes, note), diagnostics={**estimate.diagnostics, "kept": kept.tolist()}
        )

    def replica(self, resampled: LinearFit) -> Estimate:
        """A bootstrap estimate from the multipoles scaled to their signal power, plus the resample's own noise.

        The resample itself holds the noise twice, and the filter would take half of it for signal.
        """
        values = self._values * np.sqrt(self._kept) + resampled.unfinished() - self._values
        return self._restore(values * self._share(values))
