"""Setting up the linear estimators for given shots: the degree, the weights, and what to say."""

import numpy as np

from ..errors import InputError
from ..limits import MAX_DEFAULT_DEGREE, check_degree
from ..model.noise import Noise
from ..model.shots import Shots
from ..model.values import angles
from .geometry import IN_PLANE, common_plane, nearest_plane
from .least_squares_map import LeastSquaresMap
from .linear import LinearFit
from .outcomes import Outcomes
from .plane_map import PlaneMap
from .sphere_map import SphereMap
from .support import circle_degree, sphere_degree

_CHEAP_PADDING = 200  # degree up to which an estimate is filled with the zeros above 2j, if they are asked for
_DENSE_SCAN = 10_000  # distinct angles
_QUICK_SURVEY = 1e7  # axes times k_max^2 up to which the aliasing is always worked out


def _ceiling(outcomes: Outcomes) -> int:
    return min(int(outcomes.two_j.max()), MAX_DEFAULT_DEGREE)


def _degree(k_max: int | None, supported: int, reason: str, outcomes: Outcomes) -> tuple[int, list[str]]:
    ceiling = _ceiling(outcomes)
    if k_max is not None:
        aliased = supported < min(k_max, ceiling)
        warning = f"The axes support degrees through {supported} only; the higher ones are aliased."
        notes = [warning] if aliased else []
        top = int(outcomes.two_j.max())
        if check_degree(k_max) > max(top, _CHEAP_PADDING):
            return top, [*notes, f"Stopped at k_max = {top}: the spin has no higher degree."]
        return check_degree(k_max), notes
    if supported < 1:
        raise InputError(
            f"The axes ({len(outcomes.axes)}) are too few or too uneven for backprojection: every degree above 0 "
            "is undetermined by it. Add axes, or use the estimator 'direct' with partial = true."
        )
    if supported >= ceiling:
        full = ceiling == outcomes.two_j.max()
        supported, reason = ceiling, "the spin has no higher degree" if full else "more must be asked for"
    return supported, [f"Chose k_max = {supported}: {reason}."]


def sphere_fit(shots: Shots, noise: Noise, *, k_max: int | None = None, damped: bool = False) -> LinearFit:
    """Filtered backprojection. With a ``k_max`` it accepts any axes, and notes what they alias."""
    outcomes = Outcomes(shots, noise, damped=damped)
    axes = outcomes.axes
    if k_max is None and (plane := common_plane(axes.vectors)):
        raise InputError(
            f"All axes lie on {plane}, so the part of the state that is odd under mirroring in it is "
            "undetermined, and the full-sphere filter is wrong for the rest. Use the estimator 'fbp-plane'."
        )
    if k_max is None or len(axes) * (k_max + 20) ** 2 < _QUICK_SURVEY:
        ceiling = _ceiling(outcomes) if k_max is None else min(k_max, _ceiling(outcomes))
        supported, reason = sphere_degree(axes.theta, axes.phi, outcomes.axis_weights, ceiling, k_max is None)
    else:
        supported, reason = int(np.sqrt(1.5 * len(axes))), ""  # what the best layout of this size reaches
    k_max, notes = _degree(k_max, supported, reason, outcomes)
    sigma = axes.sigma_phi if damped and axes.sigma_phi.any() else None
    return LinearFit(outcomes, SphereMap(axes.theta, axes.phi, k_max, sigma), tuple(notes))


def plane_fit(
    shots: Shots, noise: Noise, *, k_max: int | None = None, damped: bool = False, hemisphere: str | None = None
) -> LinearFit:
    """In-plane backprojection on any great circle, completed to a hemisphere if one is named."""
    if len(shots) > _DENSE_SCAN and np.unique(shots.phi[:: len(shots) // _DENSE_SCAN]).size > _DENSE_SCAN / 2:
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
    phi = axes.phi if plane.is_equator and np.all(np.sin(axes.theta) > 0) else plane.azimuths(axes.vectors)
    k_max, notes = _degree(k_max, *circle_degree(phi), outcomes)
    if hemisphere is None:
        notes.append(
            f"The axes lie on {plane}, so only the part of the state that is even under mirroring in it is "
            "determined: a state on one side shows on both, at half height. Name a hemisphere to complete it."
        )
    else:
        notes.append(f"The axes lie on {plane}. The state is taken to lie wholly in the {hemisphere} hemisphere.")
    if distance > 1e-3:
        notes.append(f"The axes lie up to {np.degrees(distance):.2g}° off that circle, and are taken to lie on it.")
    outcomes.damps_orders &= plane.is_equator  # the law for azimuth noise is about z, not about another normal
    sigma = axes.sigma_phi if outcomes.damps_orders and axes.sigma_phi.any() else None
    side = plane.side(hemisphere) if hemisphere else 0
    return LinearFit(outcomes, PlaneMap(plane, phi, k_max, sigma, side), tuple(notes))


def least_squares_fit(shots: Shots, noise: Noise, *, k_max: int | None = None, partial: bool = False) -> LinearFit:
    """Least-squares inversion in which every shot counts the same, by default through degree 2j."""
    outcomes = Outcomes(shots.replace(weight=1.0), noise)
    axes = outcomes.axes
    top = int(outcomes.two_j.max())
    k_max = check_degree(top if k_max is None else min(k_max, top))
    plane = common_plane(axes.vectors)
    if not partial and k_max > 0:
        remedy = "set partial = true to get what is determined"
        if len(axes) < 2 * k_max + 1:
            raise InputError(
                f"Direct inversion through degree {k_max} needs {2 * k_max + 1} axes, not {len(axes)}: "
                f"the degrees above {(len(axes) - 1) // 2} are undetermined. Add axes, lower k_max, or {remedy}."
            )
        if plane:
            raise InputError(
                f"All axes lie on {plane}, so the part of the state that is odd under mirroring in it is "
                f"undetermined. Use 'fbp-plane', add axes off the plane, or {remedy}."
            )
    theta, phi = angles(plane.flatten(axes.vectors)) if plane else (axes.theta, axes.phi)
    return LinearFit(outcomes, LeastSquaresMap(theta, phi, outcomes.axis_weights, k_max, partial))
