"""From a request to a layout that an apparatus can run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.layout import Layout, apportion
from spintomo.model.noise import Noise
from spintomo.model.states.local_state import as_cheap_to_hold
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import angles, check_spin, expect, number, random_generator, twice_j, unit_vectors, whole
from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import check_degree
from spintomo.support.notes import K_MAX
from spintomo.tomography.geometry import merge_on_sphere
from spintomo.tomography.weights import cell_weights

from . import noise_terms
from .error_scale import design_error_scale
from .fidelity_search import design_fidelity
from .invariant import design_invariant, require_every_block
from .quadrature import design_exact
from .request import Apparatus, DesignRequest, Draft, fill
from .score import score_layout
from .squeezing_error import design_squeezing
from .state_error import design_state

OBJECTIVES: dict[str, Callable[[DesignRequest], Draft]] = {
    "error-scale": design_error_scale,
    "exact": design_exact,
    "state": design_state,
    "squeezing": design_squeezing,
    "fidelity": design_fidelity,
    "permutation-invariant": design_invariant,
}

_DEFAULT_ANGLE_UNCERTAINTY = np.radians(2)
_LARGEST_COUNT = 10**6  # of axes or starts; far more than any search could get through
_MOST_SHOTS = 10**15  # so that floating point still counts them exactly


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """``layout`` has the shots still to take, and ``complete`` those already taken as well.

    ``estimator`` and ``options`` are the reconstruction that it was designed for, if any, and ``k_max`` its degree.
    """

    layout: Layout
    complete: Layout
    estimator: str | None
    options: dict[str, Any]
    notes: tuple[str, ...]
    k_max: int | None = None

    def __repr__(self) -> str:
        return "\n  ".join([f"Design({self.layout})", *self.notes])


def _settable_axes(draft: Draft, request: DesignRequest) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Round the new axes to the step and merge what then coincides: theta, phi, the weights and the shares of shots."""
    fixed_theta, fixed_phi = angles(draft.vectors[: request.fixed])
    new_theta, new_phi = request.apparatus.settable(draft.vectors[request.fixed :])
    theta = np.concatenate([fixed_theta, new_theta])
    phi = np.concatenate([fixed_phi, new_phi])

    _, site_of_axis = merge_on_sphere(unit_vectors(theta, phi))
    _, first_at_site = np.unique(site_of_axis, return_index=True)
    theta = theta[first_at_site]
    phi = phi[first_at_site]
    shares = np.bincount(site_of_axis, draft.shares)
    if draft.weight is None:
        weight = cell_weights(unit_vectors(theta, phi), shares)
    else:
        weight = np.bincount(site_of_axis, draft.weight)
    return theta, phi, weight / weight.sum(), shares


