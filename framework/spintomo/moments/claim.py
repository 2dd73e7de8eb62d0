"""One quantity with the test of its null hypothesis."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Literal

from spintomo.support.wording import decimals_for, fixed, with_error

Quantity = Literal["fidelity", "Fisher information per atom", "purity", "depth"]

ENTANGLED = "entangled"  # the claim of all witnesses together
_DIGITS_OF_A_BOUND = 3


@dataclass(frozen=True)
class Claim:
    """A Claim is one measured quantity, together with the test of its null hypothesis.

    value: the quantity; None if the shots do not determine it, and the ``notes`` then say what to measure.
    error: its standard error, which includes the errors of the stated noise and of a given mean spin.
    interval: its two-sided confidence interval at the level 1 - 2 false_alarm. One end is infinite for a bound.
    p_value: the probability of shots at least this extreme under the null hypothesis.
    significant: whether the null hypothesis is rejected.
    assumes: what the result assumes beyond two-level atoms that are counted alike, such as "symmetric".
    meaning: the definition of the value, and its range under the null hypothesis.
    tail_free_p_value: a distribution-free p-value, which assumes only the range of the outcomes.
    """

    value: float | None
    _: KW_ONLY
    error: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None
    significant: bool = False
    assumes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    meaning: str = ""
    tail_free_p_value: float | None = None

    def __post_init__(self) -> None:
        for name in ("value", "error", "p_value", "tail_free_p_value"):
            number = getattr(self, name)
            if number is not None and not math.isfinite(number):
                raise ValueError(f"The {name} of a claim must be finite or None, got {number}.")
            if number is not None and not isinstance(number, int):
                object.__setattr__(self, name, float(number))
        if self.interval is not None:
            low, high = map(float, self.interval)
            if not low <= high:
                raise ValueError(f"The interval of a claim must run upward, got {self.interval}.")
            object.__setattr__(self, "interval", (low, high))
        object.__setattr__(self, "significant", bool(self.significant))
        object.__setattr__(self, "assumes", tuple(self.assumes))
        object.__setattr__(self, "notes", tuple(self.notes))


@dataclass(frozen=True)
class ClaimFromTests(Claim):
    """A claim that shares a test of separability with other witnesses, so that "entangled" must count it only once.

    ``tests`` holds the p-value of each of its tests, by name.
    """

    tests: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False, kw_only=True)


def public_fields(claim: Claim) -> dict[str, Any]:
    return {each.name: getattr(claim, each.name) for each in fields(Claim)}


def _decimals(claim: Claim) -> int:
    """Those that show two digits of the error, or of the interval."""
    if isinstance(claim.value, int):
        return 0
    low, high = claim.interval or (0.0, math.inf)
    scale = claim.error or (high - low) / 4
    return decimals_for(scale) if 0 < scale < math.inf else _DIGITS_OF_A_BOUND


def interval_text(claim: Claim) -> str:
    if claim.interval is None:
        return ""
    low, high = (fixed(end, _decimals(claim)) for end in claim.interval)
    if math.isinf(claim.interval[1]):
        return "" if math.isinf(claim.interval[0]) else f"at least {low}"
    return f"at most {high}" if math.isinf(claim.interval[0]) else f"{low} to {high}"


def value_text(claim: Claim) -> str:
    if claim.value is None:
        return "undetermined"
    if claim.error and not isinstance(claim.value, int):
        return with_error(claim.value, claim.error)
    return fixed(claim.value, _decimals(claim))
