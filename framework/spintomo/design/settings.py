"""Checking the arguments of `design_layout`."""

from collections.abc import Iterable
from typing import Any

from spintomo.host.witness import Witness
from spintomo.model.noise import Noise
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import number, twice_j
from spintomo.moments.premises import checked_assumptions
from spintomo.support.errors import InputError
from spintomo.support.limits import check_degree
from spintomo.support.notes import ANGLE_UNCERTAINTY, K_MAX, argument

from . import noise_terms
from .expected import source_of
from .request import ClaimGoal, DesignRequest

_DEFAULT_POWER = 0.9
_POWERS = (0.5, 0.99)  # a higher one would take thousands of runs to confirm


def refuse_unless(applies: bool, objectives: str, given: dict[str, Any]) -> None:
    """A setting that the objective would ignore."""
    for name, value in given.items():
        if value is not None and not applies:
            label = ANGLE_UNCERTAINTY if name == "angle_uncertainty" else argument(name)
            raise InputError(label + f" applies only to the objective {objectives}. Leave it out.")


def check_state_noise_and_degree(objective: str, j: float, k_max: int | None, state: Any, noise: Noise | None) -> None:
    if k_max is not None and objective == "permutation-invariant":
        raise InputError("The objective 'permutation-invariant' needs every degree. Leave out " + K_MAX + ".")
    has_no_degree = objective in ("squeezing", "fidelity", "claim")
    if k_max is not None and (has_no_degree or not 1 <= check_degree(k_max) <= twice_j(j)):
        raise InputError(
            K_MAX + f" must be from 1 to 2j = {twice_j(j)}, and left out for 'squeezing', 'fidelity' and 'claim'; "
            f"got {k_max}."
        )
    if objective == "permutation-invariant" and not noise_terms.is_noiseless(noise):
        raise InputError("The objective 'permutation-invariant' depends on no noise. Give it to score_layout instead.")
    if objective in ("error-scale", "exact") and (state is not None or not noise_terms.is_noiseless(noise)):
        raise InputError(
            f"The objective {objective!r} depends on no state or noise. Give them to score_layout instead."
        )
    if objective == "claim" and isinstance(noise, Noise) and noise.rejection:
        raise InputError(f"No claim is made with the noise of a rejected calibration. {noise.rejection}")


def goal_of(
    j: float,
    claim: str | Witness | None,
    at_least: float | None,
    power: float | None,
    mean_spin_error: float | None,
    assume: Iterable[str] | None,
    target: Any,
) -> ClaimGoal:
    if not isinstance(claim, str | Witness):
        raise InputError("The objective 'claim' needs " + argument("claim") + ": entangled, or the name of a witness.")
    most = {"depth": 2 * j, "fisher": 2 * j, "fidelity": 1, "purity": 1}.get(str(claim), float("inf"))
    return ClaimGoal(
        claim=claim,
        at_least=None if at_least is None else number(argument("at_least"), at_least, 0, most),
        power=_DEFAULT_POWER if power is None else number(argument("power"), power, *_POWERS),
        mean_spin_error=None if mean_spin_error is None else number(argument("mean_spin_error"), mean_spin_error, 0, j),
        assume=tuple(checked_assumptions(assume or ())),
        target=None if target is None else Mixture.from_state(source_of(target, j).prepared(j)),
    )


def check_counts(request: DesignRequest) -> None:
    """The axes must include the measured ones, and each new one needs a shot."""
    if request.axes is None:
        return
    fixed = request.fixed
    if request.axes < fixed:
        raise InputError(f"axes counts the {fixed} measured ones too, got {request.axes}. Allow at least {fixed}.")
    new_axes = request.axes - fixed
    if request.shots is not None and request.shots < new_axes:
        raise InputError(f"{request.shots} shots cannot cover {new_axes} axes. Allow as many shots, or fewer axes.")
