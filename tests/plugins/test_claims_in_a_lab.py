"""Independent atoms in labs that break the model. The counts are binomial, so nothing here is entangled."""

import json

import numpy as np
import pytest
from scipy.stats import chi2, norm

import oracles
import spintomo as st

EQUATOR = np.pi / 2
STRICT = {"false_alarm": oracles.FALSE_ALARM}
SIGMAS = 4.5  # a chance of 7e-6


def counted(rng, theta, phi, atoms, polarisation, sigma_up=0.0, sigma_down=0.0, **columns):
    atoms = np.rint(atoms * np.ones(np.broadcast(theta, phi).size)).astype(int)
    up = rng.binomial(atoms, (1 + polarisation) / 2)
    counts = {"n_up": rng.normal(up, sigma_up), "n_down": rng.normal(atoms - up, sigma_down)}
    return {"theta": theta + 0.0 * atoms, "phi": phi + 0.0 * atoms, **counts, **columns}


def claimed(claims):
    return [name for name, claim in claims.items() if claim.significant]


def says(notes, words):
    return any(words in note for note in notes)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_noise_of_the_pulse_counts_only_with_the_assumption_that_there_is_none(rng):
    phi = np.tile(np.radians([0, 60, 120]), 5000)
    tipped = rng.normal(0, 0.025, phi.size) * (1 - np.cos(phi))
    shots, given = st.read_shots(counted(rng, EQUATOR, phi, 1000, tipped)), {"mean_spin": 499, "mean_spin_error": 1}
    claims = st.certify(shots, **given, **STRICT)
    assert claimed(claims) == [] and says(claims["wineland"].notes, "uniform-noise")
    found = st.squeezing(shots, **given)
    assert found.db < -1 and found.is_extrapolated and found.depth == 1 and found.notes[0].startswith("Warning")
    assert "uniform-noise" in st.certify(shots, **given, assume=["uniform-noise"])["entangled"].assumes


def test_each_axis_has_its_own_atom_number(rng):
    theta = np.repeat([EQUATOR, 0], 5000)
    atoms = rng.normal(np.repeat([1000, 1400], 5000), 30)
    shots, noise = st.read_shots(counted(rng, theta, 0, atoms, np.cos(theta), 4, 4)), st.Noise(sigma_n=4)
    found, claims = st.squeezing(shots, noise), st.certify(shots, noise, **STRICT)
    assert abs(found.db) < SIGMAS * found.db_error and claimed(claims) == [] and not claims.is_impossible
    assert 10 * np.log10(claims["wineland"].value) == pytest.approx(found.wineland_db)


@pytest.mark.parametrize("by_the_reader", [True, False])
def test_a_cut_on_the_atom_number_also_narrows_m(rng, by_the_reader):
    theta = np.tile([EQUATOR, EQUATOR, EQUATOR, 0], 20_000)
    table = counted(rng, theta, 0, rng.normal(400, 10, theta.size), np.cos(theta), 4, 12)
    shots = st.read_shots(table, atoms=(390, 410) if by_the_reader else None)
    if not by_the_reader:
        shots = shots.select(np.abs(shots.j - 200) <= 5)
    noise = st.Noise(effects=[st.make_effect("detector", sigma_up=4, sigma_down=12)])
    found = st.squeezing(shots, noise)
    assert found.db > -SIGMAS * found.db_error and claimed(st.certify(shots, noise, **STRICT)) == []
    if by_the_reader:
        assert found.db < SIGMAS * found.db_error


def clipped_reference(rng, atoms, shots=700):
    theta = np.resize(np.pi * np.array([0, 0.25, 0.5, 0.5, 0.75, 1]), shots)
    table = counted(rng, theta, 0, atoms * rng.normal(1, 0.04, shots), np.cos(theta), 4, 4)
    return table | {name: np.maximum(table[name], 0) for name in ("n_up", "n_down")}


def save(path, table):
    np.savetxt(path, np.column_stack(list(table.values())), delimiter=",", header=",".join(table), comments="")
    return path


@pytest.mark.parametrize("rounded", [False, True])
def test_clipping_rejects_a_calibration_however_few_its_shots(rng, rounded):
    tables = [clipped_reference(rng, atoms, 200) for atoms in (150, 500, 3000)]
    if rounded:
        tables = [table | {name: table[name].round() for name in ("n_up", "n_down")} for table in tables]
    calibration = st.calibrate([st.read_shots(table) for table in tables])
    assert calibration.rejected and "clipped at zero" in calibration.noise.rejection


