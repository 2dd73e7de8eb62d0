"""`validate` catches planted faults of every kind of plugin, and says what it found."""

import inspect
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import faults
import spintomo as st
from faults_of_other_kinds import SOUND, Background, Positivity, RabiJitter, Ring, Thermal, TotalVariance
from spintomo.app.validate import timing
from spintomo.app.validate.outcomes import comparison_in_words
from spintomo.study.store import Record
from spintomo.study.tally import Mean
from spintomo.testing import scenarios
from spintomo_plugins.estimators import Direct

ROOT_TWO = np.sqrt(2)

# Each with the words in which its failure must be explained.
PLANTED = [
    (faults.WrongFilter(), "error on exact data"),
    (faults.ConjugatedPhi(), "y is mirrored"),
    (faults.MirroredState(), "z is mirrored"),
    (faults.AssumesEqualShots(), "unequal numbers of shots"),
    (faults.RoundsDown(), "Check how it rounds"),
    (faults.TransposedState(), "a state and multipoles that differ"),
    (faults.ReturnsNan(), "NaN"),
    (faults.ForgetsItsDamping(), "does not have the blur that it records"),
    (faults.ScalesOneNoise(), "With sigma_n"),
    (faults.ScalesOneNoise(factor=5), "With sigma_n"),
    (faults.ScalesOneNoise(factor=1 / ROOT_TWO, of="fbp-plane"), "With sigma_n"),
    (faults.ScalesOneNoise(scaled="sigma_omega"), "With sigma_omega"),
    (faults.ScalesOneNoise(scaled="phase_noise"), "With phase_noise"),
    (faults.ScalesOneNoise(scaled="phase_noise", factor=1 / ROOT_TWO, of="fbp-plane"), "With phase_noise"),
    (faults.FaultyInAPlane(fault="phase noise"), "With phase_noise"),
    (faults.FaultyInAPlane(fault="equal shots"), "unequal numbers of shots"),
    (faults.FaultyInAPlane(fault="rounding"), "This was with axes on the equator"),
    (faults.Overconfident(), "error bar over the scatter"),
    (faults.DropsTheEffects(), "χ² per degree of freedom"),
    (faults.CountingTooWide(), "sigma_n has the wrong size"),
    (faults.PointingTooWide(), "sigma_omega has the wrong size"),
    (faults.DoublesOneNoise(doubled="sigma_phi"), "sigma_phi has the wrong size"),
    (faults.MirrorsTheState(), "Wrong distribution"),
    (faults.ForgetsOddAtomNumbers(), "χ² per degree of freedom"),
    (TotalVariance(bound=1.2), "makes its claim for the state 'coherent'"),
    (TotalVariance(bound=ROOT_TWO), "makes its claim for the state 'coherent'"),
    (TotalVariance(undoes_noise=2), "makes its claim for the state 'coherent'"),
    (TotalVariance(fires=False), "for none of these states"),
    (TotalVariance(variance_factor=0.5), "error over the scatter"),
    (RabiJitter(drawn_factor=ROOT_TWO), "by the response"),
    (RabiJitter(shift=0.05, stated_shift=-0.05), "by the response"),
    (Background(draws=2), "up_variance"),
    (Background(swapped=True), "up_variance"),
    (Background(has_its_own_generator=True), "different draws"),
    (Thermal(fault="size"), "right size"),
    (Thermal(fault="whole spins"), "half-integer"),
    (Thermal(fault="overflow"), "NaN"),
    (Thermal(fault="random"), "different states"),
    (Thermal(fault="negative"), "negative eigenvalue"),
    (Thermal(fault="norm"), "trace"),
    (Ring(fault="random"), "Two calls differ"),
    (Ring(fault="arrays"), "not a Layout"),
    (Ring(fault="degrees"), "radians"),
    (Ring(fault="nan"), "theta"),
    (Ring(fault="weights"), "weight"),
    (Positivity(fault="bound"), "'projected'"),
    (Positivity(fault="status"), "Did you mean 'failed'"),
    (Positivity(fault="nan"), "Out of range"),
    (Positivity(fault="credulous"), "should be inconclusive"),
    (Positivity(fault="findings"), "not a Verdict"),
    (Positivity(fault="basis"), "basis"),
]


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch, request):
    """Drawing takes longer than most of these validations."""
    if "cli" not in request.fixturenames:
        monkeypatch.setattr("spintomo.plots.panels.Panel.for_a_page", lambda _: b"")


