import json

import cvxpy
import numpy as np
import pytest
import qutip
from scipy.linalg import logm
from scipy.stats import norm

import oracles
import spintomo as st
from spintomo.analysis.likelihood.measurement import Measurement
from spintomo.analysis.likelihood.observations import observe
from spintomo.analysis.likelihood.reference import maximum_entropy
from spintomo.analysis.likelihood.window import Window
from spintomo.model.estimate import nearest_mixture
from spintomo.moments.fit import fit_moments

EQUATOR = st.make_layout("equator", axes=180)
PAPER = st.state_function("one-axis-twisted", twist=0.0041, dephasing=np.radians(8.2))


def effects(shots, j, sigma_n=0.0):
    """The operator of each row, from QuTiP's rotations."""
    m = np.arange(j, -j - 1, -1)
    for theta, phi, seen in zip(shots.theta, shots.phi, shots.m):
        turn = oracles.rotation(j, theta, phi).full()
        yield (turn * (norm.pdf(seen, m, sigma_n / np.sqrt(2)) if sigma_n else m == seen)) @ turn.conj().T


@pytest.mark.parametrize(("j", "sigma_n", "strength"), [(1, 0, 0), (1.5, 0, 0), (2, 0.8, 0), (1, 0, 15)])
def test_the_fit_reaches_the_optimum_of_a_convex_solver(j, sigma_n, strength):
    noise, size = st.Noise(sigma_n=sigma_n), round(2 * j) + 1
    shots = st.simulate(
        st.make_state("random-mixed", j=j, rank=2), st.make_layout("random", axes=14), 12, noise, seed=1
    )
    shots = shots.replace(j=j, m=np.rint(16 * shots.m) / 16)  # on the grid, so that pooling changes nothing
    operators = np.array(list(effects(shots, j, sigma_n)))
    estimate = st.reconstruct(shots, "likelihood", noise=noise, strength=strength, tolerance=1e-5)
    ours, rho = estimate.to_matrix(), cvxpy.Variable((size, size), hermitian=True)
    objective = cvxpy.sum(cvxpy.log(cvxpy.real(operators.conj().reshape(len(shots), -1) @ cvxpy.vec(rho, "C"))))
    value = np.log(np.einsum("nab,ba->n", operators, ours).real).sum()
    if strength:
        reference = maximum_entropy(fit_moments(shots, noise), Window(size - 1, 0.0, 0.0, size))
        log_reference = reference.function(np.log(reference.weights))
        objective += strength * (cvxpy.von_neumann_entr(rho) + cvxpy.real(cvxpy.trace(log_reference @ rho)))
        value -= strength * np.trace(ours @ (logm(ours) - log_reference)).real
    best = cvxpy.Problem(cvxpy.Maximize(objective), [rho >> 0, cvxpy.real(cvxpy.trace(rho)) == 1]).solve("CLARABEL")
    assert value == pytest.approx(best, abs=2e-3 if strength else 1e-4)

    early = st.reconstruct(shots, "likelihood", noise=noise, strength=0, max_iterations=2)
    shortfall = best - np.log(np.einsum("nab,ba->n", operators, early.to_matrix()).real).sum()
    assert "max_iterations" in early.diagnostics["stop_reason"] and shortfall <= early.diagnostics["gap"]


@pytest.mark.parametrize(("theta", "sigma_phi"), [(0.0, 0.2), (np.pi, 0.2), (0.9, 0.0), (0.9, 0.2)])
def test_the_measurement_model_on_a_turned_window(theta, sigma_phi):
    j, noise = 40, st.Noise(sigma_n=2, sigma_phi=sigma_phi)
    window, inner = Window(80, theta, 2.0, 70), oracles.random_state(34.5).full()
    data = observe(st.Shots([0.3, 1.2, 1.5], [0.1, 2.0, 4.0], j, [20.25, -3, 39.5]), noise, j, False)
    turn = oracles.rotation(j, theta, 2.0).full()[:, :70]
    m = np.arange(j, -j - 1, -1)
    rho = turn @ inner @ turn.conj().T * np.exp(-0.5 * (sigma_phi * np.subtract.outer(m, m)) ** 2)
    # Each observation's probability has a factor of its own, which the maximally mixed state shows.
    uniform = turn @ turn.conj().T / 70 * np.exp(-0.5 * (sigma_phi * np.subtract.outer(m, m)) ** 2)
    ratios = [np.trace(effect @ rho).real / np.trace(effect @ uniform).real for effect in effects(data.shots, j, 2)]
    measurement, weights = Measurement(data, window), np.array([1.0, 2.0, 3.0])
    found = measurement.probabilities(inner)
    assert found / measurement.probabilities(np.eye(70) / 70) == pytest.approx(ratios, rel=1e-6)
    assert np.trace(measurement.adjoint(weights) @ inner) == pytest.approx(weights @ found, abs=1e-12)