def test_a_rejected_calibration_is_stored_and_withholds_the_claims(rng, cli, tmp_path):
    files = [save(tmp_path / f"{atoms}.csv", clipped_reference(rng, atoms)) for atoms in (150, 500, 3000)]
    assert cli("calibrate", *files, "--out", "morning").status == 1
    noise = st.read_noise("morning/noise.toml")
    squeezed = st.simulate(st.make_state("one-axis-twisted", j=50, twist=0.03), st.Layout(EQUATOR, [0.3]), 500, seed=1)
    claims = st.certify(squeezed, noise, mean_spin=47)
    assert claimed(claims) == [] and says(claims.notes, "clipped at zero")

    printed = cli("reconstruct", files[0], "--noise", "morning/noise.toml", "--out", "run").out
    assert printed.count("Every claim is withheld") == 1
    assert st.load_estimate("run/estimate.npz").noise.rejection == noise.rejection


@pytest.mark.parametrize("known", [[150], [500, 150, 3000], [3000, 500, 150]])
def test_known_atom_numbers_that_the_counts_contradict(rng, known):
    runs = [st.read_shots(clipped_reference(rng, atoms, 100)) for atoms in (150, 500, 3000)]
    with pytest.raises(st.InputError, match="one number for each run, in their order"):
        st.calibrate(runs, known_atoms=known)


@pytest.mark.parametrize("has_times", [False, True])
def test_a_mean_spin_that_wanders_between_close_axes(rng, has_times):
    theta = np.repeat(np.radians(np.arange(88, 93)), 500)
    wander = np.repeat([0.0, 0.15, -0.1, 0.2, -0.05], 500)
    columns = {"time": np.arange(theta.size)} if has_times else {}
    shots = st.read_shots(counted(rng, theta, 0, 400, np.cos(theta) + wander, **columns))
    assert claimed(st.certify(shots)) == [] == claimed(st.certify(shots, assume=["stable", "uniform-noise"]))


def test_the_clocks_origin_and_the_order_of_untimed_rows_change_nothing(rng):
    state = st.make_state("one-axis-twisted", j=20, twist=0.02, theta=0.3)
    histogram = st.simulate(state, st.make_layout("fibonacci", axes=50), 12, seed=1)
    untimed = histogram.select(np.repeat(np.arange(len(histogram)), histogram.count.astype(int))).replace(count=None)
    untimed = untimed.select(rng.permutation(len(untimed)))
    time = np.arange(len(untimed), dtype=float)

    def p_values(shots):
        return [claim.p_value or -1 for claim in st.certify(shots, assume=["symmetric"]).values()]

    assert p_values(untimed) == pytest.approx(p_values(histogram), rel=1e-6)
    assert p_values(untimed.replace(time=time + 1.7e9)) == pytest.approx(p_values(untimed.replace(time=time)), rel=1e-6)


def test_one_axis_gives_the_chi_squared_test(rng):
    m = rng.normal(0, np.sqrt(0.55 * 250), 50)
    claims = st.certify(st.Shots(EQUATOR, 0, 500, m), mean_spin=490)
    exact = chi2.cdf(50 * m.var() / (250 * 0.98**2), 49)
    assert exact <= claims["entangled"].p_value < 1.5 * exact


def test_files_whose_clocks_each_start_at_zero_keep_their_order(rng, cli, tmp_path):
    phi = np.tile(np.arange(6) * np.pi / 6, 300)
    files = []
    for number, tilt in enumerate((0, 0.05)):
        table = counted(rng, EQUATOR, phi, 100, tilt * np.cos(phi), time=np.arange(phi.size))
        files.append(save(tmp_path / f"{number}.csv", table))
    assert "Found: drift" in cli("reconstruct", *files).out


def test_two_singlets_have_no_coherence(cli, tmp_path):
    (tmp_path / "singlets.json").write_text(json.dumps({axis: {"0101": 1000} for axis in "XYZ"}))
    assert "Coherence" not in cli("reconstruct", "singlets.json", "--up", 0, "--out", "out").out
    assert json.loads((tmp_path / "out/results.json").read_text())["extreme_coherence"] is None


@pytest.mark.parametrize("area", [0.99, 1.01])
def test_one_atom_with_wrong_angles_is_neither_too_large_nor_asymmetric(area):
    layout = st.make_layout("fibonacci", axes=10)
    up = np.rint(1e6 * (1 + np.cos(area * layout.theta)) / 2)
    counts = np.concatenate([up, 1e6 - up])
    claims = st.certify(
        st.Shots(np.tile(layout.theta, 2), np.tile(layout.phi, 2), 0.5, np.repeat([0.5, -0.5], 10), counts)
    )
    assert claimed(claims) == [] and "J²" not in str(claims) and "angles" in str(claims)


