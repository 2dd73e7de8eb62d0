"""What a layout determines, how well, and the errors to expect from it. Nothing is simulated."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spintomo import kernels
from spintomo.host.contracts import Estimator, LinearEstimator
from spintomo.host.registry import current
from spintomo.host.roles import ScoredLayout, SuitsSomeLayouts
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import expect, twice_j
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError, describe
from spintomo.support.limits import MAX_DEFAULT_DEGREE, MAX_MATRIX_J, check_degree
from spintomo.support.tables import PrintsAsTable, Rows, data_frame
from spintomo.support.wording import counted
from spintomo.tomography.correlations import determined_correlations, fewest_axes
from spintomo.tomography.design_matrix import design_matrices
from spintomo.tomography.determination import INVERTIBLE, USABLE, Determination, gram_inverse
from spintomo.tomography.geometry import Plane, common_plane, merge_on_sphere
from spintomo.tomography.least_squares_map import LeastSquaresMap
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.support import circle_degree, sphere_aliasing
from spintomo.tomography.weights import cell_weights

from . import noise_terms
from .prediction.linear import Prediction, ShotStatistics, expected_multipoles, fit_for_layout, predict_fit

if TYPE_CHECKING:
    from pandas import DataFrame

_SAMPLED_OUTCOMES = 4001  # values of m at which the range of t_k0 is taken; all of them up to j = 2000
_LEAST_PIVOT = 1e-4  # of the first one, in a plane; a smaller one means that the axes have run out
_WORST_CONDITIONING = 1e8  # a degree with this many times the ideal variance is lost to rounding
IN_WORDS = {True: "yes", False: "no", None: "untested"}


def half_ranges(j: float, k_max: int) -> np.ndarray:
    """gamma_k: half the range of t_k0 over m."""
    two_j = round(2 * j)
    levels = np.unique(np.linspace(0, two_j, _SAMPLED_OUTCOMES).round().astype(int))
    table = kernels.outcome_table(two_j, two_j - 2 * levels, k_max)
    return np.ptp(table, axis=0) / 2


@dataclass(frozen=True, eq=False, repr=False)
class Score(PrintsAsTable):
    """A Score says how well a layout determines a state through the degree ``k_max``.

    For axes in a ``plane``, it concerns only the part of the state that is even under mirroring in that plane.

    determined: the degree through which the axes determine every multipole, as `reconstruct` will find it.
    conditioning: for each degree that can be inverted, the least-squares variance over that of ideally spread axes.
    aliasing: by degree, the rms relative error of backprojection on exact data.
    error_scale: sqrt(sum_k gamma_k^2 tr G_k^-1), or None if a degree cannot be inverted.
    lower_bound: the least error scale that as many axes can have.
    predictions: for each linear estimator that can use the layout, if it plans its shots.
    inversion: the label among them of the one that inverts exactly, if there is one.
    """

    layout: Layout
    k_max: int
    plane: Plane | None
    determined: int
    conditioning: np.ndarray
    aliasing: np.ndarray
    error_scale: float | None
    lower_bound: float
    predictions: dict[str, Prediction]
    inversion: str | None = None
    _atoms: int = 1

    @cached_property
    def determines_every_block(self) -> bool | None:
        """This is True if the axes determine any permutation-invariant state; None if that is too costly to test."""
        if len(self.layout) < fewest_axes(self._atoms) or self.plane:
            return False
        distinct_axes, _ = merge_on_sphere(self.layout.vectors)
        with kernels.single_threaded_blas():
            return determined_correlations(distinct_axes, self._atoms).complete

    def _answer(self) -> list[str]:
        return [determined_in_words(self)]

    def _table(self) -> tuple[Rows, list[str]]:
        rows = [
            ["quantity", "value"],
            ["axes", str(len(self.layout))],
            ["determined through degree", f"{self.determined} of {self.k_max}"],
            ["determines every block", IN_WORDS[self.determines_every_block]],
            ["error scale", "undefined" if self.error_scale is None else f"{self.error_scale:.6g}"],
            ["largest aliasing", f"{self.aliasing.max():.2g}"],
            *([name, str(prediction)] for name, prediction in self.predictions.items()),
        ]
        return rows, []

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame with the aliasing and the conditioning of each degree."""
        records = zip_longest(range(self.k_max + 1), self.aliasing, self.conditioning)
        return data_frame([dict(zip(("k", "aliasing", "conditioning"), row)) for row in records], index="k")


