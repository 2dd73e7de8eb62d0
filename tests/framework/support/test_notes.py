"""Notes and errors carry their level and their flags, and users' own names stay as they were typed."""

import copy
import pickle

import pytest

import spintomo as st
from spintomo.support.notes import K_MAX, warning


@pytest.fixture
def run(cli):
    shots = st.simulate(st.make_state("coherent", j=1), st.make_layout("fibonacci", axes=9), 30, seed=1)
    st.write_shots(shots, "run.csv")
    return shots


@pytest.mark.parametrize("carry", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_note_keeps_its_level_and_its_flags(carry):
    note = carry("k_max.csv: " + warning("lower " + K_MAX + "."))
    assert note == "k_max.csv: Warning: lower k_max." and isinstance(note, str)
    assert note.is_warning and note.with_flags == "k_max.csv: Warning: lower --k-max."


def test_an_error_knows_the_argument_that_it_names():
    with pytest.raises(st.InputError, match=r"^sigma_n must") as caught:
        st.Noise(sigma_n=-1)
    assert caught.value.note.subjects == ("sigma_n",)


def test_a_bad_value_is_named_by_its_flag(cli, run):
    assert cli("reconstruct", "run.csv", "--sigma-n", "-1").err.startswith("Error: --sigma-n must")


def test_a_file_that_is_named_like_a_setting(cli):
    result = cli("reconstruct", "sigma_n.csv")
    assert result.status == 2 and result.err.startswith("Error: sigma_n.csv")


@pytest.mark.parametrize(("line", "named"), [("sigma = 3", "sigma_omega"), ("sigma_n = -3", "sigma_n must")])
def test_the_keys_of_a_noise_file_are_not_flags(cli, run, tmp_path, line, named):
    (tmp_path / "noise.toml").write_text(line)
    result = cli("reconstruct", "run.csv", "--noise", "noise.toml")
    assert result.status == 2 and named in result.err and "--" not in result.err


def test_a_name_cannot_make_a_note_a_warning(run):
    table = run.to_dict() | {"Warning: hot": run.m}
    (note,) = [note for note in st.read_shots(table).notes if "hot" in note]
    assert not getattr(note, "is_warning", False)


def test_a_third_partys_warning_stays_one(run):
    multipoles = st.reconstruct(run).multipoles
    estimate = st.Estimate(multipoles, 1, notes=("Warning: it is rough.", "It is quick."))
    assert [note.is_warning for note in estimate.notes] == [True, False]
