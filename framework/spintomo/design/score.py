"""What a layout determines, how well, and the errors to expect from it. Nothing is simulated."""

import html
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..host.contracts import Estimator
from ..host.registry import resolve
from ..limits import MAX_DEFAULT_DEGREE, MAX_MATRIX_J, check_degree
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.values import expect, twice_j
from ..prediction.counting import check_counting_noise
from ..prediction.linear import Prediction, ShotStatistics, expected_multipoles, fit_for_layout, predict_fit
from ..tomography.design_matrix import design_matrices, gram_inverse
from ..tomography.geometry import Plane, common_plane
from ..tomography.support import sphere_aliasing
from ..tomography.weights import cell_weights

_EFFORT = 3e10  # axes times k_max^3 up to which the sphere is scored by default


def half_ranges(j: float, k_max: int) -> np.ndarray:
    """gamma_k: half the range of t_k0 over m."""
    two_j = round(2 * j)
    table = kernels.outcome_table(two_j, two_j - 2 * np.unique(np.linspace(0, two_j, 4001).round().astype(int)), k_max)
    return np.ptp(table, axis=0) / 2


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """The figures of a layout through the degree ``k_max``. On a ``plane`` they concern the mirror-even part.

    determined: the degree through which the axes determine every multipole.
    conditioning: for each of those degrees, the least-squares variance over that of ideally spread axes.
    aliasing: by degree, the rms relative error of backprojection on exact data.
    error_scale: sqrt(sum_k gamma_k^2 tr G_k^-1), or None if a degree is undetermined.
    lower_bound: the least error scale that as many axes can have.
    predictions: for each linear estimator that can use the layout, if it plans its shots.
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

    def __repr__(self) -> str:
        scale = "undefined" if self.error_scale is None else f"{self.error_scale:.6g}"
        head = (
            f"Score({len(self.layout)} axes, determined through degree {self.determined} of {self.k_max}, "
            f"error scale {scale}, largest aliasing {self.aliasing.max():.2g})"
        )
        return "\n  ".join([head, *(f"{name}: {prediction}" for name, prediction in self.predictions.items())])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _on_sphere(layout: Layout, weight: np.ndarray, k_max: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """tr G_k^-1 for the determined degrees, its ideal value, and the aliasing."""
    traces = []
    with progress.task("Scoring", (k_max + 1) ** 3 / 3) as advance:
        for k, design in enumerate(design_matrices(layout.theta, layout.phi, min(k_max, (len(layout) - 1) // 2))):
            if (inverse := gram_inverse(design @ design.T, 1e-5)) is None:
                break
            traces.append(inverse.trace())
            advance(k * k)
    ideal = (2 * np.arange(k_max + 1) + 1) ** 2 / len(layout)
    return np.array(traces), ideal, sphere_aliasing(layout.theta, layout.phi, weight, k_max)


def _on_circle(phi: np.ndarray, weight: np.ndarray, k_max: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same in a plane, where each G_k is a scaled leading block of one Toeplitz matrix."""
    from scipy.linalg import solve_triangular, toeplitz
    from scipy.linalg.lapack import zpotrf

    plain, weighted = np.array([[np.sum(w * np.exp(2j * n * phi)) for n in range(k_max + 1)] for w in (1.0, weight)])
    root, failed_at = zpotrf(toeplitz(plain), lower=True)
    rank = int(
        np.argmin(
            np.append(root.diagonal()[: failed_at - 1 if failed_at else None].real > 1e-4 * np.sqrt(phi.size), False)
        )
    )
    diagonals = np.cumsum(np.abs(solve_triangular(root[:rank, :rank], np.eye(rank), lower=True)) ** 2, axis=0)
    leakage = np.abs(np.concatenate([weighted[:0:-1], [0], weighted[1:]])) ** 2
    traces, ideal, aliasing = np.zeros(rank), np.zeros(k_max + 1), np.zeros(k_max + 1)
    for k, row in enumerate(kernels.equator_elements(k_max)):
        squares = row[np.abs(np.arange(-k, k + 1, 2))] ** 2
        ideal[k] = np.sum(1 / squares) / phi.size
        aliasing[k] = np.sqrt(np.mean(np.convolve(leakage[k_max - k : k_max + k + 1], squares, "valid") / squares))
        if k < rank:
            traces[k] = diagonals[k, : k + 1] @ (1 / squares)
    return traces[: np.argmin(np.append(traces < 1e8 * ideal[:rank], False))], ideal, aliasing


