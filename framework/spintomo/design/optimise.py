"""From a request to a layout that an apparatus can run."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spintomo import kernels
from spintomo.host.estimator import Estimator, LinearEstimator
from spintomo.host.registry import resolve
from spintomo.host.witness import Witness
from spintomo.model.layout import Layout, apportion
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.local_state import as_cheap_to_hold
from spintomo.model.values import expect, number, random_generator, twice_j, unit_vectors, whole
from spintomo.support.errors import InputError, unknown
from spintomo.support.notes import K_MAX, setting
from spintomo.tomography.geometry import merge_on_sphere
from spintomo.tomography.weights import cell_weights

from .claim_search import MOST_SHOTS, design_claim
from .error_scale import design_error_scale
from .expected import learnt_from, source_of
from .fidelity_search import design_fidelity
from .invariant import design_invariant, require_every_block
from .outlook import Outlook
from .promise import outlook_of
from .quadrature import design_exact
from .request import Apparatus, DesignRequest, Draft, fill
from .round_scan import design_for_a_positive_fit
from .score import score_layout
from .settings import check_counts, check_state_noise_and_degree, goal_of, refuse_unless
from .squeezing_error import design_squeezing
from .state_error import design_state

OBJECTIVES: dict[str, Callable[[DesignRequest], Draft]] = {
    "error-scale": design_error_scale,
    "exact": design_exact,
    "state": design_state,
    "squeezing": design_squeezing,
    "fidelity": design_fidelity,
    "claim": design_claim,
    "permutation-invariant": design_invariant,
}

_DEFAULT_ANGLE_UNCERTAINTY = np.radians(2)
_LEAST_SHARE = 1e-12  # stands in for that of a measured axis which gets no new shots
_LARGEST_COUNT = 10**6  # of axes or starts; far more than any search could get through
_MOST_SHOTS = 10**15  # so that floating point still counts them exactly


class Basis(NamedTuple):
    """What a design was made from. The ``request`` has the state that any outcomes so far have shown."""

    objective: str
    request: DesignRequest
    draft: Draft


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A Design is the plan for an experiment that `design_layout` returns.

    layout: the axes, with the shots that are still to be taken on each.
    complete: the same, with the shots that were already measured.
    estimator, options, k_max: the reconstruction that it was designed for, if any, and its highest degree.
    """

    layout: Layout
    complete: Layout
    estimator: str | None
    options: dict[str, Any]
    notes: tuple[str, ...]
    k_max: int | None = None
    _: KW_ONLY
    _basis: Basis | None = None

    @cached_property
    def _outlook(self) -> Outlook | None:
        """A budget repeats the prediction for each imperfection, so it waits until it is asked for."""
        with kernels.single_threaded_blas():
            return None if self._basis is None else outlook_of(self.complete, *self._basis)

    @property
    def power(self) -> float | None:
        """This is the statistical power of a design for a claim: the share of simulated runs that certify it."""
        return None if self._outlook is None else self._outlook.power

    @property
    def error(self) -> float | None:
        """This is the predicted error of the squeezing in dB, of the fidelity, or (relative) of the Wigner function."""
        return None if self._outlook is None or self._outlook.answer == "shots" else self._outlook.value

    @property
    def budget(self) -> dict[str, float]:
        """This maps each imperfection and stated error to the `error` without it, or for a claim to the shots."""
        return {} if self._outlook is None else dict(self._outlook.budget)

    @property
    def floor(self) -> float | None:
        """This is the `error` that remains with infinitely many shots, or the largest value that a claim can reach."""
        return None if self._outlook is None else self._outlook.floor

    def __repr__(self) -> str:
        power = [] if self._basis is None or self._basis.request.goal is None else [f"Its power is {self.power:.0%}."]
        return "\n  ".join([f"Design({self.layout})", *power, *self.notes])


