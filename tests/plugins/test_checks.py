"""Each check passes on the built-in plugins, and fails on a planted fault."""

import csv
import json

import pytest

import faults
import oracles
import spintomo as st
from spintomo.study.catalogue import bundled
from spintomo.study.judging import judge
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store
from spintomo.support import budgets
from spintomo.testing.scenarios import parts_for

REGISTRY = st.Registry(faults.ALL)
PASSED_BY_SCENARIOS_ALONE = ("coverage", "squeezing-error")  # a pass takes over 300 repeats
REPEATS_TO_FAIL = 60  # passing takes more, since it must also rule out a smaller fault than the planted one


def named(name, **options):
    return {"name": name, **options}


def toml_value(value):
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {toml_value(item)}" for key, item in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(toml_value(item) for item in value) + "]"
    return json.dumps(value)  # TOML writes strings, numbers and booleans as JSON does


def as_toml(scenario):
    return "\n".join(f"{key} = {toml_value(value)}" for key, value in scenario.items())


# A fault is a function from a sound scenario to one that should fail.
def with_estimator(**changes):
    def plant(scenario):
        (estimator,) = scenario["estimators"]
        return scenario | {"estimators": [estimator | changes]}

    return plant


def with_sampler(name):
    return lambda scenario: scenario | {"sampler": named(name)}


def with_layout(name):
    return lambda scenario: scenario | {"layout": scenario["layout"] | {"name": name}}


SPHERE = {"layout": named("gauss-legendre", degree=7), "estimators": [named("fbp")]}
EXACT = {"sampler": named("exact"), "state": named("random-mixed", j=3.5)}
EXACT_SPHERE = EXACT | SPHERE
EXACT_PLANE = EXACT | {"layout": named("equator", axes=8), "estimators": [named("fbp-plane")]}
DECOHERED = EXACT_SPHERE | {
    "state": named("decohered", j=1.5, of=named("random-mixed")),
    "sweep": {"state.decay": [0.1, 0.3]},
}
ALIASED_PLANE = EXACT | {"layout": named("equator", axes=4), "estimators": [named("fbp-plane", k_max=7)]}
COMPLETED_PLANE = EXACT_PLANE | {"estimators": [named("fbp-plane", k_max=7, hemisphere="north")]}
ALIASED_SPHERE = EXACT | {
    "state": named("random-mixed", j=12),
    "layout": named("fibonacci", axes=100),
    "estimators": [named("fbp", k_max=24)],
}

GENERIC = SPHERE | {"state": named("random-pure", j=3.5)}
ONE_SHOT_EACH = GENERIC | {"shots_per_axis": 1}
MANY_SHOTS = GENERIC | {"shots": 30_000}
SWEPT_SHOTS = GENERIC | {"repeats": 16, "sweep": {"shots_per_axis": [30, 3000]}}
PROJECTED = GENERIC | {"repeats": 2, "shots_per_axis": 3, "estimators": [named("projected")]}
MIXED = SPHERE | {"repeats": 200, "shots_per_axis": 4, "state": named("maximally-mixed", j=3.5)}
MIXED_ON_EVEN_AXES = MIXED | {"layout": named("fibonacci", axes=150)}

COUNTING = {
    "repeats": 16,
    "shots": 16_000,
    "state": named("coherent", j=100),
    "layout": named("equator", axes=40),
    "noise": {"sigma_n": 6},
    "estimators": [named("fbp-plane", damping="none")],
}
SQUEEZED = COUNTING | {"state": named("one-axis-twisted", j=100, twist=0.01)}
SMALL_SQUEEZED = {
    "shots": 2400,
    "state": named("one-axis-twisted", j=25, twist=0.04),
    "layout": named("equator", axes=8),
}
SQUEEZED_WITH_INTERVALS = SMALL_SQUEEZED | {
    "repeats": 320,
    "noise": {"sigma_n": 3},
    "estimators": [named("fbp-plane", damping="none", k_max=6)],
}
NONLINEAR_WITH_INTERVALS = {
    "repeats": 320,
    "shots_per_axis": 200,
    "state": named("one-axis-twisted", j=1.5, twist=0.3),
    "layout": named("gauss-legendre", degree=3),
    "estimators": [named("projected", of="fbp")],
}
SQUEEZED_WITHOUT_ESTIMATES = SMALL_SQUEEZED | {"repeats": 400, "noise": {"sigma_n": 1}}

