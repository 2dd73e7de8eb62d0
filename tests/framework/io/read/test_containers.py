"""Containers, compressed text, runs of several files, and other people's files as they saved them."""

import bz2
import gzip
import json
import lzma
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import spintomo as st
from spintomo.support import limits

PHI, M = np.array([0.25, 1.5, 3.0]), np.array([[2.0, -1, 0], [1, 1, -2]])
TABLE = "phi,j,m\n" + "".join(f"{PHI[axis]},2,{M[shot, axis]}\n" for shot, axis in np.ndindex(M.shape))
COLUMNS = {"phi": np.tile(PHI, 2), "j": 2, "m": M.ravel()}


def assert_right(shots):
    assert (
        shots.phi == pytest.approx(np.tile(PHI, 2)) and shots.m.tolist() == M.ravel().tolist() and set(shots.j) == {2}
    )


def notes(shots):
    return " ".join(shots.notes)


def test_hdf5(tmp_path):
    path = tmp_path / "run.h5"
    with h5py.File(path, "w") as file:
        file["camera/image"] = np.zeros((4, 4))
        file["scan/m"] = M
        file["scan/phi"] = np.degrees(PHI)
        file["scan/phi"].attrs["units"] = "deg"
        file["scan"].attrs["j"] = 2
        file["scan/up"] = h5py.SoftLink("/scan")
    shots = st.read_shots(path)
    assert_right(shots)
    assert "not 'camera/image'" in notes(shots)

    with h5py.File(path, "a") as file:
        file["again"] = np.rec.fromarrays(np.broadcast_arrays(*COLUMNS.values()), names=list(COLUMNS))
    with pytest.raises(st.InputError, match=r"Several groups.*again \(with phi, j and m\), scan.*--select"):
        st.read_shots(path)
    assert_right(st.read_shots(path, select="again"))
    assert_right(st.read_shots(path, {"phi": PHI}, "m", j=2, select="/scan/m"))
    assert st.read_shots(path, "Z", "m", j=2, select="scan/m[1]").m.tolist() == [1, 1, -2]
    for select, cause in [("scam", "Did you mean 'scan'"), ("scan/m[7]", "from 0"), ("scan[open('x')]", "takes")]:
        with pytest.raises(st.InputError, match=cause):
            st.read_shots(path, select=select)


@pytest.mark.parametrize("variables", [COLUMNS, {"run": COLUMNS, "date": "today"}, {"phi": PHI, "j": 2, "m": M}])
@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(tmp_path, variables, compressed):
    savemat(tmp_path / "run.mat", variables, do_compression=compressed)
    assert_right(st.read_shots(tmp_path / "run.mat"))


def test_matlab_7_3_is_hdf5_with_transposed_arrays(tmp_path):
    with h5py.File(tmp_path / "run.mat", "w", userblock_size=512) as file:
        file["data"] = M.T
    with (tmp_path / "run.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_right(st.read_shots(tmp_path / "run.mat", {"phi": PHI}, "m", j=2))


def test_npy(tmp_path):
    path = tmp_path / "run.npy"
    np.save(path, M)
    assert_right(st.read_shots(path, {"phi": PHI}, "m", j=2))
    np.save(path, np.column_stack([COLUMNS["m"], COLUMNS["phi"]]))
    assert_right(st.read_shots(path, j=2, columns={"m": 1, "phi": 2}))
    np.save(path, COLUMNS)
    with pytest.raises(st.InputError, match="pickled"):
        st.read_shots(path)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma, zipfile])
@pytest.mark.parametrize("text", [TABLE, json.dumps({"phi": PHI.tolist(), "j": 2, "m": M.tolist()})])
def test_compressed_text(tmp_path, packer, text):
    path = tmp_path / "run"
    if packer is zipfile:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("run.csv", text)
    else:
        path.write_bytes(packer.compress(text.encode("utf-16")))
    assert_right(st.read_shots(path))
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(st.InputError, match="damaged"):
        st.read_shots(path)


