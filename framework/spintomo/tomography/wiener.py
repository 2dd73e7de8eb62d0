"""A Wiener filter for backprojection, with the signal estimated from the data themselves."""

from dataclasses import replace

import numpy as np

from spintomo.model.estimate import Estimate
from spintomo.model.noise import Blur
from spintomo.model.states.multipoles import Multipoles, degree_sums

from .linear import LinearFit
from .scatter import Scatter

_FAINTEST = 1e-4  # blur factor below which nothing is restored
_MARGIN = 1.4  # on the noise, since a local mean of pure noise often exceeds it by chance


_NOISELESS = 1e-9  # share of the largest noise power below which a multipole is one that the map does not fill
_NARROWEST_PATCH = 1.5  # rms width in q, which still averages some tens of multipoles
_PATCHES_ACROSS = 30  # the highest degree over that width, where there are more degrees
_DEGREES_OF_THE_MOMENTS = slice(0, 3)
_NO_POWER = 1e-300  # keeps 0 / 0 out of the share that is kept of an empty degree


def _local_share(ratio: np.ndarray, present: np.ndarray, widths: tuple[float, float], margin: float) -> np.ndarray:
    """1 - margin / (the Gaussian mean of ``ratio`` around each present multipole), and at least zero."""
    from scipy.ndimage import gaussian_filter

    edges = ("constant", "mirror")  # nothing lies beyond the last k, and -q has the power of q
    total = gaussian_filter(ratio, widths, mode=edges)[present]
    count = gaussian_filter(present.astype(float), widths, mode=edges)[present]
    total_of_noise = margin * count
    return 1 - total_of_noise / np.maximum(total, total_of_noise)


def _signal_share(power: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """S / (S + N) as [k, q], with S + N from the mean of power / noise around each multipole.

    A patch in k and q says where there is any signal. A strip at one q then removes the orders
    that a symmetric state leaves empty.
    """
    present = noise > _NOISELESS * noise.max()
    ratio = np.divide(power, noise, out=np.zeros(power.shape), where=present)
    width_in_q = max(_NARROWEST_PATCH, len(power) / _PATCHES_ACROSS)
    width_in_k = 2 * width_in_q
    in_patch = _local_share(ratio, present, (width_in_k, width_in_q), _MARGIN)
    in_strip = _local_share(ratio, present, (width_in_k, 0), margin=1.0)
    share = np.ones(power.shape)
    share[present] = in_patch * in_strip
    return share


class WienerFilter:
    """A WienerFilter scales each multipole of an undamped fit by its share of signal, and divides it by its blur.

    The noise power is known in closed form. Degrees up to 2 are only deblurred, so that the moments
    stay unbiased; ``diagnostics["kept"]`` is the share that is kept of each degree.
    """

    def __init__(self, fit: LinearFit) -> None:
        self._fit = fit
        self._values = fit.unfinished()
        self._blur = fit.outcomes.blur.factors(fit.map.k_max)
        self._noise = np.zeros_like(self._blur)
        if fit.outcomes.shots.is_counted:
            scatter = Scatter(fit, allow_for_unseen=False)
            self._noise = scatter.unfinished_variances(fit.map.k_max).sum(axis=0)
        self._kept = self._share(self._values)

    def _share(self, values: np.ndarray) -> np.ndarray:
        share = _signal_share(np.abs(values) ** 2, self._noise)
        share[_DEGREES_OF_THE_MOMENTS] = 1
        share[self._blur < _FAINTEST] = 0
        return share

    def _restore(self, signal: np.ndarray) -> Estimate:
        multipoles = Multipoles(self._fit.map.finish(signal / np.maximum(self._blur, _FAINTEST)))
        return replace(self._fit.describe(multipoles), blur=Blur(), damping="wiener", bias="shrinkage")

    def estimate(self) -> Estimate:
        """Return the filtered `Estimate`."""
        estimate = self._restore(self._values * self._kept)
        power = np.abs(self._values) ** 2
        kept = degree_sums(self._kept * power) / (degree_sums(power) + _NO_POWER)
        last_half_kept = np.flatnonzero(kept > 0.5)[-1]
        note = f"The Wiener filter undoes the blur, and keeps half the power up to k = {last_half_kept}."
        diagnostics = {**estimate.diagnostics, "kept": kept.tolist()}
        return replace(estimate, notes=(*estimate.notes, note), diagnostics=diagnostics)

    def replica(self, resampled: LinearFit) -> Estimate:
        """Return one bootstrap estimate: the multipoles scaled to their signal power, plus the noise of the resample.

        The resample itself holds the noise twice, and the filter would take half of it for signal.
        """
        values = self._values * np.sqrt(self._kept) + resampled.unfinished() - self._values
        return self._restore(values * self._share(values))
