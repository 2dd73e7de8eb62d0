"""From a request to a layout that an apparatus can run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernels
from ..errors import InputError, unknown
from ..limits import check_degree
from ..model.layout import Layout, apportion
from ..model.mixture import Mixture
from ..model.noise import Noise
from ..model.values import angles, check_spin, expect, number, random_generator, twice_j, unit_vectors, whole
from ..tomography.geometry import merge_on_sphere
from ..tomography.weights import cell_weights
from .error_scale import design_error_scale
from .quadrature import design_exact
from .request import Apparatus, Draft, Request, fill
from .score import score_layout
from .squeezing_error import design_squeezing
from .state_error import design_state

OBJECTIVES: dict[str, Callable[[Request], Draft]] = {
    "error-scale": design_error_scale,
    "exact": design_exact,
    "state": design_state,
    "squeezing": design_squeezing,
}


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """``layout`` has the shots still to take, and ``complete`` those already taken as well.

    ``estimator`` and ``options`` are the reconstruction that it was designed for, if any.
    """

    layout: Layout
    complete: Layout
    estimator: str | None
    options: dict[str, Any]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n  ".join([f"Design({self.layout})", *self.notes])


def _finish(draft: Draft, request: Request) -> Design:
    """Round to the step, merge what then coincides, and hand out whole shots."""
    fixed = len(request.measured[0])
    theta, phi = np.hstack([angles(draft.vectors[:fixed]), request.apparatus.settable(draft.vectors[fixed:])])
    site = merge_on_sphere(unit_vectors(theta, phi))[1]
    first = np.unique(site, return_index=True)[1]
    theta, phi, shares = theta[first], phi[first], np.bincount(site, draft.shares)
    weight = cell_weights(unit_vectors(theta, phi), shares) if draft.weight is None else np.bincount(site, draft.weight)
    weight /= weight.sum()
    taken, notes, new = request.taken(first.size), list(draft.notes), None
    if request.shots is not None:
        needed = (taken == 0) & (weight > 0)
        if request.shots < needed.sum():
            raise InputError(
                f"{request.shots} shots cannot cover {needed.sum()} axes. Allow as many shots, or fewer axes."
            )
        wanted = fill(shares, np.maximum(taken, needed), taken.sum() + request.shots) - taken
        served = needed | (wanted >= 1) | (wanted == wanted.max())
        new = np.zeros(first.size, np.int64)
        new[served] = apportion(wanted[served], request.shots)
    if fixed:
        notes.append(f"The first {fixed} axes are the given ones. Their shots are those still to take.")
    name, options = draft.estimator or (None, {})
    total = new + taken if new is not None else taken if taken.all() else None
    return Design(Layout(theta, phi, weight, new), Layout(theta, phi, weight, total), name, options, tuple(notes))


def _check_determined(design: Design, request: Request) -> None:
    """A narrow range or a coarse step can leave the best axes short of their purpose."""
    score = score_layout(Layout(design.layout.theta, design.layout.phi), request.j, k_max=design.options["k_max"])
    for_plane = design.estimator == "fbp-plane" or "partial" in design.options
    if score.determined < score.k_max or (score.plane and not for_plane):
        raise InputError(
            f"Within these limits the axes determine {'only the mirror-even part' if score.plane else 'the state'} "
            f"through degree {score.determined} of {score.k_max}. Widen the limits, lower k_max, or ask for a plane."
        )


@kernels.single_threaded_blas()
def design_layout(
    j: float,
    objective: str = "error-scale",
    *,
    axes: int | None = None,
    k_max: int | None = None,
    shots: int | None = None,
    state: Any = None,
    noise: Noise | None = None,
    angle_uncertainty: float | None = None,
    apparatus: Apparatus | None = None,
    starts: int | None = None,
    seed: int = 0,
) -> Design:
    """Optimise the axes, weights and shots for "error-scale", "exact", "state" or "squeezing".

    axes: how many distinct ones at most, the measured ones included.
    shots: the budget of new shots. The last two objectives need it, and the expected ``state``.
    angle_uncertainty: for "squeezing", how far the narrow axis may be from the expected; 2° by default.
    starts: of the local search; by default as many as the size of the problem affords.

    >>> design_layout(1, "exact", shots=600).layout
    Layout(6 axes, 600 shots)
    """
    if objective not in OBJECTIVES:
        raise InputError(unknown("objective", objective, OBJECTIVES))
    if angle_uncertainty is not None and objective != "squeezing":
        raise InputError("angle_uncertainty applies only to the objective 'squeezing'. Leave it out.")
    if k_max is not None and (objective == "squeezing" or not 1 <= check_degree(k_max) <= twice_j(j)):
        raise InputError(f"k_max must be from 1 to 2j = {twice_j(j)}, and left out for 'squeezing'; got {k_max}.")
    if objective in ("error-scale", "exact") and (state is not None or noise not in (None, Noise())):
        raise InputError(
            f"The objective {objective!r} depends on no state or noise. Give them to score_layout instead."
        )
    if state is not None:
        state = Mixture.from_state(state)
        check_spin(state.two_j, j)
    request = Request(
        j=twice_j(j) / 2,
        axes=None if axes is None else whole("axes", axes, 1, 10**6),
        k_max=k_max,
        shots=None if shots is None else whole("shots", shots, 1, 10**15),
        state=state,
        noise=expect("noise", noise or Noise(), Noise),
        angle_uncertainty=number(
            "angle_uncertainty (in radians)",
            np.radians(2) if angle_uncertainty is None else angle_uncertainty,
            0,
            np.pi / 2,
        ),
        apparatus=expect("apparatus", apparatus or Apparatus(), Apparatus),
        starts=None if starts is None else whole("starts", starts, 1, 10**6),
        rng=random_generator(seed),
    )
    fixed = len(request.measured[0])
    if request.axes is not None and request.axes < fixed:
        raise InputError(f"axes counts the {fixed} measured ones too, got {request.axes}. Allow at least {fixed}.")
    if request.axes and request.shots and request.shots < request.axes - fixed:
        raise InputError(f"{shots} shots cannot cover {request.axes - fixed} axes. Allow as many shots, or fewer axes.")
    design = _finish(OBJECTIVES[objective](request), request)
    if objective == "error-scale":
        _check_determined(design, request)
    return design
