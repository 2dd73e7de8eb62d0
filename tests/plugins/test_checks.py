"""Each check passes on the built-in plugins, and fails on a planted fault."""

import csv

import pytest

import faults
import spintomo as st
from spintomo.study.catalogue import bundled
from spintomo.study.judging import judge
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store

REGISTRY = st.Registry(faults.ALL)
EXACT = 'sampler = { name = "exact" }\nstate = { name = "random-mixed", j = 3.5 }\n'
SPHERE = 'layout = { name = "gauss-legendre", degree = 7 }\nestimators = [{ name = "fbp" }]\n'
PLANE = 'layout = { name = "equator", axes = 8 }\nestimators = [{ name = "fbp-plane" }]\n'
SHOTS = 'sampler = { name = "stern-gerlach" }\nrepeats = 16\n'
COUNTING = f"""{SHOTS}shots = 16000
state = {{ name = "coherent", j = 100 }}
layout = {{ name = "equator", axes = 40 }}
noise = {{ sigma_n = 6 }}
estimators = [{{ name = "fbp-plane", damping = "none" }}]
"""
POINTING = f"""{SHOTS}shots = 16000
state = {{ name = "coherent", j = 12, theta = 1.2 }}
layout = {{ name = "gauss-legendre", degree = 10 }}
noise = {{ sigma_omega = 0.15 }}
estimators = [{{ name = "fbp", damping = "none" }}]
"""
DICKE = f"""{SHOTS}shots = 20000
state = {{ name = "dicke", j = 100, m = 60 }}
layout = {{ name = "explicit", theta = 0, phi = 0 }}
noise = {{ sigma_n = 4 }}
estimators = [{{ name = "fbp", k_max = 40, damping = "none" }}]
"""
GENERIC = 'state = { name = "random-pure", j = 3.5 }\n' + SPHERE
SWEPT = SHOTS + GENERIC + "sweep.shots_per_axis = [30, 3000]\n"
MIXED = 'repeats = 300\nshots_per_axis = 4\nstate = { name = "maximally-mixed", j = 3.5 }\n'
FLUCTUATING = """repeats = 60
shots_per_axis = 60
state = { name = "coherent", j = 25 }
layout = { name = "gauss-legendre", degree = 6 }
estimators = [{ name = "direct", policy = "rescale", k_max = 6, j = 25 }]
sweep.noise.sigma_atoms = [0, 8]
"""
RIVALS = 'estimators = [{ name = "fbp", label = "a" }, { name = "drops-shots", label = "b" }]'

# check, its options, the scenario, and the replacement that plants the fault
CASES = [
    ("exact-recovery", "", EXACT + SPHERE, ("fbp", "wrong-filter")),
    ("exact-recovery", "", EXACT + SPHERE, ("fbp", "conjugated-phi")),
    ("exact-recovery", "", EXACT + SPHERE, ("fbp", "ignores-weights")),
    ("exact-recovery", "", EXACT + PLANE, ("fbp-plane", "full-filter")),
    ("identities", "", EXACT + SPHERE, ("fbp", "conjugated-phi")),
    ("plane-aliasing", "", EXACT + PLANE.replace("8", "4").replace('ne"', 'ne", k_max = 7'), ("fbp-plane", "one-axis-fewer")),
    ("completion", "", EXACT + PLANE.replace('ne"', 'ne", k_max = 7, hemisphere = "north"'), ("fbp-plane", "one-axis-fewer")),
    ("aliasing-onset", "", EXACT.replace("3.5", "12") + 'layout = { name = "fibonacci", axes = 100 }\nestimators = [{ name = "fbp", k_max = 24 }]', ("fibonacci", "random")),
    ("matches-truth", "", GENERIC + "shots = 200000", ("fbp", "wrong-filter")),
    ("matches-truth", "", GENERIC + "shots = 200000", ("fbp", "conjugated-phi")),
    ("matches-truth", "", GENERIC + "shots = 200000", ("fbp", "ignores-weights")),
    ("damping-law", "", COUNTING, ("stern-gerlach", "counting-too-wide")),
    ("damping-law", "", COUNTING, ("stern-gerlach", "ignores-noise")),
    ("damping-law", "", POINTING, ("stern-gerlach", "pointing-too-wide")),
    ("damping-law", "", POINTING.replace("sigma_omega", "sigma_phi"), ("stern-gerlach", "ignores-noise")),
    ("coherent-variance", "", COUNTING, ("stern-gerlach", "counting-too-wide")),
    ("squeezing", "", COUNTING.replace('"coherent"', '"one-axis-twisted", twist = 0.01'), ("stern-gerlach", "counting-too-wide")),
    ("coverage", "", COUNTING.replace('"coherent"', '"one-axis-twisted", twist = 0.01').replace("16\n", "400\n").replace("16000", "2400").replace('"none"', '"none", k_max = 6'), ("stern-gerlach", "counting-too-wide")),
    ("ranking", "", "shots_per_axis = 3\nrepeats = 2\n" + GENERIC.replace("fbp", "projected"), ("projected", "claims-a-state")),
    ("squeezing-error", "", COUNTING.replace('"coherent"', '"one-axis-twisted", twist = 0.01').replace("16\n", "800\n").replace("16000", "2400").replace("estimators =", "# ").replace("sigma_n = 6", "sigma_n = 1").replace("axes = 40", "axes = 8"), ("stern-gerlach", "repeats-shots")),
    ("number-law-range", "", DICKE, ("stern-gerlach", "counting-too-wide")),
    ("number-law-sphere", "", POINTING.replace("sigma_omega = 0.15", "sigma_n = 1.5"), ("stern-gerlach", "ignores-noise")),
    ("shot-noise", "", POINTING.replace("16\n", "150\n").replace("16000", "2000"), ("stern-gerlach", "pointing-too-wide")),
    ("noise-floor", "", MIXED + 'layout = { name = "fibonacci", axes = 300 }\nestimators = [{ name = "fbp" }]', ("fbp", "drops-shots")),
    ("inverse-shots", "", SWEPT, ("fbp", "three-shots")),
    ("negativity", "", SWEPT, ("fbp", "three-shots")),
    ("low-degrees", ', robust = ["direct"], k_max = 6', FLUCTUATING, ("rescale", "nominal")),
]  # fmt: skip


