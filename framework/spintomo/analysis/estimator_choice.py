"""Choosing an estimator when none is named, by asking the registered ones what they suit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

from spintomo.host.estimator import Estimator, ReconstructionRequest, Suitability
from spintomo.host.registry import Registry
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError, describe
from spintomo.support.notes import warning


@dataclass(frozen=True)
class ChosenEstimator:
    """``next_best`` stands in if a tentative choice refuses the shots."""

    estimator: Estimator
    reason: str
    next_best: "Callable[[], ChosenEstimator] | None" = None

    def run(self, shots: Shots, noise: Noise) -> tuple[Estimator, Estimate]:
        """The estimator that made the estimate, and the estimate, whose first note says why."""
        try:
            estimate = self.estimator(shots, noise)
        except InputError as error:
            if self.next_best is None:
                raise
            estimator, estimate = self.next_best().run(shots, noise)
            refusal = warning(f"{self.estimator.name} would suit better, but refuses these shots. " + error.note)
            return estimator, replace(estimate, notes=(*estimate.notes, refusal))
        note = f"Chose the estimator {self.estimator.name}: {self.reason}."
        return self.estimator, replace(estimate, notes=(note, *estimate.notes))


def _offer_of(estimator: type[Estimator], request: ReconstructionRequest) -> Suitability | None:
    """An `InputError` passes: with it, an estimator says why options that are meant for it cannot work."""
    if Estimator.suitability_for_request.__name__ not in vars(estimator):
        return None  # a variant of a built-in estimator must not take over by inheriting its offer
    if request.needs_weights and not estimator.honours_weights_of_shots():
        return None
    fault = f"The {estimator.subject()} could not say whether it suits these axes"
    remedy = "Name an estimator, or mend or uninstall that one."
    try:
        offer = estimator.suitability_for_request(request)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{fault} ({describe(error)}). {remedy}") from error
    if offer is not None and not isinstance(offer, Suitability):
        raise InputError(f"{fault}: it returned {type(offer).__name__}, not a Suitability. {remedy}")
    return offer


def _best_of(offers: dict[str, Suitability], given: dict[str, Any], registry: Registry) -> ChosenEstimator:
    best = max(offers, key=lambda name: offers[name].priority)
    others = {name: offer for name, offer in offers.items() if name != best}
    next_best = partial(_best_of, others, given, registry) if others and offers[best].is_tentative else None
    estimator = registry.create(Estimator, best, {**offers[best].options, **given})
    return ChosenEstimator(estimator, offers[best].reason, next_best)


def choose_estimator(request: ReconstructionRequest, registry: Registry) -> ChosenEstimator:
    """The estimator that offers the highest priority; of equal ones, the first by name."""
    given = {key: value for key, value in request.options.items() if value is not None}
    request = replace(request, options=given)
    offers = {}
    for name, entry in registry.entries(Estimator.kind).items():
        offer = _offer_of(cast(type[Estimator], entry.plugin), request)
        if offer is not None:
            offers[name] = offer
    if not offers:
        failures = "".join(f" Note that {failure}" for failure in registry.failures)
        raise InputError(f"No installed estimator says that it suits these axes. Name one.{failures}")
    return _best_of(offers, given, registry)