def determined_in_words(score: Score) -> str:
    axes = counted(len(score.layout), "axis determines", "axes determine")
    part = "the mirror-even multipoles" if score.plane else "every multipole"
    return f"The {axes} {part} through degree {score.determined}; the spin has {score._atoms} degrees."


class _ByDegree(NamedTuple):
    """What the axes alone decide."""

    traces: np.ndarray  # tr G_k^-1, for the degrees that can be inverted
    ideal: np.ndarray  # the same for ideally spread axes, through k_max
    aliasing: np.ndarray
    surely_determined: int  # the degree through which no further test is needed


def _count_until_false(conditions: np.ndarray) -> int:
    """How many entries hold before the first that does not."""
    failures = np.flatnonzero(~conditions)
    return int(failures[0]) if failures.size else conditions.size


def _on_sphere(layout: Layout, weight: np.ndarray, k_max: int) -> _ByDegree:
    highest_possible = min(k_max, (len(layout) - 1) // 2)
    unevenness = 1.0 if layout.shots is None else layout.shots.max() / layout.shots.min()
    traces = []
    worst_ratios = []  # bounds on the ratio of the eigenvalues of G_k, with the shots as weights
    with progress.task("Scoring", (k_max + 1) ** 3 / 3) as advance:
        for k, design in enumerate(design_matrices(layout.theta, layout.phi, highest_possible)):
            gram = design @ design.T
            inverse = gram_inverse(gram, INVERTIBLE)
            if inverse is None:
                break
            traces.append(inverse.trace())
            worst_ratios.append(unevenness * np.linalg.norm(gram) * np.linalg.norm(inverse))
            advance(k * k)
    ideal = (2 * np.arange(k_max + 1) + 1) ** 2 / len(layout)
    aliasing = sphere_aliasing(layout.theta, layout.phi, weight, k_max)
    return _ByDegree(np.array(traces), ideal, aliasing, _count_until_false(np.array(worst_ratios) < USABLE**-2) - 1)


def _circular_moments(phi: np.ndarray, weight: np.ndarray | float, k_max: int) -> np.ndarray:
    """The sums of weight exp(2 i n phi) over the axes, for n = 0 ... k_max."""
    return np.array([np.sum(weight * np.exp(2j * n * phi)) for n in range(k_max + 1)])


def _inverse_diagonals(phi: np.ndarray, k_max: int) -> np.ndarray:
    """Row k holds the diagonal of the inverse of the leading block of size k + 1 of the moments' Toeplitz matrix.

    One Cholesky factor serves all blocks. The rows end where the blocks become singular.
    """
    from scipy.linalg import solve_triangular, toeplitz
    from scipy.linalg.lapack import zpotrf

    root, failed_at = zpotrf(toeplitz(_circular_moments(phi, 1.0, k_max)), lower=True)
    pivots = root.diagonal().real
    if failed_at:  # LAPACK counts from one
        pivots = pivots[: failed_at - 1]
    rank = _count_until_false(pivots > _LEAST_PIVOT * np.sqrt(phi.size))
    inverse_root = solve_triangular(root[:rank, :rank], np.eye(rank), lower=True)
    return np.cumsum(np.abs(inverse_root) ** 2, axis=0)


def _on_circle(phi: np.ndarray, weight: np.ndarray, k_max: int) -> _ByDegree:
    """In a plane each G_k is a scaled leading block of one Toeplitz matrix."""
    diagonals = _inverse_diagonals(phi, k_max)
    rank = len(diagonals)
    # The power that leaks between orders 2n apart, for n = -k_max ... k_max.
    moments = _circular_moments(phi, weight, k_max)
    leakage = np.abs(np.concatenate([moments[:0:-1], [0], moments[1:]])) ** 2

    traces = np.zeros(rank)
    ideal = np.zeros(k_max + 1)
    aliasing = np.zeros(k_max + 1)
    for k, elements in enumerate(kernels.equator_elements(k_max)):
        orders = np.arange(-k, k + 1, 2)
        squares = elements[np.abs(orders)] ** 2
        ideal[k] = np.sum(1 / squares) / phi.size
        leaked = np.convolve(leakage[k_max - k : k_max + k + 1], squares, "valid")
        aliasing[k] = np.sqrt(np.mean(leaked / squares))
        if k < rank:
            traces[k] = diagonals[k, : k + 1] @ (1 / squares)
    invertible = _count_until_false(traces < _WORST_CONDITIONING * ideal[:rank])
    return _ByDegree(traces[:invertible], ideal, aliasing, surely_determined=circle_degree(phi)[0])


def _determined_degree(layout: Layout, plane: Plane | None, invertible: int, surely: int) -> int:
    """Of the degrees that can be inverted, those that `Determination` calls determined."""
    count = np.ones(len(layout)) if layout.shots is None else layout.shots
    tested = min(invertible, budgets.highest_surveyed_degree(len(layout)))
    if plane is None:
        determination = Determination(layout.theta, layout.phi, count)
    else:
        determination = Determination.on_the_equator(plane.azimuths(layout.vectors), count)
    complete = determination.complete_degree(tested, in_plane=plane is not None, known=surely)
    return invertible if complete == tested else complete


def hemisphere_of(plane: Plane, direction: np.ndarray) -> str:
    """The name of the side of the plane to which ``direction`` points."""
    normal = plane.frame[2] * np.sign(plane.frame[2] @ direction)
    nearest_axis = int(np.argmax(np.abs(normal)))
    names = ("+x", "+y", "north") if normal[nearest_axis] > 0 else ("-x", "-y", "south")
    return names[nearest_axis]


def _hemisphere_of_the_state(plane: Plane | None, truth: Multipoles | None, j: float) -> str | None:
    if plane is None or truth is None:
        return None
    mean_spin = truth.resized(2).moments(j).mean
    lies_on_one_side = abs(plane.frame[2] @ mean_spin) > j / 2
    return hemisphere_of(plane, mean_spin) if lies_on_one_side else None


def _linear_fits(scored: ScoredLayout, layout: Layout, j: float, noise: Noise) -> dict[str, LinearFit]:
    """By label, the fit of each linear estimator that can use the layout."""
    fits = {}
    for name, entry in current().entries(Estimator.kind).items():
        plugin = entry.plugin
        if not issubclass(plugin, LinearEstimator):
            continue
        options_by_label = plugin.options_to_score(scored) if issubclass(plugin, SuitsSomeLayouts) else {name: {}}
        for label, options in options_by_label.items():
            try:
                fits[label] = fit_for_layout(plugin(**options), layout, j, noise)
            except InputError:  # this estimator cannot use the layout
                continue
            except Exception as error:  # one faulty plugin must not cost the score
                logging.getLogger("spintomo").warning(f"The {plugin.subject()} is not scored. {describe(error)}")
    return fits


def _predictions(fits: dict[str, LinearFit], truth: Multipoles | None, j: float, noise: Noise) -> dict[str, Prediction]:
    """With the exact inversions last."""
    statistics_for = cache(partial(ShotStatistics, truth, j, noise))  # they are costly, and many fits share them
    predictions = {}
    for label, fit in sorted(fits.items(), key=lambda item: _inverts_exactly(item[1])):
        with suppress(InputError):  # the axes turn out to be too few for it
            predictions[label] = predict_fit(fit, statistics_for(fit.map.k_max, fit.outcomes.damped))
    return predictions


def _inverts_exactly(fit: LinearFit) -> bool:
    return isinstance(fit.map, LeastSquaresMap) and not fit.map.partial


def _without_empty_axes(layout: Layout) -> Layout:
    if layout.shots is None or layout.shots.all():
        return layout
    used = layout.shots > 0
    weight = None if layout.weight is None else layout.weight[used]
    return Layout(layout.theta[used], layout.phi[used], weight, layout.shots[used])


def _default_degree(axes: int, plane: Plane | None) -> int:
    """The highest that as many axes can determine, and that is affordable."""
    if plane:
        return max(1, min(axes - 1, MAX_DEFAULT_DEGREE))
    return max(1, min((axes - 1) // 2, budgets.highest_scored_degree(axes)))


def _backprojection_weights(layout: Layout) -> np.ndarray:
    if layout.weight is not None:
        return layout.weight / layout.weight.sum()
    counts = np.ones(len(layout)) if layout.shots is None else layout.shots
    return cell_weights(layout.vectors, counts)


@kernels.single_threaded_blas()
def score_layout(
    layout: Layout,
    j: float,
    *,
    k_max: int | None = None,
    shots: int | None = None,
    state: Any = None,
    noise: Noise | None = None,
) -> Score:
    """Return a `Score` of what a layout determines, and of the errors to expect from it.

    layout, j: the axes, and the spin.
    k_max: the highest degree to judge; by default the highest that so many axes can determine.
    shots: the total. With it, or with a layout that plans its own, each linear estimator's errors are predicted.
    state, noise: those for the predictions; by default the maximally mixed state and no noise.

    >>> import spintomo as st
    >>> score = score_layout(st.make_layout("gauss-legendre", degree=4), j=2, shots=2300)
    >>> score.determined, bool(score.aliasing.max() < 1e-12), sorted(score.predictions)
    (4, True, ['direct', 'fbp'])
    """
    layout = expect("layout", layout, Layout)
    two_j = twice_j(j)
    noise = expect("noise", noise or Noise(), Noise)
    if j <= MAX_MATRIX_J:
        noise_terms.check_predictable(noise, two_j)
    layout = _without_empty_axes(layout)
    if shots is not None:
        layout = Layout(layout.theta, layout.phi, layout.weight, layout.allocate(total=shots))
    elif layout.shots is None and (state is not None or not noise_terms.is_noiseless(noise)):
        raise InputError("A state and a noise matter only for predicted errors, which need the shots. Give shots.")
    plane = common_plane(layout.vectors)
    wanted_degree = _default_degree(len(layout), plane) if k_max is None else check_degree(k_max)
    k_max = min(two_j, wanted_degree)

    weight = _backprojection_weights(layout)
    if plane:
        traces, ideal, aliasing, surely = _on_circle(plane.azimuths(layout.vectors), weight, k_max)
    else:
        traces, ideal, aliasing, surely = _on_sphere(layout, weight, k_max)
    complete = traces.size == k_max + 1

    predictions = {}
    inversions = []
    if layout.shots is not None and j <= MAX_MATRIX_J:
        truth = expected_multipoles(state, j)
        scored = ScoredLayout(
            axes=len(layout),
            plane=plane,
            k_max=k_max,
            is_invertible=complete,
            is_blurred=noise_terms.blurs_estimates(noise),
            hemisphere=_hemisphere_of_the_state(plane, truth, j),
        )
        fits = _linear_fits(scored, layout, j, noise)
        predictions = _predictions(fits, truth, j, noise)
        inversions = [label for label in predictions if _inverts_exactly(fits[label])]
    gamma_squared = half_ranges(j, k_max) ** 2
    return Score(
        layout=layout,
        k_max=k_max,
        plane=plane,
        determined=_determined_degree(layout, plane, traces.size - 1, surely),
        conditioning=traces / ideal[: traces.size],
        aliasing=aliasing,
        error_scale=float(np.sqrt(gamma_squared @ traces)) if complete else None,
        lower_bound=float(np.sqrt(gamma_squared @ ideal)),
        predictions=predictions,
        inversion=next(iter(inversions), None),
        _atoms=two_j,
    )
