"""The estimator permutation-invariant, and the layouts for it."""

import json

import numpy as np
import pytest

import qubits
import spintomo as st
from spintomo.analysis.invariant import projection, readout
from spintomo.analysis.invariant.histograms import block_histograms
from spintomo.analysis.invariant.measurement import BlockMeasurement
from spintomo.analysis.likelihood.histograms import goodness_of_histograms
from spintomo.analysis.likelihood.observations import observe
from spintomo.model.states.blocks import total_spins
from spintomo.tomography.correlations import determined_correlations

NAME = "permutation-invariant"
FALSE_ALARM = 1e-6
RECOVERY = 1e-6  # the root of the bound at which the fit stops, as these states have blocks of low rank
THREE_AXES = st.Layout([0, np.pi / 2, np.pi / 2], [0, 0, np.pi / 2])


def designed(atoms, **settings):
    return st.design_layout(atoms / 2, NAME, **settings).layout


def brute_force_shots(states, layout):
    """Infinite data of (chance, density matrix on 2^N levels) pairs."""
    rows = []
    for chance, rho in states:
        for theta, phi in zip(layout.theta, layout.phi):
            found = qubits.probabilities(rho, theta, phi)
            j = (found.size - 1) / 2
            rows += [[theta, phi, j, j - level, chance * each] for level, each in enumerate(found)]
    return st.Shots(*np.transpose(rows), infinite=True)


def noisy_cat(atoms, depolarising=0.1):
    return st.decohere(st.make_state("cat", atoms / 2, theta=0.5, phi=1.0), depolarising, decay=depolarising / 2)


@pytest.mark.parametrize("atoms", [4, 5])
def test_exact_data_give_every_figure_of_brute_force(atoms):
    rho = qubits.random_invariant(atoms)
    estimate = st.reconstruct(brute_force_shots([(1, rho)], designed(atoms)), NAME)
    target = st.make_state("random-pure", atoms / 2)
    assert not estimate.assumes_symmetric_spin and estimate.determined is None
    assert estimate.spin_weights == pytest.approx(qubits.spin_weights(rho), abs=RECOVERY)
    assert st.purity(estimate) == pytest.approx(np.trace(rho @ rho).real, abs=RECOVERY)
    assert st.fisher_information(estimate) == pytest.approx(qubits.fisher_information(rho), abs=4 * atoms**2 * RECOVERY)
    assert st.fidelity(estimate, target) == pytest.approx(
        np.trace(rho @ qubits.embedded(target.proj().full())).real, abs=RECOVERY
    )
    mean, second = qubits.moments(rho)
    assert estimate.moments().mean == pytest.approx(mean, abs=RECOVERY)
    assert estimate.moments().second == pytest.approx(second, abs=RECOVERY)


@pytest.mark.parametrize("layout", [designed(8), st.make_layout("gauss-legendre", degree=8)], ids=["spiral", "rings"])
def test_the_chain_is_in_the_likelihood(layout):
    truth = st.decohere(st.make_state("random-mixed", 4), 0.3, 0.2, 0.1)
    noise = st.Noise(sigma_omega=0.1, phase_noise=0.3, effects=[st.make_effect("misread", up=0.02, down=0.06)])
    shots = st.simulate(truth, layout, noise=noise, sampler="exact")
    estimate = st.reconstruct(shots, NAME, noise=noise)
    assert np.abs((estimate.to_piqs() - truth.to_piqs()).full()).max() < 1e-6


def test_every_route_gives_the_same_probabilities_and_their_adjoint(monkeypatch):
    rng = np.random.default_rng(0)
    noise = st.Noise(sigma_n=0.4, sigma_phi=0.2)
    shots = st.simulate(noisy_cat(5), st.make_layout("gauss-legendre", degree=3), 20, noise, seed=0)
    data = observe(shots.replace(sigma_omega=rng.choice([0.05, 0.2], len(shots))), noise, 2.5, localised=False)
    factors = [rng.normal(size=(size, 2 * size)).view(complex) for size in (6, 2)]
    blocks = {len(factor) - 1: factor @ factor.conj().T for factor in factors}
    weights = rng.random(len(data.shots))
    found = []
    for limit in (0, np.inf):
        monkeypatch.setattr(projection, "_MOST_RINGS_PER_LEVEL", limit)
        monkeypatch.setattr(readout, "_SPEED_OF_DENSE_PRODUCTS", limit)
        measurement = BlockMeasurement(data)
        found.append(measurement.probabilities(blocks))
        pulls = measurement.adjoint(weights, list(blocks))
        assert sum(np.trace(pulls[key] @ blocks[key]).real for key in blocks) == pytest.approx(weights @ found[-1])
    assert found[0] == pytest.approx(found[1], rel=1e-10)


