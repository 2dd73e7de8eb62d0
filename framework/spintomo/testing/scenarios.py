"""The scenarios with which `validate` tries a plugin, as lists of parts. The cheapest parts come first."""

from typing import Any

import numpy as np

from spintomo.api import make_effect, make_layout, simulate, state_function
from spintomo.host.contracts import Estimator, LinearEstimator, Plugin, Sampler
from spintomo.host.roles import BoundsAQuantity
from spintomo.host.witness import Witness
from spintomo.model.effects.contract import Effect
from spintomo.model.noise import Noise
from spintomo.study.catalogue import bundled, read_toml
from spintomo.study.metrics import EVEN_ERROR, SECONDS, WIGNER_ERROR
from spintomo.study.scenario import table_of
from spintomo.support.errors import InputError
from spintomo.support.options import stored_options

from . import witnesses

Table = dict[str, Any]

SPINS = (2, 3, 5, 8, 12, 20, 30, 50, 80, 125, 200, 315, 630)  # at which an estimator is timed, as far as it gets
_AXES_FOR_A_UNIT_OF_J = 5  # 4j + 1 determine the state
_COMPARED_J = 2
_COMPARED_SHOTS = [250, 1600, 10_000]
_COMPARED_REPEATS = 4
_COMPARED_STATES = [
    {"name": "coherent", "theta": 0.7, "phi": 0.4},
    {"name": "squeezed", "db": -3},
    {"name": "cat"},
    {"name": "random-mixed"},
]
_COMPARED_NOISES = [{}, {"sigma_n": 0.3, "sigma_omega": 0.05}]
_POSITIVE_RIVALS = [{"name": "projected"}, {"name": "likelihood"}, {"name": "permutation-invariant"}]
_RIVALS_OVER_THE_SPHERE = [{"name": "fbp"}, {"name": "direct", "policy": "nominal"}, *_POSITIVE_RIVALS]
_RIVALS_IN_A_PLANE = [{"name": "fbp-plane"}, *_POSITIVE_RIVALS]
_INFINITE_DATA = {"name": "exact", "scale": 1e12}  # for an estimator that judges the shot noise by the counts
_REPEATS_FOR_ERROR_BARS = 240  # that tell error bars of half the size from the right ones
_RUNS_OF_A_WITNESS = 400  # that tell a false-alarm rate of 2.5% from one of 10%
_RUNS_FOR_AN_ERROR = 600  # and half the variance from the whole
_RUNS_FOR_A_POWER = 60
_NOISES_OF_A_SAMPLER: list[Table] = [
    {},
    {"sigma_n": 0.8},
    {"sigma_omega": 0.2},
    {"sigma_phi": 0.3},
    {"phase_noise": 0.6},
    {"sigma_atoms": 1.2},
    {"sigma_n": 0.5, "sigma_omega": 0.1, "sigma_phi": 0.1, "sigma_atoms": 1},
]
_EFFECTS_OF_A_SAMPLER: list[Table] = [  # one at each stage that acts on a shot
    {"name": "pulse-error", "area": 0.1},
    {"name": "misread", "up": 0.02, "down": 0.06},
    {"name": "detector", "gain_up": 1.1, "offset_down": 0.5, "sigma_up": 0.6, "sigma_down": 1},
]
_SAMPLED_STATES = [
    {"name": "random-pure", "j": 2.5},
    {"name": "one-axis-twisted", "j": 12, "twist": 0.1, "theta": 0.8, "phi": 2.0},
]
_SAMPLED_LAYOUT = {"name": "explicit", "theta": [0.7, 0.0, np.pi / 2, 2.5], "phi": [1.1, 0.0, -2.0, 0.4]}
_SAMPLED_SHOTS = 10_000  # on each axis


def _sphere(j: float) -> Table:
    return {"name": "gauss-legendre", "degree": round(2 * j)}


def _equator(j: float) -> Table:
    return {"name": "equator", "axes": round(2 * j) + 3}


def _candidate(plugin: Estimator) -> Table:
    return table_of(plugin) | {"may_refuse": True}


def _exactness(plugin: Estimator, tolerance: float) -> Table:
    sizes = [[j, layout(j)] for layout in (_sphere, _equator) for j in (1.5, 4)]
    return {
        "title": "Exactness on infinite data",
        "sampler": _INFINITE_DATA,
        "estimators": [_candidate(plugin)],
        "state": {"j": 1},
        "sweep": {"state.j, layout": sizes, "state": [{"name": "random-mixed"}, {"name": "random-pure"}]},
        "checks": [{"name": "exact-recovery", "tolerance": tolerance, "odd_part": False}],
        "metrics": [],
    }


