import csv
import json
import re

import pytest

import spintomo as st
from spintomo.study.scenario import load_plan


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("shots_per_axes = 3", "Did you mean 'shots_per_axis'"),
        ('state = { name = "coherant", j = 2 }', "Did you mean 'coherent'"),
        ('state = { name = "coherent", j = 2, thet = 1 }', "Did you mean 'theta'"),
        ('state = { name = "coherent" }', "add j"),
        ('state = { name = "coherent", j = 2.3 }', "multiple of 1/2"),
        ('state = { name = "cat", j = 1e6 }', "limited to j"),
        ('state = { name = "dicke", j = 2, m = 0.5 }', "no Dicke state"),
        ("noise = { sigma_m = 1 }", "Did you mean 'sigma_n'"),
        ("noise = { sigma_atoms = 5 }", "too wide"),
        ("shots_per_axis = 1000000000", "limit"),
        ("shots = 500", "not both"),
        ('sampler = { name = "exact" }', "infinite data"),
        ('estimators = [{ name = "fbp", k_max = 100000 }]', "k_max"),
        ('estimators = [{ name = "fbp" }, { name = "fbp" }]', "own label"),
        ('checks = [{ name = "matches-truth", estimators = ["fpb"] }]', "Did you mean 'fbp'"),
        ("sweep.nois.sigma_n = [1]", "Did you mean 'noise'"),
        ("sweep.shots_per_axis = 3", "list"),
        ("format_version = 9", "Upgrade"),
        ("seed = ", "line"),
    ],
)
def test_bad_scenarios_are_explained(cli, scenario, tmp_path, changes, message):
    result = cli("run", scenario(changes))
    assert result.status == 2 and message in result.err and not (tmp_path / "results").exists()


def test_sweeps_form_a_grid_and_joined_keys_move_together(scenario):
    path = scenario(
        """
        [sweep]
        noise.sigma_n = [0, 0.1]
        "state.j, layout.degree" = [[1, 2], [2, 4], [3, 6]]
        "estimators.fbp.k_max" = [1]
        """
    )
    cells = load_plan(path, st.Registry()).parts[0].cells
    assert [(c.setup.j, c.setup.layout.options["degree"]) for c in cells] == 2 * [(1, 2), (2, 4), (3, 6)]
    assert [method.estimator.options for method in cells[0].methods] == [{"k_max": 1}, {}]


def test_a_run_writes_its_three_files(cli, scenario, tmp_path):
    path = scenario('pictures = true\nrepeats = 2\nshots_per_axis = 400\nchecks = [{ name = "matches-truth" }]')
    assert cli("run", path, "--out", "out").status == 0
    rows = list(csv.DictReader((tmp_path / "out/trials.csv").read_text().splitlines()))
    assert [(row["estimator"], row["repeat"]) for row in rows] == [(e, r) for e in ("direct", "fbp") for r in "01"]
    assert len({row["wigner_error"] for row in rows}) == 4
    (check,) = json.loads((tmp_path / "out/results.json").read_text())["checks"]
    assert (check["name"], check["status"]) == ("matches-truth", "passed")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 12 and not re.search(r'(src|href)="(?!data:|#)|could not be made', page)


def test_users_text_stays_text(cli, scenario, tmp_path):
    label = "=cmd<script>$x^^$"
    path = scenario(f'pictures = true\ntitle = "<b>"\nestimators = [{{ name = "fbp", label = "{label}" }}]')
    assert cli("run", path, "--out", "out").status == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>" not in page and "could not be made" not in page
    assert f",'{label}," in (tmp_path / "out/trials.csv").read_text()


@pytest.mark.parametrize("name", ["report.html", "trials.csv", "trials.sqlite"])
def test_a_foreign_file_is_never_replaced(cli, scenario, tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = cli("run", scenario(), "--out", ".")
    assert result.status == 2 and name in result.err and (tmp_path / name).read_text() == "mine"