def status(tmp_path, text, check, options=""):
    statistical = "false_alarm" in REGISTRY.entry("check", check).plugin.model_fields
    options += ", false_alarm = 1e-6" * statistical
    path = tmp_path / "study.toml"
    path.write_text(f'checks = [{{ name = "{check}"{options} }}]\n{text}')
    plan = load_plan(path, REGISTRY)
    with Store(tmp_path) as store:
        run_trials(plan, store, REGISTRY)
        (judgement,) = judge(plan, store, REGISTRY)
    assert judgement.verdict.findings, judgement.verdict.claim
    assert judgement.verdict.plots
    return judgement.status


@pytest.mark.parametrize(("check", "options", "text", "fault"), CASES, ids=[f"{c[0]}-{c[3][1]}" for c in CASES])
def test_the_check_bites(tmp_path, check, options, text, fault):
    assert status(tmp_path, text, check, options) == "passed"
    assert status(tmp_path, text.replace(*fault), check, options) == "failed"


def test_the_kernel_check_fails_on_a_wrong_filter(tmp_path, monkeypatch):
    assert status(tmp_path, GENERIC + "shots_per_axis = 1", "shot-kernel") == "passed"

    def wrong(shots, name, k_max):
        return faults.changed(shots, None, lambda values, k: values * 2 * k / (2 * k + 1), k_max=k_max)

    monkeypatch.setattr("spintomo_plugins.checks.shot_kernel.reconstruct", wrong)
    assert status(tmp_path, GENERIC + "shots_per_axis = 1", "shot-kernel") == "failed"


def test_a_false_ranking_fails(tmp_path):
    text = f'{MIXED}layout = {{ name = "gauss-legendre", degree = 7 }}\n{RIVALS}'
    assert status(tmp_path, text, "smaller-error", ', better = "a", worse = ["b"]') == "passed"
    assert status(tmp_path, text, "smaller-error", ', better = "b", worse = ["a"]') == "failed"


@pytest.mark.parametrize(
    ("check", "text"),
    [
        ("damping-law", COUNTING.replace("16000", "40")),
        ("damping-law", COUNTING.replace("sigma_n = 6", "sigma_n = 0.3")),
        ("damping-law", COUNTING.replace("repeats = 16", "repeats = 2")),
        ("coherent-variance", COUNTING.replace("16000", "40")),
        ("matches-truth", GENERIC + "shots_per_axis = 1"),
    ],
)
def test_too_little_data_is_inconclusive(tmp_path, check, text):
    assert status(tmp_path, text, check) == "inconclusive"


def test_a_faulty_estimator_fails_its_own_trials_only(tmp_path, scenario):
    names = ", ".join(f'{{ name = "{name}" }}' for name in ("raises", "fbp", "returns-nan"))
    path = scenario(f'estimators = [{names}]\npictures = true\nchecks = [{{ name = "matches-truth" }}]')
    result = st.run_scenario(path, tmp_path / "out", registry=REGISTRY)
    rows = {row["estimator"]: row for row in csv.DictReader((result.folder / "trials.csv").read_text().splitlines())}
    assert [rows[name]["status"] for name in ("raises", "fbp", "returns-nan")] == ["failed", "done", "failed"]
    assert rows["raises"]["message"] == "ZeroDivisionError: planted" and "NaN" in rows["returns-nan"]["message"]
    assert not result.ok and result.results["checks"][0]["status"] == "inconclusive"
    assert "planted" in (result.folder / "report.html").read_text(encoding="utf-8")


def test_every_check_has_a_bundled_scenario():
    plans = [load_plan(name, REGISTRY) for name in bundled()]
    used = {choice.name for plan in plans for choice in plan.choices() if choice.kind == "check"}
    assert used == set(REGISTRY.entries("check"))


def test_the_papers_experiment(cli, tmp_path):
    assert cli("run", "paper-squeezing").out.split().count("passed") == 4
    assert "could not be made" not in (tmp_path / "results/paper-squeezing/report.html").read_text(encoding="utf-8")
