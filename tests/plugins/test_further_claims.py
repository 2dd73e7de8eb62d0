"""Phase symmetry, the fidelity to a localised target and the purity, against QuTiP and closed forms."""

import numpy as np
import pytest
import qutip
from scipy import stats

import oracles
import spintomo as st

EQUATOR = np.pi / 2
Z_AND_X = st.Layout([0, EQUATOR], 0)
STRICT = {"false_alarm": oracles.FALSE_ALARM}
ONE_SPIN = {"assume": ["symmetric"]}


def holds(claim, truth):
    return claim.interval[0] - 1e-9 <= truth <= claim.interval[1] + 1e-9


def test_a_twin_fock_state_on_two_axes():
    shots = st.simulate(st.make_state("dicke", j=20, m=0), Z_AND_X, 1000, seed=1)
    assert st.certify(shots)["entangled"].value is None
    depth = st.certify(shots, assume=["phase-symmetric"])["depth"]
    assert 20 < depth.value <= 40 and "phase-symmetric" in depth.assumes


@pytest.mark.parametrize(("j", "sigma_n"), [(4.5, 0), (1500, 10)])
@pytest.mark.parametrize("excitations", [0, 1])
def test_one_excitation_on_few_axes(j, sigma_n, excitations):
    noise = st.Noise(sigma_n=sigma_n)
    shots = st.simulate(st.make_state("dicke", j=j, excitations=excitations), Z_AND_X, 3000, noise, seed=1)
    claims = st.certify(shots, noise, assume=["phase-symmetric"], **STRICT)
    assert claims["negativity"].significant == bool(excitations)
    assert claims["entangled"].significant == (excitations and not sigma_n)


@pytest.mark.parametrize(
    ("state", "layout"),
    [
        (st.make_state("coherent", j=20, theta=0.3), Z_AND_X),
        (st.make_state("cat", j=20, theta=EQUATOR), Z_AND_X),
        (st.make_state("one-axis-twisted", j=20, twist=0.05), st.make_layout("equator", axes=3)),
    ],
)
def test_a_phase_symmetry_that_the_shots_refute_is_not_used(state, layout):
    claims = st.certify(st.simulate(state, layout, 500, seed=1), assume=["phase-symmetric"])
    assert "contradict the assumption 'phase-symmetric'" in claims.notes[0]
    assert not any("phase-symmetric" in claim.assumes for claim in claims.values())


def near_the_pole(j, amplitudes, theta, phi):
    """With QuTiP's own rotation."""
    ket = qutip.Qobj(np.pad(np.array(amplitudes, complex), (0, round(2 * j) + 1 - len(amplitudes)))).unit()
    return (-1j * phi * qutip.jmat(j, "z")).expm() * ((-1j * theta * qutip.jmat(j, "y")).expm() * ket)


@pytest.mark.parametrize(
    ("j", "theta", "hemisphere"), [(60, 0, "north"), (60.5, np.pi, "south"), (25.5, EQUATOR, "+x"), (60, 0.9, "north")]
)
def test_the_fidelity_to_a_generic_localised_target(j, theta, hemisphere):
    target = near_the_pole(j, [1, 0.6j, -0.4 + 0.3j], theta, 0)
    state = near_the_pole(j, [1, 0.5 + 0.4j, 0.1, 0.3j], theta, 0)
    turn = np.arange(24) * np.pi / 24
    x, y, z = np.cos(theta) * np.cos(turn), np.sin(turn), -np.sin(theta) * np.cos(turn)
    noise = st.Noise(sigma_n=1.5)
    shots = st.simulate(state, st.Layout(np.arccos(z), np.arctan2(y, x)), 4000, noise, seed=1)
    claim = st.certify(shots, noise, target, hemisphere=hemisphere, witnesses=["fidelity"], **ONE_SPIN, **STRICT)
    assert holds(claim["fidelity"], abs(target.overlap(state)) ** 2) and np.ptp(claim["fidelity"].interval) < 0.15