def hemisphere_of(plane: Plane, direction: np.ndarray) -> str:
    """The name of the side of the plane to which ``direction`` points."""
    normal = plane.frame[2] * np.sign(plane.frame[2] @ direction)
    index = int(np.argmax(np.abs(normal)))
    return (
        ("north" if normal[2] > 0 else "south") if index == 2 else f"{'+' if normal[index] > 0 else '-'}{'xy'[index]}"
    )


def _predictions(
    layout: Layout, plane: Plane | None, j: float, k_max: int, truth: Multipoles | None, noise: Noise, inverts: bool
) -> dict[str, Prediction]:
    name, options = "fbp-plane" if plane else "fbp", dict[str, Any](k_max=k_max)
    if plane and truth is not None and abs(plane.frame[2] @ (mean := truth.resized(2).moments(j).mean)) > j / 2:
        options["hemisphere"] = hemisphere_of(plane, mean)
    estimators = {name: (name, options | {"damping": "none"})}
    if noise.sigma_n or noise.moves_axes:
        estimators = {f"{name}, undamped": estimators[name], name: (name, options)}
    if inverts:
        estimators["direct"] = ("direct", {"k_max": k_max})
    found, statistics = {}, {}
    for label, (name, options) in estimators.items():
        with suppress(InputError):
            fit = fit_for_layout(resolve(Estimator, name, options), layout, j, noise)
            if fit.outcomes.damped not in statistics:
                statistics[fit.outcomes.damped] = ShotStatistics(truth, j, noise, k_max, fit.outcomes.damped)
            found[label] = predict_fit(fit, statistics[fit.outcomes.damped])
    return found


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
    """Score a layout for a spin j, by default through the highest degree that as many axes can determine.

    With ``shots`` in total, or a layout that plans its own, it predicts each linear estimator's errors
    for the expected ``state`` (maximally mixed by default) under the ``noise``.

    >>> import spintomo as st
    >>> score = score_layout(st.make_layout("gauss-legendre", degree=4), j=2, shots=2300)
    >>> score.determined, bool(score.aliasing.max() < 1e-12), sorted(score.predictions)
    (4, True, ['direct', 'fbp'])
    """
    layout = expect("layout", layout, Layout)
    two_j = twice_j(j)
    noise = expect("noise", noise or Noise(), Noise)
    if j <= MAX_MATRIX_J:
        check_counting_noise(two_j, noise.sigma_n)
    if shots is not None:
        layout = Layout(layout.theta, layout.phi, layout.weight, layout.allocate(total=shots))
    elif layout.shots is None and (state is not None or noise != Noise()):
        raise InputError("A state and a noise matter only for predicted errors, which need the shots. Give shots.")
    if layout.shots is not None and not layout.shots.all():
        used = layout.shots > 0
        layout = Layout(*(None if c is None else c[used] for c in vars(layout).values()))  # type: ignore[arg-type]
    vectors, axes = layout.vectors, len(layout)
    plane = common_plane(vectors)
    reach = min(axes - 1, MAX_DEFAULT_DEGREE) if plane else min((axes - 1) // 2, int((_EFFORT / axes) ** (1 / 3)))
    k_max = min(two_j, max(1, reach) if k_max is None else check_degree(k_max))
    counts = np.ones(axes) if layout.shots is None else layout.shots
    weight = cell_weights(vectors, counts) if layout.weight is None else layout.weight / layout.weight.sum()
    traces, ideal, aliasing = (
        _on_circle(plane.azimuths(vectors), weight, k_max) if plane else _on_sphere(layout, weight, k_max)
    )
    gamma_squared, complete = half_ranges(j, k_max) ** 2, traces.size > k_max
    predictions = {}
    if layout.shots is not None and j <= MAX_MATRIX_J:
        inverts = complete and plane is None and axes * k_max**3 <= _EFFORT
        predictions = _predictions(layout, plane, j, k_max, expected_multipoles(state, j), noise, inverts)
    scale = float(np.sqrt(gamma_squared @ traces)) if complete else None
    bound = float(np.sqrt(gamma_squared @ ideal))
    return Score(
        layout, k_max, plane, traces.size - 1, traces / ideal[: traces.size], aliasing, scale, bound, predictions
    )
