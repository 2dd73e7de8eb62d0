from dataclasses import fields, replace

import numpy as np
import pytest

import spintomo as st
from spintomo.io.write.files import OutputFolder


def assert_same_estimate(a, b):
    for field in fields(st.Estimate):
        if field.name == "_untested_shots":  # saving has tested them
            continue
        one, other = (getattr(estimate, field.name) for estimate in (a, b))
        one, other = (getattr(x, "factor", x.values if isinstance(x, st.Multipoles) else x) for x in (one, other))
        assert np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other, field.name


def test_an_estimate_loads_back_whole(tmp_path):
    noise = st.Noise(sigma_n=0.3, sigma_phi=0.1)
    shots = st.simulate(st.make_state("random-pure", j=2.5), st.make_layout("equator", axes=8), 30, noise, seed=1)
    estimate = st.reconstruct(shots, noise=noise)
    estimate = replace(estimate, errors=st.uncertainty(estimate, shots).multipoles())
    for _ in range(2):
        st.save_estimate(estimate, tmp_path / "estimate.npz")
    loaded = st.load_estimate(tmp_path / "estimate.npz")
    assert_same_estimate(loaded, estimate)
    assert loaded.to_qobj().tr() == pytest.approx(1) and "<li>Chose" in loaded._repr_html_()

    np.savez(tmp_path / "mine.npz", data=[1, 2])
    with pytest.raises(st.InputError, match="did not write"):
        st.save_estimate(estimate, tmp_path / "mine.npz")
    with pytest.raises(st.InputError, match="not an estimate"):
        st.load_estimate(tmp_path / "mine.npz")


def test_a_failed_write_leaves_the_old_file_and_an_edited_one_is_kept(tmp_path):
    with OutputFolder(tmp_path, ["a.txt"]) as folder:
        folder.write_text("a.txt", "first")
        with pytest.raises(st.InputError, match="No space"), folder.open("a.txt") as file:
            file.write(b"half")
            raise OSError(28, "No space left on device")
    assert (tmp_path / "a.txt").read_text() == "first" and not list(tmp_path.glob(".*partial"))
    (tmp_path / "a.txt").write_text("edited")
    with pytest.raises(st.InputError, match="changed since"), OutputFolder(tmp_path, ["a.txt"]):
        pass
