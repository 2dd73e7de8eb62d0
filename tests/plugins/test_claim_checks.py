"""The checks of witnesses and their conformance suite pass a sound witness, and fail one with a planted fault."""

import math
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

import oracles
import spintomo as st
from faults_of_other_kinds import TotalVariance
from spintomo.plugin import Witness
from spintomo.testing import conformance_cases


class Polarised(Witness):
    """Whether the mean of m is above zero. It stands for a third party's witness, and costs next to nothing."""

    name = "polarised"
    error_factor: float = 1.0

    def claim(self, evidence):
        m = evidence.shots.m
        error = self.error_factor * m.std(ddof=1) / math.sqrt(m.size)
        reach = norm.isf(evidence.false_alarm) * error
        p_value = norm.sf(m.mean() / error)
        interval = (m.mean() - reach, m.mean() + reach)
        return st.Claim(m.mean(), interval=interval, p_value=p_value, significant=p_value < evidence.false_alarm)


class Rash(Polarised):
    name = "rash"
    error_factor: float = 0.2


class Timid(Polarised):
    name = "timid"
    error_factor: float = 20.0


class SeesEntanglementEverywhere(Witness):
    """Takes a variance below j for squeezing, where it should be j/2."""

    name = "everywhere"
    proves_entanglement = True

    def claim(self, evidence):
        axis = evidence.squeezed_axis
        if evidence.moments.j < 1:
            raise st.InputError("A single atom.")
        margin = evidence.moments.measure(lambda spin: spin.variance(axis) - spin.j)
        p_value = margin.p_value_below(0)
        return st.Claim(margin.value, p_value=p_value, significant=p_value < evidence.false_alarm)


def status(tmp_path, check, witness, repeats, theta=np.pi / 2, options=""):
    path = tmp_path / f"{witness}.toml"
    path.write_text(f"""
        repeats = {repeats}
        pictures = false
        shots_per_axis = 100
        state = {{ name = "coherent", j = 2, theta = {theta} }}
        layout = {{ name = "explicit", theta = 0, phi = 0 }}
        [[checks]]
        name = "{check}"
        claims = ["{witness}"]
        claim_rate = 0.1
        false_alarm = {oracles.FALSE_ALARM}
        {options}
    """)
    result = st.run_scenario(path, tmp_path / witness, registry=st.Registry([Polarised, Rash, Timid]))
    return result.results["checks"][0]["status"]


def test_false_alarms(tmp_path):
    assert status(tmp_path, "false-alarms", "polarised", 100) == "passed"
    assert status(tmp_path, "false-alarms", "rash", 100) == "failed"


def test_a_verdict_says_where_a_witness_declined_every_run(tmp_path):
    (tmp_path / "declined.toml").write_text("""
        repeats = 2
        shots_per_axis = 20
        state = { name = "coherent", j = 2, theta = 1.0 }
        sweep.layout = [{ name = "explicit", theta = 0, phi = 0 }, { name = "fibonacci", axes = 12 }]
        checks = [{ name = "false-alarms", claims = ["spin-inequalities", "polarised"] }]
    """)
    result = st.run_scenario(tmp_path / "declined.toml", tmp_path / "out", registry=st.Registry([Polarised]))
    claim = result.results["checks"][0]["claim"]
    assert "spin-inequalities declines every run in 1 of the 2 cells" in claim and "polarised" not in claim


def test_power(tmp_path):
    assert status(tmp_path, "power", "polarised", 20, theta=1.0, options="share = 0.7") == "passed"
    assert status(tmp_path, "power", "timid", 20, theta=1.0, options="share = 0.7") == "failed"


def test_coverage(tmp_path):
    truth = "truth = { polarised = 0, rash = 0, timid = 0 }\nwidest = 0.4"
    assert status(tmp_path, "claim-coverage", "polarised", 70, options=truth) == "passed"
    assert status(tmp_path, "claim-coverage", "rash", 40, options=truth) == "failed"
    assert status(tmp_path, "claim-coverage", "timid", 10, options=truth) == "failed"


def test_the_conformance_suite_catches_a_wrong_bound():
    with pytest.raises(AssertionError, match="makes its claim for the state 'coherent'"):
        for case in conformance_cases(SeesEntanglementEverywhere()):
            case()


class Erratic(Witness):
    """Its p-value is a checksum of the shots."""

    name = "erratic"

    def claim(self, evidence):
        return st.Claim(0.0, p_value=10 ** -(0.4 + 3 * (1e3 * evidence.shots.m.mean() % 1)))


def statuses(tmp_path, text):
    (tmp_path / "study.toml").write_text("pictures = false\n" + textwrap.dedent(text))
    result = st.run_scenario(
        tmp_path / "study.toml", tmp_path / "out", registry=st.Registry([Polarised, Erratic]), workers=1
    )
    return [check["status"] for check in result.results["checks"]]


