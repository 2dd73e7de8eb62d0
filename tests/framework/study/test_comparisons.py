"""Sweeps plot themselves, beside the bound; scenarios take changes; and every status has its reason."""

import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import faults
import spintomo as st
from spintomo.plugin import Estimator, Plot, Series
from spintomo.study.changes import Changes
from spintomo.study.scenario import load_plan

SWEEP = {
    "repeats": 6,
    "pictures": False,
    "state": {"name": "random-mixed", "j": 1},
    "layout": {"name": "gauss-legendre", "degree": 2},
    "estimators": [{"name": "direct"}, {"name": "projected"}],
    "metrics": ["wigner_error", "fidelity"],
    "sweep": {"noise.sigma_omega": [0, 0.1], "shots": [80, 800, 8000]},
}


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return st.run_scenario(SWEEP, tmp_path_factory.mktemp("sweep"), figures="svg")


def errors_of(swept, label, shots):
    rows = rows_of(swept.folder / "trials.csv")
    own = [row for row in rows if (row["estimator"], row["shots"], row["noise.sigma_omega"]) == (label, shots, "0")]
    return np.array([float(row["wigner_error"]) for row in own])


def test_the_first_figure_holds_the_error_against_the_shots(swept):
    (path,) = swept.folder.glob("figure-01-*.csv")
    drawn = {(row["series"], float(row["shots"])): list(row.values())[2:] for row in rows_of(path)}
    errors = errors_of(swept, "projected", "800")
    assert np.array(drawn["projected", 800], float) == pytest.approx([errors.mean(), errors.std(ddof=1) / 6**0.5])
    axes = st.make_layout("gauss-legendre", degree=2)
    layout = st.Layout(axes.theta, axes.phi, shots=axes.allocate(total=800))
    bound = st.cramer_rao(layout, st.make_state("random-mixed", j=1))
    assert float(drawn["Cramér–Rao bound", 800][0]) == pytest.approx(bound)


def test_differences_are_paired_and_ratios_are_rms(swept):
    cell = swept.results["cells"][0]
    own, other = errors_of(swept, "direct", "80"), errors_of(swept, "projected", "80")
    difference = own - other
    assert cell["differences"]["projected"] == pytest.approx(
        {"value": difference.mean(), "error": difference.std(ddof=1) / 6**0.5}
    )
    assert cell["ratio_to_bound"]["value"] == pytest.approx(np.sqrt(np.mean(own**2)) / cell["bounds"]["wigner_error"])


def test_plot_has_a_panel_for_each_noise_and_one_colour_for_each_estimator(swept):
    errors, fidelities = swept.plot(), swept.plot("fidelity")
    assert [(ax.get_title(), ax.get_xscale(), ax.get_yscale()) for ax in errors.axes] == [
        ("sigma_omega = 0", "log", "log"),
        ("sigma_omega = 0.1", "log", "log"),
    ]
    lines = [line for ax in (*errors.axes, *fidelities.axes) for line in ax.lines]
    assert {line.get_color() for line in lines if line.get_label() == "projected"} == {"C1"}
    pyplot.close("all")
    with pytest.raises(st.InputError, match="Did you mean 'fidelity'"):
        swept.plot("fidelty")


def test_categories_keep_their_names_in_the_csv(tmp_path):
    states = {"shots": 100, "metrics": ["wigner_error"], "sweep": {"state": [{"name": "cat"}, {"name": "coherent"}]}}
    st.run_scenario(SWEEP | states | {"repeats": 2}, tmp_path, figures="svg")
    (path,) = tmp_path.glob("figure-01-*.csv")
    assert {row["state"] for row in rows_of(path)} == {"cat", "coherent"}


def cells_of(scenario, values):
    return [cell for part in load_plan(scenario, st.Registry(), Changes(values)).parts for cell in part.cells]


class Choosy(Estimator):
    """The same as direct, but it refuses the shots on which that comes out far from positive."""

    name = "choosy"

    def estimate(self, shots, noise):
        estimate = st.reconstruct(shots, "direct")
        if np.linalg.eigvalsh(estimate.to_matrix())[0] < -0.03:
            raise st.InputError("Too negative.")
        return estimate


def test_an_estimator_gains_nothing_by_refusing_its_bad_repeats(tmp_path):
    scenario = SWEEP | {
        "repeats": 20,
        "state": {"name": "coherent", "j": 1, "theta": 1},
        "estimators": [{"name": "choosy", "may_refuse": True}, {"name": "direct"}],
        "sweep": {"shots": [600, 1000, 100_000]},
    }
    result = st.run_scenario(scenario, tmp_path, registry=st.Registry([Choosy]), figures="svg")
    choosy, direct = result.results["cells"][:2]
    assert 0 < choosy["trials"]["refused"] < 20 and choosy["means"]["wigner_error"] < direct["means"]["wigner_error"]
    assert "The most accurate is direct in 2" in repr(result)

    rows = rows_of(next(tmp_path.glob("figure-01-*.csv")))
    drawn = [(row["series"], row["shots"]) for row in rows if "choosy" in row["series"] and row["error"]]
    assert drawn == [("choosy", "100000"), *(("choosy, on only some repeats", shots) for shots in ("600", "1000"))]
    against_time = rows_of(next(tmp_path.glob("figure-02-*.csv")))
    assert [row["cell"] for row in against_time if row["series"] == "choosy"] == ["shots = 100000"]


