"""The counted fidelity, against brute force on qubits, simulated truth and real GHZ states."""

from functools import reduce
from math import comb

import numpy as np
import pytest
from scipy import stats

import spintomo as st
from oracles import FALSE_ALARM, rotation, z_limit
from spintomo.model.states.mixture import Mixture
from spintomo.moments.histograms.fidelity import counted_fidelity
from spintomo.moments.histograms.nearest_coherent import nearest_coherent_overlap

TAIL = 0.025
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()


def named(name, j, **options):
    return Mixture.from_state(st.make_state(name, j, **options))


def fidelity(shots, target, noise=None, symmetric=False):
    return counted_fidelity(shots, noise or st.Noise(), target, symmetric, TAIL)


def blend(share, state, rest):
    return Mixture(np.hstack([np.sqrt(share) * state.factor, np.sqrt(1 - share) * rest.factor]))


def dephased_cat(j, fidelity):
    return blend(fidelity, named("cat", j), named("cat", j, phase=np.pi))


def parity_scan(j, shots):
    atoms = round(2 * j)
    theta = np.append(0, np.full(atoms, np.pi / 2))
    phi = np.append(0, np.pi * np.arange(atoms) / atoms)
    return st.Layout(theta, phi, shots=np.append(shots // 2, np.full(atoms, shots // (2 * atoms))))


def atoms_down(atoms):
    return np.array([bits.bit_count() for bits in range(2**atoms)])


def generic_qubits(atoms):
    """A complex symmetric target, a state of qubits that is partly that and partly anything, and their fidelity."""
    rng = np.random.default_rng(atoms)
    target = Mixture(rng.normal(size=(atoms + 1, 2)) @ [1, 1j])
    ket = np.array([target.factor[down, 0] / np.sqrt(comb(atoms, down)) for down in atoms_down(atoms)])
    other = rng.normal(size=(2**atoms, 2, 2)) @ [1, 1j]
    factor = np.column_stack([0.7 * ket, other * np.sqrt(0.51) / np.linalg.norm(other)])
    return target, factor, np.linalg.norm(ket.conj() @ factor) ** 2


def chances_of_bits(factor, theta, phi):
    atoms = len(factor).bit_length() - 1
    cos, sin = np.cos(theta / 2), np.sin(theta / 2) * np.exp(1j * phi)
    bras = np.array([[cos, np.conj(sin)], [-sin, cos]])
    return np.sum(np.abs(reduce(np.kron, [bras] * atoms) @ factor) ** 2, axis=1)


def exact_shots(factor, layout, chances=chances_of_bits):
    atoms = len(factor).bit_length() - 1
    counts = [np.bincount(atoms_down(atoms), chances(factor, *axis)) for axis in zip(layout.theta, layout.phi)]
    m = np.tile(atoms / 2 - np.arange(atoms + 1), len(layout))
    theta, phi = np.repeat([layout.theta, layout.phi], atoms + 1, axis=1)
    return st.Shots(theta, phi, atoms / 2, m, np.ravel(counts), infinite=True)


def drawn(exact, shots_per_axis, rng):
    chances = exact.count.reshape(-1, round(2 * exact.j[0]) + 1)
    return st.Shots(exact.theta, exact.phi, exact.j, exact.m, rng.multinomial(shots_per_axis, chances).ravel())


def misread_bits(factor, theta, phi):
    atoms = len(factor).bit_length() - 1
    return reduce(np.kron, [np.array([[0.97, 0.08], [0.03, 0.92]])] * atoms) @ chances_of_bits(factor, theta, phi)


def bits_with_azimuth_noise(factor, theta, phi):
    return NODE_WEIGHTS @ [chances_of_bits(factor, theta, phi + 0.15 * node) for node in NODES]


def bits_with_pointing_noise(factor, theta, phi):
    cos, sin = np.cos(theta), np.sin(theta)
    total = 0
    for down, down_weight in zip(0.12 / np.sqrt(2) * NODES, NODE_WEIGHTS):
        for y, y_weight in zip(0.12 / np.sqrt(2) * NODES, NODE_WEIGHTS):
            along = np.sqrt(1 - down**2 - y**2)
            tilted = np.arccos(along * cos - down * sin), phi + np.arctan2(y, along * sin + down * cos)
            total = total + down_weight * y_weight * chances_of_bits(factor, *tilted)
    return total


MISREAD = st.Noise(effects=[st.make_effect("misread", up=0.03, down=0.08)])
SPHERE = st.make_layout("fibonacci", axes=24)


@pytest.mark.parametrize(
    ("atoms", "noise", "chances"),
    [
        (1, st.Noise(), chances_of_bits),
        (3, st.Noise(), chances_of_bits),
        (4, st.Noise(), chances_of_bits),
        (5, st.Noise(), chances_of_bits),
        (4, MISREAD, misread_bits),
        (5, st.Noise(sigma_phi=0.15), bits_with_azimuth_noise),
        (3, st.Noise(sigma_omega=0.12), bits_with_pointing_noise),
    ],
)
def test_infinite_data_give_the_fidelity_of_any_qubits(atoms, noise, chances):
    target, factor, truth = generic_qubits(atoms)
    found = fidelity(exact_shots(factor, SPHERE, chances), target, noise)
    assert found.whole.interval(TAIL) == pytest.approx((truth, truth), abs=1e-6)
    assert found.tail_free_p_value is None


def test_opposite_axes_are_apart_for_an_uneven_detector():
    target, factor, truth = generic_qubits(3)
    both = st.Layout(np.append(SPHERE.theta, np.pi - SPHERE.theta), np.append(SPHERE.phi, SPHERE.phi + np.pi))
    assert fidelity(exact_shots(factor, both, misread_bits), target, MISREAD).whole.value == pytest.approx(truth)
    assert fidelity(exact_shots(factor, both), target).whole.value == pytest.approx(truth)


@pytest.mark.parametrize("sigma_n", [0.3, 0.6])
def test_counting_noise_is_undone(sigma_n):
    target, factor, truth = generic_qubits(3)
    rng = np.random.default_rng(1)
    counted = drawn(exact_shots(factor, SPHERE), 8000, rng)
    rows = np.repeat(np.arange(counted.m.size), counted.count.astype(int))
    j, m = rng.normal([counted.j[rows], counted.m[rows]], sigma_n / np.sqrt(2))
    found = fidelity(
        st.Shots(counted.theta[rows], counted.phi[rows], np.abs(j), m), target, st.Noise(sigma_n=sigma_n)
    ).whole
    assert abs(found.value - truth) < found.bias + z_limit() * found.error < 0.15


@pytest.mark.parametrize("atoms", [3, 4, 5])
def test_too_few_axes_bracket_the_truth(atoms):
    target, factor, truth = generic_qubits(atoms)
    exact = exact_shots(factor, st.make_layout("fibonacci", axes=4))
    for shots in (exact, drawn(exact, 5000, np.random.default_rng(2))):
        found = fidelity(shots, target).whole
        lower, upper = found.interval(FALSE_ALARM)
        assert lower <= truth <= upper
        assert 0.01 < found.bias < 0.35


def test_one_plane_of_noisy_axes_gives_a_wide_interval_and_not_a_wrong_one():
    dicke, noise = named("dicke", 20, excitations=2), st.Noise(sigma_n=3)
    state = blend(0.1, dicke, named("coherent", 20))
    shots = st.simulate(state, st.make_layout("equator", axes=41), 100, noise, seed=1)
    lower, upper = fidelity(shots, dicke, noise, symmetric=True).whole.interval(FALSE_ALARM)
    assert -0.2 < lower < 0.1 < upper < 0.8


def test_a_wrong_calibration_stays_within_the_systematic_error():
    target, factor, truth = generic_qubits(4)
    stated = st.Noise(effects=[st.make_effect("misread", up=0.05, down=0.08, errors={"up": 0.02})])
    found = fidelity(exact_shots(factor, SPHERE, misread_bits), target, stated).whole
    assert 0.005 < abs(found.value - truth) <= found.systematic + 1e-9 < 2 * abs(found.value - truth)


def test_lost_shots_count_as_zero():
    kept = st.simulate(named("cat", 2), parity_scan(2, 800), seed=1)
    columns = [np.tile(column, 2) for column in (kept.theta, kept.phi)]
    j, m = np.append(kept.j, kept.j - 0.5), np.append(kept.m, np.full(kept.m.size, 0.5))
    found = fidelity(st.Shots(*columns, j, m, np.append(3 * kept.count, kept.count)), named("cat", 2))
    assert found.survivors == 0.75
    assert abs(found.selected.value - 1) < z_limit() * found.selected.error
    assert found.whole.value == pytest.approx(0.75 * found.selected.value)
    assert found.whole.variance >= 0.9 * 0.75 * 0.25 / 3200
    assert found.tail_free_p_value < FALSE_ALARM


@pytest.mark.parametrize(("atoms", "down"), [(1, 0), (4, 2), (7, 1), (30, 11)])
def test_the_separable_bound_of_a_turned_dicke_state(atoms, down):
    found = nearest_coherent_overlap(rotation(atoms / 2, 0.7, 2.1).full()[:, [down]], atoms)
    assert found == pytest.approx(stats.binom.pmf(down, atoms, down / atoms), abs=1e-6)


@pytest.mark.parametrize(("name", "j", "value", "error"), [("N20", 10, 0.860, 0.010), ("N32", 16, 0.816, 0.009)])
def test_real_ghz_states(lab_data, name, j, value, error):
    found = fidelity(st.read_shots(lab_data / f"ghz_{name}.csv"), named("cat", j))
    assert found.whole.value == pytest.approx(value, abs=5e-4)
    assert found.whole.error == pytest.approx(error, abs=5e-4)
    assert found.whole.bias < 1e-6
    assert found.tail_free_p_value < 1e-50


def test_a_real_singlet_is_far_from_the_dicke_state(lab_data):
    lower, upper = fidelity(st.read_shots(lab_data / "singlet_N4.csv"), named("dicke", 2, m=0)).whole.interval(TAIL)
    assert lower <= 0 < upper < 0.07  # <J^2> = 0.41 leaves the symmetric subspace no more than that


def test_intervals_are_within_half_again_of_the_narrowest():
    layout = st.make_layout("fibonacci", axes=60)
    cat = named("cat", 3)
    assert np.ptp(fidelity(st.simulate(cat, layout, 200, seed=1), cat).whole.interval(TAIL)) < 1.5 * 0.032
    dicke, noise = named("dicke", 3, excitations=2), st.Noise(sigma_n=0.8)
    shots = st.simulate(blend(0.08, dicke, named("coherent", 3)), layout, 200, noise, seed=1)
    assert np.ptp(fidelity(shots, dicke, noise, symmetric=True).whole.interval(TAIL)) < 1.5 * 0.064


def test_a_cat_of_fidelity_one_half_is_covered_and_not_certified():
    runs, layout, rng = 100, parity_scan(1, 40), np.random.default_rng(3)
    exact = st.simulate(dephased_cat(1, 0.5), layout, sampler="exact")
    found = [fidelity(st.simulate(dephased_cat(1, 0.5), layout, seed=rng), named("cat", 1)) for _ in range(runs)]
    allowed = stats.binom.isf(FALSE_ALARM, runs, TAIL)
    assert fidelity(exact, named("cat", 1)).whole.value == pytest.approx(0.5)
    assert sum(each.whole.p_value_above(each.separable) < TAIL for each in found) <= allowed
    assert sum(each.tail_free_p_value < TAIL for each in found) <= allowed
    assert sum(each.whole.upper(TAIL) < 0.5 for each in found) <= allowed


def test_the_tail_free_p_value_is_valid_over_all_outcomes():
    """Every histogram of 6 shots on each of x, y and z, for two atoms that are both up: a fidelity of exactly 1/2."""
    shots, cat = 6, named("cat", 1)
    theta, phi = np.repeat([0, np.pi / 2, np.pi / 2], 3), np.repeat([0, 0, np.pi / 2], 3)
    chances, p_values = [], []
    for even_on_x, even_on_y in np.ndindex(shots + 1, shots + 1):  # only the parity counts on the equator
        count = [shots, 0, 0, even_on_x, shots - even_on_x, 0, even_on_y, shots - even_on_y, 0]
        p_values.append(fidelity(st.Shots(theta, phi, 1, np.tile([1, 0, -1], 3), count), cat).tail_free_p_value)
        chances.append(stats.binom.pmf([even_on_x, even_on_y], shots, 0.5).prod())
    assert min(p_values) < 0.2
    assert np.dot(chances, np.reciprocal(p_values) * np.less(p_values, 1)) <= 1  # which bounds every rate


@pytest.mark.parametrize(
    ("shots", "target", "message"),
    [
        (st.Shots(0, 0, 1, [0, 1]), Mixture(np.eye(3)), "Give a ket"),
        (st.Shots(0, 0, 1, [0, 1]), Mixture([1, 0]), "Make the target at j = 1"),
        (st.Shots(0, 0, 1, [0.3, 1]), Mixture([1, 0, 0]), "State the detection noise"),
        (st.Shots(0, 0, 630, [0, 1]), Mixture(np.ones(1261)), "out of reach for 1,260 atoms. A reconstructed state"),
        (st.Shots(0, 0, 60, [0, 1]), Mixture(np.ones(121)), "truly symmetric"),
    ],
)
def test_refusals(shots, target, message):
    with pytest.raises(st.InputError, match=message):
        fidelity(shots, target)