def test_the_limits_hold_for_unpacked_data(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_dataset("m", (10**6, 10**5), "f8", chunks=(1, 1000))[3] = 0  # the rest takes no room
        file["phi"] = file["j"] = 1
    for options in ({}, {"select": "m", "axes": "Z", "outcome": "m", "j": 1}):
        with pytest.raises(st.InputError, match="limit"):
            st.read_shots(tmp_path / "run.h5", **options)
    assert st.read_shots(tmp_path / "run.h5", "Z", "m", j=1, select="m[3]").total == 10**5

    monkeypatch.setattr(limits, "_free_memory", lambda: 1e12)
    (tmp_path / "lines.gz").write_bytes(gzip.compress(b"phi,j,m\n") + gzip.compress(b"0,1,1\n" * 10**6, 1) * 21)
    with pytest.raises(st.InputError, match="limit"):
        st.read_shots(tmp_path / "lines.gz")
    (tmp_path / "line.gz").write_bytes(gzip.compress(b"phi,j,m\n" + b"7" * 10**7))
    with pytest.raises(st.InputError, match="not a table"):
        st.read_shots(tmp_path / "line.gz")

    monkeypatch.setattr(limits, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "_free_memory", lambda: 1e6)
    savemat(tmp_path / "run.mat", {"run": {"m": np.zeros(10**5)}}, do_compression=True)
    (tmp_path / "json.gz").write_bytes(gzip.compress(json.dumps([0] * 10**5).encode()))
    for name in ("run.mat", "json.gz"):
        assert (tmp_path / name).stat().st_size < 2000
        with pytest.raises(st.InputError, match="memory"):
            st.read_shots(tmp_path / name)


def files(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.csv").write_text(text)
    return [folder / f"{number}.csv" for number in range(len(texts))]


def test_several_files_are_one_run(tmp_path):
    lines = TABLE.splitlines(keepends=True)
    first, second = files(tmp_path, "".join(lines[:3]), "# later\n" + lines[0] + "".join(lines[3:]))
    shots = st.read_shots([first, second])
    assert_right(shots)
    assert "1.csv: Skipped" in notes(shots) and "0.csv (2) and 1.csv (4)" in notes(shots)
    with pytest.raises(st.InputError, match="twice"):
        st.read_shots([first, second, first])
    assert "the same shots" in notes(st.read_shots(files(tmp_path, TABLE, TABLE)))
    with pytest.raises(st.InputError, match=r"1\.csv: Row 2"):
        st.read_shots(files(tmp_path, TABLE, "phi,j,m\n1,2,x\n"))
    with pytest.raises(st.InputError, match="--degrees"):
        st.read_shots(files(tmp_path, "phi_deg,j,m\n30,2,1\n", "phi,j,m\n5,2,1\n"))


def test_a_failed_shot_is_named_with_its_file(tmp_path):
    run = files(tmp_path, "phi,j,m\n" + "0.5,600,1\n" * 30, "phi,j,m\n0.5,300,0\n")
    assert "row 2 of 1.csv" in notes(st.read_shots(run))
    assert st.read_shots(run, atoms=(1000, None)).total == 30


def test_files_share_out_the_axes_or_each_have_all(tmp_path):
    one_each = st.read_shots(files(tmp_path, "m\n1\n1\n", "-1\n0\n"), "Z,X", "m", j=1)
    assert one_each.m.tolist() == [1, 1, -1, 0] and np.degrees(one_each.theta).tolist() == [0, 0, 90, 90]
    both_each = st.read_shots(files(tmp_path, "1,0\n", "-1,1\n"), "Z,X", "m", j=1)
    assert both_each.m.tolist() == [1, 0, -1, 1] and np.degrees(both_each.theta).tolist() == [0, 90, 0, 90]


def test_sums_and_slices():
    shots = st.Shots([0.1, 0.2, 0.3], 1, 2, [1, 0, -1], [5, 6, 7], sigma_n=[1, 2, 3], notes=("a note",))
    again = shots[:1] + shots[1:]
    assert all(np.array_equal(again.to_dict()[name], column) for name, column in shots.to_dict().items())
    assert again.notes == ("a note",) and shots[-1].total == 7 and shots[shots.m >= 0].total == 11
    with pytest.raises(st.InputError, match="column sigma_n"):
        shots + shots.replace(sigma_n=None)
    with pytest.raises(st.InputError, match="Probabilities"):
        shots + shots.replace(infinite=True)
    with pytest.raises(st.InputError, match="no rows"):
        shots[3:]


def test_the_command(cli, tmp_path):
    run = files(tmp_path, '{"00": 30, "11": 20}', '{"01": 9, "00": 1}', "00\n10\n")
    assert "--up 0 or --up 1" in cli("reconstruct", *run, "--axes", "Z,X,Y").err
    assert cli("reconstruct", *run, "--axes", "Z,X,Y", "--up", "1").status == 0
    results = json.loads((tmp_path / "results/0/results.json").read_text())
    assert results["source"] == "0.csv and 2 more" and results["shots"] == 62
    assert [results["mean_spin"][axis]["value"] for axis in "xyz"] == pytest.approx([-0.1, -0.5, -0.2])


def test_a_column_named_angle_may_still_be_given_first(cli, tmp_path):
    (run,) = files(tmp_path, "angle,j,m\n400,1,1\n")
    assert "angles in column 'angle' reach 400" in cli("reconstruct", run, "--column", "angle=phi").err


def test_the_crystal_of_ions(lab_data):
    shots = st.read_shots(lab_data / "raw/penning_N51.txt", outcome="polarisation", j=25.5, degrees=True)
    variances = [np.var(shots.m[np.isclose(shots.phi, phi)], ddof=1) for phi in np.radians([85, 170, 171, 180])]
    assert variances == pytest.approx([232.137, 13.264, 12.185, 14.837], abs=5e-4)
    assert shots.total == 4000 and np.all(shots.theta == np.pi / 2) and np.sum(np.abs(shots.m) > 25.5) == 7


def moments(shots):
    """<J> and <J²>, from shots along x, y and z."""
    on_axis = np.round(st.Layout(shots.theta, shots.phi).vectors).T * shots.count
    on_axis /= on_axis.sum(axis=1, keepdims=True)
    return on_axis @ shots.m, np.sum(on_axis @ shots.m**2)


def test_the_singlet(lab_data):
    shots = st.read_shots(lab_data / "raw/singlet_counts.txt", "X,Y,Z", up="0", select="[[0, 40, 80]]")
    mean, square = moments(shots)
    assert mean == pytest.approx(moments(st.read_shots(lab_data / "singlet_N4.csv"))[0])
    assert square == pytest.approx(0.41, abs=0.005)


def test_the_three_ions(lab_data):
    path = lab_data / "raw/three_ions.h5"
    with pytest.raises(st.InputError, match=r"ions_024 \(10 × 27 × 8.*tomo_order: XXX.*ions_531"):
        st.read_shots(path)
    with h5py.File(path) as file:
        by_labels = st.read_shots(file["ions_024"][0], file["ions_024"].attrs["tomo_order"], up="0", shots=200)
    for shots in (by_labels, st.read_shots(path, "X,Y,Z", up="0", shots=200, select="ions_024[0, ::13]")):
        mean, square = moments(shots)
        assert mean == pytest.approx([0.465, 0.005, 0.045]) and square == pytest.approx(2.75, abs=0.005)
        assert shots.total == 600 and not shots.infinite


def test_the_spherical_design(lab_data):
    layout = st.read_layout(lab_data / "raw/design_240.txt")
    state = st.make_state("random-mixed", j=5)
    truth = st.Multipoles.from_state(state)
    probabilities = np.array([truth.probabilities(theta, phi, j=5) for theta, phi in zip(layout.theta, layout.phi)])
    shots = st.read_shots({"m": np.arange(5, -6, -1), "probability": probabilities, "weight": 1}, layout, j=5)
    estimate = st.reconstruct(shots, "fbp", k_max=10)
    assert len(layout) == 240 and np.abs((estimate.to_qobj() - state).full()).max() < 1e-6