@pytest.mark.parametrize(("low", "high"), [(500, 8000), (150, 9000), (0.0021, 0.0035), (250, 10_000), (1, 1e6)])
def test_the_labels_of_a_logarithmic_axis_do_not_overlap_in_a_column(low, high):
    figure = Figure((3.375, 2.4), layout="constrained")
    ax = figure.add_subplot()
    ax.tick_params(which="both", labelsize=8)
    st.plots.panel(ax, Plot("", "x", "y", [Series("", [low, high], [1, 2])], log="x"))
    figure.draw_without_rendering()
    left, right = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels(which="both") if left <= label.get_position()[0] <= right]
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    assert len(boxes) >= 2 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_change_replaces_what_parts_and_sweeps_say():
    noises = {"sweep": {"noise": [{}, {"sigma_phi": 0.1}]}, "shots_per_axis": 5, "repeats": 2}
    scenario = SWEEP | {"parts": [{}, noises]}
    cells = cells_of(scenario, {"shots": 90, "noise.sigma_omega": 0.2, "parts.2.repeats": 3})
    assert [(cell.setup.shots, cell.repeats, cell.setup.noise) for cell in cells] == [
        (90, 6, {"sigma_omega": 0.2}),
        (90, 3, {"sigma_omega": 0.2}),
        (90, 3, {"sigma_omega": 0.2, "sigma_phi": 0.1}),
    ]
    assert [cell.setup.shots_per_axis for cell in cells_of(SWEEP, {"sweep.shots_per_axis": [1, 2]})] == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("key", "words"),
    [("repeat", "Did you mean 'repeats'"), ("parts.3.seed", "from 1 to 1"), ("checks.power.share", "Unknown check")],
)
def test_a_change_that_fits_nothing(key, words):
    with pytest.raises(st.InputError, match=words):
        cells_of(SWEEP, {key: 1})


def test_an_added_estimator_may_refuse_and_changes_keep_earlier_results(cli, scenario):
    path = scenario("sweep.estimators.k_max = [2, 3]\nmetrics = []")
    assert cli("run", path).status == 0
    added = ["--estimator", "fbp-plane", "--estimator", "fbp:damping=none", "--set", "estimators.direct.partial=true"]
    done = cli("run", path, *added)
    assert done.status == 0 and "fbp-plane refused some trials" in done.out and "2 refused" in done.out
    cells = json.loads(Path("results/study/results.json").read_bytes())["cells"]
    assert [cell["means"]["k_max"] for cell in cells if cell["estimator"] == "fbp (added)"] == [2, 3]
    assert Path("results/study/earlier-1/report.html").exists()


def test_a_crash_or_an_impossible_estimate_is_no_refusal(tmp_path, scenario):
    added = [faults.Raises(), faults.TransposedState()]
    result = st.run_scenario(scenario(), tmp_path / "out", estimators=added)
    assert not result.ok and result.results["trials"] == {"done": 2, "failed": 2, "pending": 0}


def test_a_misspelt_claim_is_refused_before_any_trial(cli, scenario):
    done = cli("run", scenario('checks = [{ name = "false-alarms", claims = ["entangeld"] }]'))
    assert done.status == 2 and "Did you mean 'entangled'" in done.err and not Path("results").exists()


def test_sure_failures_are_said_beforehand(cli, scenario):
    path = scenario("noise = { sigma_n = 1 }")
    dry = cli("run", path, "--dry-run")
    assert dry.status == 2 and "Every trial of direct will fail" in dry.err and "State a policy" in dry.err
    assert "Every trial of direct will fail" in cli("run", path).err
    assert cli("run", path, "--dry-run", "--set", "estimators.direct.policy=nominal").status == 0
    assert cli("run", path, "--dry-run", "--set", "noise.sigma_n=0.01").status == 0


def test_the_repeats_that_are_advised_settle_an_open_check(cli, scenario):
    path = scenario(
        """
        estimators = []
        repeats = 10
        checks = [{ name = "false-alarms", claims = ["spin-inequalities"], claim_rate = 0.1, false_alarm = 0.01 }]
        """
    )
    out = cli("run", path).out
    assert "Inconclusive  false-alarms. 2 of 2 comparisons left open" in out
    repeats = out.split("About ")[1].split()[0]
    assert cli("run", path, "--set", f"repeats={repeats}").out.startswith("The one check passed")
