"""Conformance of checks."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from spintomo.host.contracts import Check
from spintomo.host.registry import installed
from spintomo.io.write.files import to_json
from spintomo.study.judging import Judgement
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store
from spintomo.study.view import StoredCell, Study

from .expect import require

# One shot on each of 14 axes, twice: too few for any statistical test to pass or fail.
_STARVED = """
repeats = 2
shots_per_axis = 1
state = {{ name = "coherent", j = 1.5, theta = 0.4 }}
layout = {{ name = "gauss-legendre", degree = 3 }}
noise = {{ sigma_omega = 0.01 }}
estimators = [{estimators}]
"""


def _starved_scenario(plugin: Check) -> str:
    """With an estimator under each label that the check refers to."""
    distinct_labels = dict.fromkeys(plugin.labels() or ["fbp"])
    estimators = [f'{{ name = "fbp", label = {json.dumps(label)} }}' for label in distinct_labels]
    return _STARVED.format(estimators=", ".join(estimators))


def gives_a_storable_verdict_on_starved_data(plugin: Check) -> None:
    registry = installed()
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        path = Path(folder, "starved.toml")
        path.write_text(_starved_scenario(plugin), encoding="utf-8")
        plan = load_plan(path, registry)
        run_trials(plan, store, registry)
        (part,) = plan.parts
        (cell,) = part.cells
        verdict = plugin.evaluate(Study([StoredCell(cell, store, registry)]))
    to_json(Judgement(plugin.name, part, verdict.status, verdict).to_dict())  # raises if it cannot be stored
    require(verdict.claim and verdict.basis, "A verdict must state its claim and the basis of its tolerance.")
    require(verdict.status != "failed", "The check fails on 28 correct shots. It should be inconclusive or skipped.")
    statistical = [finding for finding in verdict.findings if finding.error and finding.status == "passed"]
    require(not statistical, "28 shots pass a statistical test. It should be inconclusive.")


CASES: list[Callable[..., None]] = [gives_a_storable_verdict_on_starved_data]
