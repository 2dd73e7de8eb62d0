"""The facts of an estimate that was stored in format version 1.

That version has no facts. They are read here, once, from the names, options and diagnostics that it has.
"""

import re
from collections.abc import Mapping
from typing import Any, get_args

from spintomo.model.estimate import Bias, Damping, Hemisphere, Resolution

_BACKPROJECTIONS = ("fbp", "fbp-plane")
_NOTE_OF_THE_CHOICE = re.compile(r"Chose the estimator (?P<name>\S+):")


def facts_of_version_1(header: Mapping[str, Any]) -> dict[str, Any]:
    """What version 2 stores under "facts"."""
    name = header["estimator"]
    options = header["options"]
    if name == "projected":
        name = options.get("of") or _chosen_estimator(header["notes"])
        options = _options_passed_on(options)
    hemisphere = options.get("hemisphere")
    return {
        "assumes_symmetric_spin": True,
        "assumed_hemisphere": hemisphere if hemisphere in get_args(Hemisphere) else None,
        "resolution": _resolution(name, header["options"]),
        "damping": _damping(name, options),
        "bias": _bias(header),
        "shots_used": _shots_used(header["diagnostics"]),
    }


def _chosen_estimator(notes: list[str]) -> str:
    for note in notes:
        match = _NOTE_OF_THE_CHOICE.match(note)
        if match:
            return match["name"]
    return ""


def _options_passed_on(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that `projected` gave its linear estimator."""
    own = {key: value for key, value in options.items() if value is not None}
    return options.get("options", {}) | own


def _resolution(name: str, options: Mapping[str, Any]) -> Resolution:
    if name in _BACKPROJECTIONS:
        return "supported"
    if options.get("partial"):
        return "partial"
    return "determined"


def _damping(name: str, options: Mapping[str, Any]) -> Damping:
    if options.get("damping") in get_args(Damping):
        return options["damping"]
    if name in _BACKPROJECTIONS:
        return "paper"
    return "none"


def _bias(header: Mapping[str, Any]) -> Bias:
    name = header["estimator"]
    if name == "projected":
        return "projection"
    if name == "likelihood":
        return "overfitting" if header["diagnostics"].get("strength") == 0 else "regulariser"
    if name in _BACKPROJECTIONS and header["options"].get("damping") == "wiener":
        return "shrinkage"
    if name in (*_BACKPROJECTIONS, "direct"):
        return "blur"
    return "unstated"


def _shots_used(diagnostics: Mapping[str, Any]) -> float | None:
    """A third party may have stored anything under this key."""
    shots = diagnostics.get("shots")
    is_a_count = isinstance(shots, int | float) and not isinstance(shots, bool) and shots >= 0
    return shots if is_a_count else None