POINTING = {
    "repeats": 16,
    "shots": 16_000,
    "state": named("coherent", j=12, theta=1.2),
    "layout": named("gauss-legendre", degree=10),
    "noise": {"sigma_omega": 0.15},
    "estimators": [named("fbp", damping="none")],
}
POINTING_MANY_REPEATS = POINTING | {"repeats": 150, "shots": 2000}
AZIMUTH = POINTING | {"noise": {"sigma_phi": 0.15}}
COUNTING_ON_SPHERE = POINTING | {"noise": {"sigma_n": 1.5}}

DICKE = {
    "repeats": 16,
    "shots": 20_000,
    "state": named("dicke", j=100, m=60),
    "layout": named("explicit", theta=0, phi=0),
    "noise": {"sigma_n": 4},
    "estimators": [named("fbp", k_max=40, damping="none")],
}
FLUCTUATING = {
    "repeats": 60,
    "shots_per_axis": 60,
    "state": named("coherent", j=25),
    "layout": named("gauss-legendre", degree=6),
    "estimators": [named("direct", policy="rescale", k_max=6, j=25)],
    "sweep": {"noise.sigma_atoms": [0, 8]},
}

FAULTS = {
    "stops-early": with_estimator(max_iterations=3),
    "wrong-filter": with_estimator(name="wrong-filter"),
    "conjugated-phi": with_estimator(name="conjugated-phi"),
    "ignores-weights": with_estimator(name="ignores-weights"),
    "full-filter": with_estimator(name="full-filter"),
    "one-axis-fewer": with_estimator(name="one-axis-fewer"),
    "claims-a-state": with_estimator(name="claims-a-state"),
    "overconfident": with_estimator(name="overconfident"),
    "overcautious": with_estimator(name="overconfident", factor=10),
    "drops-shots": with_estimator(name="drops-shots"),
    "three-shots": with_estimator(name="three-shots"),
    "nominal-spin": with_estimator(policy="nominal"),
    "random-axes": with_layout("random"),
    "counting-too-wide": with_sampler("counting-too-wide"),
    "pointing-too-wide": with_sampler("pointing-too-wide"),
    "ignores-noise": with_sampler("ignores-noise"),
    "repeats-shots": with_sampler("repeats-shots"),
}

# A check, a scenario that passes it, and the faults that must each make it fail.
CASES = [
    (named("exact-recovery"), EXACT_SPHERE, ["wrong-filter", "conjugated-phi", "ignores-weights"]),
    (named("exact-recovery"), EXACT_PLANE, ["full-filter"]),
    (named("identities"), EXACT_SPHERE, ["conjugated-phi"]),
    (named("lost-symmetry"), DECOHERED, ["wrong-filter", "conjugated-phi"]),
    (named("lost-symmetry"), DECOHERED | {"estimators": [named("permutation-invariant")]}, ["stops-early"]),
    (named("plane-aliasing"), ALIASED_PLANE, ["one-axis-fewer"]),
    (named("completion"), COMPLETED_PLANE, ["one-axis-fewer"]),
    (named("aliasing-onset"), ALIASED_SPHERE, ["random-axes"]),
    (named("matches-truth"), MANY_SHOTS, ["wrong-filter", "conjugated-phi", "ignores-weights"]),
    (named("damping-law"), COUNTING, ["counting-too-wide", "ignores-noise"]),
    (named("damping-law"), POINTING, ["pointing-too-wide"]),
    (named("damping-law"), AZIMUTH, ["ignores-noise"]),
    (named("coherent-variance"), COUNTING, ["counting-too-wide"]),
    (named("squeezing"), SQUEEZED, ["counting-too-wide"]),
    (named("coverage"), SQUEEZED_WITH_INTERVALS, ["counting-too-wide"]),
    (named("coverage"), NONLINEAR_WITH_INTERVALS, ["overconfident", "overcautious"]),
    (named("ranking"), PROJECTED, ["claims-a-state"]),
    (named("squeezing-error"), SQUEEZED_WITHOUT_ESTIMATES, ["repeats-shots"]),
    (named("number-law-range"), DICKE, ["counting-too-wide"]),
    (named("number-law-sphere"), COUNTING_ON_SPHERE, ["ignores-noise"]),
    (named("shot-noise"), POINTING_MANY_REPEATS, ["pointing-too-wide"]),
    (named("noise-floor"), MIXED_ON_EVEN_AXES, ["drops-shots"]),
    (named("inverse-shots"), SWEPT_SHOTS, ["three-shots"]),
    (named("negativity"), SWEPT_SHOTS, ["three-shots"]),
    (named("low-degrees", robust=["direct"], k_max=6), FLUCTUATING, ["nominal-spin"]),
]


