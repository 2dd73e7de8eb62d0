import csv
import json

import numpy as np
import pytest
from scipy.special import sph_harm_y

import oracles
import spintomo as st
from spintomo.design.coordinates import Coordinates
from spintomo.design.error_scale import ErrorScale
from spintomo.design.request import DesignRequest
from spintomo.design.squeezing_error import SqueezingObjective
from spintomo.design.state_error import StateError
from spintomo.tomography.geometry import Plane

MEASURED = st.Layout([0.3, 1.0, 2.0], [0.0, 1.0, 2.5], shots=[500, 5, 40])


def elements(layout, k, step=1):
    return sph_harm_y(k, np.arange(-k, k + 1, step)[:, None], layout.theta, layout.phi) * np.sqrt(
        4 * np.pi / (2 * k + 1)
    )


def error_scale(layout, j, step=1):
    total = 0
    for k in range(1, round(2 * j) + 1):
        gamma = np.ptp([oracles.clebsch(j, k, m, m) for m in np.arange(-j, j + 1)]) / 2
        total += gamma**2 * np.sum(np.linalg.svd(elements(layout, k, step), compute_uv=False) ** -2.0)
    return np.sqrt(total)


def aliasing(layout, k):
    table = elements(layout, k)
    return np.abs((2 * k + 1) * (table * layout.weight) @ table.conj().T - np.eye(2 * k + 1)).max()


@pytest.mark.parametrize(("size", "bound"), [(10, 3.267), (20, 5.293), (30, 6.955)])
def test_scores_follow_the_definition(size, bound):
    layout, j = st.make_layout("random", axes=3 * size), (size - 1) / 2
    score = st.score_layout(layout, j)
    assert score.error_scale == pytest.approx(error_scale(layout, j)) and score.lower_bound == pytest.approx(
        bound, abs=5e-4
    )
    assert score.conditioning.min() > 1 - 1e-9 and score.determined == size - 1


def test_scores_in_a_plane():
    layout = st.Layout(np.pi / 2, [0, 0.3, 0.9, 1.5, 2.0, 2.9], 1.0)
    assert st.score_layout(layout, 2.5).error_scale == pytest.approx(error_scale(layout, 2.5, step=2))
    score, table = st.score_layout(layout, 10, k_max=8), elements(layout, 4, 2)
    mixing = table.conj() @ table.T / 6 / np.abs(table[:, :1]) ** 2
    assert score.aliasing[4] == pytest.approx(np.linalg.norm(mixing - np.eye(5)) / np.sqrt(5))
    assert score.determined == 5 and score.error_scale is None
    assert st.score_layout(st.make_layout("equator", axes=1261), 630).aliasing.max() < 1e-10


def test_the_shots_for_an_error():
    state, layout = st.make_state("coherent", j=3), st.make_layout("gauss-legendre", degree=6)
    noise = st.Noise(sigma_omega=0.1)
    few = st.score_layout(layout, 3, shots=4600, state=state, noise=noise).predictions["direct"]
    many = st.score_layout(layout, 3, shots=few.shots_for(0.04), state=state, noise=noise).predictions["direct"]
    assert many.error == pytest.approx(0.04, rel=1e-3)
    with pytest.raises(st.InputError, match="No number of shots"):
        few.shots_for(0.001)


