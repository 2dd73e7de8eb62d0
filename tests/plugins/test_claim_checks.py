"""The checks of witnesses and their conformance suite pass a sound witness, and fail one with a planted fault."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import oracles
import spintomo as st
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


def test_power(tmp_path):
    assert status(tmp_path, "power", "polarised", 20, theta=1.0, options="share = 0.7") == "passed"
    assert status(tmp_path, "power", "timid", 20, theta=1.0, options="share = 0.7") == "failed"


def test_coverage(tmp_path):
    truth = "truth = { polarised = 0, rash = 0, timid = 0 }\nwidest = 0.4"
    assert status(tmp_path, "claim-coverage", "polarised", 70, options=truth) == "passed"
    assert status(tmp_path, "claim-coverage", "rash", 40, options=truth) == "failed"
    assert status(tmp_path, "claim-coverage", "timid", 10, options=truth) == "failed"


def test_the_conformance_suite_catches_a_wrong_bound():
    with pytest.raises(AssertionError, match="calls a coherent state entangled"):
        for case in conformance_cases(SeesEntanglementEverywhere()):
            case()
