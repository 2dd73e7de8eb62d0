"""The witnesses against brute force on all 2^N levels, and against closed forms."""

import functools
import itertools

import numpy as np
import pytest
import qutip
from scipy import stats

import oracles
import spintomo as st

HALF_TURN = np.pi / 2
XYZ = st.Layout([HALF_TURN, HALF_TURN, 0], [0, HALF_TURN, 0])
SPHERE = st.make_layout("fibonacci", axes=14)
PRACTICALLY_EXACT = 1e10  # shots on each axis
OF_ENTANGLEMENT = ["entangled", "wineland", "spin-inequalities", "depth", "fisher", "bell"]


@functools.cache
def collective_spin(atoms):
    def on_each(pauli):
        return sum(qutip.expand_operator(pauli / 2, [2] * atoms, atom) for atom in range(atoms)).full()

    return np.array([on_each(pauli) for pauli in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())])


def measured(ket, layout=SPHERE):
    """So many shots of any state of distinguishable atoms that their noise hardly matters."""
    atoms = round(np.log2(ket.size))
    rows = []
    for theta, phi in zip(layout.theta, layout.phi):
        axis = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        m, vectors = np.linalg.eigh(np.tensordot(axis, collective_spin(atoms), 1))
        chances = np.bincount(np.rint(m + atoms / 2).astype(int), np.abs(vectors.conj().T @ ket) ** 2)
        counts = np.random.default_rng(len(rows)).multinomial(int(PRACTICALLY_EXACT), chances / chances.sum())
        rows += [(theta, phi, atoms / 2, up - atoms / 2, count) for up, count in enumerate(counts)]
    return st.Shots(*np.transpose(rows))


def moments(ket):
    spin = collective_spin(round(np.log2(ket.size))) @ ket
    mean = (spin @ ket.conj()).real
    second = (spin.conj() @ spin.T).real
    return mean, second


def squeezed_cluster(atoms, rng):
    """Near the most squeezed state of its atoms, and a little off the symmetric subspace."""
    jx, _, jz = collective_spin(atoms)
    ground = np.linalg.eigh(jx @ jx - rng.uniform(0.3, 2) * jz)[1][:, 0]
    ket = ground + 0.02 * rng.normal(size=2 * ground.size).view(complex)
    return ket / np.linalg.norm(ket)


def clusters(sizes, seed):
    rng = np.random.default_rng(seed)
    return functools.reduce(np.kron, [squeezed_cluster(size, rng) for size in sizes])


@pytest.mark.parametrize("atoms", [3, 6])
def test_distinguishable_product_states_prove_nothing(atoms):
    claims = st.certify(measured(clusters([1] * atoms, atoms)), false_alarm=oracles.FALSE_ALARM)
    assert not claims.is_impossible and claims["asymmetry"].significant
    assert [name for name in OF_ENTANGLEMENT if claims[name].significant] == []


@pytest.mark.parametrize("sizes", [(2, 2, 2), (2, 2, 1), (4, 2), (3, 3)])
def test_the_depth_is_found_and_never_exceeds_the_largest_cluster(sizes):
    claims = st.certify(measured(clusters(sizes, 0)), false_alarm=oracles.FALSE_ALARM)
    assert 2 <= claims["depth"].value <= max(sizes)


def test_the_depth_of_two_dicke_clusters():
    dicke = np.array([sum(bits) == 2 for bits in itertools.product([0, 1], repeat=4)]) / np.sqrt(6)
    assert st.certify(measured(np.kron(dicke, dicke), XYZ), false_alarm=oracles.FALSE_ALARM)["depth"].value in (3, 4)


def test_the_values_for_a_generic_entangled_state():
    ket = clusters([5], 1)
    mean, second = moments(ket)
    covariance = second - np.outer(mean, mean)
    claims = st.certify(measured(ket))
    axes = st.make_layout("fibonacci", axes=100_000)
    n = np.array([np.sin(axes.theta) * np.cos(axes.phi), np.sin(axes.theta) * np.sin(axes.phi), np.cos(axes.theta)])
    wineland = 5 * np.einsum("ia,ij,ja->a", n, covariance, n) / (mean @ mean - (mean @ n) ** 2)
    across = np.abs(mean @ n) < 0.02
    assert claims["asymmetry"].value == pytest.approx(1 - np.trace(second) / (2.5 * 3.5), abs=1e-4)
    assert claims["wineland"].value == pytest.approx(wineland[across].min(), rel=0.01)
    assert 1 < claims["fisher"].value <= 4 * np.linalg.eigvalsh(covariance)[-1] / 5
    assert all(claims[name].significant for name in ("entangled", "wineland", "spin-inequalities", "fisher"))


def test_the_singlet_is_entangled_without_a_mean_spin():
    pair = np.array([0, 1, -1, 0]) / np.sqrt(2)
    claims = st.certify(measured(np.kron(pair, pair), XYZ))
    assert claims["spin-inequalities"].value == pytest.approx(-1, abs=1e-4) and claims["entangled"].significant
    assert claims["asymmetry"].value == pytest.approx(1, abs=1e-4)
    assert claims["wineland"].value is None and "mean spin" in claims["wineland"].notes[0]


def test_the_bell_witness_has_the_published_value():
    # At C = 0.98 and z = 0.272 the least value is z - C^2 / (4 (1 - z)) = -0.058.
    spread = np.sqrt(0.272 * 480 / 4)
    shots = st.Shots([HALF_TURN] * 2 + [0], 0, 240, [spread, -spread, 0.98 * 240], [0.5, 0.5, 1], infinite=True)
    claim = st.certify(shots)["bell"]
    assert claim.value == pytest.approx(-0.058, abs=5e-4) and not claim.significant


