"""The diagnosis finds faults that are planted without spintomo, and its flags undo them."""

import json
import re

import numpy as np
import pytest

import oracles
import spintomo as st
from apparatus import DETECTOR, direction, measured
from spintomo.analysis.diagnostics.curves import allan_deviation
from spintomo.app.terminal.noise import effect_from

SHOTS = 3000
ATOMS = 1200
PROJECTION_NOISE = 1 / np.sqrt(ATOMS)  # radians
HALF_TURN = np.resize(np.arange(12) * np.pi / 12, SHOTS)
PROGRESS = np.linspace(-0.5, 0.5, SHOTS)
COUNTING = dict.fromkeys(DETECTOR, 0.0) | {"gain_up": 1, "gain_down": 1, "sigma_up": 11, "sigma_down": 11}
STATED = st.Noise(sigma_n=11)


def diagnosed(shots, noise=STATED):
    return st.diagnose(shots, noise, false_alarm=oracles.FALSE_ALARM)


def found(claims):
    return [name for name, claim in claims.items() if claim.significant]


def on_the_equator(seed=0, **faults):
    rng = np.random.default_rng(seed)
    return measured(np.pi / 2, HALF_TURN, rng.normal(ATOMS, 40, SHOTS), rng, detector=COUNTING, **faults)


def drifting(size):
    return on_the_equator(state=direction(size * PROJECTION_NOISE * PROGRESS, 0.7))


def assert_size(claim, true):
    assert abs(claim.value - true) < oracles.z_limit() * claim.error < 0.6 * abs(true)


def with_its_flag(claim):
    flag = re.search(r"--effect (\S+?)[.,]?(?: |$)", claim.notes[0])[1]
    return st.Noise(sigma_n=11, effects=[effect_from(flag)])


def assert_is_coherent(shots, noise, **premises):
    squeezing = st.squeezing(shots, noise, **premises)
    assert abs(squeezing.db) < oracles.z_limit() * squeezing.db_error
    assert not found(diagnosed(shots, noise))


def test_a_sound_run():
    claims = diagnosed(on_the_equator())
    assert not found(claims) and all(claim.value is not None for claim in claims.values())


def test_a_drift():
    shots = drifting(8).replace(time=5 + 3.0 * np.arange(SHOTS))
    claims = diagnosed(shots)
    assert found(claims) == ["drift"]
    assert_size(claims["drift"], 8)
    assert_is_coherent(shots, with_its_flag(claims["drift"]))
    with pytest.raises(st.InputError, match="'drift' needs the time"):
        st.squeezing(shots.replace(time=None), with_its_flag(claims["drift"]))


def test_the_time_column_gives_the_order():
    shots = drifting(2).replace(time=np.arange(SHOTS))
    in_order, by_outcome = diagnosed(shots), diagnosed(shots.select(np.argsort(shots.m)))
    assert in_order["drift"].significant and by_outcome["drift"].value == pytest.approx(in_order["drift"].value)


def test_random_axes_in_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    state = direction(2 * PROJECTION_NOISE * PROGRESS, 0)
    shots = measured(np.pi / 2, rng.uniform(0, np.pi, SHOTS), ATOMS, rng, state=state)
    assert found(diagnosed(shots, None)) == ["drift"]
    assert diagnosed(shots.select(np.argsort(shots.phi)), None)["drift"].value is None


def test_a_wandering_mean_and_a_turning_ellipse():
    waving = on_the_equator(state=direction(PROJECTION_NOISE * np.cos(4 * np.pi * PROGRESS), 0))
    assert "wanders" in diagnosed(waving)["drift"].notes[0]
    width = np.hypot(8 * np.cos(HALF_TURN - 0.3 * PROGRESS), 80 * np.sin(HALF_TURN - 0.3 * PROGRESS))
    turning = st.Shots(np.pi / 2, HALF_TURN, 600, np.random.default_rng(0).normal(0, width))
    assert "variances change" in diagnosed(turning, None)["drift"].notes[0]


@pytest.mark.parametrize("keys", [("m",), ("m", "phi"), ("j", "phi")])
def test_a_sorted_table_is_no_drift(keys):
    shots = on_the_equator()
    claims = diagnosed(shots.select(np.lexsort([getattr(shots, key) for key in keys])))
    assert not found(claims) and claims["drift"].value is None and "unknown" in claims["drift"].notes[0]


def test_few_outcomes_that_are_sorted_or_counted():
    shots = measured(np.resize([0.7, 1.5, 2.0], 600), 0.0, 1, np.random.default_rng(0))
    assert diagnosed(shots, None)["drift"].value is not None
    by_outcome = diagnosed(shots.select(np.lexsort([shots.m, shots.theta])), None)
    histogram = diagnosed(st.Shots(1.0, 0.0, 1, [1, 0, -1], count=[60, 35, 5]), None)
    assert "sorted" in by_outcome["drift"].notes[0] and "histogram" in histogram["drift"].notes[0]


def test_a_table_sorted_by_axis_blames_no_drift_for_a_wrong_pulse():
    shots = on_the_equator(area=0.05)
    claims = diagnosed(shots.select(np.argsort(shots.phi, kind="stable")))
    assert found(claims) == ["pulse-error"] and "order of the axes is unknown" in claims["drift"].notes[0]


