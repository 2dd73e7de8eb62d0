"""From shots to a physical estimate."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from spintomo import kernels
from spintomo.model.estimate import Estimate, Hemisphere
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles, held_degree, is_too_fine
from spintomo.moments.fit import MomentFit, fit_moments
from spintomo.moments.premises import ONE_SPIN
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.limits import DENSE_J
from spintomo.support.wording import counted, listed
from spintomo.tomography.contrast import warning_of_lost_contrast
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.determination import Determination
from spintomo.tomography.outcomes import Outcomes

from .holdout import FOLDS, choose_strength
from .local_measurement import LocalMeasurement, cost_in_rings, observed_sights
from .losses import with_losses_on_the_counts
from .measurement import FLOOR, AnyMeasurement, Measurement
from .observations import CONSUMER, Observations, observe
from .reference import maximum_entropy
from .solver import Problem, Solution
from .window import Window, choose_window

_PRECISION = 1e-12  # of the objective per shot
_FEWEST_SHOTS = 10 * FOLDS
_SHOTS_OF_INFINITE_DATA = 1e8  # infinite data are fitted as closely as so many shots would be
_NEGLIGIBLE_AMPLITUDE = 1e-8  # relative to the largest; its square is lost to rounding
_SMALLEST_LOCAL_TWO_J = 400  # below it the multipoles are as quick
_IMPOSSIBLE = 3 * FLOOR  # a probability that owes much to the floor under all of them


@dataclass(frozen=True, eq=False)
class _Regulariser:
    """``start`` is the factor of the reference state, from which the solver sets out.

    ``tried`` pairs each strength that held-out shots judged with its score.
    """

    strength: float
    start: np.ndarray
    log_reference: np.ndarray
    tried: list[tuple[float, float]] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    multipliers: np.ndarray | None = None


def _has_an_exact_local_form(data: Observations, window: Window) -> bool:
    columns = data.shots.to_dict()
    is_gaussian = data.atom_response is None and data.count_response is None
    scatters_about_the_state = not columns["sigma_omega"].any() and (window.theta == 0 or not data.axes.sigma_phi.any())
    hides_the_lattice = data.seen_sigma.min() >= 1 or not data.seen_sigma.any()
    return is_gaussian and scatters_about_the_state and hides_the_lattice


def _measurement(data: Observations, window: Window) -> AnyMeasurement:
    """Through multipoles every effect is exact, but the cost grows with j."""
    if data.two_j > 2 * DENSE_J:
        return LocalMeasurement(observed_sights(data, window), window)
    if data.two_j >= _SMALLEST_LOCAL_TWO_J and _has_an_exact_local_form(data, window):
        sights = observed_sights(data, window)
        if cost_in_rings(sights, window) == 1:
            return LocalMeasurement(sights, window)
    return Measurement(data, window)


def _notes_on_the_size(state: Mixture, noise: Noise) -> list[str]:
    notes = []
    approximated = [repr(effect.name) for effect in noise.effects if effect.stage in ("atoms", "counts")]
    if state.two_j > 2 * DENSE_J and approximated:
        notes.append(f"At this size the fit allows for {listed(approximated)} by the mean and the variance alone.")
    if is_too_fine(state):
        notes.append(
            "The state's features are too small for a multipole expansion, so the multipoles stop at degree "
            f"{held_degree(state)}. Its Wigner function is estimate.wigner."
        )
    return notes


def _no_regulariser(levels: int, notes: tuple[str, ...] = ()) -> _Regulariser:
    return _Regulariser(0.0, np.eye(levels, dtype=complex), np.zeros((levels, levels)), notes=notes)


def _regulariser(
    data: Observations,
    moments: MomentFit,
    window: Window,
    measurement: AnyMeasurement,
    strength: float | None,
    max_iterations: int,
    near: Estimate | None,
) -> _Regulariser:
    """Of the given strength, or else of the one that held-out shots choose."""
    if strength is None and not data.shots.is_counted:
        return _no_regulariser(window.levels, notes=("Infinite data are not regularised.",))
    if strength == 0:
        return _no_regulariser(window.levels)
    multipliers = None if near is None else near.diagnostics.get("multipliers")
    reference = maximum_entropy(moments, window, None if multipliers is None else np.array(multipliers))
    start = reference.function(np.sqrt(reference.weights))
    log_reference = reference.function(np.log(reference.weights))
    if strength is not None:
        return _Regulariser(strength, start, log_reference, multipliers=reference.multipliers)
    strength, tried = choose_strength(data, window, measurement, reference, max_iterations)
    note = f"Cross-validation chose a regularisation of strength {strength:.3g}."
    return _Regulariser(strength, start, log_reference, tried, (note,), reference.multipliers)


def _in_log_likelihood(gap_per_shot: float, shots: Shots) -> float:
    """For infinite data it stays the mean over the shots."""
    return gap_per_shot * shots.total if shots.is_counted else gap_per_shot


def _solve(
    shots: Shots, measurement: AnyMeasurement, regulariser: _Regulariser, tolerance: float, max_iterations: int
) -> Solution:
    frequencies = shots.count / shots.total
    problem = Problem(measurement, frequencies, regulariser.strength / shots.total, regulariser.log_reference)
    number_of_shots = shots.total if shots.is_counted else _SHOTS_OF_INFINITE_DATA
    target = max(tolerance / number_of_shots, _PRECISION)
    start = regulariser.start / np.linalg.norm(regulariser.start)
    goal = f"stops at {_in_log_likelihood(target, shots):.2g}"
    with progress.task("Fitting") as advance:

        def show(gap: float) -> None:
            advance(status=f"within {_in_log_likelihood(gap, shots):.2g} of the optimum; {goal}")

        return problem.solve(start, target, max_iterations, show)


def _fitted_state(solution: Solution, window: Window) -> Mixture:
    """In the lab frame, and without the components that have no weight."""
    vectors, amplitudes, _ = np.linalg.svd(solution.point.factor)
    has_weight = amplitudes > _NEGLIGIBLE_AMPLITUDE * amplitudes[0]
    return window.to_lab((vectors * amplitudes)[:, has_weight])


def _determined(data: Observations) -> np.ndarray | None:
    """As `Estimate.determined`, where it is cheap to find."""
    if not budgets.can_mark_determined_multipoles(len(data.axes), data.two_j):
        return None
    return Determination.of(data.axes).mask(data.two_j)


def _edge_population(solution: Solution, window: Window) -> float:
    """The share of the state in the last tenth of the window's levels."""
    populations = np.sum(np.abs(solution.point.factor) ** 2, axis=1)
    edge_levels = window.levels // 10 + 1
    return float(populations[-edge_levels:].sum() / populations.sum())