def test_the_narrow_axis_is_tested_when_only_the_wide_one_lies_exactly_across_the_mean_spin():
    narrow, wide, tilt = np.sqrt(0.272 * 480 / 4), 25.0, 0.5
    outcomes = [tilt + narrow, tilt - narrow, wide, -wide, 0.98 * 240]
    theta, phi = [HALF_TURN] * 4 + [0], [0, 0, HALF_TURN, HALF_TURN, 0]
    shots = st.Shots(theta, phi, 240, outcomes, [0.5, 0.5, 0.5, 0.5, 1], infinite=True)
    assert st.certify(shots)["bell"].value < -0.05


def test_histograms_show_the_fisher_information_of_a_cat_that_moments_miss():
    layout = st.Layout(HALF_TURN, np.arange(12) * np.pi / 48)
    shots = st.simulate(st.make_state("cat", j=4), layout, 2000, seed=1)
    claim = st.certify(shots, assume=["stable"])["fisher"]
    assert claim.significant and 1 < claim.interval[0] <= 8 and "stable" in claim.assumes
    withheld = st.certify(shots)["fisher"]
    assert not withheld.significant and "stable" in withheld.notes[-1]


@pytest.mark.parametrize(
    ("name", "options", "is_negative"), [("dicke", {"excitations": 1}, True), ("coherent", {}, False)]
)
def test_negativity_at_the_papers_size(name, options, is_negative):
    noise = st.Noise(sigma_n=8)
    shots = st.simulate(st.make_state(name, j=630, **options), st.make_layout("equator", axes=180), 100, noise, seed=1)
    in_the_plane = st.certify(shots, noise, false_alarm=oracles.FALSE_ALARM)["negativity"]
    assert in_the_plane.significant == is_negative and "symmetric" not in in_the_plane.assumes
    claim = st.certify(shots, noise, assume=["symmetric"], false_alarm=oracles.FALSE_ALARM)["negativity"]
    assert claim.significant == is_negative and "symmetric" in claim.assumes


def test_the_shots_that_are_asked_for_do_settle_it():
    state = st.make_state("one-axis-twisted", j=20, twist=0.004)
    few = st.certify(st.simulate(state, SPHERE, 100, seed=2), false_alarm=oracles.FALSE_ALARM)["wineland"]
    (advice,) = [note for note in few.notes if "shots like these" in note]
    asked_for = int(advice.split("about ")[1].split()[0].replace(",", ""))
    assert not few.significant and 1400 < asked_for < 1e5
    enough = st.simulate(state, SPHERE, 4 * asked_for // len(SPHERE), seed=2)  # the advice itself fails one time in six
    assert st.certify(enough, false_alarm=oracles.FALSE_ALARM)["wineland"].significant


def test_the_tail_free_p_value_needs_enough_shots_to_see_the_poles():
    state = st.make_state("two-axis-twisted", j=10, twist=0.05)
    few, many = (st.certify(st.simulate(state, SPHERE, shots, seed=1))["wineland"] for shots in (30, 3000))
    assert few.tail_free_p_value > few.p_value and many.tail_free_p_value < oracles.FALSE_ALARM
    noise = st.Noise(sigma_n=1)
    assert st.certify(st.simulate(state, SPHERE, 300, noise, seed=1), noise)["wineland"].tail_free_p_value is None


def test_a_refuted_assumption_is_dropped():
    claims = st.certify(measured(clusters([1] * 6, 0)), assume=["symmetric"])
    assert "contradict" in claims.notes[0] and not any("symmetric" in claim.assumes for claim in claims.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"assume": ["symetric"]}, "Did you mean 'symmetric'"),
        ({"mean_spin_error": 1}, "Give that too"),
        ({"mean_spin": 3}, "up to j = 2"),
        ({"false_alarm": 0.9}, "false_alarm"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(st.InputError, match=message):
        st.certify(st.simulate(st.make_state("coherent", j=2), XYZ, 20, seed=1), **arguments)


def test_unequal_noise_on_close_axes_is_no_fisher_information():
    rng = np.random.default_rng(1)
    sigma = np.repeat([1.0, 12.0], 3000)
    up = rng.binomial(100, np.repeat([0.5, 0.505], 3000))
    m = up - 50 + rng.normal(0, sigma / np.sqrt(2))
    shots = st.Shots(np.repeat([HALF_TURN, HALF_TURN - 0.01], 3000), 0, 50, m, sigma_n=sigma)
    assert not st.certify(shots, false_alarm=oracles.FALSE_ALARM)["fisher"].significant


def test_a_cut_on_miscounted_atom_numbers_invents_nothing():
    noise = st.Noise(sigma_n=4)
    shots = st.simulate(st.make_state("coherent", j=50), XYZ, 20_000, noise, seed=1)
    claims = st.certify(shots.select(np.abs(shots.j - 50) < 1.5), noise, false_alarm=oracles.FALSE_ALARM)
    assert not claims.is_impossible and not claims["entangled"].significant


def test_empty_shots_are_no_negativity():
    full = st.simulate(st.make_state("coherent", j=5), XYZ, 300, seed=1)
    theta, phi = (np.tile(angle, 10) for angle in (full.theta, full.phi))
    j, m = (np.append(column, np.zeros(8100)) for column in (full.j, full.m))
    assert st.certify(st.Shots(theta, phi, j, m))["negativity"].value is None


def test_the_error_of_the_squeezing_allows_for_choosing_its_axis():
    state, layout = st.make_state("coherent", j=50), st.make_layout("equator", axes=100)
    runs = [st.squeezing(st.simulate(state, layout, 1, seed=seed)) for seed in range(150)]
    misses = sum(abs(run.variance - 25) > 2 * run.variance_error for run in runs)
    assert misses <= stats.binom.isf(oracles.FALSE_ALARM, 150, 0.05)
