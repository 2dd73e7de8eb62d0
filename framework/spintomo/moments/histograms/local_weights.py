"""Weights whose sum estimates the projector on a localised state, from axes across its mean spin, at any j.

The state lives on the first Dicke levels n along the normal of the plane of the axes. Along the azimuth phi,
m has the chance sum rho_nn' psi_n(m) psi_n'(m) exp(-i (n - n') phi), with the Kravchuk functions psi. Each shot gets
the weight f(phi, m) = sum_q f_q(m) exp(-i q phi), where f_q is linear between evenly spaced knots.

1. For each order q, f_q minimises variance + kappa x its squared miss of the projector's band q.
2. The operator O that these weights really measure, on these axes and with this noise, is computed on all the levels.
3. The eigenvalues of O - projector bound the bias in any state on those levels. kappa gives the narrowest interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spintomo.tomography.sampling import kravchuk_functions

MOST_LEVELS = 631  # one hemisphere at the paper's size
_KNOT_SPACING = 0.2  # times sqrt(j); a coherent state has the width 0.71
_OUTCOME_SPACING = 0.03  # times sqrt(j); a third of the shortest wave in a product of two levels
_EDGE = 3  # times sqrt(j), beyond the classical reach of the last level
_KAPPAS = 10.0 ** np.arange(1.0, -4.1, -1 / 3)
_BROAD_SHARE = 0.3  # of the guess at the state, which is the target with more noise
_RARE = 1e-3  # least chance of a knot in the guess, relative to the largest
_NEGLIGIBLE_BAND = 1e-3  # norm of a band of the projector that gets no weights; the bias allows for it
_BIAS_PER_MISS = (0.1, 0.25, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Scan:
    """The distinct axes: their ``azimuth`` in the plane, its noise, their ``share`` of the circle and their ``shots``.

    With ``is_phase_averaged``, every azimuth gives the same outcomes.
    """

    azimuth: np.ndarray
    sigma_phi: np.ndarray
    share: np.ndarray
    shots: np.ndarray
    is_phase_averaged: bool

    def waves(self, orders: int) -> np.ndarray:
        """The mean of exp(i q phi) over the true azimuth of each axis, as [q, axis]."""
        q = np.arange(orders)[:, None]
        if self.is_phase_averaged:
            return (q == 0) * np.ones(self.azimuth.size)
        return np.exp(1j * q * self.azimuth - (q * self.sigma_phi) ** 2 / 2)


@dataclass(frozen=True, eq=False)
class LocalWeights:
    """A shot on an axis adds its ``values`` [axis, knot], interpolated at m, over the number of shots on that axis.

    The fidelity lies within ``bias`` of ``offset`` + the mean of that sum.
    """

    values: np.ndarray
    offset: float
    bias: float


class LocalProjector:
    """The projector on a ket with these ``amplitudes``, for outcomes with a Gaussian noise of rms ``sigma``."""

    def __init__(self, amplitudes: np.ndarray, two_j: int, sigma: float) -> None:
        j = two_j / 2
        self.amplitudes = amplitudes
        self.levels = min(MOST_LEVELS, two_j // 2 + 1)
        reach = min(j, (np.sqrt(2 * self.levels + 1) + _EDGE) * np.sqrt(j))
        stride = max(1, int(_OUTCOME_SPACING * np.sqrt(j)))
        steps_from_the_pole = np.arange(int(j - reach), int(j + reach) + 1, stride)
        self.m = j - steps_from_the_pole
        # With the opposite rotation, each outcome gains a sign that cancels, and each level this one.
        signs = (-1.0) ** np.arange(self.levels)[:, None]
        self.psi = signs * np.sqrt(stride) * kravchuk_functions(two_j, np.pi / 2, steps_from_the_pole, self.levels)

        spacing = max(1.0, _KNOT_SPACING * np.sqrt(j))
        outermost = np.ceil((reach + _EDGE * sigma) / spacing)
        self.knots = spacing * np.arange(-outermost, outermost + 1)
        if spacing == 1:
            self.knots = np.arange(-outermost - j % 1, outermost + 1)  # on the outcomes of a small spin
        self.sigma = sigma

    def response(self, sigma: float) -> np.ndarray:
        """The mean of each knot's hat function at the outcome that is seen, given the true m, as [knot, m]."""
        from scipy.special import ndtr

        spacing = self.knots[1] - self.knots[0]
        sigma = max(sigma, 1e-9 * spacing)
        with_outer_knots = np.concatenate([[self.knots[0] - spacing], self.knots, [self.knots[-1] + spacing]])
        distance = (self.m - with_outer_knots[:, None]) / sigma
        mean_ramp = sigma * (distance * ndtr(distance) + np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi))
        return np.diff(mean_ramp, n=2, axis=0) / spacing

    @cached_property
    def _response(self) -> np.ndarray:
        return self.response(self.sigma)

    def _band(self, order: int) -> np.ndarray:
        """The projector's elements [n + order, n], for every n."""
        band = np.zeros(self.levels - order, complex)
        filled = self.amplitudes[order:] * self.amplitudes[: len(self.amplitudes) - order].conj()
        band[: filled.size] = filled
        return band

    def chances(self, scan: Scan, sigma: float) -> np.ndarray:
        """Of the target, as [axis, knot]."""
        orders = len(self.amplitudes)
        by_order = []
        for q in range(orders):
            products = self.psi[: orders - q] * self.psi[q:orders]
            by_order.append((2 if q else 1) * self._band(q)[: orders - q].conj() @ products)
        return np.maximum((scan.waves(orders).T @ np.array(by_order)).real @ self.response(sigma).T, 0)

    def _guess(self, scan: Scan) -> np.ndarray:
        """The chances [axis, knot] to expect before any shot. A poor guess only widens the interval."""
        width_of_a_coherent_state = np.sqrt(np.sum(self.psi[0] ** 2 * self.m**2))
        broad = self.chances(scan, np.hypot(self.sigma, width_of_a_coherent_state))
        guess = (1 - _BROAD_SHARE) * self.chances(scan, self.sigma) + _BROAD_SHARE * broad
        return np.maximum(guess, _RARE * guess.max())

    def _ridge_weights(self, scan: Scan, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Step 1: the weights [kappa, axis, knot], and for each kappa the norm of what they miss on ideal axes."""
        # Each axis also stands for its opposite. So f_q has the parity of q, and half of the circle suffices.
        variance_of_a_knot = (scan.share**2 / scan.shots) @ (guess + guess[:, ::-1]) / 2
        scale = 1 / np.sqrt(variance_of_a_knot)
        values = np.zeros((_KAPPAS.size, scan.share.size, self.knots.size))
        squared_miss = np.zeros(_KAPPAS.size)
        damping = np.abs(scan.waves(len(self.amplitudes))) @ scan.share
        for q in range(1 if scan.is_phase_averaged else len(self.amplitudes)):
            wanted = self._band(q)
            if np.linalg.norm(wanted) < _NEGLIGIBLE_BAND:
                continue
            both_signs = 2 if q else 1
            design = damping[q] * (self.psi[: self.levels - q] * self.psi[q:]) @ self._response.T * scale
            squares, vectors = np.linalg.eigh(design.T @ design)
            components = wanted @ design @ vectors
            solutions = (components / (np.maximum(squares, 0) + 1 / _KAPPAS[:, None])) @ vectors.T
            squared_miss += both_signs * np.sum(np.abs(solutions @ design.T - wanted) ** 2, axis=1)
            values += both_signs * ((solutions * scale)[:, None, :] * np.exp(-1j * q * scan.azimuth)[:, None]).real
        return values * scan.share[:, None], np.sqrt(squared_miss)

    def bias_ranges(self, scan: Scan, values: np.ndarray) -> np.ndarray:
        """Steps 2 and 3, for weights [candidate, axis, knot]: the least and the greatest bias of each."""
        by_band = np.moveaxis(scan.waves(self.levels) @ (values @ self._response), 0, -1)  # [band, m, candidate]
        excess = np.zeros((len(values), self.levels, self.levels), complex)
        for d in range(1 if scan.is_phase_averaged else self.levels):
            n = np.arange(self.levels - d)
            products = self.psi[: self.levels - d] * self.psi[d:]
            measured = products @ by_band[d].real + 1j * (products @ by_band[d].imag)
            excess[:, n + d, n] = measured.T - (self._band(d) if d < len(self.amplitudes) else 0)
        return np.linalg.eigvalsh(excess)[:, [0, -1]]

    def weights(self, scan: Scan, sigmas: float) -> LocalWeights:
        """For an interval that reaches ``sigmas`` standard errors beyond the bias."""
        guess = self._guess(scan)
        values, misses = self._ridge_weights(scan, guess)
        guess = guess / guess.sum(axis=1, keepdims=True)
        variances = np.sum(guess * values**2, axis=2) - np.sum(guess * values, axis=2) ** 2
        errors = np.sqrt(variances @ (1 / scan.shots))

        # The norm of the miss exceeds the bias a few times over. Each guess at that factor suggests a candidate.
        candidates = np.unique([np.argmin(share * misses + sigmas * errors) for share in _BIAS_PER_MISS])
        least, most = self.bias_ranges(scan, values[candidates]).T
        best = np.argmin((most - least) / 2 + sigmas * errors[candidates])
        return LocalWeights(values[candidates[best]], -(least[best] + most[best]) / 2, (most[best] - least[best]) / 2)
