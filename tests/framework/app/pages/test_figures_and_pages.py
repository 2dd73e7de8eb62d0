"""Figures for a paper, tables, and the page in a real browser."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import qutip
from matplotlib import pyplot

import oracles
import spintomo as st
from spintomo.app.main import main

J = 2
STATE = qutip.Qobj((oracles.rotation(J, 1.0, 0.5) @ qutip.basis(5, 1)).full())
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def true_wigner(theta, phi):
    return qutip.spin_wigner(STATE, np.radians([theta]), np.radians([phi]))[0].item()


@pytest.fixture(scope="module")
def shots():
    return st.simulate(STATE, st.make_layout("gauss-legendre", degree=4), sampler="exact")


@pytest.fixture(scope="module")
def folder(shots, tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    st.write_shots(shots, folder / "shots.csv")
    with pytest.raises(SystemExit):
        main(["reconstruct", str(folder / "shots.csv"), "--figures", "svg", "--out", str(folder / "out")])
    return folder / "out"


def test_each_figure_is_one_column_wide_and_has_its_numbers(folder):
    figures = sorted(folder.glob("figure-*.svg"))
    assert len(figures) == (folder / "report.html").read_text(encoding="utf-8").count("<img") > 5
    for figure in figures:
        assert 'width="243pt"' in figure.read_text(encoding="utf-8") and figure.with_suffix(".csv").is_file()
    (table,) = folder.glob("figure-*-wigner-map-*.csv")
    for row in list(csv.DictReader(table.read_text().splitlines()))[::9001]:
        assert float(row["W"]) == pytest.approx(true_wigner(float(row["theta_deg"]), float(row["phi_deg"])), abs=1e-3)


def test_a_dict_as_a_scenario_and_figures_that_do_not_go_stale(tmp_path):
    scenario = {
        "shots_per_axis": 50,
        "pictures": False,
        "state": {"name": "qobj", "j": J, "state": STATE},
        "layout": {"name": "explicit", "theta": np.linspace(0.1, 1.5, 12), "phi": np.arange(12.0)},
        "estimators": [{"name": "direct", "label": "=1+1"}, {"name": "projected"}],
        "checks": [{"name": "ranking"}],
    }
    result = st.run_scenario(scenario, tmp_path, figures="pdf")
    (table,) = tmp_path.glob("figure-*.csv")
    assert "'=1+1" in table.read_text() and table.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert result.to_frame()["wigner_error"][0] == result.results["cells"][0]["means"]["wigner_error"]
    assert "ranking" in repr(result) and "<table>" in result._repr_html_()
    assert st.run_scenario(scenario, tmp_path).reused == 2 and not list(tmp_path.glob("figure-*"))


def test_plots_make_their_own_axes_and_take_a_qobj(shots):
    of_the_estimate, of_the_qobj = st.reconstruct(shots).plot(), st.plots.flat_map(STATE.proj())
    assert of_the_estimate.axes is not of_the_qobj.axes and of_the_qobj.colorbar is not None
    assert np.asarray(of_the_estimate.get_array()) == pytest.approx(np.asarray(of_the_qobj.get_array()), abs=1e-9)
    ax = pyplot.figure().add_subplot()
    st.plots.spectrum({"ket": STATE}, truth=STATE, ax=ax)
    assert len(ax.lines) == 2
    pyplot.close("all")


def test_results_convert_to_data_frames():
    shots = st.simulate(
        st.make_state("one-axis-twisted", j=5, twist=0.1), st.make_layout("fibonacci", axes=30), 50, seed=1
    )
    claims, squeezing, estimate = st.certify(shots), st.squeezing(shots), st.reconstruct(shots)
    assert tuple(claims.to_frame().loc["wineland", ["low", "high"]]) == claims["wineland"].interval
    assert squeezing.to_frame().loc["squeezing, dB", "value"] == squeezing.db
    assert estimate.to_frame().set_index(["k", "q"]).loc[(2, 1), "imag"] == estimate.multipoles[2, 1].imag
    assert np.array_equal(st.read_shots(shots.to_frame()).m, shots.m)
    assert all("<table>" in result._repr_html_() for result in (claims, squeezing))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET_BROWSER)


def test_the_sphere_turns_and_shows_w_under_the_pointer(browser, folder):
    page = browser.new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(Path(folder, "report.html").as_uri())
    box = page.locator("canvas").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def direction_in_the_middle():
        page.mouse.move(x, y)
        text = page.locator(".readout").inner_text()
        value, theta, phi = map(float, re.fullmatch(r"W = (\S+) at θ = (\S+)°, φ = (\S+)°", text).groups())
        assert value == pytest.approx(true_wigner(theta, phi), abs=0.01)
        return st.Layout(np.radians(theta), np.radians(phi)).vectors[0]

    before = direction_in_the_middle()
    page.mouse.down()
    page.mouse.move(x + np.pi * box["width"] / 2.3, y, steps=3)
    page.mouse.up()
    assert direction_in_the_middle() @ before < -0.99
    assert all(url.startswith(("file:", "data:")) for url in requests)


def test_without_scripts_a_phone_still_shows_the_pictures(browser, folder):
    page = browser.new_context(java_script_enabled=False, viewport={"width": 375, "height": 800}).new_page()
    page.goto(Path(folder, "report.html").as_uri())
    sphere = page.locator("img").first
    assert page.locator("canvas").count() == 0 and sphere.is_visible()
    answer = page.locator("dl").bounding_box()
    assert answer["y"] < 200 and 0 < sphere.bounding_box()["y"] - answer["y"] - answer["height"] < 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