def test_a_clock_shift():
    """A third of the scatter of the counted atom number is noise, which flattens a plain regression."""
    rng = np.random.default_rng(1)
    atoms = np.rint(rng.normal(ATOMS, 22, SHOTS))
    state = direction(np.pi / 2, 2 * PROJECTION_NOISE * (atoms - ATOMS) / 22)
    shots = measured(np.pi / 2, np.pi / 2, atoms, rng, state=state, detector=COUNTING)
    along = measured(np.pi / 2, 0.0, atoms[:500], rng, state=state[:500], detector=COUNTING)
    both = st.Shots(*(np.append(getattr(shots, name), getattr(along, name)) for name in ("theta", "phi", "j", "m")))
    claims = diagnosed(both)
    assert found(claims) == ["clock-shift"]
    assert_size(claims["clock-shift"], 2)
    assert_is_coherent(both, with_its_flag(claims["clock-shift"]))


@pytest.mark.parametrize("area", [0.02, -0.08])
def test_a_wrong_pulse_area(area):
    rng = np.random.default_rng(2)
    theta, phi = rng.uniform(0, np.pi, 20), rng.uniform(0, 2 * np.pi, 20)
    faults = {"state": direction(0.8, 2.0), "area": area, "detector": COUNTING}
    shots = measured(np.resize(theta, SHOTS), np.resize(phi, SHOTS), ATOMS, rng, **faults)
    claims = diagnosed(shots)
    assert found(claims) == ["pulse-error"]
    assert_size(claims["pulse-error"], area)
    assert not found(diagnosed(shots, with_its_flag(claims["pulse-error"])))


def test_an_uncertain_gain_is_no_pulse_error():
    shots = on_the_equator(lost=(0.03, 0))
    uncertain = st.make_effect("detector", errors={"gain_up": 0.02})
    assert found(diagnosed(shots)) == ["pulse-error"]
    assert not found(diagnosed(shots, st.Noise(sigma_n=11, effects=[uncertain])))


def spoilt():
    shots = on_the_equator()
    j, m = shots.j.copy(), shots.m.copy()
    j[:7], m[:7] = 0, 0
    j[100:108], m[100:108] = j[100:108] + 300, m[100:108] + 300
    return shots.replace(j=j, m=m)


def test_bad_shots():
    claims = diagnosed(spoilt())
    assert found(claims) == ["outliers"] and claims["outliers"].value == 15 / SHOTS
    low, high = map(float, re.search(r"--atoms (\d+):(\d+)", claims["outliers"].notes[1]).groups())
    assert st.read_shots(spoilt().to_dict(), atoms=(low, high)).total == SHOTS - 15


def test_a_stray_outcome_is_not_selected_away():
    shots = on_the_equator()
    claim = diagnosed(shots.replace(m=np.where(np.arange(SHOTS) == 9, 400, shots.m)))["outliers"]
    assert claim.significant and "--atoms" not in " ".join(claim.notes) and "voids" in claim.notes[-1]


@pytest.mark.parametrize(
    "state", [{"name": "cat"}, {"name": "dicke", "m": 0}, {"name": "one-axis-twisted", "twist": 0.1}]
)
def test_long_tails_of_a_state_are_no_fault(state):
    layout = st.Layout([0, np.pi / 2, np.pi / 2, 0.3, 1.0], [0, 0, np.pi / 2, 1.0, 2.0])
    assert not found(diagnosed(st.simulate(st.make_state(j=30, **state), layout, 400, seed=1, order="random"), None))


def test_the_allan_deviation_of_a_ramp():
    lengths, deviations = allan_deviation(0.1 * np.arange(800.0))
    assert lengths[-1] == 100 and np.allclose(deviations, 0.1 * lengths / np.sqrt(2))


def test_too_little_to_test():
    claims = st.diagnose(st.Shots(0.0, 0.0, 1, [1, 0, -1]))
    assert all(claim.value is None and "50 shots" in claim.notes[0] for claim in claims.values())


def test_the_time_in_a_table():
    table = {"phi": [0, 1], "j": 1, "m": [0, 1]}
    assert list(st.read_shots(table | {"Time (s)": [7.5, 2]}).time) == [7.5, 2]
    dated = st.read_shots(table | {"time": ["12:00:01", "12:00:09"]})
    assert dated.time is None and "order of the rows" in dated.notes[-1]


def test_in_a_report(cli, tmp_path):
    rng = np.random.default_rng(0)
    state = direction(np.linspace(-0.3, 0.3, 900), 0)
    st.write_shots(measured(np.pi / 2, HALF_TURN[:900:4].repeat(4), 20, rng, state=state, lost=(0.1, 0.1)), "run.csv")
    st.write_noise(st.Noise(effects=[st.make_effect("loss", up=0.1, down=0.1)]), "noise.toml")
    result = cli("reconstruct", "run.csv", "--noise", "noise.toml")
    assert "! Drift: The mean spin drifts" in result.out and "loss (up = 0.1" in result.out
    assert json.loads((tmp_path / "results/run/results.json").read_text("utf-8"))["diagnosis"]["drift"]["significant"]
    page = (tmp_path / "results/run/report.html").read_text(encoding="utf-8")
    assert "Allan deviation" in page and "could not be made" not in page