def test_a_certified_ghz_state_has_the_depth_of_all_its_atoms():
    cat = st.make_state("cat", j=4)
    layout = st.Layout([EQUATOR] * 8 + [0], [*(np.arange(8) * np.pi / 8), 0])
    assert st.certify(st.simulate(cat, layout, 200, seed=1), target=cat)["depth"].value == 8


@pytest.mark.parametrize("estimator", ["fbp-plane", "likelihood"])
@pytest.mark.parametrize("contrast", [0.78, 1.0])
def test_the_lost_contrast_of_a_ramsey_fringe_is_named(rng, estimator, contrast):
    phi = np.tile(np.arange(24) * np.pi / 12, 50)
    shots = st.read_shots(counted(rng, EQUATOR, phi, 20, contrast * np.cos(phi)))
    assert says(st.reconstruct(shots, estimator).notes, "lost contrast appears as latitude") == (contrast < 1)


def test_the_error_of_the_angle_stands_beside_the_one_that_was_fitted():
    state = st.make_state("one-axis-twisted", j=20, twist=0.05, theta=EQUATOR)
    shots = st.simulate(state, st.Layout(np.arange(6) * np.pi / 6 + 0.1, EQUATOR), 200, seed=1)
    found = st.squeezing(shots)
    assert found.theta_error == pytest.approx(found.angle_error) and not found.phi_error


def test_the_advice_on_more_shots_warns_of_looking_again():
    shots = st.Shots(EQUATOR, 0, 500, np.sqrt(0.9 * 250) * np.resize([1, -1, 0.2, -0.2, 1.4, -1.4], 60))
    assert says(st.certify(shots, mean_spin=500)["wineland"].notes, "Fix that number in advance")


@pytest.mark.parametrize(("spread", "share"), [("normal", 0.5), ("exponential", 0.25)])
def test_a_spread_of_the_atom_number_leaves_much_of_the_depth(rng, spread, share):
    theta, phi = np.repeat([EQUATOR, EQUATOR, 0], 4000), np.repeat([0, EQUATOR, 0], 4000)
    direction = np.sin(theta) * np.cos(rng.uniform(0, 2 * np.pi, theta.size))
    miscount = np.resize(norm.ppf((np.arange(4000) + 0.5) / 4000), theta.size) * 15 / np.sqrt(2)

    def depth(atoms):
        j = np.rint(atoms / 2)
        shots = st.Shots(theta, phi, j + rng.permutation(miscount), np.rint(j * direction) + miscount)
        return st.certify(shots, st.Noise(sigma_n=15), witnesses=["depth"])["depth"].value

    varying = rng.normal(8000, 500, theta.size) if spread == "normal" else 200 + rng.exponential(7800, theta.size)
    assert depth(varying) > share * depth(np.full(theta.size, 8000)) > 500


def test_noise_on_one_of_two_interleaved_axes_is_no_fisher_information(rng):
    theta = np.tile([EQUATOR, EQUATOR - 0.02], 1000)
    sigma = np.tile([0, 12], 1000)
    shots = st.read_shots(counted(rng, theta, 0, 100, np.cos(theta), sigma, sigma, time=np.arange(theta.size)))
    claims = st.certify(shots)
    assert claimed(claims) == [] and says(claims["fisher"].notes, "differ in width")


def test_a_given_mean_spin_refutes_a_symmetric_spin_in_one_hemisphere(rng):
    shots = st.read_shots(counted(rng, EQUATOR, np.arange(2000) % 40 * np.pi / 40, 200, 0))
    target = st.make_state("coherent", j=100)
    claims = st.certify(shots, None, target, 60, 0.5, ["symmetric"], hemisphere="north", witnesses=["fidelity"])
    assert claims["fidelity"].value is None and "contradict the assumption 'symmetric'" in claims.notes[0]


def test_an_asymmetry_that_a_small_angle_error_explains_says_so(rng):
    theta, phi = np.repeat([EQUATOR, EQUATOR, 0], 2000), np.repeat([0, EQUATOR, 0], 2000)
    polarisation = np.repeat(np.cos(np.radians([45, 47, 90])), 2000)
    claim = st.certify(st.read_shots(counted(rng, theta, phi, 100, polarisation)))["asymmetry"]
    assert claim.significant and "exact angles" in claim.assumes and says(claim.notes, "could fake it")


def test_a_full_mean_spin_may_exceed_the_counted_j_by_its_error(rng):
    shots = st.Shots(EQUATOR, 0, 49.7 + 3.5 * np.resize([1, -1], 200), rng.normal(0, 6, 200))
    assert st.squeezing(shots, st.Noise(sigma_n=5), mean_spin=50).mean_spin == 50
