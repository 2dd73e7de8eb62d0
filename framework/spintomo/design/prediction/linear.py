"""The bias and variance of a linear estimator on a layout, in closed form and with no simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.host.contracts import Estimator, LinearEstimator
from spintomo.host.registry import resolve
from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.responses import atom_response
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles, degree_sums, resized
from spintomo.model.values import check_spin, expect, twice_j
from spintomo.support.errors import InputError
from spintomo.tomography.axes import Axes
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.plane_map import PlaneMap
from spintomo.tomography.sampling import project_on

from .counting import CONSUMER, check_counting_noise, miscounted_outcomes

_NEGLIGIBLE_POWER = 1e-20


class ShotStatistics:
    """The mean and variance of one shot's t_k0 along any axis, for one state and noise.

    Both are linear in the projections s_l of the state on the axis: ``s @ first`` is the mean and
    ``s @ second`` the mean square. The atom number is taken as fixed.
    """

    def __init__(self, truth: Multipoles | None, j: float, noise: Noise, k_max: int, damped: bool) -> None:
        self.two_j = twice_j(j)
        self.noise = noise
        self.k_max = k_max
        self.damped = damped
        self.chain = Chain.of(noise)
        require(self.chain.axis, "response", CONSUMER)
        maximally_mixed = Multipoles([[(self.two_j + 1) ** -0.5]])
        self.truth = maximally_mixed if truth is None else truth
        reach = min(self.truth.trimmed(_NEGLIGIBLE_POWER).k_max, self.two_j)
        self.values = resized(self.truth.values, reach)

        # [m, l]: takes the projections to the distribution of m as it reaches the counters
        self._basis = kernels.outcome_table(self.two_j, np.arange(self.two_j, -self.two_j - 1, -2), reach)
        on_each_atom = atom_response(self.chain.atoms, self.two_j, CONSUMER)
        if on_each_atom is not None:
            self._basis = on_each_atom @ self._basis
        self.first, self.second = np.zeros((2, reach + 1, k_max + 1))
        for chances, table in miscounted_outcomes(self.two_j, noise, k_max, damped):
            moved = kernels.matrix_product(self._basis.T, chances)
            self.first += kernels.matrix_product(moved, table)
            self.second += kernels.matrix_product(moved, table**2)

    def projections(self, axes: Axes) -> np.ndarray:
        """s[axis, l], averaged over the scatter of the axes."""
        if self.chain.atoms and np.any(np.less(axes.sign, 0)):
            reason = "the layout holds an axis and its opposite"
            raise cannot_honour(CONSUMER, self.chain.atoms[0], reason, "List each axis once, or run a scenario.")
        sigma_omega = np.sqrt(axes.total(np.square(axes.sigma_omega)) / axes.count).round(12)
        return project_on(self.values, TrueAxes(axes.theta, axes.phi, self.two_j, axes.sigma_phi, sigma_omega))

    def pooled_covariance(self, projections: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """sum_a weights[a] Cov_a(t_k, t_k')."""
        mixture = self._basis @ (weights @ projections)
        means = projections @ self.first
        covariance = -kernels.matrix_product(means.T * weights, means)
        for chances, table in miscounted_outcomes(self.two_j, self.noise, self.k_max, self.damped):
            covariance += kernels.matrix_product(table.T * (mixture @ chances), table)
        return covariance


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """A Prediction holds the mean result of a linear estimator, and its squared errors by degree (summed over q).

    ``bias`` holds blur and aliasing, and anything undetermined. ``cut_off`` is the truth's power
    above the estimator's degree, and ``power`` its whole power. ``shots`` is the layout's total.
    """

    mean: Multipoles
    bias: np.ndarray
    variance: np.ndarray
    cut_off: float
    power: float
    shots: int

    def __repr__(self) -> str:
        return f"Prediction(error {self.error:.4g}, of which bias {self.floor:.4g}, k_max = {self.mean.k_max})"

    @property
    def floor(self) -> float:
        """This is the relative error of the Wigner function that remains with infinitely many shots."""
        return float(np.sqrt((self.bias.sum() + self.cut_off) / self.power))

    @property
    def error(self) -> float:
        """This is the rms error of the Wigner function, relative to the norm of the true one."""
        return float(np.sqrt(self.floor**2 + self.variance.sum() / self.power))

    def shots_for(self, error: float) -> int:
        """Return the total number of shots, in the layout's proportions, that reaches the relative ``error``."""
        if not error > self.floor:
            raise InputError(
                f"No number of shots reaches an error of {error:g}: blur, aliasing and the cut at k_max = "
                f"{self.mean.k_max} leave {self.floor:.3g}. Ask for more than that, or use more axes or less noise."
            )
        return int(np.ceil(self.shots * self.variance.sum() / self.power / (error**2 - self.floor**2)))


def _completion_variance(plane: PlaneMap, covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What the odd multipoles of a completed hemisphere inherit, as [k, q]."""
    out = np.zeros((plane.k_max + 1, plane.k_max + 1))
    damping = np.abs(plane.waves(plane.k_max)) ** 2 @ weights / weights.sum()
    for q in range(plane.k_max):
        mixing = kernels.overlap_block(plane.k_max, q) * plane.filter[q::2, q]
        out[q + 1 :: 2, q] = damping[q] * np.sum(
            kernels.matrix_product(mixing, covariance[q::2, q::2]) * mixing, axis=1
        )
    return out


def expected_multipoles(state: Any, j: float) -> Multipoles | None:
    """The multipoles of a state that must have the spin j; None and `Multipoles` pass through."""
    if state is None or isinstance(state, Multipoles):
        return state
    multipoles = Multipoles.from_state(state)
    check_spin(multipoles.k_max, j)
    return multipoles


def fit_for_layout(estimator: Estimator, layout: Layout, j: float, noise: Noise) -> LinearFit:
    """The estimator's map for the planned shots. It does not depend on their outcomes."""
    if not (isinstance(estimator, LinearEstimator) and estimator.is_linear):
        raise InputError(f"The {estimator.subject()} is not linear, so its errors need a simulation. Run a scenario.")
    counts = layout.allocate()
    weight = None if layout.weight is None else layout.weight / np.maximum(counts, 1)
    return estimator.fit(Shots(layout.theta, layout.phi, j, j, counts, weight), noise)


def predict_fit(fit: LinearFit, statistics: ShotStatistics) -> Prediction:
    axes = fit.outcomes.axes
    weight = fit.outcomes.axis_weights
    projections = statistics.projections(axes)
    means = projections @ statistics.first
    mean = Multipoles(fit.map.finish(fit.map.apply(lambda part: weight[part, None] * means[part])))

    squared_weights = np.bincount(axes.of_row, fit.outcomes.weight**2 / fit.outcomes.shots.count)
    variance_of_one_shot = np.maximum(projections @ statistics.second - means**2, 0)
    variance = fit.map.variances(squared_weights[:, None] * variance_of_one_shot).sum(axis=0)
    if isinstance(fit.map, PlaneMap) and fit.map.side:
        covariance = statistics.pooled_covariance(projections, squared_weights)
        variance += _completion_variance(fit.map, covariance, squared_weights)

    truth = statistics.truth
    within = truth.resized(fit.map.k_max)
    bias = degree_sums(np.abs(mean.values - within.values) ** 2)
    cut_off = max(truth.norm() ** 2 - within.norm() ** 2, 0.0)
    return Prediction(mean, bias, degree_sums(variance), cut_off, truth.norm() ** 2, round(axes.count.sum()))


@kernels.single_threaded_blas()
def predict(
    layout: Layout,
    estimator: str | Estimator,
    j: float,
    *,
    state: Any = None,
    noise: Noise | None = None,
    **options: Any,
) -> Prediction:
    """Return a `Prediction` of the errors of a linear estimator, in closed form.

    layout: the axes, with the planned ``shots`` on each.
    estimator, options: the name or an instance of the estimator, and its options.
    j: the spin. The atom number is taken as fixed.
    state: the expected state or its `Multipoles`; by default the maximally mixed state.
    noise: the expected noise. It enters exactly, and an effect that cannot is refused by name.

    >>> import spintomo as st
    >>> axes = st.make_layout("fibonacci", axes=100)
    >>> layout = st.Layout(axes.theta, axes.phi, axes.weight, shots=10)
    >>> predict(layout, "fbp", j=2, k_max=2).variance.round(4)
    array([0.    , 0.0018, 0.005 ])
    """
    layout = expect("layout", layout, Layout)
    noise = expect("noise", noise or Noise(), Noise)
    check_counting_noise(twice_j(j), noise.sigma_n)
    fit = fit_for_layout(resolve(Estimator, estimator, options), layout, j, noise)
    return predict_fit(fit, ShotStatistics(expected_multipoles(state, j), j, noise, fit.map.k_max, fit.outcomes.damped))