@pytest.mark.parametrize("plane", [None, Plane(), Plane(0.5, 1.0)])
def test_gradients_match_finite_differences(plane):
    apparatus = st.Apparatus() if plane else st.Apparatus(theta_min=0.2, theta_max=1.4, measured=MEASURED)
    noise, rng = st.Noise(sigma_n=0.5, sigma_omega=0.05, sigma_phi=0.1), np.random.default_rng(1)
    request = DesignRequest(2, 14, None, 3000, None, noise, 0.05, apparatus, None, rng)
    coordinates, truth = Coordinates(request, 14, plane), st.Multipoles.from_state(oracles.random_state(2))
    x = np.append(coordinates.start(0.3), 0.2 * rng.normal(size=14))
    cases = [(ErrorScale(2, 4, coordinates), x[:-14]), (StateError(request, truth, coordinates, 3, True), x)]
    for objective, at in cases + ([(SqueezingObjective(request, coordinates, 0.2, (0.3, 4.0)), x)] if plane else []):
        numeric = [(objective(at + step)[0] - objective(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(at.size)]
        assert objective(at)[1] == pytest.approx(numeric, rel=1e-5, abs=1e-7)


def test_the_error_scale_beats_the_published_record(cli, tmp_path):
    assert cli("design", "--j", 4.5, "--axes", 30, "--out", ".").status == 0
    assert (tmp_path / "layout.csv").read_text().startswith("theta,phi,weight\n")
    found = error_scale(st.read_layout(tmp_path / "layout.csv"), 4.5)
    assert found < 3.717251 * 0.9999
    assert json.loads((tmp_path / "results.json").read_text())["error_scale"] == pytest.approx(found)
    assert "could not be made" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("k_max", "axes", "apparatus"),
    [
        (8, 56, {}),
        (20, 310, {}),
        (4, None, {"theta_min": np.radians(100), "theta_max": np.radians(165)}),
        (3, None, {"step": np.radians(5)}),
        (3, None, {"measured": MEASURED}),
    ],
)
def test_exact_layouts(k_max, axes, apparatus):
    if apparatus.get("theta_min"):
        with pytest.raises(st.InputError, match=r"Allow .*° to"):
            st.design_layout(10, "exact", k_max=6, apparatus=st.Apparatus(theta_min=1.0, theta_max=2.0))
        apparatus = apparatus | {"theta_min": np.pi / 2}
    limits = st.Apparatus(**apparatus)
    layout = st.design_layout(10, "exact", k_max=k_max, axes=axes, shots=5000, apparatus=limits).layout
    assert max(aliasing(layout, k) for k in range(k_max + 1)) < 1e-10 and layout.weight.min() > 0
    assert len(layout) == (axes or len(layout)) and layout.shots.sum() == 5000
    assert limits.theta_min - 1e-12 <= layout.theta.min() and layout.theta.max() <= limits.theta_max + 1e-12
    if limits.step:
        assert np.abs(np.sin(np.pi * np.append(layout.theta, layout.phi) / limits.step)).max() < 1e-9
    if limits.measured:
        assert layout.vectors[:3] == pytest.approx(MEASURED.vectors)


def test_best_weights_for_fixed_axes_serve_reconstruct(cli, tmp_path):
    axes, state = st.make_layout("random", axes=120), oracles.random_state(1.5)
    np.savetxt(tmp_path / "axes.txt", np.column_stack([axes.theta, axes.phi]), header="theta phi")
    assert cli("design", "--j", 1.5, "--objective", "exact", "--fixed", "axes.txt", "--out", "design").status == 0
    st.write_shots(st.Shots(**oracles.exact_columns(state, axes.theta, axes.phi)), tmp_path / "shots.csv")
    assert cli("reconstruct", "shots.csv", "--weights", "design/layout.csv", "--out", "out").status == 0
    estimate = st.load_estimate(tmp_path / "out/estimate.npz")
    assert estimate.estimator == "fbp" and np.abs(estimate.to_matrix() - state.full()).max() < 1e-10


@pytest.mark.parametrize(
    ("state", "estimator"),
    [(st.make_state("one-axis-twisted", j=6, twist=0.1, theta=1.0), "fbp-plane"), (oracles.random_state(2), "fbp")],
)
def test_the_state_decides_between_plane_and_sphere(state, estimator):
    j = (state.shape[0] - 1) / 2
    design = st.design_layout(j, "state", state=state, shots=4000, starts=1)
    designed = st.predict(design.layout, design.estimator, j, state=state, **design.options).error
    standard = st.score_layout(st.make_layout("gauss-legendre", degree=round(2 * j)), j, shots=4000, state=state)
    assert design.estimator == estimator and designed < standard.predictions["fbp"].error


def test_the_squeezing_layout_is_robust_to_the_angle():
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=np.radians(8.2)).make(630)
    noise = st.Noise(sigma_n=11)
    layout = st.design_layout(630, "squeezing", state=state, noise=noise, shots=10_080).layout
    uniform = st.predict_squeezing(st.Layout(np.pi / 2, np.arange(180) * np.pi / 180, shots=56), state, noise)
    for offset in np.radians([-2, 0, 2]):
        assert (
            st.predict_squeezing(st.Layout(layout.theta, layout.phi + offset, shots=layout.shots), state, noise) ** 2
            < uniform**2 / 5
        )


def test_a_designed_file_runs_in_a_scenario(cli, tmp_path):
    options = "--objective", "squeezing", "--state", "two-axis-twisted:twist=0.02", "--step-deg", 2, "--shots", 999
    assert cli("design", "--j", 20, *options, "--out", "design").status == 0
    rows = list(csv.DictReader((tmp_path / "design/layout.csv").read_text().splitlines()))
    (tmp_path / "design/s.toml").write_text(
        'state = { name = "cat", j = 2 }\nlayout = { name = "explicit", file = "layout.csv" }'
    )
    assert cli("simulate", "design/s.toml", "--out", "shots.csv").status == 0
    assert st.read_shots(tmp_path / "shots.csv").total == sum(int(row["shots"]) for row in rows) == 999
    scored = cli("score", "design/layout.csv", "equator:axes=50", "--j", 20, "--target-error", 0.5)
    assert scored.status == 0 and "shots to reach 0.5" in scored.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--axes", 8], "at least 9 axes"),
        (["--objective", "exact", "--axes", 9], "Allow about"),
        (["--objective", "exact", "--plane", "xy", "--axes", 3], "Allow about"),
        (["--objective", "exact", "--step-deg", 60], "Use a step"),
        (["--objective", "sqeezing"], "Did you mean 'squeezing'"),
        (["--objective", "state"], "expected state"),
        (["--objective", "squeezing", "--state", "cat", "--shots", 100], "no mean spin"),
        (["--plane", "xy", "--theta-max-deg", 60], "Widen"),
        (["--axes", 20, "--shots", 10], "Allow as many shots"),
        (["--step-deg", 90], "Widen the limits"),
        (["--theta-min-deg", 90, "--theta-max-deg", 90], "ask for a plane"),
        (["--k-max", 9], "2j = 4"),
        (["--sigma-n", 1], "--shots"),
    ],
)
def test_an_impossible_request_says_what_would_make_it_possible(cli, options, message):
    result = cli("design", "--j", 2, *options)
    assert result.status == 2 and message in result.err
