"""From a physicist's question to the control software and back."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spintomo as st

MANUAL = Path(__file__).parents[3] / "docs/designing.md"
SCAN = "design --j 250 --objective squeezing --shots 4000 --state squeezed:db=-6,theta=1.5708,angle=0.47"


def with_counts(sequence, angle, name):
    """What the lab gets for 500 atoms at -6 dB along x, from the pulses alone: they turn the state about x."""
    rng = np.random.default_rng(len(name))
    table = pd.read_csv(sequence)
    off_axis = -np.radians(table["pulse_deg"]) - angle
    m = np.rint(rng.normal(0, np.sqrt(125 * (10**-0.6 * np.cos(off_axis) ** 2 + 10**0.6 * np.sin(off_axis) ** 2))))
    table.assign(n_up=rng.normal(250 + m, 6), n_down=rng.normal(250 - m, 6)).to_csv(name, index=False)
    return table


def test_the_question_of_the_manual_takes_two_commands(cli, few_rehearsals):
    text = MANUAL.read_text(encoding="utf-8").replace("\\\n", "")
    first, second = (shlex.split(line)[1:] for line in re.findall(r"^spintomo design .*--claim depth.*$", text, re.M))

    printed = cli(*first).out
    assert re.match(
        r"[\d,]+ shots on \d ax\w+ certify 'depth' of at least 10 with a probability of (9\d|100)%", printed
    )
    assert "pulse (°)" in printed and "The largest cost is" in printed and "Wigner" not in printed
    table = with_counts("plan/sequence.csv", np.radians(33), "half.csv")
    assert np.all(table["pulse_deg"] % 1 == 0) and np.allclose(table["pulse_us"], table["pulse_deg"].abs() / 4.5)
    assert (table["pulse_deg"].diff() != 0).mean() > 0.5
    results = json.loads(Path("plan/results.json").read_text())
    assert results["power"] >= 0.9 and {"sigma_n", "error of sigma_n", "angle_uncertainty"} <= results["budget"].keys()

    assert "The design is for that state" in cli(*second).out
    with_counts("rest/sequence.csv", np.radians(33), "rest.csv")
    run = cli("reconstruct", "half.csv", "rest.csv", "--sigma-n", "6+-0.3", "--mean-spin", "249.4+-1")
    assert int(re.search(r"^depth +(\d+)", run.out, re.M)[1]) >= 10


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
