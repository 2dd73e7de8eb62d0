"""Layouts for a fidelity, against closed forms and the scatter of the witness itself."""

import numpy as np
import pytest
from scipy import stats

import spintomo as st
from oracles import FALSE_ALARM
from spintomo.design.coordinates import Coordinates
from spintomo.design.fidelity_error import PlannedFidelity
from spintomo.design.fidelity_search import FidelityObjective
from spintomo.design.request import DesignRequest
from spintomo.plugin import Mixture, counted_fidelity

GENERIC = Mixture(np.random.default_rng(0).normal(size=(3, 2)) @ [1, 1j])


def test_a_cat_gets_the_pole_and_a_parity_scan():
    atoms, phase, mixed, shots = 5, 0.7, 0.3, 100_000
    cat = st.make_state("cat", j=atoms / 2, phase=phase)
    layout = st.design_layout(atoms / 2, "fidelity", state=cat, shots=shots, axes=6).layout
    assert np.sort(layout.theta) == pytest.approx([0, *[np.pi / 2] * atoms], abs=1e-4)
    assert np.sin(atoms * layout.phi[layout.theta > 1] - phase) == pytest.approx(0, abs=1e-3)

    # The fidelity is half the share of shots at the poles, plus half the contrast of the parity.
    at_the_poles = 1 - mixed + mixed * 2 / 2**atoms
    scatters = np.sqrt([at_the_poles * (1 - at_the_poles), 1 - (1 - mixed) ** 2]) / 2
    found = st.predict_fidelity(layout, cat, mixed_share=mixed)
    assert found.error == pytest.approx(scatters.sum() / np.sqrt(shots), rel=0.01)
    assert found.bias < 1e-4
    even = st.make_layout("fibonacci", axes=40)
    assert (
        st.predict_fidelity(st.Layout(even.theta, even.phi, shots=shots // 40), cat, None, mixed).error
        > 1.5 * found.error
    )


def test_the_predicted_error_is_the_scatter_of_the_witness():
    runs, rng, noise = 40, np.random.default_rng(1), st.Noise(sigma_n=0.3)
    layout = st.design_layout(1, "fidelity", state=GENERIC, shots=3000, noise=noise, axes=7).layout
    predicted = st.predict_fidelity(layout, GENERIC, noise)
    found = []
    for _ in range(runs):
        true = st.simulate(GENERIC, layout, seed=rng)
        theta, phi, m = (np.repeat(column, true.count.astype(int)) for column in (true.theta, true.phi, true.m))
        j, m = rng.normal([np.ones(m.size), m], noise.sigma_n / np.sqrt(2))
        found.append(counted_fidelity(st.Shots(theta, phi, np.abs(j), m), noise, GENERIC, False, 0.025).whole)
    low, high = stats.chi2.interval(1 - FALSE_ALARM, runs)
    assert low < sum((each.value - 1) ** 2 for each in found) / predicted.error**2 < high
    # The scatter within the runs is known far better. The margin allows for weights that differ from run to run.
    assert np.mean([each.variance for each in found]) == pytest.approx(predicted.error**2, rel=0.2)


@pytest.mark.parametrize("axes", [3, 8])  # with fewer weights than multipoles, and with more
def test_the_gradient(axes):
    rng, noise = np.random.default_rng(2), st.Noise(sigma_phi=0.1)
    apparatus = st.Apparatus(theta_max=1.2, measured=st.Layout(0.4, [0.3], shots=50))
    request = DesignRequest(1, axes, None, 200, GENERIC, noise, 0, apparatus, None, rng)
    coordinates = Coordinates(request, axes, None)
    objective = FidelityObjective(request, PlannedFidelity(GENERIC, noise), coordinates, 100.0)
    x, direction = rng.normal(size=(2, coordinates.size + axes))
    slope = (objective(x + 1e-5 * direction)[0] - objective(x - 1e-5 * direction)[0]) / 2e-5
    assert objective(x)[1] @ direction == pytest.approx(slope, rel=1e-4)


def test_the_limits_of_the_apparatus_are_kept():
    step, measured = np.radians(5), st.Layout(0.4, [0.3], shots=50)
    apparatus = st.Apparatus(theta_max=1.2, step=step, measured=measured)
    design = st.design_layout(1, "fidelity", state=GENERIC, shots=1000, axes=7, apparatus=apparatus)
    new = np.array([design.layout.theta[1:], design.layout.phi[1:]])
    assert (design.layout.theta[0], design.layout.shots.sum()) == pytest.approx((0.4, 1000))
    assert new / step == pytest.approx(np.rint(new / step))
    assert new[0].max() <= 1.2 and len(design.layout) <= 7
    assert st.predict_fidelity(design.complete, GENERIC).half_width < 0.1


@pytest.mark.parametrize(
    ("j", "settings", "message"),
    [
        (1, {}, "needs the target as the state"),
        (1, {"state": np.eye(3) / 3}, "Give a ket"),
        (1, {"state": GENERIC, "k_max": 2}, "left out for"),
        (2, {"state": Mixture([1, 0, 0, 0, 1]), "axes": 1}, "Allow more axes"),
        (630, {"state": Mixture(np.ones(1261))}, "out of reach"),
    ],
)
def test_refusals(j, settings, message):
    with pytest.raises(st.InputError, match=message):
        st.design_layout(j, "fidelity", shots=1000, **settings)


def test_the_command_leads_with_the_error(cli):
    printed = cli("design", "--objective", "fidelity", "--j", 1, "--state", "cat", "--shots", 600).out
    found = st.predict_fidelity(st.read_layout("results/design/layout.csv"), st.make_state("cat", j=1), None, 0.3)
    assert f"and of {found.error:.2g} if 30%" in printed.splitlines()[0]
    assert "bias at most" in printed and "determined to k" not in printed