def _describe(data: Observations, window: Window, solution: Solution) -> tuple[list[str], dict[str, object]]:
    """Notes and diagnostics on the window, on shots that do not fit, and on why the solver stopped."""
    notes = list(data.notes)
    size = data.two_j + 1
    edge = _edge_population(solution, window)
    if window.levels < size:
        notes.append(
            f"The fit keeps {window.levels} of {size} Dicke levels, along θ = {np.degrees(window.theta):.1f}°, "
            f"φ = {np.degrees(window.phi):.1f}°; the last tenth of them holds {edge:.1g} of the state."
        )
    stray = float(data.shots.count[solution.point.probabilities < _IMPOSSIBLE].sum())
    if stray >= 1:
        notes.append(
            f"{counted(stray, 'shot is', 'shots are')} impossible under the fitted state, and did not influence the "
            "fit."
        )
    gap = _in_log_likelihood(solution.gap, data.shots)
    objective = "log-likelihood" if data.shots.is_counted else "mean log-likelihood"
    notes.append(
        f"Stopped after {counted(solution.iterations, 'iteration')}, within {gap:.2g} of the best "
        f"{objective}, penalty included: {solution.reason}."
    )
    return notes, {
        "shots": data.shots.total,
        "levels": window.levels,
        "edge_population": edge,
        "stray_shots": stray,
        "iterations": solution.iterations,
        "gap": gap,
        "stop_reason": solution.reason,
    }


