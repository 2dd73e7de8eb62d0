import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import spintomo as st


def reconstruct(cli, tmp_path, file, *options):
    result = cli("reconstruct", file, "--out", "out", *options)
    assert result.status == 0, result.err
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "could not be made" not in page
    return json.loads((tmp_path / "out/results.json").read_text()), result.out, page


def test_a_labs_file_end_to_end(cli, tmp_path):
    noise = st.Noise(sigma_n=2)
    layout = st.Layout(np.pi / 2, np.radians(np.r_[-20:20:1, 20:160:4]))
    state = st.make_state("one-axis-twisted", j=60, twist=0.02)
    shots = st.simulate(state, layout, 40 + np.arange(75), noise, seed=1)
    table = np.column_stack([np.degrees(shots.phi), shots.j + shots.m, shots.j - shots.m])
    np.savetxt(tmp_path / "<run>.txt", table, header="angle N_up N_down")
    assert "--column" in cli("reconstruct", "<run>.txt").err
    assert "--degrees" in cli("reconstruct", "<run>.txt", "--column", "phi=angle").err
    options = "--column", "phi=angle", "--degrees", "--sigma-n", 2
    results, printed, page = reconstruct(cli, tmp_path, "<run>.txt", *options)
    assert (
        results["bloch_vector"][2] is None
        and "--hemisphere north or --hemisphere south" in printed
        and "<run>" not in page
    )
    assert results["squeezing"]["db"] == pytest.approx(st.squeezing(shots, noise).db)
    results, _, _ = reconstruct(cli, tmp_path, "<run>.txt", *options, "--hemisphere", "north", "--mean-spin", 58)
    assert results["k_max"] == 44 and results["picture"] and results["squeezing"]["depth"] > 1
    assert st.load_estimate(tmp_path / "out/estimate.npz").errors.shape == (2, 45, 45)


@pytest.mark.parametrize(
    "table",
    [
        "theta,phi,j,m\n0,0,0.5,0.5\n",
        "theta,phi,j,m,count\n0,0,5,5,100\n",
        "phi,j,m,count\n0,1,1,0.5\n0,1,0,0.5\n1,1,0,1\n2,1,-1,1\n",
        "phi,j,m\n" + "".join(f"{n * 0.157},{500_000 + n},{(n * 377) % 1000 - 500}\n" for n in range(20)),
    ],
)
def test_meagre_data_give_what_they_determine(cli, tmp_path, table):
    (tmp_path / "few.csv").write_text(table)
    results, _, _ = reconstruct(cli, tmp_path, "few.csv")
    assert None in results["bloch_vector"]


def test_the_photon(cli, tmp_path, lab_data):
    results, printed, _ = reconstruct(cli, tmp_path, lab_data / "photon.csv")
    assert results["bloch_vector"] == pytest.approx([-0.060, 0.269, -0.700], abs=0.005)
    assert results["goodness_of_fit"]["rejected"] and "rejected" in printed


def test_the_ion_crystal(cli, tmp_path, lab_data):
    results, _, page = reconstruct(cli, tmp_path, lab_data / "penning_N51.csv")
    variances = [axis["variance"] for axis in sorted(results["axes"], key=lambda axis: axis["phi"])]
    assert variances == pytest.approx([232.137, 13.264, 12.185, 14.837], abs=5e-4)
    assert not results["picture"] and "No picture" in page and results["diagnostics"]["clipped"] == 7


@pytest.mark.parametrize("atoms", [20, 32])
def test_the_ghz_coherence(cli, tmp_path, lab_data, atoms):
    shots = st.read_shots(lab_data / f"ghz_N{atoms}.csv")
    equator = shots.select(shots.theta > 1)
    parity = np.average((-1) ** (equator.j - equator.m) * np.cos(atoms * equator.phi), weights=equator.count)
    results, printed, _ = reconstruct(cli, tmp_path, lab_data / f"ghz_N{atoms}.csv")
    real, imag = results["extreme_coherence"].values()
    assert abs(real["value"] - parity / 2) < real["error"] < real["value"] / 20
    assert imag["value"] is None and "undetermined" in printed


def test_plots_draw_on_a_given_axis():
    state = st.make_state("dicke", j=4, excitations=1)
    layout = st.make_layout("gauss-legendre", degree=8)
    shots = st.simulate(state, layout, 300, seed=1)
    estimate = st.reconstruct(shots)
    figure, (a, b, c, d, e, f) = plt.subplots(6)
    image = st.plots.sphere(a, estimate)
    assert image.norm.vmin == -image.norm.vmax < 0
    st.plots.flat_map(b, estimate, errors=st.uncertainty(estimate, shots))
    st.plots.spectrum(c, {"estimate": estimate})
    st.plots.variance(d, shots, estimate)
    st.plots.projection(e, estimate, 0.0, 0.0)
    st.plots.axes(f, layout)
    assert b.lines[0].get_xdata().size > 0 and all(ax.lines for ax in figure.axes)
    assert c.lines[0].get_ydata().data == pytest.approx(estimate.multipoles.spectrum())
    plt.close(figure)


def test_a_map_shows_the_state_where_it_is():
    figure, ax = plt.subplots()
    state = st.Multipoles.from_state(st.make_state("coherent", j=50, theta=0.3, phi=2.0))
    image = st.plots.flat_map(ax, state, view=st.plots.View(0, 0, 0.6)).get_array()
    row, column = np.unravel_index(image.argmax(), image.shape)
    side = np.linspace(-0.6, 0.6, len(image))
    assert [side[column], side[row]] == pytest.approx([0.3 * np.cos(2), 0.3 * np.sin(2)], abs=0.015)
    plt.close(figure)