def test_an_ordinary_lab_fails_the_extrapolated_verdict(tmp_path):
    lab = 'name = "ordinary-lab", detuning = 0.04, claims = ["wineland"], contrast = 0.995'
    text = f"""
        repeats = 8
        shots_per_axis = 2000
        state = {{ name = "coherent", j = 500 }}
        layout = {{ name = "equator", axes = 3 }}
        checks = [{{ {lab} }}, {{ {lab}, assume = ["uniform-noise"] }}]
    """
    assert statuses(tmp_path, text) == ["inconclusive", "failed"]


def test_the_stability_of_a_p_value(tmp_path):
    text = """
        repeats = 40
        shots_per_axis = 100
        state = { name = "coherent", j = 20, theta = 1.55 }
        layout = { name = "explicit", theta = 0, phi = 0 }
        checks = [
            { name = "claim-stability", claims = ["polarised"] },
            { name = "claim-stability", claims = ["erratic"] },
        ]
    """
    assert statuses(tmp_path, text) == ["passed", "failed"]


def test_a_design_that_promises_too_much_fails(tmp_path, monkeypatch):
    def too_few_shots(j, objective, **settings):
        return SimpleNamespace(layout=st.Layout(np.pi / 2, 0, shots=20), power=0.9)

    monkeypatch.setattr("spintomo_plugins.checks.planned_power.design_layout", too_few_shots)
    text = """
        repeats = 20
        state = { name = "squeezed", j = 20, db = -1 }
        layout = { name = "explicit", theta = 0, phi = 0, shots = 1 }
        checks = [{ name = "planned-power", claim = "wineland", mean_spin_error = 0 }]
    """
    assert statuses(tmp_path, text) == ["failed"]


@pytest.mark.parametrize(("factor", "expected"), [(1, "passed"), (0.6, "failed")])
def test_the_printed_error_is_held_against_the_promised_one(tmp_path, monkeypatch, factor, expected):
    def promised(*arguments):
        return factor * st.predict_squeezing(*arguments)

    monkeypatch.setattr("spintomo_plugins.checks.printed_error.predict_squeezing", promised)
    text = """
        repeats = 10
        shots_per_axis = 2000
        state = { name = "squeezed", j = 20, db = -4 }
        layout = { name = "equator", axes = 4 }
        noise = { sigma_n = 2, errors = { sigma_n = 0.1 } }
        checks = [{ name = "printed-error" }]
    """
    assert statuses(tmp_path, text) == [expected]


def test_a_second_stage_that_ignores_the_outcomes_fails(tmp_path, monkeypatch):
    def blind(j, objective, apparatus=None, **settings):
        if apparatus is None:
            return st.design_layout(j, objective, **settings)
        return SimpleNamespace(layout=st.Layout(np.pi / 2, 0, shots=settings["shots"]))

    monkeypatch.setattr("spintomo_plugins.checks.two_stages.design_layout", blind)
    text = """
        repeats = 20
        shots_per_axis = 300
        state = { name = "squeezed", j = 50, db = -6, angle = 0.5 }
        layout = { name = "equator", axes = 3 }
        checks = [{ name = "two-stages" }]
    """
    assert statuses(tmp_path, text) == ["failed"]


@pytest.mark.parametrize(("axes", "expected"), [([10, 160], "passed"), ([160, 10], "failed")])
def test_a_better_layout(tmp_path, axes, expected):
    text = f"""
        repeats = 8
        shots_per_axis = 20
        state = {{ name = "cat", j = 1 }}
        layout = {{ name = "fibonacci" }}
        sweep.layout.axes = {axes}
        estimators = [{{ name = "direct" }}]
        checks = [{{ name = "better-layout", ratio = 0.8 }}]
    """
    assert statuses(tmp_path, text) == [expected]


def test_the_errors_of_the_moments_are_not_too_small_by_root_two(tmp_path):
    """All witnesses of the moments take their variance from one place, and so many runs would show half of it."""
    scenario = {
        "repeats": 300,
        "shots_per_axis": 300,
        "state": {"name": "decohered", "j": 2, "of": {"name": "dicke", "m": 0}, "depolarising": 0.1},
        "layout": {"name": "gauss-legendre", "degree": 2},
        "checks": [{"name": "claim-error", "claims": ["asymmetry", "total-variance"], "false_alarm": 1e-5}],
    }
    (check,) = st.run_scenario(scenario, tmp_path, registry=st.Registry([TotalVariance])).results["checks"]
    on_the_errors = [finding for finding in check["findings"] if "error over the scatter" in finding["label"]]
    assert check["status"] != "failed" and len(on_the_errors) == 2
    assert all(finding["tolerance"] < 0.25 for finding in on_the_errors)  # half the variance would give -0.35