def _blur_from_the_axes(plugin: Estimator) -> Table:
    return {
        "title": "The response to pointing and azimuth noise",
        "sampler": _INFINITE_DATA,
        "estimators": [_candidate(plugin)],
        "state": {"name": "random-mixed", "j": 3},
        "sweep": {"layout": [_sphere(3), _equator(3)], "noise": [{"sigma_omega": 0.15}, {"sigma_phi": 0.15}]},
        "checks": [{"name": "damping-law", "as_stated": True, "law_accuracy": 0.1}],
        "metrics": [],
    }


def _blur_from_the_counts(plugin: Estimator) -> Table:
    return {
        "title": "The response to detection noise, in a plane",
        "description": "The paper's law holds for a state near the pole that is measured on the equator.",
        "repeats": 8,
        "shots_per_axis": 1500,
        "estimators": [_candidate(plugin)],
        "state": {"name": "one-axis-twisted", "j": 10, "twist": 0, "dephasing": 0.15},
        "layout": {"name": "equator", "axes": 21},
        "noise": {"sigma_n": 2},
        "checks": [{"name": "damping-law", "as_stated": True, "law_accuracy": 0.3}],
        "metrics": [],
    }


def _has_its_own_error_bars(plugin: Estimator) -> bool:
    """Any other estimator gets the usual bootstrap, which the scenario "coverage" tests."""
    return isinstance(plugin, LinearEstimator) or type(plugin).refitter is not Estimator.refitter


def _error_bars(plugin: Estimator) -> Table:
    return {
        "title": "Error bars",
        "repeats": _REPEATS_FOR_ERROR_BARS,
        "shots_per_axis": 200,
        "estimators": [_candidate(plugin)],
        "state": {"name": "random-mixed", "j": _COMPARED_J},
        "sweep": {"layout": [_sphere(_COMPARED_J), _equator(_COMPARED_J)]},
        "checks": [{"name": "coverage", "squeezing": False}],
        "metrics": [],
    }


def _comparison(plugin: Estimator, title: str, layout: Table, rivals: list[Table], metric: str) -> Table:
    others = [rival | {"may_refuse": True} for rival in rivals if rival["name"] != plugin.name]
    return {
        "title": title,
        "repeats": _COMPARED_REPEATS,
        "estimators": [_candidate(plugin), *others],
        "state": {"j": _COMPARED_J},
        "layout": layout,
        "sweep": {"state": _COMPARED_STATES, "noise": _COMPARED_NOISES, "shots": _COMPARED_SHOTS},
        "metrics": [metric],
    }


def timing_part(plugin: Estimator, layout: str, spins: int) -> Table:
    """For the first so many `SPINS`."""
    return {
        "title": "Time against j",
        "description": f"A squeezed state, with 50 shots on each of {_AXES_FOR_A_UNIT_OF_J}j axes ({layout}).",
        "shots_per_axis": 50,
        "estimators": [_candidate(plugin)],
        "state": {"name": "squeezed", "db": -3},
        "layout": {"name": layout},
        "sweep": {"state.j, layout.axes": [[j, _AXES_FOR_A_UNIT_OF_J * j] for j in SPINS[:spins]]},
        "metrics": [SECONDS],
    }


def _parts_of_an_estimator(plugin: Estimator, tolerance: float) -> list[Table]:
    j = _COMPARED_J
    sphere = _comparison(
        plugin, "Error against shots, over the sphere", _sphere(j), _RIVALS_OVER_THE_SPHERE, WIGNER_ERROR
    )
    plane = _comparison(plugin, "Error against shots, in a plane", _equator(j), _RIVALS_IN_A_PLANE, EVEN_ERROR)
    sphere["description"] = f"At j = {j}. All estimators see the same shots, and are told the noise."
    plane["description"] = (
        f"At j = {j}. Axes on the equator see only the part of the state that is even under the mirror z → −z. "
        "Its error is compared, so that no estimator needs to be told which side holds the state. These axes cannot "
        "tell the total spins apart either, which handicaps permutation-invariant: it assumes no symmetric spin."
    )
    parts = [_exactness(plugin, tolerance), _blur_from_the_axes(plugin), _blur_from_the_counts(plugin)]
    if _has_its_own_error_bars(plugin):
        parts.append(_error_bars(plugin))
    return [*parts, sphere, plane]


