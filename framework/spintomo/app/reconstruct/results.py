"""The results.json of a reconstruction. None stands for what the shots do not determine, or contradict."""

import math
from dataclasses import asdict
from typing import Any

from spintomo.app.results import fields_of, results_json
from spintomo.io.formats.estimate import FACTS
from spintomo.model.chain.storage import noise_to_json
from spintomo.moments.claim import Claim, public_fields

from .summary import Summary
from .text import remarks, warnings


def _claim(claim: Claim) -> dict[str, Any]:
    """With None for an open end of the interval."""
    fields = public_fields(claim)
    if claim.interval is not None:
        fields["interval"] = [end if math.isfinite(end) else None for end in claim.interval]
    return fields


def _negativity(summary: Summary) -> dict[str, Any] | None:
    """How many points of the map are significantly negative, of those tested."""
    if summary.negativity is None:
        return None
    return fields_of(summary.negativity, "significant", "tested", "false_alarm") | {"assumes": summary.assumes}


def _spin_weights(summary: Summary) -> list[dict[str, float]] | None:
    """The chance of each atom number and total spin. Blocks that the shots do not reach are left out."""
    state = summary.estimate.blocks
    if state is None or summary.is_refuted:
        return None
    return [{"atoms": block.atoms, "spin": block.two_j / 2, "weight": block.weight} for block in state.blocks]


def reconstruction_results(source: str, summary: Summary) -> dict[str, Any]:
    estimate = summary.estimate
    plane = summary.survey.plane
    content = {
        "source": source,
        "shots": summary.shots.total,
        "j": estimate.j,
        "claims": {name: _claim(claim) for name, claim in summary.claims.items()},
        **fields_of(summary.claims, "false_alarm", "is_impossible"),
        "diagnosis": {name: _claim(claim) for name, claim in summary.diagnosis.items()},
        **fields_of(estimate, "estimator", "options", "k_max", "blur", "diagnostics"),
        "noise": noise_to_json(estimate.noise),
        "facts": fields_of(estimate, *FACTS),
        "notes": [*warnings(summary), *remarks(summary)],
        "determined_degree": summary.survey.determined,
        "plane_normal": None if plane is None else plane.frame[2],
        "picture": summary.pictured is not None,
        "error_method": None if summary.errors is None else summary.errors.method,
        "goodness_of_fit": asdict(summary.goodness) | {"rejected": summary.goodness.rejected or summary.is_refuted},
        "bloch_vector": [component.value for component in summary.bloch_vector],
        **fields_of(summary, "mean_spin", "covariance", "squeezing", "paper_variances", "extreme_coherence"),
        "physical": {figure.name: figure for figure in summary.physical},
        "spin_weights": _spin_weights(summary),
        "negativity": _negativity(summary),
        "axes": [axis.statistics for axis in summary.axes],
        "multipoles": summary.multipoles,
    }
    return results_json("spintomo-reconstruction", content)
