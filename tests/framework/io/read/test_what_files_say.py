"""What a file says of itself is obeyed, or the file is refused. The real libraries write the files."""

import json
import sys

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy.io import savemat

import spintomo as st

xarray = pytest.importorskip("xarray")
hdf5storage = pytest.importorskip("hdf5storage")
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

DEGREES = np.arange(12) * 15.0
PHI = np.radians(DEGREES)
UP = np.random.default_rng(0).binomial(40, 0.5, (12, 30))  # [axis, shot]


def pairs(shots):
    """Each shot's azimuth and n_up, in no particular order."""
    rows = np.column_stack([shots.phi.round(9), shots.j + shots.m]).repeat(shots.count.astype(int), axis=0)
    return sorted(map(tuple, rows.tolist()))


def assert_holds(shots, up=UP, phi=PHI):
    assert pairs(shots) == sorted((round(angle, 9), n) for angle, row in zip(phi, up) for n in row)


def warnings_of(shots):
    return " ".join(note for note in shots.notes if note.startswith("Warning"))


def hdf5(path, attributes=(), **members):
    with h5py.File(path, "w") as file:
        file.attrs.update(dict(attributes))
        for name, value in members.items():
            value, own = value if isinstance(value, tuple) else (value, {})
            file[name] = value
            file[name].attrs.update(own)
    return path


def dataset(up=UP):
    return xarray.Dataset({"n_up": (("phi", "shot"), up)}, {"phi": ("phi", DEGREES, {"units": "degree"})}, {"j": 20})


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_scale_offset_and_fill_value(tmp_path, engine):
    with_a_gap = np.where(np.arange(30) < 29, UP, np.where(np.arange(12)[:, None] == 3, np.nan, UP))
    packing = {"dtype": "i2", "scale_factor": 0.25, "add_offset": 10, "_FillValue": -999}
    dataset(with_a_gap).to_netcdf(tmp_path / "run.nc", engine=engine, encoding={"n_up": packing})
    shots = st.read_shots(tmp_path / "run.nc", drop_bad_rows=True)
    assert_holds(shots, [row[~np.isnan(row)] for row in with_a_gap])


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    packed = hdf5(tmp_path / "run.h5", phi=PHI, n_up=(UP, {"scale_factor": 2.0}))
    hdf5storage.savemat(str(tmp_path / "run.mat"), {"phi": PHI, "n_up": UP, "comment": "unused"})
    monkeypatch.setitem(sys.modules, "xarray", None)
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with pytest.raises(st.InputError, match=r"scale_factor of 'n_up' needs the library xarray.*\[formats\]"):
        st.read_shots(packed, j=40)
    assert_holds(st.read_shots(tmp_path / "run.mat", j=20))


def test_dimensions_are_matched_by_name(tmp_path):
    square = UP[:, :12]
    data = xarray.Dataset({"n_up": (("point", "shot"), square), "phi": (("shot", "point"), np.tile(PHI, (12, 1)))})
    data.to_netcdf(tmp_path / "square.nc")
    assert_holds(st.read_shots(tmp_path / "square.nc", j=20), square)
    assert_holds(st.read_shots(data, j=20), square)

    grid = xarray.DataArray(UP[:9].reshape(3, 3, 30), {"theta": [0.5, 1, 2], "phi": PHI[:3]}, ("theta", "phi", "time"))
    grid.rename("n_up").to_netcdf(tmp_path / "grid.nc")
    for shots in (st.read_shots(tmp_path / "grid.nc", j=20), st.read_shots(grid, outcome="n_up", j=20)):
        assert_holds(shots[shots.theta == 1], UP[3:6], PHI[:3])
        assert shots.time is None  # a dimension without values is no column of zeros