@pytest.mark.parametrize(("plugin", "words"), PLANTED, ids=[f"{plugin.name} {words}" for plugin, words in PLANTED])
def test_a_planted_fault_is_caught_and_explained(tmp_path, plugin, words, monkeypatch):
    monkeypatch.setattr(scenarios, "_RUNS_FOR_AN_ERROR", 250)
    monkeypatch.setattr(scenarios, "_REPEATS_FOR_ERROR_BARS", 12)
    monkeypatch.setattr(scenarios, "_ordinary_labs", lambda _: [])
    monkeypatch.setattr(scenarios.witnesses, "MANY_SHOTS", 100)
    on_states = scenarios._on_states  # of which the last is enough to show each of these faults
    monkeypatch.setattr(scenarios, "_on_states", lambda title, states, *more: on_states(title, states[-1:], *more))
    result = st.validate(plugin, tmp_path, fail_fast=True)
    first = result.results["outcomes"][0]
    assert not result.ok and first["status"] == "failed"
    assert words in first["reason"] and words in repr(result)


@pytest.mark.parametrize("plugin", [*SOUND[1:], "stern-gerlach", "exact", "cat", "check/negativity"], ids=str)
def test_the_sound_twins_pass(tmp_path, plugin):
    assert st.validate(plugin, tmp_path).ok


@pytest.mark.parametrize(
    ("plugin", "status"),
    [
        (st.Registry().entry("estimator", "fbp-plane").plugin(), "passed"),
        (st.Registry().entry("estimator", "projected").plugin(), "passed"),
        (faults.ForgetsItsDamping(of="fbp-plane"), "failed"),
    ],
)
def test_the_response_to_detection_noise(tmp_path, plugin, status):
    part = scenarios._blur_from_the_counts(plugin) | {"pictures": False}
    (check,) = st.run_scenario(part, tmp_path, registry=st.Registry([faults.ForgetsItsDamping])).results["checks"]
    assert check["status"] == status


def test_a_crash_names_its_line_and_a_stop_says_that_tests_remain(tmp_path):
    line = inspect.getsourcelines(faults.Raises.estimate)[1] + 1
    answer = repr(st.validate(faults.Raises(), tmp_path, fail_fast=True))
    assert f"ZeroDivisionError: planted (line {line} of faults.py)" in answer and "Not run  The remaining" in answer


def test_a_rival_is_beaten_only_by_more_than_chance():
    """By the sign test 6:0 has p = 1/32, 5:0 has p = 1/16, and 7:11 has p = 0.48."""
    scores = {"a": (6, 0), "b": (5, 0), "c": (7, 11), "d": (1, 20)}
    cells = [SimpleNamespace(part="Part", lost_trials=0, ratio_to_bound=None, differences={}) for _ in range(24)]
    for rival, (wins, losses) in scores.items():
        for cell, difference in zip(cells, [-1] * wins + [1] * losses + [0.01] * 24):
            cell.differences[rival] = Mean(difference, 0.1)
    words = comparison_in_words(cells)
    assert words.endswith("24 cases, it beats a (6:0); it loses to d (1:20); it is undecided against b and c.")


def test_the_timing_stops_before_its_budget_or_at_a_refusal():
    def cubic(part):
        j, _ = part["sweep"]["state.j, layout.axes"][-1]
        if part["layout"]["name"] == "fibonacci" or j > limit:
            return Record("No.", is_refusal=True)
        return Record(None, {"estimate_seconds": (j / 20) ** 3})

    limit = 1000
    found = timing.time_against_j(Direct(), cubic)
    assert found.largest_j == 30 and not found.allows_the_papers_size  # j = 50 would take 16 s
    limit = 10
    found = timing.time_against_j(Direct(), cubic)
    assert found.largest_j == 8 and found.allows_the_papers_size and "none at j = 12" in found.in_words()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("fpb", "", "Did you mean 'fbp'"),
        ("equator", "", "axes is required"),
        ("missing.py", "", "Cannot read missing.py"),
        ("a.py", "import numpy\n1 / 0", "in line 2: ZeroDivisionError"),
        ("a.py", "x = 1", "defines no plugin"),
        ("a.py", "from spintomo.plugin import Estimator\nclass A(Estimator): pass", "the method estimate"),
        ("a.py", "from spintomo_plugins.estimators import Direct\nclass A(Direct): name = 'fbp'", "Rename it"),
    ],
)
def test_what_cannot_be_validated(cli, name, text, words):
    Path("a.py").write_text(text)
    done = cli("validate", name)
    assert done.status == 2 and words in done.err and not Path("results").exists()