def test_blocks_are_dropped_and_the_bound_holds_over_all_of_them():
    shots = st.simulate(noisy_cat(12, 0.02), designed(12, shots=5000), seed=0)
    data = observe(shots, st.Noise(), 6, localised=False)
    measurement = BlockMeasurement(data)

    def probabilities(estimate):
        return measurement.probabilities({block.two_j: block.matrix() for block in estimate.blocks.blocks})

    best, early = st.reconstruct(shots, NAME, tolerance=1e-4), st.reconstruct(shots, NAME, max_iterations=14)
    assert best.diagnostics["blocks"] < 7 and best.diagnostics["gap"] <= 1e-4
    pulls = measurement.adjoint(data.shots.count / probabilities(best), total_spins(12))
    assert max(np.linalg.eigvalsh(pull)[-1] for pull in pulls.values()) - 5000 < 2e-4
    left = data.shots.count @ np.log(probabilities(best) / probabilities(early))
    assert 0 < left < early.diagnostics["gap"] and "max_iterations" in early.notes[-1]


def test_stated_counting_noise_fits_and_overstated_does_not():
    noise = st.Noise(sigma_n=1.0)
    shots = st.simulate(st.decohere(st.make_state("coherent", 3), 0.1), designed(6, shots=50_000), None, noise, seed=0)
    shots = shots.replace(j=3.0)
    for stated, fits in ((noise, True), (st.Noise(sigma_n=1.5), False)):
        estimate = st.reconstruct(shots, NAME, noise=stated)
        assert (goodness_of_histograms(block_histograms(estimate, shots)).p_value > FALSE_ALARM) == fits


def test_each_atom_number_has_its_own_blocks_also_on_disk(tmp_path):
    four, three = qubits.random_invariant(4), qubits.random_invariant(3)
    st.save_estimate(st.reconstruct(brute_force_shots([(0.7, four), (0.3, three)], designed(4)), NAME), tmp_path / "e")
    estimate = st.load_estimate(tmp_path / "e")
    expected = {j: 0.7 * weight for j, weight in qubits.spin_weights(four).items()}
    expected |= {j: 0.3 * weight for j, weight in qubits.spin_weights(three).items()}
    assert estimate.j == 2 and estimate.spin_weights == pytest.approx(expected, abs=RECOVERY)
    assert st.purity(estimate) == pytest.approx(
        np.trace(0.49 * four @ four).real + np.trace(0.09 * three @ three).real, abs=RECOVERY
    )
    assert st.fidelity(estimate, st.make_state("coherent", 2)) == pytest.approx(0.7 * four[0, 0].real, abs=RECOVERY)
    assert estimate.to_piqs(atoms=3)[0, 0] == pytest.approx(three[0, 0], abs=RECOVERY)
    for call, message in ((estimate.to_piqs, "Choose one"), (estimate.to_qobj, "to_piqs")):
        with pytest.raises(st.InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("j", "noise", "message"),
    [
        (10, st.Noise(sigma_atoms=3, sigma_n=1), "counted only to"),
        (50, st.Noise(sigma_atoms=15), "at most 24 numbers"),
        (200, st.Noise(), "limited to 300 atoms"),
    ],
)
def test_refusals_name_the_cause(j, noise, message):
    shots = st.simulate(st.state_function("coherent"), THREE_AXES, 100, noise, seed=0, j=j)
    with pytest.raises(st.InputError, match=message):
        st.reconstruct(shots, NAME, noise=noise)


def rank_of_the_measurement(layout, atoms):
    """Of the projectors on the outcomes, as matrices on 2^N levels."""
    projectors = []
    for along in np.einsum("ai,ibc->abc", layout.vectors, qubits.spin(atoms)):
        m, kets = np.linalg.eigh(along)
        projectors += [(kets * np.isclose(m, atoms / 2 - level)) @ kets.conj().T for level in range(atoms + 1)]
    return np.linalg.matrix_rank(np.reshape(projectors, (len(projectors), -1)), tol=1e-8)