def test_what_was_never_written(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["phi"] = PHI
        file.create_dataset("n_up", UP.shape, "i4", chunks=(12, 1))[:, :18] = UP[:, :18]
    shots = st.read_shots(tmp_path / "run.h5", j=20)
    assert_holds(shots, UP[:, :18])
    assert "144 of the 360 values of 'n_up' were never written" in warnings_of(shots)

    with h5py.File(tmp_path / "empty.h5", "w") as file:
        file["phi"] = PHI
        file.create_dataset("n_up", UP.shape, "i4")
    with pytest.raises(st.InputError, match="never written"):
        st.read_shots(tmp_path / "empty.h5", j=20)


def test_a_virtual_dataset_needs_its_source(tmp_path):
    source = hdf5(tmp_path / "source.h5", data=UP)
    layout = h5py.VirtualLayout(UP.shape, "i8")
    layout[:] = h5py.VirtualSource("source.h5", "data", UP.shape)
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["phi"] = PHI
        file.create_virtual_dataset("n_up", layout)
    assert_holds(st.read_shots(tmp_path / "run.h5", j=20))
    source.unlink()
    with pytest.raises(st.InputError, match=r"'source\.h5', which is missing"):
        st.read_shots(tmp_path / "run.h5", j=20)


@pytest.mark.parametrize("unit", [{"units": np.array([b"deg"])}, {"Units": "deg"}, {"unit": "Degrees"}])
def test_units_in_attributes(tmp_path, unit):
    assert_holds(st.read_shots(hdf5(tmp_path / "run.h5", phi=(DEGREES, unit), n_up=UP), j=20))


def test_a_unit_that_may_be_for_display_and_an_unknown_attribute(tmp_path):
    path = hdf5(tmp_path / "run.h5", phi=(PHI, {"unit": "deg", "scale": np.pi / 180}), n_up=(UP, {"gain": 2}))
    with pytest.raises(st.InputError, match=r"--radians.*--degrees"):
        st.read_shots(path, j=20)
    shots = st.read_shots(path, j=20, degrees=False)
    assert_holds(shots)
    assert "attributes 'gain'" in warnings_of(shots)


def test_a_user_block_and_an_attribute_that_counts_the_rows(tmp_path):
    with h5py.File(tmp_path / "run.dat", "w", userblock_size=1024) as file:
        file.update(phi=PHI, n_up=UP)
        file.attrs["count"] = 30
    assert_holds(st.read_shots(tmp_path / "run.dat", j=20))
    assert st.read_shots(tmp_path / "run.dat", j=20, columns={"count": "count"}).total == 30 * UP.size


def members_of_hdf5(folder):
    return hdf5(folder / "run.h5", **{str(number): row for number, row in enumerate(UP)})


def sorted_keys_of_json(folder):
    (folder / "run.json").write_text(json.dumps({f"run_{n}": row.tolist() for n, row in enumerate(UP)}, sort_keys=True))
    return folder / "run.json"


def files_as_a_shell_lists_them(folder):
    for number, row in enumerate(UP):
        np.save(folder / f"run{number}.npy", row)
    return sorted(folder.glob("*.npy"))


@pytest.mark.parametrize("write", [members_of_hdf5, sorted_keys_of_json, files_as_a_shell_lists_them])
def test_names_that_sort_in_two_ways(tmp_path, write):
    arguments = (write(tmp_path), {"phi": PHI}, "n_up")
    with pytest.raises(st.InputError, match=r"--order numerical.*--order given"):
        st.read_shots(*arguments, j=20)
    assert_holds(st.read_shots(*arguments, j=20, order="numerical"))
    assert_holds(st.read_shots(*arguments, j=20, order="given"), UP[sorted(range(12), key=str)])


def test_a_dictionary_of_dictionaries(tmp_path):
    names = [f"{angle:g} deg" for angle in DEGREES]
    pd.DataFrame(UP.T, columns=names).to_json(tmp_path / "shots.json")
    assert_holds(st.read_shots(tmp_path / "shots.json", outcome="n_up", j=20))

    histograms = pd.DataFrame(np.transpose([np.bincount(row, minlength=41) for row in UP]), columns=names)
    histograms.to_json(tmp_path / "counts.json")
    assert_holds(st.read_shots(tmp_path / "counts.json", outcome="n_up", j=20))

    either = np.random.default_rng(1).binomial(40, 0.5, (12, 41))
    pd.DataFrame(either.T, columns=names).to_json(tmp_path / "either.json")
    with pytest.raises(st.InputError, match=r"--keys rows.*--keys outcomes"):
        st.read_shots(tmp_path / "either.json", outcome="n_up", j=20)
    assert_holds(st.read_shots(tmp_path / "either.json", outcome="n_up", j=20, keys="rows"), either)
    assert st.read_shots(tmp_path / "either.json", outcome="n_up", j=20, keys="outcomes").total == either.sum()


def save_7_3(path, variables):
    hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)


@pytest.mark.parametrize("save", [savemat, save_7_3])
def test_matlab_in_both_versions(tmp_path, save):
    path = tmp_path / "run.mat"
    cells = np.fromiter(UP * 1.0, object)
    for variables in ({"phi": PHI, "n_up": cells}, {"run": {"phi": PHI, "n_up": cells, "operator": "AB"}}):
        save(path, variables)
        assert_holds(st.read_shots(path, j=20))

    save(path, {"phi": PHI, "n_up": UP * 1.0, "theta": np.zeros((0, 0))})
    with pytest.raises(st.InputError, match="'theta'"):
        st.read_shots(path, j=20)
    save(path, {"phi": PHI, "n_up": UP * 1.0, "N": 40.0, "j": 30.0})
    with pytest.raises(st.InputError, match="j = 30 and N = 40, which disagree"):
        st.read_shots(path)
    assert_holds(st.read_shots(path, columns={"j": ""}))


