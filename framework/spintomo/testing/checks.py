"""Conformance of checks."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from spintomo.host.contracts import Check
from spintomo.host.registry import current
from spintomo.host.verdict import Verdict
from spintomo.io.write.files import to_json
from spintomo.study.judging import Judgement
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store
from spintomo.study.view import StoredCell, Study

from .expect import require

# One shot on each of 14 axes, twice: too few for any statistical test to pass or fail.
_STARVED = {
    "repeats": 2,
    "shots_per_axis": 1,
    "state": {"name": "coherent", "j": 1.5, "theta": 0.4},
    "layout": {"name": "gauss-legendre", "degree": 3},
    "noise": {"sigma_omega": 0.01},
}
_LINEAR, _POSITIVE = "fbp", "projected"  # a check may be meant for either kind of estimator


def _verdict_on_starved_data(plugin: Check, estimator: str) -> Verdict:
    """With that estimator under each label that the check refers to."""
    labels = dict.fromkeys(plugin.labels() or [estimator])
    registry = current()
    plan = load_plan(_STARVED | {"estimators": [{"name": estimator, "label": label} for label in labels]}, registry)
    (part,) = plan.parts
    (cell,) = part.cells
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        run_trials(plan, store, registry)
        verdict = plugin.evaluate(Study([StoredCell(cell, store, registry)]))
    require(isinstance(verdict, Verdict), f"evaluate returned {type(verdict).__name__}, not a Verdict.")
    to_json(Judgement(plugin.name, part, verdict.status, verdict).to_dict())  # raises if it cannot be stored
    return verdict


def gives_a_storable_verdict_on_starved_data(plugin: Check) -> None:
    verdict = _verdict_on_starved_data(plugin, _LINEAR)
    if verdict.status == "failed":
        verdict = _verdict_on_starved_data(plugin, _POSITIVE)
    require(verdict.claim and verdict.basis, "A verdict must state its claim and the basis of its tolerance.")
    require(
        verdict.status != "failed",
        f"The check fails on 28 correct shots, both for the linear estimator {_LINEAR!r} and for the positive one "
        f"{_POSITIVE!r}. It should be inconclusive or skipped.",
    )
    statistical = [finding for finding in verdict.findings if finding.error and finding.status == "passed"]
    require(not statistical, "28 shots pass a statistical test. It should be inconclusive.")


CASES: list[Callable[..., None]] = [gives_a_storable_verdict_on_starved_data]