@pytest.mark.parametrize("most_elements", [0, np.inf], ids=["by the transforms", "by a stored matrix"])
def test_the_measurement_model_of_a_small_spin(most_elements, monkeypatch):
    monkeypatch.setattr("spintomo.analysis.likelihood.measurement.MOST_ELEMENTS", most_elements)
    j, rho = 2.5, oracles.random_state(2.5).full()
    data = observe(st.Shots([0.3, 1.2, 1.5], [0.1, 2.0, 4.0], j, [0.5, -1.5, 2.5]), st.Noise(), j, False)
    operators = np.array(list(effects(data.shots, j)))
    measurement, weights = Measurement(data, Window(5, 0.0, 0.0, 6)), np.array([1.0, 2.0, 3.0])
    assert measurement.probabilities(rho) == pytest.approx(np.einsum("nab,ba->n", operators, rho).real, abs=1e-8)
    assert measurement.adjoint(weights) == pytest.approx(np.tensordot(weights, operators, 1), abs=1e-8)


def test_axis_noise_is_removed_not_added():
    state, noise = oracles.random_state(1.5), st.Noise(sigma_omega=0.3, sigma_phi=0.3, phase_noise=0.6)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=20), noise=noise, sampler="exact")
    estimate = st.reconstruct(shots, "likelihood", noise=noise)
    assert np.abs(estimate.to_matrix() - state.full()).max() < 1e-5 and estimate.blur == st.Blur()


def test_the_paper_sized_state_with_a_fluctuating_atom_number():
    noise = st.Noise(sigma_n=11, sigma_atoms=45, phase_noise=np.radians(8.2))
    shots = st.simulate(PAPER, EQUATOR, 56, noise, seed=1, j=630)
    estimate = st.reconstruct(shots, "likelihood", noise=noise, hemisphere="north")
    assert st.fidelity(estimate, PAPER.make(630)) > 0.93 and estimate.diagnostics["shots"] == 10_080
    assert estimate.diagnostics["levels"] < 400 and estimate.diagnostics["gap"] <= 0.05
    with pytest.raises(st.InputError, match="hemisphere"):
        st.reconstruct(shots, "likelihood", noise=noise)


@pytest.mark.parametrize(
    ("state", "j", "layout", "shots_per_axis", "noise", "options"),
    [
        (st.state_function("dicke", excitations=2), 630, EQUATOR, 56, st.Noise(sigma_n=5), {"hemisphere": "north"}),
        (st.state_function("cat", phase=1.0), 15, st.make_layout("fibonacci", axes=400), 100, st.Noise(), {}),
        (
            st.state_function("dicke", excitations=1, theta=3),
            20.5,
            st.make_layout("equator", axes=4000),
            1,
            st.Noise(),
            {"hemisphere": "south"},
        ),
        # A fifth of the atoms come and go: unscaled, the tilted mean alone would smear the state out.
        (
            st.state_function("dicke", excitations=1, theta=1),
            50,
            st.make_layout("fibonacci", axes=200),
            60,
            st.Noise(sigma_n=1, sigma_atoms=20),
            {},
        ),
    ],
)
def test_states_far_from_gaussian(state, j, layout, shots_per_axis, noise, options):
    shots = st.simulate(state, layout, shots_per_axis, noise, seed=1, j=j)
    assert st.fidelity(st.reconstruct(shots, "likelihood", noise=noise, **options), state.make(j)) > 0.9