def workbook(header, *columns):
    book = openpyxl.Workbook()
    for row in (header, *np.column_stack(columns).tolist()):
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    ("name", "factor", "number_format"),
    [("fraction (%)", 1, "0.0%"), ("fraction", 1, "0%"), ("fraction (%)", 100, "0.0"), ("fraction", 100, '0.0"%"')],
)
def test_number_formats(tmp_path, name, factor, number_format):
    book = workbook(["phi", name], DEGREES.repeat(30), factor * UP.ravel() / 40)
    for angle, share in book.active.iter_rows(min_row=2):
        angle.number_format, share.number_format = '0"°"', number_format
    book.save(tmp_path / "run.xlsx")
    shots = st.read_shots(tmp_path / "run.xlsx", j=20)
    assert shots.phi == pytest.approx(PHI.repeat(30)) and shots.m == pytest.approx(UP.ravel() - 20)


def test_hidden_rows_and_merged_cells(tmp_path):
    book = workbook(["phi (deg)", "n_up"], DEGREES.repeat(30), UP.ravel())
    for first in range(2, 362, 30):
        book.active.merge_cells(f"A{first}:A{first + 29}")
    book.active.row_dimensions[2].hidden = book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "run.xlsx")
    shots = st.read_shots(tmp_path / "run.xlsx", j=20)
    assert_holds(shots, [UP[0, 2:], *UP[1:]])
    assert "2 hidden rows: 2 and 3" in warnings_of(shots)


def test_nothing_pickled_is_loaded_for_pandas(tmp_path):
    pd.DataFrame({"phi": PHI, "m": UP[:, 0], "remark": [{}] * 12}).to_hdf(tmp_path / "run.h5", key="run")
    with pytest.raises(st.InputError, match="pickled"):
        st.read_shots(tmp_path / "run.h5", j=40)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": lambda frame, path: frame.to_csv(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    **{
        f"{orient}.json": lambda frame, path, orient=orient: frame.to_json(path, orient=orient, double_precision=15)
        for orient in ("columns", "records", "split", "table")
    },
    "fixed.h5": lambda frame, path: frame.to_hdf(path, key="run", mode="w"),
    "table.h5": lambda frame, path: frame.to_hdf(path, key="run", mode="w", format="table"),
    "h5": lambda frame, path: hdf5(path, **{name: frame[name].to_numpy() for name in frame}),
    "4.nc": lambda frame, path: frame.to_xarray().to_netcdf(path, engine="netcdf4"),
    "3.nc": lambda frame, path: frame.to_xarray().to_netcdf(path, engine="scipy"),
    "5.mat": lambda frame, path: savemat(path, frame.to_dict("list")),
    "7.3.mat": lambda frame, path: save_7_3(path, {name: frame[name].to_numpy() for name in frame}),
    "npz": lambda frame, path: np.savez(path, **frame.to_dict("list")),
    "npy": lambda frame, path: np.save(path, frame.to_records(index=False)),
}


@settings(max_examples=8)
@given(
    seed=some.integers(0, 10**6),
    rows=some.integers(2, 40),
    atoms=some.integers(1, 2000),
    noise=some.sampled_from([0, 0.1]),
)
def test_one_run_in_every_container(tmp_path_factory, seed, rows, atoms, noise):
    rng = np.random.default_rng(seed)
    up = rng.binomial(atoms, 0.3, rows)
    columns = {"theta": rng.uniform(0, np.pi, rows), "phi": rng.uniform(0, 6, rows), "count": rng.integers(1, 99, rows)}
    frame = pd.DataFrame(columns | {"n_up": rng.normal(up, noise), "n_down": rng.normal(atoms - up, noise)})
    expected = columns | {"j": (frame.n_up + frame.n_down) / 2, "m": (frame.n_up - frame.n_down) / 2}
    folder = tmp_path_factory.mktemp("containers")
    for suffix, write in WRITERS.items():
        write(frame, folder / f"run.{suffix}")
        found = st.read_shots(folder / f"run.{suffix}").to_dict()
        for name, column in expected.items():
            assert found[name] == pytest.approx(np.asarray(column), abs=1e-9), (suffix, name)