@pytest.mark.parametrize("j", [630, 5000])
def test_the_fidelity_of_a_tilted_coherent_state_to_one_excitation(j):
    tilt, noise = np.sqrt(2 / j), st.Noise(sigma_n=11)
    shots = st.simulate(
        st.make_state("coherent", j=j, theta=tilt), st.make_layout("equator", axes=120), 100, noise, seed=1
    )
    target = st.make_state("dicke", j=j, excitations=1)
    claim = st.certify(shots, noise, target, hemisphere="north", witnesses=["fidelity"], **ONE_SPIN, **STRICT)[
        "fidelity"
    ]
    assert holds(claim, stats.binom.pmf(1, 2 * j, np.sin(tilt / 2) ** 2)) and np.ptp(claim.interval) < 0.25
    assert not claim.significant and "north hemisphere" in claim.assumes


def test_a_large_target_says_what_to_assume():
    shots = st.simulate(st.make_state("coherent", j=630), st.make_layout("equator", axes=30), 20, seed=1)
    claim = st.certify(shots, target=st.make_state("coherent", j=630), witnesses=["fidelity"])["fidelity"]
    assert claim.value is None and "hemisphere" in claim.notes[0]


def test_the_purity_from_infinite_data():
    state = qutip.rand_dm(6, rank=2, seed=1)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=20), sampler="exact")
    assert st.certify(shots, **ONE_SPIN)["purity"].value == pytest.approx(state.purity(), abs=1e-9)


@pytest.mark.parametrize(("axes", "shots_per_axis"), [(20, 5000), (10_000, 1)])
def test_the_purity_is_freed_of_the_stated_noise(axes, shots_per_axis):
    state = qutip.rand_dm(6, rank=2, seed=1)
    noise = st.Noise(sigma_n=0.5, sigma_omega=0.05, effects=[st.make_effect("misread", up=0.02)])
    shots = st.simulate(state, st.make_layout("fibonacci", axes=axes), shots_per_axis, noise, seed=1)
    claim = st.certify(shots, noise, witnesses=["purity"], **ONE_SPIN, **STRICT)["purity"]
    assert holds(claim, state.purity()) and claim.error < 0.03


def test_the_purity_of_other_atoms_is_only_bounded():
    state = st.decohere(st.make_state("cat", j=2), depolarising=0.03)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=30), 20_000, seed=1)
    claim = st.certify(shots, witnesses=["purity"], **ONE_SPIN)["purity"]
    assert claim.error is None and "symmetric" not in claim.assumes and 0.3 < claim.value <= st.purity(state)


@pytest.mark.parametrize(("j", "axes", "words"), [(3, 12, "at least 13 axes"), (11, 60, "up to j = 10")])
def test_a_purity_that_is_out_of_reach(j, axes, words):
    shots = st.simulate(st.make_state("coherent", j=j), st.make_layout("fibonacci", axes=axes), 50, seed=1)
    claim = st.certify(shots, witnesses=["purity"], **ONE_SPIN)["purity"]
    assert claim.value is None and words in claim.notes[0]


def test_the_error_of_each_witness_matches_its_scatter():
    """The narrow axis is among those measured, so that each witness clearly prefers one test."""
    state, runs = st.make_state("one-axis-twisted", j=2, twist=0.5), 60
    exact = st.squeezing(st.simulate(state, st.make_layout("equator", axes=4), sampler="exact"))
    sphere = st.make_layout("fibonacci", axes=16)
    layout = st.Layout([*sphere.theta, exact.theta], [*sphere.phi, exact.phi], shots=[300] * 16 + [3000])
    repeats = [st.certify(st.simulate(state, layout, seed=seed), target=state, **ONE_SPIN) for seed in range(runs)]

    low, high = stats.chi2.ppf([oracles.FALSE_ALARM, 1 - oracles.FALSE_ALARM], runs - 1) / (runs - 1)
    true_values = {"depth": 4, "fisher": np.linalg.eigvalsh(st.fisher_information(state))[-1] / 4}
    for name in repeats[0].keys() - {"entangled"}:
        found = [claims[name] for claims in repeats]
        if name in true_values:  # these are bounds, and have no error
            assert all(1 < claim.interval[0] <= min(claim.value, true_values[name]) for claim in found), name
        else:
            values, errors = np.transpose([(claim.value, claim.error) for claim in found])
            assert low < values.var(ddof=1) / np.mean(errors**2) < high, name


def test_a_strict_interval_is_not_called_certain():
    shots = st.simulate(st.make_state("dicke", j=4.5, excitations=1), Z_AND_X, 100, seed=1)
    claims = st.certify(shots, witnesses=["spin-inequalities"], assume=["phase-symmetric"], false_alarm=1e-6)
    assert "99.9998% confidence interval" in str(claims)