def _on_states(title: str, states: list[Table], shots: list[int], check: Table) -> Table:
    rows = [[state, witnesses.degree_for(state["j"])] for state in states]
    return {
        "title": title,
        "repeats": _RUNS_OF_A_WITNESS,
        "layout": {"name": witnesses.LAYOUT},
        "sweep": {"state, layout.degree": rows, "shots_per_axis": shots},
        "checks": [check],
    }


def _ordinary_labs(claim: Table) -> list[Table]:
    """Those of the scenario "claims", for this claim alone."""
    _, scenario = read_toml(bundled()["claims"])
    labs = []
    for part in scenario["parts"]:
        checks = [check | claim for check in part["checks"] if check["name"] == "ordinary-lab"]
        if checks:
            labs.append(part | {"repeats": _RUNS_OF_A_WITNESS, "checks": checks})
    return labs


def _parts_of_a_witness(plugin: Witness) -> list[Table]:
    claim: Table = {"claims": [plugin.name], "options": {plugin.name: stored_options(plugin, only_changed=True)}}
    if plugin.needs_target:
        claim["target"] = witnesses.TARGET
    true_states, null_states = witnesses.true_states(plugin), witnesses.null_states(plugin)
    parts = []
    if not plugin.chooses_its_quantity:
        errors = {"name": "claim-error"} | claim
        parts.append(
            _on_states("Errors and intervals", true_states, [witnesses.MANY_SHOTS], errors)
            | {"repeats": _RUNS_FOR_AN_ERROR}
        )
    if null_states:
        parts.append(_on_states("False alarms", null_states, [10, 200], {"name": "false-alarms"} | claim))
    if null_states or plugin.true_for:
        power = {"name": "power", "share": 0.8, "in_any_cell": True} | claim
        parts.append(_on_states("Power", true_states, [witnesses.MANY_SHOTS], power) | {"repeats": _RUNS_FOR_A_POWER})
    bounds_the_depth = isinstance(plugin, BoundsAQuantity) and plugin.quantity == "depth"
    if plugin.proves_entanglement or bounds_the_depth:
        parts += _ordinary_labs(claim)
    return parts


def _noises_for(plugin: Sampler) -> list[Table]:
    effects = _EFFECTS_OF_A_SAMPLER if plugin.honours_effects else []
    return [*_NOISES_OF_A_SAMPLER, *({"effects": [effect]} for effect in effects)]


def noises_refused_by(plugin: Sampler) -> dict[int, str]:
    """By their place among the noises of its validation, with the reasons."""
    state, layout = state_function("coherent"), make_layout("equator", axes=2)
    reasons = {}
    for number, table in enumerate(_noises_for(plugin)):
        fields: Table = table | {"effects": [make_effect(**effect) for effect in table.get("effects", [])]}
        try:
            simulate(state, layout, 5, Noise(**fields), 0, j=3, sampler=plugin)
        except InputError as error:
            reasons[number] = str(error)
        except Exception:  # a crash is no refusal, and the check reports it
            continue
    return reasons


def _distributions(sampler: Table, noises: list[Table], shots: int | None) -> Table:
    return {
        "title": "Distributions",
        "sampler": sampler,
        "shots_per_axis": shots,
        "layout": _SAMPLED_LAYOUT,
        "sweep": {"state": _SAMPLED_STATES, "noise": noises},
        "checks": [{"name": "distribution"}],
    }


def parts_for(plugin: Plugin, tolerance: float) -> list[Table]:
    """None for a kind of plugin that has only its conformance suite."""
    if isinstance(plugin, Estimator):
        return _parts_of_an_estimator(plugin, tolerance)
    if isinstance(plugin, Witness):
        return _parts_of_a_witness(plugin)
    if isinstance(plugin, Sampler):
        refused = noises_refused_by(plugin)
        noises = [noise for number, noise in enumerate(_noises_for(plugin)) if number not in refused]
        return [_distributions(table_of(plugin), noises or [{}], None if plugin.infinite else _SAMPLED_SHOTS)]
    if isinstance(plugin, Effect):
        noises = [{"effects": [table_of(plugin)]}, {"effects": [table_of(plugin)], "sigma_atoms": 1}]
        return [_distributions({"name": "stern-gerlach"}, noises, _SAMPLED_SHOTS)]
    return []
