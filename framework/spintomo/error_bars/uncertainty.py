"""Standard errors of an estimate: in closed form if the estimator is linear, else by bootstrap."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels, progress
from ..errors import InputError
from ..host.contracts import Estimator, LinearEstimator
from ..host.registry import resolve
from ..limits import require_memory
from ..model.estimate import Estimate
from ..model.moments import Moments, moment_functionals
from ..model.multipoles import resized
from ..model.shots import Shots
from ..model.values import expect, number, paired_angles, random_generator, real_array, unit_vectors
from ..tomography.scatter import Scatter
from .resampling import resample

_WORTH_A_FORECAST = 100  # seconds
_A_FEW_SECONDS = 4e10  # operations


def _wigner_at(values: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    return kernels.project(values, theta, phi) @ np.sqrt((2 * np.arange(len(values)) + 1) / (4 * np.pi))


class Uncertainty(ABC):
    """The statistical error of one estimate. Bias, from blur or regularisation, is not included.

    ``method`` says how the errors were found, and ``dof`` gives their degrees of freedom.
    """

    estimate: Estimate
    method: str
    dof: float
    quick_degree: int  # through which `multipoles` takes seconds at most
    quick_points: int  # and as many points for `wigner`

    def __repr__(self) -> str:
        return f"Uncertainty({self.method})"

    @abstractmethod
    def _variances(self, k_max: int) -> np.ndarray: ...

    @abstractmethod
    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray: ...

    @kernels.single_threaded_blas()
    def multipoles(self, k_max: int | None = None) -> np.ndarray:
        """Standard errors of Re rho_kq as [0, k, q] and of Im rho_kq as [1, k, q]."""
        top = self.estimate.k_max
        return np.sqrt(self._variances(top if k_max is None else int(number("k_max", k_max, 0, top))))

    @kernels.single_threaded_blas()
    def wigner(self, thetas: ArrayLike, phis: ArrayLike) -> np.ndarray:
        """Standard errors of W on a product grid, with shape (len(thetas), len(phis))."""
        theta, phi = np.meshgrid(real_array("thetas", thetas), real_array("phis", phis), indexing="ij")
        return np.sqrt(self._wigner_variances(theta.ravel(), phi.ravel())).reshape(theta.shape)

    @kernels.single_threaded_blas()
    def _moment_covariance(self) -> np.ndarray:
        self.estimate.moments()  # refuses an estimate that has none
        size = min(3, self.estimate.k_max + 1)
        functionals = moment_functionals(round(2 * self.estimate.j)) / self.estimate.blur.factors(2)[..., None]
        return self._low_covariance(functionals[:size, :size])

    def moments(self) -> Moments:
        """Standard errors of the components of `Estimate.moments`."""
        errors = np.sqrt(self._moment_covariance().diagonal())
        return Moments(errors[:3], errors[3:].reshape(3, 3))

    def variance(self, theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
        """The standard error of the variance of m along the axes (theta, phi)."""
        n = unit_vectors(theta, phi)
        outer = (n[..., :, None] * n[..., None, :]).reshape(*n.shape[:-1], 9)
        slope = np.concatenate([-2 * (n @ self.estimate.moments().mean)[..., None] * n, outer], axis=-1)
        return np.sqrt(np.maximum(np.einsum("...i,il,...l->...", slope, self._moment_covariance(), slope), 0))

    @kernels.single_threaded_blas()
    def negative(self, theta: ArrayLike, phi: ArrayLike, false_alarm: float = 0.05) -> np.ndarray:
        """Whether W is significantly negative at each point (theta, phi).

        ``false_alarm`` bounds the chance that shot noise marks any point (Bonferroni over all of
        them). Only the `quick_points` most negative ones are examined, which keeps the bound.
        """
        from scipy.special import stdtrit

        thetas, phis = paired_angles(theta, phi)
        theta, phi = real_array("theta", thetas.ravel()), real_array("phi", phis.ravel())
        values = _wigner_at(self.estimate.multipoles.values, theta, phi)
        threshold = stdtrit(self.dof, number("false_alarm", false_alarm, 1e-12, 0.5) / values.size)
        lowest = np.argsort(values)[: min(self.quick_points, int(np.sum(values < -1e-9)))]
        marked = np.zeros(values.size, bool)
        if lowest.size:
            marked[lowest] = values[lowest] < threshold * np.sqrt(self._wigner_variances(theta[lowest], phi[lowest]))
        return marked.reshape(thetas.shape)


class ClosedForm(Uncertainty):
    def __init__(self, estimate: Estimate, scatter: Scatter) -> None:
        self.estimate, self._scatter = estimate, scatter
        self.method = "closed form, from the scatter of the shots"
        weight, count = scatter.outcomes.weight, scatter.outcomes.shots.count
        self.dof = max(1.0, 0.5 * np.sum(weight**2 / count) ** 2 / np.sum(weight**4 / count**3))
        self.quick_degree = scatter.affordable_degree(_A_FEW_SECONDS)
        self.quick_points = max(4, int(_A_FEW_SECONDS / scatter.functional_cost))

    def _variances(self, k_max: int) -> np.ndarray:
        return self._scatter.variances(k_max)

    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        size, batch = self.estimate.k_max + 1, self._scatter.batch
        orders = np.arange(size)[:, None]
        out = np.empty(theta.size)
        for start in progress.track(range(0, theta.size, batch), "Errors of the Wigner function"):
            part = slice(start, start + batch)
            waves = np.exp(-1j * orders * phi[part]) * np.where(orders, 2, 1)
            functionals = np.zeros((size, *waves.shape), complex)
            for k, elements in enumerate(kernels.rotation_elements(theta[part], size - 1)):
                functionals[k, : k + 1] = np.sqrt((2 * k + 1) / (4 * np.pi)) * elements * waves[: k + 1]
            out[part] = self._scatter.functional_variances(functionals)
        return out

    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray:
        return self._scatter.functional_covariance(functionals)


class Bootstrap(Uncertainty):
    def __init__(self, estimate: Estimate, replicas: list[Estimate]) -> None:
        self.estimate, self.replicas = estimate, replicas
        self.method = f"bootstrap of {len(replicas)} resamples"
        self.dof = len(replicas) - 1
        self.quick_degree = min(estimate.k_max, 400)
        self.quick_points = max(4, int(10 * _A_FEW_SECONDS / (len(replicas) * (estimate.k_max + 1) ** 2)))

    def spread(self, figure: Callable[[Estimate], np.ndarray | float]) -> np.ndarray:
        """The standard error of any figure of the estimate."""
        return np.array([figure(replica) for replica in self.replicas]).std(axis=0, ddof=1)

    def _variances(self, k_max: int) -> np.ndarray:
        def parts(replica: Estimate) -> np.ndarray:
            values = resized(replica.multipoles.values, k_max)
            return np.array([values.real, values.imag])

        return self.spread(parts) ** 2

    def _wigner_variances(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return self.spread(lambda replica: _wigner_at(replica.multipoles.values, theta, phi)) ** 2

    def _low_covariance(self, functionals: np.ndarray) -> np.ndarray:
        values = [resized(replica.multipoles.values, len(functionals) - 1) for replica in self.replicas]
        return np.cov(np.einsum("kqn,rkq->nr", functionals.conj(), values).real)


@kernels.single_threaded_blas()
def uncertainty(
    estimate: Estimate, shots: Shots, *, estimator: Estimator | None = None, resamples: int | None = None, seed: int = 0
) -> Uncertainty:
    """The standard errors of an estimate that `reconstruct` made from ``shots``.

    Linear estimators get them in closed form, unless ``resamples`` asks for a bootstrap. Pass the
    ``estimator`` itself if it is not an installed plugin.

    >>> import spintomo as st
    >>> shots = st.simulate(st.make_state("coherent", j=2), st.make_layout("fibonacci", axes=50), 20, seed=1)
    >>> errors = uncertainty(st.reconstruct(shots, "direct"), shots)
    >>> errors.multipoles().shape, errors.wigner([0.0, 1.0], [0.0]).shape
    ((2, 5, 5), (2, 1))
    """
    estimate, shots = expect("estimate", estimate, Estimate), expect("shots", shots, Shots)
    plugin = estimator or resolve(Estimator, estimate.estimator, estimate.options)
    if isinstance(plugin, LinearEstimator) and plugin.is_linear and resamples is None:
        fit = plugin.fit(shots, estimate.noise)
        used = fit.outcomes.shots.total
        if fit.map.k_max != estimate.k_max or used != estimate.diagnostics.get("shots", used):
            raise InputError("These are not the shots that the estimate was made from. Pass the same shots.")
        return ClosedForm(estimate, Scatter(fit))
    count = int(number("resamples", plugin.resamples if resamples is None else resamples, 4, 1e5))
    require_memory(16.0 * count * (estimate.k_max + 1) ** 2, f"A bootstrap of {count}", "Ask for fewer resamples.")
    return Bootstrap(
        estimate, _replicas(plugin.refitter(estimate, shots), resample(shots, count, random_generator(seed)), count)
    )


def _replicas(refit: Callable[[Shots], Estimate], resamples: Iterator[Shots], count: int) -> list[Estimate]:
    replicas = []
    with progress.task("Bootstrap", count) as advance:
        for shots in resamples:
            start = time.perf_counter()
            fitted = refit(shots)
            replicas.append(replace(fitted, multipoles=fitted.multipoles.trimmed(1e-14), determined=None))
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