def _hand_out_shots(budget: int, shares: np.ndarray, weight: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Whole new shots, which bring the totals near their shares and leave no weighted axis empty."""
    needs_a_shot = (taken == 0) & (weight > 0)
    if budget < needs_a_shot.sum():
        raise InputError(f"{budget} shots cannot cover {needs_a_shot.sum()} axes. Allow as many shots, or fewer axes.")
    floor = np.where(needs_a_shot, 1, taken)
    wanted = fill(shares, floor, taken.sum() + budget) - taken
    served = needs_a_shot | (wanted >= 1) | (wanted == wanted.max())
    new = np.zeros(shares.size, np.int64)
    new[served] = apportion(wanted[served], budget)
    return new


def _finish(draft: Draft, request: DesignRequest) -> Design:
    """The draft as the apparatus can run it: settable axes and whole shots."""
    theta, phi, weight, shares = _settable_axes(draft, request)
    taken = request.taken(theta.size)
    if request.shots is None:
        new = None
        total = taken if taken.all() else None
    else:
        new = _hand_out_shots(request.shots, shares, weight, taken)
        total = new + taken

    notes = list(draft.notes)
    if request.fixed:
        notes.append(f"The first {request.fixed} axes are the given ones. Their shots are those still to take.")
    name, options = draft.estimator or (None, {})
    layout, complete = Layout(theta, phi, weight, new), Layout(theta, phi, weight, total)
    return Design(layout, complete, name, options, tuple(notes), draft.k_max)


def _check_determined(design: Design, draft: Draft, request: DesignRequest) -> None:
    """A narrow range or a coarse step can leave the best axes short of their purpose."""
    score = score_layout(Layout(design.layout.theta, design.layout.phi), request.j, k_max=draft.k_max)
    if score.error_scale is None or (score.plane and not draft.is_for_a_plane):
        what = "only the mirror-even part" if score.plane else "the state"
        raise InputError(
            f"Within these limits the axes determine {what} through degree {score.determined} of {score.k_max}. "
            "Widen the limits, lower " + K_MAX + ", or ask for a plane."
        )


def _check_settings_apply(
    objective: str, j: float, k_max: int | None, state: Any, noise: Noise | None, angle_uncertainty: float | None
) -> None:
    """Refuse a setting that the objective would ignore."""
    if objective not in OBJECTIVES:
        raise InputError(unknown("objective", objective, OBJECTIVES))
    if angle_uncertainty is not None and objective != "squeezing":
        raise InputError("angle_uncertainty applies only to the objective 'squeezing'. Leave it out.")
    if k_max is not None and objective == "permutation-invariant":
        raise InputError("The objective 'permutation-invariant' needs every degree. Leave out " + K_MAX + ".")
    if k_max is not None and (objective in ("squeezing", "fidelity") or not 1 <= check_degree(k_max) <= twice_j(j)):
        raise InputError(
            K_MAX + f" must be from 1 to 2j = {twice_j(j)}, and left out for 'squeezing' and 'fidelity'; got {k_max}."
        )
    if objective == "permutation-invariant" and not noise_terms.is_noiseless(noise):
        raise InputError("The objective 'permutation-invariant' depends on no noise. Give it to score_layout instead.")
    if objective in ("error-scale", "exact") and (state is not None or not noise_terms.is_noiseless(noise)):
        raise InputError(
            f"The objective {objective!r} depends on no state or noise. Give them to score_layout instead."
        )


def _check_counts(request: DesignRequest) -> None:
    """The axes must include the measured ones, and each new one needs a shot."""
    if request.axes is None:
        return
    fixed = request.fixed
    if request.axes < fixed:
        raise InputError(f"axes counts the {fixed} measured ones too, got {request.axes}. Allow at least {fixed}.")
    new_axes = request.axes - fixed
    if request.shots is not None and request.shots < new_axes:
        raise InputError(f"{request.shots} shots cannot cover {new_axes} axes. Allow as many shots, or fewer axes.")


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
    """Optimise the axes, weights and shots for "error-scale", "exact", "state", "squeezing" or "fidelity".

    The objective "permutation-invariant" gives axes that determine atoms which are not one symmetric spin.
    It may be given the ``state`` that they would have without decoherence.

    axes: how many distinct ones at most, the measured ones included.
    shots: the budget of new shots. "state", "squeezing" and "fidelity" need it, and the expected ``state``.
    angle_uncertainty: for "squeezing", how far the narrow axis may be from the expected; 2° by default.
    starts: of the local search; by default as many as the size of the problem affords.

    >>> design_layout(1, "exact", shots=600).layout
    Layout(6 axes, 600 shots)
    """
    _check_settings_apply(objective, j, k_max, state, noise, angle_uncertainty)
    if angle_uncertainty is None:
        angle_uncertainty = _DEFAULT_ANGLE_UNCERTAINTY
    if state is not None:
        state = as_cheap_to_hold(Mixture.from_state(state))
        check_spin(state.two_j, j)
    request = DesignRequest(
        j=twice_j(j) / 2,
        axes=None if axes is None else whole("axes", axes, 1, _LARGEST_COUNT),
        k_max=k_max,
        shots=None if shots is None else whole("shots", shots, 1, _MOST_SHOTS),
        state=state,
        noise=expect("noise", noise or Noise(), Noise),
        angle_uncertainty=number("angle_uncertainty (in radians)", angle_uncertainty, 0, np.pi / 2),
        apparatus=expect("apparatus", apparatus or Apparatus(), Apparatus),
        starts=None if starts is None else whole("starts", starts, 1, _LARGEST_COUNT),
        rng=random_generator(seed),
    )
    _check_counts(request)
    draft = OBJECTIVES[objective](request)
    design = _finish(draft, request)
    if objective == "error-scale":
        _check_determined(design, draft, request)
    if objective == "permutation-invariant":
        require_every_block(design.layout, request.j)
    return design
