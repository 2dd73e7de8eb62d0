"""From a physicist's question to the control software and back."""

import numpy as np
import pandas as pd
import pytest

import spintomo as st

SCAN = "design --j 250 --objective squeezing --shots 4000 --state squeezed:db=-6,theta=1.5708,angle=0.47"


@pytest.mark.parametrize(("about", "options"), [("-x", {}), ("phase", {"phase": "pulse_phase_deg"})])
def test_the_pulses_give_the_axes_as_the_reader_takes_them(cli, about, options):
    assert "cannot certify entanglement" in cli(*SCAN.split(), "--about", about, "--out", "out").out
    table = pd.read_csv("out/sequence.csv")
    pulses = table.drop(columns=["theta_deg", "phi_deg"]).assign(j=1, m=0)
    shots = st.read_shots(pulses, about=about, columns={"angle": "pulse_deg", **options})
    expected = st.Layout(np.radians(table["theta_deg"]), np.radians(table["phi_deg"]))
    assert st.Layout(shots.theta, shots.phi).vectors == pytest.approx(expected.vectors, abs=1e-6)


def test_a_stored_estimate_is_a_state(cli):
    state = st.make_state("squeezed", j=20, db=-4, angle=1.0)
    shots = st.simulate(state, st.make_layout("equator", axes=20), 500, seed=1)
    st.save_estimate(st.reconstruct(shots), "estimate.npz")
    command = "design --j 20 --objective squeezing --shots 1000 --state estimate.npz --out out"
    assert cli(*command.split()).status == 0
    layout = st.read_layout("out/layout.csv")
    assert layout.phi[np.argmax(layout.shots)] % np.pi == pytest.approx(1.0, abs=0.15)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("design --j 250 --objective permutation-invariant", "at most 300 atoms"),
        ("design --j 250 --plane yz --step-deg 1 --shots 4000", "Give --k-max 179"),
        (SCAN.replace(",theta=1.5708", "") + " --about x", "it must point along x"),
        (SCAN + " --about x --plane xy", "reach the plane yz"),
        (SCAN + " --about x --rabi-frequency 12", "needs a unit"),
        (SCAN + " --at-least 10", "--at-least applies only to the objective 'claim'"),
    ],
)
def test_a_request_that_is_refused_at_once(cli, command, words):
    assert words in cli(*command.split()).err


def test_a_mixed_state_of_a_million_atoms(cli):
    command = "design --j 500000 --objective squeezing --shots 2000 --state squeezed:db=-6,anti_db=9"
    assert "The squeezing will have a standard error" in cli(*command.split()).out
