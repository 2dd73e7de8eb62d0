"""Standard errors of an estimate: in closed form if the estimator is linear, else by bootstrap."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.host.contracts import Estimator, LinearEstimator
from spintomo.host.registry import resolve
from spintomo.model.estimate import Estimate, fine_state_of
from spintomo.model.shots import Shots, checksum_of
from spintomo.model.states.local_state import LocalState
from spintomo.model.states.local_wigner import wigner_at
from spintomo.model.states.moments import Moments, moment_functionals
from spintomo.model.states.multipoles import resized
from spintomo.model.values import expect, number, paired_angles, random_generator, real_array, unit_vectors
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.tomography.scatter import Scatter

from .linear_bias import ends_within_the_signal, is_aliased_visibly, is_biased, is_cut_within_the_signal
from .linear_reference import linear_reference
from .resampling import resample
from .screening import have_errors_below
from .stated_errors import with_other_noises

_WORTH_A_FORECAST = 100  # seconds
_FEWEST_RESAMPLES = 4  # fewer give no usable spread
_MOST_RESAMPLES = 100_000
_BYTES_PER_MULTIPOLE = 16
_OTHER_SHOTS = "These are not the shots that the estimate was made from. Pass the same shots."
_ROUNDING_IN_A_FILE = 1e-6
_ROUNDING_OF_W = 1e-9  # a value closer to zero is not examined for negativity
_ROUNDING_TAIL = 1e-14  # the degrees of a replica beyond it are dropped, to save memory


def check_resamples(name: str, resamples: object) -> int:
    return int(number(name, resamples, _FEWEST_RESAMPLES, _MOST_RESAMPLES))


def _harmonic_norms(k_max: int) -> np.ndarray:
    """sqrt((2k + 1) / 4 pi), which turns rotation elements into spherical harmonics."""
    return np.sqrt((2 * np.arange(k_max + 1) + 1) / (4 * np.pi))


def _wigner_at(values: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    return kernels.project(values, theta, phi) @ _harmonic_norms(len(values) - 1)


def _wigner_of(estimate: Estimate, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    fine_state = fine_state_of(estimate)
    if fine_state is not None:
        return wigner_at(fine_state, theta, phi)
    return _wigner_at(estimate.multipoles.values, theta, phi)


def _wigner_functionals(theta: np.ndarray, phi: np.ndarray, k_max: int) -> np.ndarray:
    """w[k, q, point] such that W = Re sum conj(w) rho over q >= 0."""
    orders = np.arange(k_max + 1)[:, None]
    both_signs = np.where(orders > 0, 2, 1)  # q and -q
    waves = np.exp(-1j * orders * phi) * both_signs
    norms = _harmonic_norms(k_max)
    functionals = np.zeros((k_max + 1, *waves.shape), complex)
    for k, elements in enumerate(kernels.rotation_elements(theta, k_max)):
        functionals[k, : k + 1] = norms[k] * elements * waves[: k + 1]
    return functionals


class Uncertainty(ABC):
    """An Uncertainty gives the standard errors of one estimate: statistical, and from the errors of the stated noise.

    ``method`` says how the errors were found, and ``dof`` gives their degrees of freedom.

    If ``covers_truth``, estimate ± error is a confidence interval for the true state: with the blur,
    through the degree and under the assumptions that the estimate records, in what the axes determine.
    If not, the errors are only the scatter of a biased estimate, whose bias can be many times larger.
    Do not quote those as ±. It is False for the likelihood, a projection, the Wiener filter and any
    other nonlinear estimator. It is also False for a linear estimate that ignores a stated effect,
    completes a hemisphere from too few degrees, or is aliased by over half a standard error.
    """

    estimate: Estimate
    method: str
    dof: float
    covers_truth: bool = False
    rings: bool = False  # whether it is cut short or aliased, so that its ripples are no negativity
    quick_degree: int  # through which `multipoles` takes seconds at most
    quick_points: int  # and as many points for `wigner`
    _with_other_noises: Sequence[Estimate] = ()  # one for each stated value that has an error

    def __repr__(self) -> str:
        return f"Uncertainty({self.method})"

    @property
    def _from_stated_errors(self) -> list[np.ndarray]:
        """How each moves the multipoles."""
        return [(other.multipoles - self.estimate.multipoles).values for other in self._with_other_noises]

    @cached_property
    def is_cut_short(self) -> bool:
        """This is True if the highest degrees still hold signal, so that stopping at k_max distorts the estimate."""
        estimate = self.estimate
        is_whole = estimate.k_max >= 2 * estimate.j or isinstance(estimate.state, LocalState)
        if is_whole or self.quick_degree < estimate.k_max:
            return False
        return ends_within_the_signal(estimate.multipoles.values, self._variances(estimate.k_max))

    @abstractmethod
    def _variances(self, k_max: int) -> np.ndarray:
        """Of Re and Im rho_kq, as [2, k, q]."""

    @abstractmethod
    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Of W at each point."""

    @abstractmethod
    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray:
        """Among the figures Re sum conj(w) rho, for functionals w[k, q, figure] of low degree."""

    @kernels.single_threaded_blas()
    def multipoles(self, k_max: int | None = None) -> np.ndarray:
        """Return the standard errors of Re rho_kq as [0, k, q] and of Im rho_kq as [1, k, q], through ``k_max``."""
        if k_max is None:
            k_max = self.estimate.k_max
        k_max = int(number("k_max", k_max, 0, self.estimate.k_max))
        variances = self._variances(k_max)
        for change in self._from_stated_errors:
            variances = variances + np.array([change.real, change.imag])[:, : k_max + 1, : k_max + 1] ** 2
        return np.sqrt(variances)

    @kernels.single_threaded_blas()
    def wigner(self, thetas: ArrayLike, phis: ArrayLike) -> np.ndarray:
        """Return the standard errors of the Wigner function on the grid of ``thetas`` and ``phis``, as [theta, phi]."""
        theta, phi = np.meshgrid(real_array("thetas", thetas), real_array("phis", phis), indexing="ij")
        variances = self._wigner_variances(theta.ravel(), phi.ravel())
        for other in self._with_other_noises:
            moved = _wigner_of(other, theta.ravel(), phi.ravel()) - self.estimate.wigner(thetas, phis).ravel()
            variances = variances + moved**2
        return np.sqrt(variances).reshape(theta.shape)

    @kernels.single_threaded_blas()
    def _moment_covariance(self) -> np.ndarray:
        """Among the three means and the nine second moments, with the blur removed."""
        self.estimate.moments()  # refuses an estimate that has none
        size = min(3, self.estimate.k_max + 1)
        functionals = moment_functionals(round(2 * self.estimate.j)) / self.estimate.blur.factors(2)[..., None]
        functionals = functionals[:size, :size]
        covariance = self._low_covariance(functionals)
        for change in self._from_stated_errors:
            moved = np.einsum("kqn,kq->n", functionals.conj(), change[:size, :size]).real
            covariance = covariance + np.outer(moved, moved)
        return covariance

    def moments(self) -> Moments:
        """Return the standard errors of the components of `Estimate.moments`."""
        errors = np.sqrt(self._moment_covariance().diagonal())
        return Moments(errors[:3], errors[3:].reshape(3, 3))

    def variance(self, theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
        """Return the standard error of the variance of m along the axes (``theta``, ``phi``)."""
        # Along n the variance is n.second.n - (n.mean)^2, whose slopes carry the covariance of the moments.
        n = unit_vectors(theta, phi)
        mean_along_n = n @ self.estimate.moments().mean
        slope_in_mean = -2 * mean_along_n[..., None] * n
        slope_in_second = (n[..., :, None] * n[..., None, :]).reshape(*n.shape[:-1], 9)
        slope = np.concatenate([slope_in_mean, slope_in_second], axis=-1)
        squared_error = np.einsum("...i,il,...l->...", slope, self._moment_covariance(), slope)
        return np.sqrt(np.maximum(squared_error, 0))

    @kernels.single_threaded_blas()
    def negative(self, theta: ArrayLike, phi: ArrayLike, false_alarm: float = 0.05) -> np.ndarray:
        """Return whether the Wigner function is significantly negative at each point (``theta``, ``phi``).

        ``false_alarm`` bounds the chance that shot noise marks any point (Bonferroni over all of
        them). Only promising ones are examined, at most `quick_points`; that keeps the bound.

        Nothing is marked on an estimate that `rings`. A biased estimate has dips that its scatter does
        not account for. So a bootstrap that does not cover the truth marks a negative point only if a linear
        estimate of the same shots is significantly negative there.
        """
        thetas, phis = paired_angles(theta, phi)
        theta = real_array("theta", thetas.ravel())
        phi = real_array("phi", phis.ravel())
        false_alarm_of_a_point = number("false_alarm", false_alarm, 1e-12, 0.5) / theta.size
        return self._negative(theta, phi, false_alarm_of_a_point).reshape(thetas.shape)

    def _negative(self, theta: np.ndarray, phi: np.ndarray, false_alarm_of_a_point: float) -> np.ndarray:
        """Whether W lies significantly below zero at each point, by these errors."""
        from scipy.special import stdtrit

        values = _wigner_of(self.estimate, theta, phi)
        threshold = stdtrit(self.dof, false_alarm_of_a_point)  # in standard errors, and negative
        candidates = np.flatnonzero(values < -_ROUNDING_OF_W)
        candidates = candidates[np.argsort(values[candidates])]

        def errors_at(points: np.ndarray) -> np.ndarray:
            return np.sqrt(self._wigner_variances(theta[candidates[points]], phi[candidates[points]]))

        needed_errors = values[candidates] / threshold
        vectors = unit_vectors(theta[candidates], phi[candidates])
        marked = np.zeros(values.size, bool)
        marked[candidates] = have_errors_below(needed_errors, vectors, errors_at, self.quick_points)
        return marked


def _degrees_of_freedom(scatter: Scatter) -> float:
    """Half the effective number of shots in a weighted sum of squares (Welch and Satterthwaite)."""
    weight = scatter.outcomes.weight  # of a row, and so its count times that of a shot
    count = scatter.outcomes.shots.count
    effective_shots = np.sum(weight**2 / count) ** 2 / np.sum(weight**4 / count**3)
    return max(1.0, 0.5 * effective_shots)


class ClosedForm(Uncertainty):
    def __init__(self, estimate: Estimate, scatter: Scatter) -> None:
        if scatter.map.k_max != estimate.k_max:
            raise InputError(_OTHER_SHOTS)
        self.estimate = estimate
        self.method = "closed form, from the scatter of the shots"
        self.dof = _degrees_of_freedom(scatter)
        self.quick_degree = scatter.affordable_degree
        self.quick_points = scatter.affordable_points
        self._scatter = scatter

    @cached_property
    def covers_truth(self) -> bool:  # type: ignore[override]
        with kernels.single_threaded_blas():
            return not is_biased(self.estimate, self._scatter, self.quick_degree, is_cut_short=self.is_cut_short)

    @cached_property
    def is_cut_short(self) -> bool:
        return is_cut_within_the_signal(self._scatter)

    def _negative(self, theta: np.ndarray, phi: np.ndarray, false_alarm_of_a_point: float) -> np.ndarray:
        if self.rings:
            return np.zeros(theta.size, bool)
        return super()._negative(theta, phi, false_alarm_of_a_point)

    @cached_property
    def rings(self) -> bool:  # type: ignore[override]
        return self.is_cut_short or is_aliased_visibly(self._scatter, self.quick_degree)

    def _variances(self, k_max: int) -> np.ndarray:
        return self._scatter.variances(k_max)

    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        batch = self._scatter.batch
        variances = np.empty(theta.size)
        for start in progress.track(range(0, theta.size, batch), "Errors of the Wigner function"):
            part = slice(start, start + batch)
            functionals = _wigner_functionals(theta[part], phi[part], self.estimate.k_max)
            variances[part] = self._scatter.functional_variances(functionals)
        return variances

    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray:
        return self._scatter.functional_covariance(functionals)


class Bootstrap(Uncertainty):
    def __init__(self, estimate: Estimate, replicas: list[Estimate], shots: Shots, linear: ClosedForm | None) -> None:
        """``linear`` holds the closed-form errors of the same estimate, if it has them."""
        self.estimate = estimate
        self.replicas = replicas
        self._shots = shots
        self.method = f"bootstrap of {len(replicas)} resamples"
        self.dof = len(replicas) - 1
        self.covers_truth = linear is not None and linear.covers_truth
        self.rings = linear is not None and linear.rings
        self.quick_degree = min(estimate.k_max, budgets.HIGHEST_BOOTSTRAPPED_DEGREE)
        self.quick_points = budgets.points_with_bootstrap_errors(len(replicas), estimate.k_max)

    def spread(self, figure: Callable[[Estimate], np.ndarray | float]) -> np.ndarray:
        """The standard error of any figure of the estimate."""
        return np.array([figure(replica) for replica in self.replicas]).std(axis=0, ddof=1)

    def _variances(self, k_max: int) -> np.ndarray:
        def parts(replica: Estimate) -> np.ndarray:
            values = resized(replica.multipoles.values, k_max)
            return np.array([values.real, values.imag])

        return self.spread(parts) ** 2

    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return self.spread(lambda replica: _wigner_of(replica, theta, phi)) ** 2

    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray:
        values = [resized(replica.multipoles.values, len(functionals) - 1) for replica in self.replicas]
        return np.cov(np.einsum("kqn,rkq->nr", functionals.conj(), values).real)

    def _moment_covariance(self) -> np.ndarray:
        if self.estimate.blocks is None:
            return super()._moment_covariance()
        moments = [replica.moments() for replica in self.replicas]  # the summed multipoles do not give them
        return np.cov([np.append(each.mean, each.second) for each in moments], rowvar=False)

    def _negative(self, theta: np.ndarray, phi: np.ndarray, false_alarm_of_a_point: float) -> np.ndarray:
        if self.rings:
            return np.zeros(theta.size, bool)
        if self.covers_truth:
            return super()._negative(theta, phi, false_alarm_of_a_point)
        return confirmed_as_negative(self.estimate, self._shots, theta, phi, false_alarm_of_a_point)


def confirmed_as_negative(
    estimate: Estimate, shots: Shots, theta: np.ndarray, phi: np.ndarray, false_alarm_of_a_point: float
) -> np.ndarray:
    """Where a biased estimate is negative, and a linear estimate of the same shots significantly so."""
    marked = _wigner_of(estimate, theta, phi) < -_ROUNDING_OF_W
    reference = linear_reference(estimate, shots) if marked.any() else None
    if reference is None:
        return np.zeros_like(marked)
    marked[marked] = ClosedForm(*reference)._negative(theta[marked], phi[marked], false_alarm_of_a_point)
    return marked


@kernels.single_threaded_blas()
def uncertainty(
    estimate: Estimate, shots: Shots, *, estimator: Estimator | None = None, resamples: int | None = None, seed: int = 0
) -> Uncertainty:
    """Return the `Uncertainty` of an ``estimate``, from the ``shots`` that `reconstruct` made it from.

    estimator: the estimator itself, if it is not an installed plugin.
    resamples: the size of a bootstrap. Without it, a linear estimator gets its errors in closed form.
    seed: the seed of the bootstrap.

    >>> import spintomo as st
    >>> shots = st.simulate(st.make_state("coherent", j=2), st.make_layout("fibonacci", axes=50), 20, seed=1)
    >>> errors = uncertainty(st.reconstruct(shots, "direct"), shots)
    >>> errors.multipoles().shape, errors.wigner([0.0, 1.0], [0.0]).shape
    ((2, 5, 5), (2, 1))
    """
    estimate = expect("estimate", estimate, Estimate)
    shots = expect("shots", shots, Shots)
    plugin = estimator or resolve(Estimator, estimate.estimator, estimate.options)
    if not _are_its_shots(plugin, estimate, shots):
        raise InputError(_OTHER_SHOTS)
    errors: Uncertainty
    if resamples is None and isinstance(plugin, LinearEstimator) and plugin.is_linear:
        errors = ClosedForm(estimate, Scatter(plugin.fit(shots, estimate.noise)))
    else:
        errors = _bootstrap(plugin, estimate, shots, plugin.resamples if resamples is None else resamples, seed)
    errors._with_other_noises = with_other_noises(plugin, estimate, shots)
    return errors


def _are_its_shots(plugin: Estimator, estimate: Estimate, shots: Shots) -> bool:
    if estimate._checksum_of_shots is not None:
        return bool(np.allclose(estimate._checksum_of_shots, checksum_of(shots), rtol=_ROUNDING_IN_A_FILE, atol=0))
    if estimate.shots_used is None:  # an estimate that was put together by hand
        return True
    refitted = plugin.refitter(estimate, shots)(shots)  # the estimate was stored before there were checksums
    return refitted.shots_used == estimate.shots_used


def _bootstrap(plugin: Estimator, estimate: Estimate, shots: Shots, resamples: int, seed: int) -> Bootstrap:
    count = check_resamples("resamples", resamples)
    size = _BYTES_PER_MULTIPOLE * count * (estimate.k_max + 1) ** 2
    require_memory(size, f"A bootstrap of {count}", "Ask for fewer resamples.")
    refit = plugin.refitter(estimate, shots)
    resampled = resample(shots, count, random_generator(seed), merge=not estimate.noise.effects)
    replicas = _replicas(refit, resampled, count)
    linear = None
    if isinstance(plugin, LinearEstimator) and plugin.is_linear:
        linear = ClosedForm(estimate, Scatter(plugin.fit(shots, estimate.noise)))
    return Bootstrap(estimate, replicas, shots, linear)


def _replicas(refit: Callable[[Shots], Estimate], resamples: Iterator[Shots], count: int) -> list[Estimate]:
    replicas = []
    with progress.task("Bootstrap", count) as advance:
        for shots in resamples:
            start = time.perf_counter()
            fitted = refit(shots)
            trimmed = fitted.multipoles.trimmed(_ROUNDING_TAIL)
            replicas.append(replace(fitted, multipoles=trimmed, determined=None, _untested_shots=None))
            if len(replicas) == 2:  # the first may have had to compile
                _forecast(count, count * (time.perf_counter() - start))
            advance()
    return replicas


def _forecast(count: int, seconds: float) -> None:
    if seconds > _WORTH_A_FORECAST:
        logging.getLogger("spintomo").warning(
            f"The bootstrap of {count:,} resamples will take about {seconds / 60:,.0f} minutes. "
            "200 already give each error to 5%."
        )