def _settable_axes(draft: Draft, request: DesignRequest) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Round the new axes to the step and merge what then coincides: theta, phi, the weights and the shares of shots."""
    fixed_theta, fixed_phi = request.measured_angles
    new_axes, circle = draft.vectors[request.fixed :], request.apparatus.circle
    new_theta, new_phi = request.apparatus.settable(new_axes if circle is None else circle.flatten(new_axes))
    theta = np.concatenate([fixed_theta, new_theta])
    phi = np.concatenate([fixed_phi, new_phi])

    _, site_of_axis = merge_on_sphere(unit_vectors(theta, phi))
    _, first_at_site = np.unique(site_of_axis, return_index=True)
    theta = theta[first_at_site]
    phi = phi[first_at_site]
    shares = np.bincount(site_of_axis, draft.shares)
    if draft.weight is None:
        weight = cell_weights(unit_vectors(theta, phi), np.maximum(shares, _LEAST_SHARE * shares.max()))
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
    if draft.shares_are_the_new_shots:
        new = np.rint(shares).astype(np.int64)
        total = new + taken
    elif request.shots is None:
        new = None
        total = taken if taken.all() else None
    else:
        new = _hand_out_shots(request.shots, shares, weight, taken)
        total = new + taken

    notes = list(draft.notes)
    if request.fixed:
        notes.append(f"The {request.fixed} given axes are kept, and only the new shots are listed.")
    name, options = draft.estimator or (None, {})
    layout, complete = Layout(theta, phi, weight, new), Layout(theta, phi, weight, total)
    return Design(layout, complete, name, options, tuple(notes), draft.k_max)


def _check_determined(design: Design, draft: Draft, request: DesignRequest) -> None:
    """A narrow range or a coarse step can leave the best axes short of their purpose."""
    score = score_layout(Layout(design.layout.theta, design.layout.phi), request.j, k_max=draft.k_max)
    if score.error_scale is None or (score.plane and not draft.is_for_a_plane):
        what = "only the mirror-even part" if score.plane else "the state"
        other = "choose the objective 'state' or 'squeezing'" if request.apparatus.plane else "ask for a plane"
        raise InputError(
            f"Within these limits the axes determine {what} through degree {score.determined} of {score.k_max}. "
            "Widen the limits, lower " + K_MAX + f", or {other}."
        )


def _check_the_step(request: DesignRequest) -> None:
    """A circle has only so many settings, and that is known before any search."""
    apparatus = request.apparatus
    if not apparatus.plane or not apparatus.step:
        return
    settings = round(np.pi / apparatus.step) + request.fixed
    if settings <= request.k_max_or_2j:
        raise InputError(
            f"Steps of {np.degrees(apparatus.step):g}° give {settings} axes in the plane {apparatus.plane}, which "
            f"determine a general state only through degree {settings - 1} of {request.k_max_or_2j}. Give "
            + setting("k_max", settings - 1)
            + ". A localised state needs less: give it, with the objective 'state', 'squeezing' or 'claim'."
        )


def _draft_for(objective: str, request: DesignRequest, estimator: str | None) -> Draft:
    if objective == "error-scale":
        _check_the_step(request)
    if estimator is None or isinstance(resolve(Estimator, estimator, {}), LinearEstimator):
        return OBJECTIVES[objective](request)
    if request.state is None or request.shots is None or request.k_max is not None:
        raise InputError(f"A design for {estimator} needs the expected state and the shots, and no " + K_MAX + ".")
    return design_for_a_positive_fit(request, estimator)


def _with_the_outcomes_so_far(request: DesignRequest, objective: str) -> tuple[DesignRequest, list[str]]:
    """The target of a fidelity stays, whatever was measured."""
    shots, goal = request.apparatus.measured, request.goal
    if not isinstance(shots, Shots) or objective not in ("squeezing", "state", "claim"):
        return request, []
    source, uncertainty, notes = learnt_from(shots, request.noise, request.source, request.j, request.angle_uncertainty)
    if source is None or uncertainty is None:
        return request, notes
    if goal is not None and goal.target is None and goal.name == "fidelity":
        goal = replace(goal, target=request.state)
    return replace(request, goal=goal, source=source, state=source.at(request.j), angle_uncertainty=uncertainty), notes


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
    estimator: str | None = None,
    claim: str | Witness | None = None,
    at_least: float | None = None,
    power: float | None = None,
    mean_spin_error: float | None = None,
    assume: Iterable[str] | None = None,
    target: Any = None,
) -> Design:
    """Optimise the axes, weights and shots of an experiment on a spin ``j``, and return a `Design`.

    objective: "error-scale", "exact", "state", "squeezing", "fidelity", "claim" or "permutation-invariant".
    k_max: the highest multipole degree to determine; 2j by default.
    noise: the expected noise, with the errors of its values.
    apparatus: the limits on the axes, and any shots that were already measured.
    seed: the seed of the random search.

    The objective "permutation-invariant" gives axes that determine atoms which are not one symmetric spin.
    It may be given the ``state`` that they would have without decoherence.

    axes: how many distinct ones at most, the measured ones included.
    shots: the budget of new shots. "state", "squeezing" and "fidelity" need it. "claim" finds the fewest without it.
    state: the expected one, a function of j, or an `Estimate`. Measured `Shots` of the ``apparatus`` replace it.
    angle_uncertainty: how far the squeezed axis may be from its guess; by default 2° for "squeezing", and else none.
    starts: of the local search; by default as many as the size of the problem affords.
    estimator: for "state", the one to design for, such as "likelihood"; backprojection by default.
    claim: "entangled" or a witness. It must be significant, with a lower bound of ``at_least``, in the share ``power``
        of all runs; 0.9 by default.
    mean_spin_error: that of a mean spin which is measured apart. Without it the layout measures the mean spin.
    assume, target: as for `certify`. A pure expected state is its own target.

    >>> design_layout(1, "exact", shots=600).layout
    Layout(6 axes, 600 shots)
    """
    if objective not in OBJECTIVES:
        raise InputError(unknown("objective", objective, OBJECTIVES))
    of_a_claim = {"claim": claim, "at_least": at_least, "power": power, "mean_spin_error": mean_spin_error}
    refuse_unless(objective == "claim", "'claim'", of_a_claim | {"assume": assume or None, "target": target})
    refuse_unless(objective == "state", "'state'", {"estimator": estimator})
    has_a_narrow_axis = objective in ("squeezing", "claim") or estimator is not None
    refuse_unless(has_a_narrow_axis, "'squeezing' or 'claim'", {"angle_uncertainty": angle_uncertainty})
    check_state_noise_and_degree(objective, j, k_max, state, noise)

    j = twice_j(j) / 2
    if angle_uncertainty is None:
        angle_uncertainty = _DEFAULT_ANGLE_UNCERTAINTY if objective == "squeezing" else 0.0
    goal = goal_of(j, claim, at_least, power, mean_spin_error, assume, target) if objective == "claim" else None
    source = None if state is None else source_of(state, j)
    if source is not None:
        state = source.prepared(j) if objective == "claim" else as_cheap_to_hold(source.at(j))
    request = DesignRequest(
        j=j,
        axes=None if axes is None else whole("axes", axes, 1, _LARGEST_COUNT),
        k_max=k_max,
        shots=None if shots is None else whole("shots", shots, 1, MOST_SHOTS if goal else _MOST_SHOTS),
        state=state,
        noise=expect("noise", noise or Noise(), Noise),
        angle_uncertainty=number("angle_uncertainty (in radians)", angle_uncertainty, 0, np.pi / 2),
        apparatus=expect("apparatus", apparatus or Apparatus(), Apparatus),
        starts=None if starts is None else whole("starts", starts, 1, _LARGEST_COUNT),
        rng=random_generator(seed),
        source=source,
        goal=goal,
    )
    check_counts(request)
    request, notes = _with_the_outcomes_so_far(request, objective)
    draft = _draft_for(objective, request, estimator)
    design = _finish(replace(draft, notes=[*notes, *draft.notes]), request)
    if objective == "error-scale":
        _check_determined(design, draft, request)
    if objective == "permutation-invariant":
        require_every_block(design.layout, request.j)
    return replace(design, _basis=Basis(objective, request, draft))
