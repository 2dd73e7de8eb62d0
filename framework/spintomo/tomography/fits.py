"""Setting up the linear estimators for given shots: the degree, the weights, and what to say."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, cast

import numpy as np

from spintomo.model.estimate import Estimate, Hemisphere, Resolution
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import angles
from spintomo.support import budgets
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_DEFAULT_DEGREE, check_degree
from spintomo.support.notes import K_MAX, warning

from .contrast import warning_of_lost_contrast
from .geometry import IN_PLANE, Plane, common_plane, nearest_plane
from .least_squares_map import LeastSquaresMap
from .linear import LinearFit
from .outcomes import Outcomes
from .plane_map import PlaneMap
from .sphere_map import SphereMap
from .support import circle_degree, sphere_degree

_CHEAP_PADDING = 200  # degree up to which an estimate is filled with the zeros above 2j, if they are asked for
_DENSE_SCAN = 10_000  # distinct angles, from which sorting the shots by angle pays
_FEWEST_DEGREES_TO_RAISE = 8  # fewer axes show no picture at any degree
_BLURRED_AWAY = 2.3  # k sigma_n / j, from which counting noise has hidden all detail
_DAMPED_AWAY = 5.0  # exponent; the noise has damped the signal as much again, to 5e-5 in all
_ALWAYS_AFFORDABLE = 200  # degree
_DEGREE_STEP = 1.5
_SQUARED_DEGREE_PER_AXIS = 1.5  # the best layouts of n axes reach the degree sqrt(1.5 n)
_TILT_WORTH_A_NOTE = 1e-3  # radians off the circle; less is rounding in the file


@dataclass(frozen=True, eq=False, kw_only=True)
class _FitWithFacts(LinearFit):
    """A fit whose estimates say what it assumed and resolved."""

    resolution: Resolution
    assumed_hemisphere: Hemisphere | None = None
    aliased_above: int | None = None  # a degree; higher ones were kept for the picture near the pole alone

    def describe(self, multipoles: Multipoles) -> Estimate:
        estimate = super().describe(multipoles)
        determined = estimate.determined
        if determined is not None and self.aliased_above is not None:
            is_unaliased = np.arange(determined.shape[1]) <= self.aliased_above
            determined = determined & is_unaliased[:, None]
        return replace(
            estimate,
            determined=determined,
            assumed_hemisphere=self.assumed_hemisphere,
            resolution=self.resolution,
            damping="paper" if self.outcomes.damped else "none",
            bias="blur",
            shots_used=self.outcomes.shots.total,
        )


def _highest_degree(outcomes: Outcomes) -> int:
    """2j of the largest spin among the shots."""
    return int(outcomes.two_j.max())


def _highest_default_degree(outcomes: Outcomes) -> int:
    return min(_highest_degree(outcomes), MAX_DEFAULT_DEGREE)


def _given_degree(k_max: int, supported: int, outcomes: Outcomes) -> tuple[int, list[str]]:
    notes: list[str] = []
    if supported < min(k_max, _highest_default_degree(outcomes)):
        notes.append(warning(f"the axes support degrees through {supported} only; the higher ones are aliased."))
    k_max = check_degree(k_max)
    highest = _highest_degree(outcomes)
    if k_max > max(highest, _CHEAP_PADDING):
        return highest, [*notes, f"Stopped at k_max = {highest}: the spin has no higher degree."]
    return k_max, notes


def _default_degree(supported: int, reason: str, outcomes: Outcomes) -> tuple[int, list[str]]:
    if supported < 1:
        raise InputError(
            f"The axes ({len(outcomes.axes)}) are too few or too uneven for backprojection: every degree above 0 "
            "is undetermined by it. Add axes, or use the estimator 'direct' with partial = true."
        )
    ceiling = _highest_default_degree(outcomes)
    if supported >= ceiling:
        is_whole_spin = ceiling == _highest_degree(outcomes)
        reason = (
            "the spin has no higher degree"
            if is_whole_spin
            else "that is the default limit; give a larger k_max for more"
        )
    k_max = min(supported, ceiling)
    least_damping = float(np.min(outcomes.applied_alpha))
    if k_max > _ALWAYS_AFFORDABLE and least_damping * k_max**2 > _DAMPED_AWAY:
        k_max = max(int(np.sqrt(_DAMPED_AWAY / least_damping)), _ALWAYS_AFFORDABLE)
        reason = "the damping leaves nothing of the higher degrees"
    return k_max, [f"Chose k_max = {k_max}: {reason}."]


def _degree(k_max: int | None, supported: int, reason: str, outcomes: Outcomes) -> tuple[int, list[str]]:
    """The degree to use, and notes on it. ``reason`` says why the axes support no more than they do."""
    if k_max is None:
        return _default_degree(supported, reason, outcomes)
    return _given_degree(k_max, supported, outcomes)


def _degree_supported_on_sphere(outcomes: Outcomes, k_max: int | None) -> tuple[int, str]:
    axes = outcomes.axes
    ceiling = _highest_default_degree(outcomes)
    if k_max is not None:
        if not budgets.can_find_aliasing(len(axes), k_max):
            return int(np.sqrt(_SQUARED_DEGREE_PER_AXIS * len(axes))), ""
        ceiling = min(k_max, ceiling)
    return sphere_degree(axes.theta, axes.phi, outcomes.axis_weights, ceiling, k_max is None)


def sphere_fit(shots: Shots, noise: Noise, *, k_max: int | None = None, damped: bool = False) -> LinearFit:
    """Return the `LinearFit` of filtered backprojection for ``shots`` over the whole sphere.

    If it is ``damped``, it applies the paper's damping for the ``noise``. With a ``k_max`` it accepts any axes, and
    notes their aliasing.
    """
    outcomes = Outcomes(shots, noise, damped=damped)
    axes = outcomes.axes
    if k_max is None:
        plane = common_plane(axes.vectors)
        if plane is not None:
            raise InputError(
                f"All axes lie on {plane}, so the part of the state that is odd under mirroring in it is "
                "undetermined, and the full-sphere filter is wrong for the rest. Use the estimator 'fbp-plane'."
            )
    supported, reason = _degree_supported_on_sphere(outcomes, k_max)
    k_max, notes = _degree(k_max, supported, reason, outcomes)
    sigma = axes.sigma_phi if damped and axes.sigma_phi.any() else None
    backprojection = SphereMap(axes.theta, axes.phi, k_max, sigma)
    return _FitWithFacts(outcomes, backprojection, tuple(notes), resolution="supported")


def _is_dense_scan(shots: Shots) -> bool:
    """Whether most of an evenly spaced sample of the rows have an angle of their own."""
    if len(shots) <= _DENSE_SCAN:
        return False
    sample = shots.phi[:: len(shots) // _DENSE_SCAN]
    return np.unique(sample).size > _DENSE_SCAN / 2


def _notes_on_the_plane(plane: Plane, distance: float, hemisphere: str | None) -> list[str]:
    if hemisphere is None:
        notes: list[str] = [
            f"The axes lie on {plane}, so only the part of the state that is even under mirroring in it is "
            "determined: a state on one side shows on both, at half height. "
            "To complete it, give " + plane.hemispheres + "."
        ]
    else:
        notes = [f"The axes lie on {plane}. The state is taken to lie wholly in the {hemisphere} hemisphere."]
    if distance > _TILT_WORTH_A_NOTE:
        notes.append(f"The axes lie up to {np.degrees(distance):.2g}° off that circle, and are taken to lie on it.")
    return notes


class Localised(Protocol):
    @property
    def radius(self) -> float: ...

    @property
    def degree(self) -> int: ...


def _raised_for_a_localised_state(
    supported: int, reason: str, outcomes: Outcomes, noise: Noise, localisation: Callable[[], Localised | None]
) -> tuple[int, str]:
    """Within an angle r of the pole, aliasing starts only at k = pi / (gap sin r)."""
    noise_hides_the_rest = supported * noise.sigma_n > _BLURRED_AWAY * outcomes.j
    if supported >= _highest_default_degree(outcomes) or noise_hides_the_rest or outcomes.shots.infinite:
        return supported, reason
    state = localisation()
    if state is None or supported >= state.degree:
        return supported, reason
    # In coarse steps, so that the repeats of one experiment mostly get the same degree.
    raised = supported * _DEGREE_STEP ** np.ceil(np.log(state.degree / supported) / np.log(_DEGREE_STEP))
    width = np.degrees(np.arcsin(state.radius))
    reason = (
        f"the state lies within {width:.2g}° of a pole, where the gaps between the axes cause less aliasing; "
        "ripples outside that region are artefacts"
    )
    return int(min(raised, supported / state.radius)), reason


def plane_fit(
    shots: Shots,
    noise: Noise,
    *,
    k_max: int | None = None,
    damped: bool = False,
    hemisphere: str | None = None,
    localisation: Callable[[], Localised | None] | None = None,
) -> LinearFit:
    """Return the `LinearFit` of filtered backprojection for ``shots`` on one great circle.

    noise, damped: the noise, and whether to apply the paper's damping for it.
    k_max: the highest degree; by default what the axes support.
    hemisphere: the side of the plane on which the state lies. Without it, only the mirror-even part is found.
    localisation: a function that gives the extent of the state, in case the default degree is too low for it.
    """
    if _is_dense_scan(shots):
        shots = shots.select(np.argsort(shots.phi, kind="stable"))  # neighbouring axes can then share their sums
    outcomes = Outcomes(shots, noise, damped=damped)
    axes = outcomes.axes
    plane, distance = nearest_plane(axes.vectors)
    if distance > IN_PLANE:
        raise InputError(
            f"In-plane backprojection needs all axes on one great circle, and these lie up to "
            f"{np.degrees(distance):.3g}° off the nearest one: the mirror-even part is undetermined by its "
            "filter. Use 'fbp', 'direct' or 'likelihood', or select the shots in the plane."
        )
    phi_is_the_azimuth = plane.is_equator and np.all(np.sin(axes.theta) > 0)
    phi = axes.phi if phi_is_the_azimuth else plane.azimuths(axes.vectors)
    supported, reason = circle_degree(phi)
    aliased_above = None
    if k_max is None and localisation is not None and supported >= _FEWEST_DEGREES_TO_RAISE:
        aliased_above = supported
        supported, reason = _raised_for_a_localised_state(supported, reason, outcomes, noise, localisation)
    k_max, notes = _degree(k_max, supported, reason, outcomes)
    notes += _notes_on_the_plane(plane, distance, hemisphere)
    notes += warning_of_lost_contrast(axes, plane)

    outcomes.damps_orders &= plane.is_equator  # the law for azimuth noise is about z, not about another normal
    sigma = axes.sigma_phi if outcomes.damps_orders and axes.sigma_phi.any() else None
    side = plane.side(hemisphere) if hemisphere else 0  # which refuses a word that names no side
    return _FitWithFacts(
        outcomes,
        PlaneMap(plane, phi, k_max, sigma, side),
        tuple(notes),
        resolution="supported",
        assumed_hemisphere=cast(Hemisphere, hemisphere) if side else None,
        aliased_above=aliased_above,
    )


def _require_enough_axes(axes: int, plane: Plane | None, k_max: int) -> None:
    remedy = "set partial = true to get what is determined"
    if axes < 2 * k_max + 1:
        raise InputError(
            f"Direct inversion through degree {k_max} needs {2 * k_max + 1} axes, not {axes}: "
            f"the degrees above {(axes - 1) // 2} are undetermined. Add axes, lower " + K_MAX + f", or {remedy}."
        )
    if plane is not None:
        raise InputError(
            f"All axes lie on {plane}, so the part of the state that is odd under mirroring in it is "
            f"undetermined. Use 'fbp-plane', add axes off the plane, or {remedy}."
        )


def least_squares_fit(shots: Shots, noise: Noise, *, k_max: int | None = None, partial: bool = False) -> LinearFit:
    """Return the `LinearFit` that inverts the ``shots`` by least squares, with every shot weighted alike.

    ``noise`` gives the recorded blur, and ``k_max`` is 2j by default. With ``partial``, whatever the axes do not
    determine is set to zero.
    """
    outcomes = Outcomes(shots.replace(weight=1.0), noise)
    axes = outcomes.axes
    highest = _highest_degree(outcomes)
    k_max = check_degree(highest if k_max is None else min(k_max, highest))
    plane = common_plane(axes.vectors)
    if not partial and k_max > 0:
        _require_enough_axes(len(axes), plane, k_max)
    if plane is None:
        theta, phi = axes.theta, axes.phi
    else:
        theta, phi = angles(plane.flatten(axes.vectors))
    inversion = LeastSquaresMap(theta, phi, outcomes.axis_weights, k_max, partial)
    return _FitWithFacts(outcomes, inversion, resolution="partial" if partial else "determined")
