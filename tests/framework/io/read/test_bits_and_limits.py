"""Bits that are packed or are no atoms, means of one atom, outcomes in a wrong unit, and files past the limits."""

import json
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest

import spintomo as st

BITS = np.random.default_rng(0).integers(0, 2, (3, 64, 6))  # [axis, shot, atom]
PACKED = BITS @ 2 ** np.arange(5, -1, -1)
M = (3 - BITS.sum(axis=2)).ravel().tolist()


def test_packed_bits(tmp_path):
    pd.DataFrame({"axis": np.repeat(list("XYZ"), 64), "m": PACKED.ravel()}).to_csv(tmp_path / "run.csv")
    assert st.read_shots(tmp_path / "run.csv", up=0, j=3).m.tolist() == M
    np.save(tmp_path / "run.npy", PACKED[:, :32, None].astype("u1"))
    first_half = np.reshape(M, (3, 64))[:, :32].ravel().tolist()
    assert st.read_shots(tmp_path / "run.npy", "X,Y,Z", up=0, j=3).m.tolist() == first_half
    assert st.read_shots(tmp_path / "run.npy", "X,Y,Z", up=0, j=3, select="[:,:,0]").m.tolist() == first_half
    with pytest.raises(st.InputError, match=r"--j 2\.5 for the first"):
        st.read_shots(tmp_path / "run.npy", "X,Y,Z", up=0, select="[:,:,0]")


def test_bits_that_never_change_withhold_the_claims(cli, tmp_path):
    product_state = [BITS[0], BITS[1], np.ones_like(BITS[2])]
    counts = [Counter("00" + "".join(map(str, shot)) for shot in block) for block in product_state]
    claims = st.certify(st.read_shots(counts, "X,Y,Z", up=0))
    assert claims.is_withheld and "bits 1 and 2" in claims.notes[0] and not claims["entangled"].significant
    assert not st.certify(st.read_shots(counts, "X,Y,Z", up=0), assume=["counts-are-atoms"]).is_withheld
    shots = st.read_shots(counts, "X,Y,Z", up=0, ignore_bits=[1, 2])
    assert set(shots.j) == {3} and not st.certify(shots).is_withheld

    (tmp_path / "run.json").write_text(json.dumps(counts))
    first_line = cli("inspect", "run.json", "--axes", "X,Y,Z", "--up", 0).out.splitlines()[0]
    assert "--ignore-bits 1,2" in first_line


def test_atoms_along_their_own_axis_never_change():
    assert not st.certify(st.read_shots([{"000": 500}, {"000": 500}], "Z,Z", up=0)).is_withheld


def test_outcomes_far_below_the_projection_noise(cli, tmp_path):
    rng = np.random.default_rng(0)
    quadratures = {"phi": np.repeat(np.arange(12) * np.pi / 12, 100), "m": rng.normal(0, 1, 1200)}
    pd.DataFrame(quadratures).to_csv(tmp_path / "homodyne.csv")
    out = cli("reconstruct", "homodyne.csv", "--j", 2000, "--estimator", "fbp-plane", "--k-max", 2).out
    assert "Are the outcomes in units of atoms?" in out.splitlines()[0] and out.count("units of atoms") == 1
    results = json.loads((tmp_path / "results/homodyne/results.json").read_bytes())
    assert not any(claim["significant"] for claim in results["claims"].values())


def test_a_large_singlet_is_certified_once_confirmed_and_squeezing_needs_no_confirming():
    sphere = st.make_layout("fibonacci", axes=12)
    singlet = st.simulate(st.state_function("singlet"), sphere, 50, seed=1, j=15)
    assert st.certify(singlet).is_withheld and st.certify(singlet, assume="counts-are-atoms")["entangled"].significant
    quiet_axes = st.Layout([0, np.pi / 2], 0)
    squeezed = st.simulate(st.make_state("squeezed", j=200, db=-12), quiet_axes, 200, seed=1)
    assert st.certify(squeezed)["entangled"].significant


def test_means_of_one_atom():
    means = {"axis": ["X", "Y", "Z"], "fraction": [0.5, 0.4, 0.85]}
    shots = st.read_shots(means, j=0.5, shots=200)
    assert shots.m.tolist() == [0.5, -0.5] * 3 and shots.count.tolist() == [100, 100, 80, 120, 170, 30]
    assert st.read_shots(means | {"shots": 200}, j=0.5).total == 600
    with pytest.raises(st.InputError, match="give their number with --shots"):
        st.read_shots(means, j=0.5)
    with pytest.raises(st.InputError, match="no longer contains the distribution"):
        st.read_shots(means, j=5, shots=200)


def test_long_lines_and_titles_above_json(tmp_path):
    up = np.random.default_rng(0).binomial(40, 0.5, (3, 4200))
    header = ",".join(["phi", *(f"shot{number}" for number in range(1, 4201))])
    np.savetxt(tmp_path / "long.csv", np.c_[[0, 1, 2], up], delimiter=",", header=header, comments="")
    assert st.read_shots(tmp_path / "long.csv", outcome="n_up", j=20).m.tolist() == (up - 20).ravel().tolist()

    titles = "Run 12\nOperator: AB\nphi is in radians\n\nIons: 2\nResults follow\n"
    for indent in (None, 1):
        (tmp_path / "run.json").write_text(titles + json.dumps({"phi": [0, 1], "j": 1, "m": [1, 0]}, indent=indent))
        assert st.read_shots(tmp_path / "run.json").m.tolist() == [1, 0]


def test_dropping_is_advised_only_for_a_few_rows():
    m = np.zeros(1000)
    m[:5] = np.nan
    with pytest.raises(st.InputError, match="--drop-bad-rows"):
        st.read_shots({"phi": 0, "j": 1, "m": m})
    m[:400] = np.nan
    with pytest.raises(st.InputError, match="400 of the 1,000 rows are bad") as refusal:
        st.read_shots({"phi": 0, "j": 1, "m": m})
    assert "--drop-bad-rows" not in str(refusal.value)


def test_what_is_past_the_limit_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        for number in range(40):
            file.create_dataset(f"d{number:02}", (15_000_000,), "i1", chunks=(1000,))
        file.create_dataset("more/d", (10**10,), "i1", chunks=(1000,))[:1000] = 1
    assert st.read_shots(tmp_path / "huge.h5", "Z", "m", j=1, select="more/d[:1000]").total == 1000
    with h5py.File(tmp_path / "huge.h5", "a") as file:
        del file["more"]
    with pytest.raises(st.InputError, match="600,000,000 rows exceed the limit"):
        st.read_shots(tmp_path / "huge.h5", {"phi": np.arange(40) / 20}, "m", j=1)

    (tmp_path / "bits.txt").write_bytes(b"01\n" * 22_000_000)
    with pytest.raises(st.InputError, match="exceed the limit"):
        st.read_shots(tmp_path / "bits.txt", "Z", up=0)


@pytest.mark.parametrize(("text", "words"), [("", "is empty"), ('format_version = "1"', "without quotes")])
def test_a_noise_file_that_says_nothing(tmp_path, text, words):
    (tmp_path / "noise.toml").write_text(text)
    with pytest.raises(st.InputError, match=words):
        st.read_noise(tmp_path / "noise.toml")
