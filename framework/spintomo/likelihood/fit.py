"""From shots to a physical estimate."""

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..limits import MAX_DEGREE, check_matrix
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from ..moments.fit import fit_moments
from ..tomography.design_matrix import determined_parts
from ..tomography.outcomes import Outcomes
from ..tomography.survey import visible_by_degree
from ..wording import counted
from .holdout import FOLDS, choose_strength
from .measurement import FLOOR, Measurement
from .observations import Observations, observe
from .reference import maximum_entropy
from .solver import Problem, Solution
from .window import Window, choose_window

_PRECISION = 1e-12  # of the objective per shot
_FEWEST_SHOTS = 10 * FOLDS


def _determined(data: Observations) -> np.ndarray | None:
    """As `Estimate.determined`, where it is cheap to find."""
    axes, size = data.axes, data.two_j + 1
    if (len(axes) + 10 * size) * size**3 > 2e9:
        return None
    mask = np.ones((2, size, size), bool)
    for k, seen in enumerate(visible_by_degree(axes.theta, axes.phi, axes.count, size - 1)):
        mask[:, k, : k + 1] = determined_parts(seen)
    return None if mask.all() else mask


def _describe(
    data: Observations, window: Window, solution: Solution, scale: float
) -> tuple[list[str], dict[str, object]]:
    notes, size = list(data.notes), data.two_j + 1
    populations = np.sum(np.abs(solution.point.factor) ** 2, axis=1)
    edge = float(populations[-(window.levels // 10 + 1) :].sum() / populations.sum())
    if window.levels < size:
        notes.append(
            f"The fit keeps {window.levels} of {size} Dicke levels, along θ = {np.degrees(window.theta):.1f}°, "
            f"φ = {np.degrees(window.phi):.1f}°; the last tenth of them holds {edge:.1g} of the state."
        )
    stray = float(data.shots.count[solution.point.probabilities < 3 * FLOOR].sum())
    if stray >= 1:
        notes.append(
            f"{counted(stray, 'shot is', 'shots are')} impossible under the fitted state, and had no say in it."
        )
    notes.append(
        f"Stopped after {counted(solution.iterations, 'iteration')}, within {solution.gap * scale:.2g} of the best "
        f"{'' if data.shots.is_counted else 'mean '}log-likelihood, penalty included: {solution.reason}."
    )
    return notes, {
        "shots": data.shots.total,
        "levels": window.levels,
        "edge_population": edge,
        "stray_shots": stray,
        "iterations": solution.iterations,
        "gap": solution.gap * scale,
        "stop_reason": solution.reason,
    }


def likelihood_estimate(
    shots: Shots,
    noise: Noise,
    *,
    j: float | None = None,
    hemisphere: str | None = None,
    strength: float | None = None,
    tolerance: float = 0.05,
    max_iterations: int = 3000,
) -> Estimate:
    """The state that maximises log-likelihood - strength x S(rho || reference).

    Without a ``strength`` it is chosen from held-out shots. ``tolerance`` is in log-likelihood.
    """
    nominal = Outcomes(shots.replace(weight=None), noise).j  # which also refuses outcomes far beyond +-j
    j = j or nominal
    check_matrix(round(2 * j), "The likelihood")
    data = observe(shots, noise, j, localised=hemisphere is not None)
    total, is_counted, notes = data.shots.total, data.shots.is_counted, []
    if strength is None and is_counted and total < _FEWEST_SHOTS:
        raise InputError(f"Holding some shots out needs {_FEWEST_SHOTS}, not {total:g}. Take more, or give a strength.")
    if strength is None and not is_counted:
        strength, notes = 0.0, ["Infinite data are not regularised."]

    with kernels.single_threaded_blas():
        moments = fit_moments(data.shots, Noise())
        window = choose_window(data, moments, hemisphere)
        measurement = Measurement(data, window)
        tried: list[tuple[float, float]] = []
        if strength == 0:
            start, log_reference = np.eye(window.levels, dtype=complex), np.zeros((window.levels, window.levels))
        else:
            reference = maximum_entropy(moments, window)
            start, log_reference = (reference.function(f(reference.weights)) for f in (np.sqrt, np.log))
            if strength is None:
                strength, tried = choose_strength(data, window, measurement, reference, max_iterations)
                notes.append(f"Held-out shots chose a regularisation of strength {strength:.3g}.")
        problem = Problem(measurement, data.shots.count / total, strength / total, log_reference)
        scale = total if is_counted else 1.0
        target = max(tolerance / (total if is_counted else 1e8), _PRECISION)
        with progress.task("Fitting") as advance:
            solution = problem.solve(
                start / np.linalg.norm(start),
                target,
                max_iterations,
                lambda gap: advance(status=f"within {gap * scale:.2g} of the optimum; stops at {target * scale:.2g}"),
            )

    vectors, singular, _ = np.linalg.svd(solution.point.factor)
    state = window.to_lab((vectors * singular)[:, singular > 1e-8 * singular[0]])
    remarks, diagnostics = _describe(data, window, solution, scale)
    determined = None if hemisphere else _determined(data)
    if hemisphere:
        remarks.append(
            f"The axes lie on {moments.plane}. The state is taken to lie wholly in the {hemisphere} hemisphere."
        )
    elif determined is not None or moments.plane is not None:
        remarks.append("The axes leave part of the state undetermined. Positivity and the regulariser fill it in.")
    diagnostics |= {"strength": strength, "held_out": [list(pair) for pair in tried], "degrees": measurement.k_max}
    return Estimate(
        Multipoles.from_state(state, min(data.two_j, MAX_DEGREE)),
        j,
        state=state,
        determined=determined,
        notes=(*notes, *remarks),
        diagnostics=diagnostics,
    )