@pytest.mark.parametrize("atoms", [3, 4])
def test_the_score_agrees_with_the_rank_of_the_measurement(atoms):
    fewest = (atoms + 1) * (atoms + 2) // 2
    ring = np.arange(20) * np.pi / 10
    layouts = [
        st.make_layout("fibonacci", axes=fewest),
        st.make_layout("fibonacci", axes=fewest - 1),
        st.make_layout("gauss-legendre", degree=atoms),
        st.make_layout("equator", axes=40),
        st.Layout(np.repeat([0.5, 1.2], 20), np.tile(ring, 2)),
        st.Layout(np.repeat([0.5, np.pi / 2], 20), np.tile(ring, 2)),
        designed(atoms, axes=fewest),
        designed(atoms, apparatus=st.Apparatus(theta_min=0.3, step=0.02)),
    ]
    parameters = sum((two_j + 1) ** 2 for two_j in total_spins(atoms))
    expected = [rank_of_the_measurement(layout, atoms) == parameters for layout in layouts]
    assert [st.score_layout(layout, atoms / 2).determines_every_block for layout in layouts] == expected
    assert expected[:4] == [True, False, True, False] and all(expected[-2:])


def test_large_designs_are_rings_that_determine_every_block():
    layout = designed(41)
    assert np.unique(layout.theta.round(9)).size == 21 and determined_correlations(layout.vectors, 41).complete
    without_a_ring = layout.vectors[layout.theta > layout.theta.min() + 1e-6]
    assert not determined_correlations(without_a_ring, 41).complete


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"axes": 27}, "at least 28 axes"),
        ({"apparatus": st.Apparatus(plane="xy")}, "Leave out the plane"),
        ({"apparatus": st.Apparatus(step=np.pi / 4)}, "correlations of only"),
    ],
)
def test_a_design_that_cannot_determine_the_blocks_is_refused(settings, message):
    with pytest.raises(st.InputError, match=message):
        designed(6, **settings)


@pytest.mark.parametrize(("name", "published"), [("ghz_N20.csv", 0.860), ("ghz_N32.csv", 0.816), ("singlet_N4.csv", 0)])
def test_real_ions(lab_data, name, published):
    shots = st.read_shots(lab_data / name)
    estimate = st.reconstruct(shots, NAME)
    assert not goodness_of_histograms(block_histograms(estimate, shots)).rejected
    assert any("undetermined" in note for note in estimate.notes)
    if published:
        assert st.fidelity(estimate, st.make_state("cat", estimate.j)) == pytest.approx(published, abs=0.015)
        assert estimate.determined[0, -1, -1] and not estimate.determined[1, -1, -1]  # a parity scan at its extremes
    else:
        assert estimate.spin_weights[2] < 0.07


def test_the_command_turns_to_blocks_when_the_shots_reject_symmetry(cli, tmp_path):
    st.write_shots(st.simulate(noisy_cat(4, 0.2), designed(4, shots=20_000), seed=0), tmp_path / "ions.csv")
    run = cli("reconstruct", "ions.csv", "--target", "cat:theta=0.5,phi=1", "--out", "out")
    assert run.status == 0 and f"Chose the estimator {NAME}" in run.out and "<J²> falls short" in run.out
    results = json.loads((tmp_path / "out/results.json").read_text(encoding="utf-8"))
    assert not results["facts"]["assumes_symmetric_spin"] and not results["goodness_of_fit"]["rejected"]
    assert [block["spin"] for block in results["spin_weights"]] == [2, 1, 0]
    assert results["physical"]["fidelity"]["interval"] == results["claims"]["fidelity"]["interval"]
    assert results["physical"]["weight of the symmetric subspace"]["interval"] is None
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "These weights have no error bars" in page and "each of the heaviest blocks" in page


def test_the_command_says_what_holds_when_the_atoms_are_too_many(cli, tmp_path):
    state = st.decohere(st.make_state("coherent", 200), depolarising=0.1)
    st.write_shots(st.simulate(state, THREE_AXES, 200, seed=0), tmp_path / "cloud.csv")
    run = cli("reconstruct", "cloud.csv", "--out", "out")
    assert run.status == 0 and "The claims still hold" in run.out and "limited to 300 atoms" in run.out