@pytest.mark.parametrize(("atoms", "published", "error"), [(20, 0.860, 0.010), (32, 0.816, 0.009)])
def test_the_ghz_states(cli, tmp_path, lab_data, atoms, published, error):
    flags = ["--estimator", "likelihood", "--target", "cat", "--resamples", 4, "--out", "."]
    assert "not one symmetric spin" in cli("reconstruct", lab_data / f"ghz_N{atoms}.csv", *flags).out
    results = json.loads((tmp_path / "results.json").read_text())
    fidelity, purity, _ = results["physical"].values()
    assert (fidelity["value"], fidelity["error"]) == pytest.approx((published, error), abs=1e-3)
    assert results["claims"]["fidelity"]["significant"] and not fidelity["assumes"] and purity["value"] is None


def test_a_scenario_reports_the_physical_figures(scenario, tmp_path):
    result = st.run_scenario(scenario('pictures = true\nestimators = [{ name = "likelihood" }]'), tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Husimi" in page and "The physical state" in page and "could not be made" not in page
    assert 0.5 < result.results["cells"][0]["means"]["fidelity"] < 1


def test_the_nearest_state_is_the_solution_of_a_convex_solver():
    shots = st.simulate(st.make_state("random-pure", j=2), st.make_layout("fibonacci", axes=30), 3, seed=1)
    linear = st.reconstruct(shots, "direct")
    rho = cvxpy.Variable((5, 5), hermitian=True)
    distance = cvxpy.sum_squares(cvxpy.abs(rho - linear.to_matrix()))
    cvxpy.Problem(cvxpy.Minimize(distance), [rho >> 0, cvxpy.real(cvxpy.trace(rho)) == 1]).solve("CLARABEL")
    assert np.abs(st.nearest_state(linear).to_matrix() - rho.value).max() < 1e-4
    with pytest.raises(st.InputError, match="nearest_state"):
        st.purity(linear)


@pytest.mark.parametrize("rank", [5, 127, 128, 200])
def test_the_nearest_state_to_a_large_matrix(rank):
    """Lifting the kept eigenvalues of a state alike, and lowering the others, leaves its projection as it was."""
    rng = np.random.default_rng(rank)
    basis = np.linalg.qr(rng.normal(size=(300, 300)) + 1j * rng.normal(size=(300, 300)))[0]
    weights = np.append(rng.dirichlet(np.ones(rank)), np.zeros(300 - rank))
    disturbed = np.where(weights > 0, weights + 0.01, rng.uniform(-0.1, 0.01, 300))
    found = nearest_mixture((basis * disturbed) @ basis.conj().T)
    assert np.abs(found.matrix() - (basis * weights) @ basis.conj().T).max() < 1e-12


def test_figures_against_qutip():
    one, other, spin = oracles.random_state(2.5, 1), oracles.random_state(2.5, 2), qutip.jmat(2.5)
    assert st.fidelity(one, other) == pytest.approx(qutip.fidelity(one, other) ** 2)
    assert st.purity(one) == pytest.approx(one.purity())
    overlap = qutip.expect(one, qutip.spin_coherent(2.5, 0.7, 1.1))
    assert st.Multipoles.from_state(one).husimi(2.5).wigner(0.7, 1.1)[0, 0] == pytest.approx(overlap)
    # The Fisher information is the curvature of the root fidelity under a small rotation.
    axis = np.array([0.6, -0.48, 0.64])
    turn = (-3e-3j * sum(n * operator for n, operator in zip(axis, spin))).expm()
    curvature = 8 * (1 - qutip.fidelity(one, turn * one * turn.dag())) / 3e-3**2
    assert axis @ st.fisher_information(one) @ axis == pytest.approx(curvature, rel=1e-3)


def test_fidelity_of_a_large_low_rank_state_is_at_most_one():
    state = st.make_state("random-mixed", j=300, rank=3)
    assert 1 - 1e-10 < st.fidelity(state, state) <= 1