def status(tmp_path, scenario, check):
    if "false_alarm" in REGISTRY.entry("check", check["name"]).plugin.model_fields:
        check = check | {"false_alarm": oracles.FALSE_ALARM}
    path = tmp_path / "study.toml"
    path.write_text(as_toml(scenario | {"checks": [check]}))
    plan = load_plan(path, REGISTRY)
    with Store(tmp_path) as store:
        run_trials(plan, store, REGISTRY)
        (judgement,) = judge(plan, store, REGISTRY)
    assert judgement.verdict.findings, judgement.verdict.claim
    assert judgement.verdict.plots or judgement.verdict.tables
    return judgement.status


@pytest.mark.parametrize(("check", "sound", "fault_names"), CASES, ids=[check["name"] for check, _, _ in CASES])
def test_the_check_bites(tmp_path, check, sound, fault_names):
    shorter = sound | {"repeats": min(sound.get("repeats", 1), REPEATS_TO_FAIL)}
    if check["name"] in PASSED_BY_SCENARIOS_ALONE:
        assert status(tmp_path, shorter, check) in ("passed", "inconclusive")
    else:
        assert status(tmp_path, sound, check) == "passed"
    for name in fault_names:
        assert status(tmp_path, FAULTS[name](shorter), check) == "failed", name


def test_the_kernel_check_fails_on_a_wrong_filter(tmp_path, monkeypatch):
    assert status(tmp_path, ONE_SHOT_EACH, named("shot-kernel")) == "passed"

    def wrong(shots, name, k_max):
        return faults.changed(shots, None, lambda values, k: values * 2 * k / (2 * k + 1), k_max=k_max)

    monkeypatch.setattr("spintomo_plugins.checks.shot_kernel.reconstruct", wrong)
    assert status(tmp_path, ONE_SHOT_EACH, named("shot-kernel")) == "failed"


def test_a_false_ranking_fails(tmp_path):
    rivals = MIXED | {"repeats": 100, "estimators": [named("fbp", label="a"), named("drops-shots", label="b")]}
    assert status(tmp_path, rivals, named("smaller-error", better="a", worse=["b"])) == "passed"
    assert status(tmp_path, rivals, named("smaller-error", better="b", worse=["a"])) == "failed"


@pytest.mark.parametrize(
    ("check", "starved"),
    [
        ("damping-law", COUNTING | {"shots": 40}),
        ("damping-law", COUNTING | {"noise": {"sigma_n": 0.3}}),
        ("damping-law", COUNTING | {"repeats": 2}),
        ("coherent-variance", COUNTING | {"shots": 40}),
        ("matches-truth", ONE_SHOT_EACH),
    ],
)
def test_too_little_data_is_inconclusive(tmp_path, check, starved):
    assert status(tmp_path, starved, named(check)) == "inconclusive"


def test_a_faulty_estimator_fails_its_own_trials_only(tmp_path, scenario):
    estimators = [named("raises"), named("fbp"), named("returns-nan")]
    path = scenario(as_toml({"estimators": estimators, "pictures": True, "checks": [named("matches-truth")]}))
    result = st.run_scenario(path, tmp_path / "out", registry=REGISTRY)
    rows = {row["estimator"]: row for row in csv.DictReader((result.folder / "trials.csv").read_text().splitlines())}
    assert [rows[name]["status"] for name in ("raises", "fbp", "returns-nan")] == ["failed", "done", "failed"]
    assert rows["raises"]["message"].startswith("ZeroDivisionError: planted (line ")
    assert "NaN" in rows["returns-nan"]["message"]
    assert not result.ok and result.results["checks"][0]["status"] == "inconclusive"
    assert "planted" in (result.folder / "report.html").read_text(encoding="utf-8")


def test_every_check_has_a_bundled_scenario(monkeypatch):
    # Loading a scenario designs its layouts. How good they become does not matter here.
    for budget in ("_ERROR_SCALE_SEARCH", "_THINNING", "_STATE_SEARCH"):
        monkeypatch.setattr(budgets, budget, 0)
    plans = [load_plan(name, REGISTRY) for name in bundled()]
    used = {choice.name for plan in plans for choice in plan.choices() if choice.kind == "check"}
    validated = [REGISTRY.entry(*plugin).plugin() for plugin in (("witness", "wineland"), ("sampler", "exact"))]
    used |= {check["name"] for plugin in validated for part in parts_for(plugin, 1) for check in part["checks"]}
    assert used == set(REGISTRY.entries("check")) - {"unbiased"}  # the former name of another


def test_the_papers_experiment(cli, tmp_path):
    assert cli("run", "paper-squeezing").out.split().count("passed") == 4
    assert "could not be made" not in (tmp_path / "results/paper-squeezing/report.html").read_text(encoding="utf-8")