def _notes_on_the_axes(moments: MomentFit, hemisphere: str | None, determined: np.ndarray | None) -> list[str]:
    on_the_contrast = [] if moments.plane is None else warning_of_lost_contrast(moments.axes, moments.plane)
    if hemisphere:
        side = f"The axes lie on {moments.plane}. The state is taken to lie wholly in the {hemisphere} hemisphere."
        return [side, *on_the_contrast]
    if determined is not None or moments.plane is not None:
        return [
            "The axes leave part of the state undetermined. Positivity and the regulariser fill it in.",
            *on_the_contrast,
        ]
    return []


def _nominal_j(shots: Shots, noise: Noise) -> float:
    """The spin nearest to the mean of the corrected counts."""
    if not any(effect.stage == "counts" for effect in noise.effects):
        return Outcomes(shots.replace(weight=None), noise).j  # which also refuses outcomes far beyond +-j
    return CorrectedShots.of(shots, noise, CONSUMER, undo="counts").nearest_j


def likelihood_estimate(
    shots: Shots,
    noise: Noise,
    *,
    j: float | None = None,
    hemisphere: str | None = None,
    strength: float | None = None,
    tolerance: float = 0.05,
    max_iterations: int = 3000,
    near: Estimate | None = None,
) -> Estimate:
    """Return the `Estimate` that maximises log-likelihood - strength x S(rho || reference).

    shots, noise: the outcomes, and the noise that is part of their probabilities.
    j: the spin of the density matrix; by default the mean.
    hemisphere: for axes in a plane, the side on which the state lies.
    strength: that of the regulariser; by default it is chosen by cross-validation.
    tolerance, max_iterations: the fit stops this close to the largest log-likelihood, or after so many steps.
    near: a similar estimate, such as that of the shots from which these were resampled, which saves time.
    """
    nominal_j = _nominal_j(shots, with_losses_on_the_counts(shots, noise))
    j = j or nominal_j
    data = observe(shots, noise, j, localised=hemisphere is not None, by_moments=j > DENSE_J)
    total = data.shots.total
    if strength is None and data.shots.is_counted and total < _FEWEST_SHOTS:
        raise InputError(
            f"Cross-validation needs at least {_FEWEST_SHOTS} shots, and there are {total:g}. Take more, or give "
            "a strength."
        )

    with kernels.single_threaded_blas():
        moments = fit_moments(data.shots, Noise(), ONE_SPIN)
        window = choose_window(data, moments, hemisphere)  # which refuses a word that names no side
        measurement = _measurement(data, window)
        regulariser = _regulariser(data, moments, window, measurement, strength, max_iterations, near)
        solution = _solve(data.shots, measurement, regulariser, tolerance, max_iterations)

    state = _fitted_state(solution, window)
    determined = None if hemisphere else _determined(data)
    notes, diagnostics = _describe(data, window, solution)
    diagnostics["strength"] = regulariser.strength
    diagnostics["held_out"] = [list(pair) for pair in regulariser.tried]
    diagnostics["multipliers"] = None if regulariser.multipliers is None else regulariser.multipliers.tolist()
    diagnostics["degrees"] = measurement.k_max if isinstance(measurement, Measurement) else None
    notes += _notes_on_the_size(state, noise)
    return Estimate(
        Multipoles.from_state(state, held_degree(state)),
        j,
        state=state,
        determined=determined,
        assumed_hemisphere=cast(Hemisphere | None, hemisphere),
        resolution="determined",
        bias="overfitting" if regulariser.strength == 0 else "regulariser",
        shots_used=total,
        notes=(*regulariser.notes, *notes, *_notes_on_the_axes(moments, hemisphere, determined)),
        diagnostics=diagnostics,
    )
