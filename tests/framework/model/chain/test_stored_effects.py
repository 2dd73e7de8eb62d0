"""Effects in scenarios, on workers, in stored estimates and on the command line."""

import csv
import json

import pytest

import sample_effects as own
import spintomo as st

NOISE = 'noise = { sigma_n = 0.2, errors = { sigma_n = 0.02 }, effects = [{ name = "misread", up = 0.1 }] }\n'
LIKELIHOOD = 'estimators = [{ name = "likelihood", strength = 1 }]\n'


def errors(result):
    return [row["wigner_error"] for row in csv.DictReader((result.folder / "trials.csv").read_text().splitlines())]


def test_effects_are_swept_reach_workers_and_are_part_of_a_trials_identity(scenario, tmp_path):
    swept = scenario(NOISE + LIKELIHOOD + "sweep.noise.effects.misread.up = [0.1, 0.3]", "swept.toml")
    here = st.run_scenario(swept, tmp_path / "out")
    assert len(set(errors(here))) == 2 and errors(st.run_scenario(swept, tmp_path / "pool", workers=2)) == errors(here)
    assert st.run_scenario(scenario(NOISE + LIKELIHOOD), tmp_path / "out").reused == 1
    for changed in (NOISE.replace("0.1", "0.2"), NOISE.replace("0.02", "0.03")):
        assert st.run_scenario(scenario(changed + LIKELIHOOD), tmp_path / "out").reused == 0
    whole_lists = scenario(LIKELIHOOD + 'sweep.noise.effects = [[], [{ name = "misread", down = 0.1 }]]')
    assert len(set(errors(st.run_scenario(whole_lists, tmp_path / "out")))) == 2


def test_a_check_sees_the_effects_and_the_truth_follows_the_atom_number(scenario, tmp_path):
    class Sees(st.plugin.Check):
        name = "sees"

        def evaluate(self, study):
            (cell,) = study.cells
            assert cell.noise.effects == cell.first("fbp").estimate.noise.effects == (own.OneMore(),)
            finding = st.plugin.Finding("rho_00", None, cell.truth[0, 0].real, status="passed")
            return st.plugin.Verdict("", "", [finding])

    text = 'noise.effects = [{ name = "one-more" }]\nestimators = [{ name = "fbp" }]\nchecks = [{ name = "sees" }]'
    registry = st.Registry([own.OneMore, Sees])
    (check,) = st.run_scenario(scenario(text), tmp_path / "out", registry=registry).results["checks"]
    assert check["findings"][0]["measured"] == pytest.approx(2 / 3 * 4**-0.5 + 1 / 3 * 5**-0.5)
    assert "'one-more'" in check["basis"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('noise.effects = [{ name = "misred" }]', "Did you mean 'misread'"),
        ('noise.effects = "misread"', "list of tables"),
        (NOISE + "sweep.noise.effects.up = [0.1]", "NAME.OPTION"),
    ],
)
def test_a_wrong_table_of_effects(cli, scenario, text, message):
    assert message in cli("run", scenario(text)).err


def test_an_estimate_keeps_its_effects_even_without_their_plugin(tmp_path):
    noise = st.Noise(0.2, errors={"sigma_n": 0.02}, effects=[st.make_effect("misread", up=0.1, errors={"up": 0.01})])
    shots = st.simulate(st.make_state("cat", j=1), st.make_layout("fibonacci", axes=20), 20, noise, seed=1)
    st.save_estimate(st.reconstruct(shots, "fbp", noise=noise), tmp_path / "a.npz")
    assert st.load_estimate(tmp_path / "a.npz").noise == noise and hash(noise)

    with_gains = st.Noise(effects=[own.Gains(up=0.7)])
    shots = st.simulate(st.make_state("cat", j=1), st.make_layout("fibonacci", axes=20), 20, with_gains, seed=1)
    st.save_estimate(st.reconstruct(shots, "fbp", noise=with_gains), tmp_path / "a.npz")
    st.save_estimate(st.load_estimate(tmp_path / "a.npz"), tmp_path / "b.npz")
    orphan = st.load_estimate(tmp_path / "b.npz").noise
    assert orphan.effects[0].name == "gains" and orphan.effects[0].options["up"] == 0.7
    with pytest.raises(st.InputError, match="'gains'"):
        st.squeezing(shots, orphan)


def test_the_flags(cli, tmp_path):
    noise = st.Noise(0.2, errors={"sigma_n": 0.02}, effects=[st.make_effect("misread", up=0.1, errors={"up": 0.01})])
    shots = st.simulate(st.make_state("coherent", j=5), st.make_layout("equator", axes=4), 50, noise, seed=1)
    st.write_shots(shots, tmp_path / "run.csv")
    flags = "--sigma-n", "0.2+-0.02", "--effect", "misread:up=0.1+-0.01"
    assert "sigma_n = 0.2 ± 0.02, misread (up = 0.1 ± 0.01" in cli("reconstruct", "run.csv", *flags, "--out", "out").out
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert results["noise"]["effects"][0]["options"] == {"up": 0.1, "down": 0, "errors": {"up": 0.01}}
    assert results["squeezing"]["db"] == pytest.approx(st.squeezing(shots, noise).db)
    assert "11+-1.1" in cli("reconstruct", "run.csv", "--sigma-n", "1+-").err
    assert cli("score", "fibonacci:axes=9", "--j", 1, "--shots", 900, *flags).status == 0
