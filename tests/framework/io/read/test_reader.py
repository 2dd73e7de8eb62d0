import contextlib
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as hs

import spintomo as st

THETA, PHI = np.array([0.5, 1.25, 2.0]), np.array([0.25, 3.0, -1.5])
J, M = np.array([1200.5, 1199.25, 1201.0]), np.array([-3.5, 1100.75, 0.0])
TABLE = np.column_stack([THETA, PHI, J, M])
DEGREES = np.column_stack([np.degrees(TABLE[:, :2]), J, M])


def rows(table=TABLE, separator=",", prefix=lambda n: "", suffix=""):
    return "".join(prefix(n) + separator.join(map(repr, row)) + suffix + "\n" for n, row in enumerate(table.tolist()))


CLEAN = "theta,phi,j,m\n" + rows()
GERMAN = "theta;phi;j;m\n" + rows(separator=";").replace(".", ",")
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1200,5", "1.200,5").replace("1201,0", "1.201").replace("1100,", "1 100,"),
    "quoted decimal commas": "theta,phi,j,m\n"
    + rows(separator='";"', prefix=lambda n: '"', suffix='"').replace(".", ",").replace(";", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "savetxt": "# theta phi j m\n" + rows(separator="  "),
    "savetxt with commas in the header": "# theta, phi, j, m\n" + rows(separator=" "),
    "spaces and units": "% Theta (deg)  Phi (deg)  J  M\n" + rows(DEGREES, " "),
    "case and spacing": " Theta , PHI ,J, M \n" + rows(separator=" , "),
    "symbols": "θ,φ,N↑,N↓\n" + rows(np.column_stack([THETA, PHI, J + M, J - M])),
    "code page": ("theta [°],Phi (°),j,m,Größe\n" + rows(DEGREES, suffix=",groß")).encode("cp1252"),
    "greek code page": ("θ,φ,j,m\n" + rows()).encode("cp1253"),
    "unit suffix": "theta_deg,phi / deg,j,m\n" + rows(DEGREES),
    "row of units": "theta,phi,j,m\ndeg,deg,,\n" + rows(DEGREES),
    "titles": "Scan of phi and m, run 7\n2024, 12\n\n# theta is polar\nsep=,\n" + CLEAN,
    "blank rows and comments": CLEAN.replace("\n", "\n,,,\n\n# paused\n"),
    "index": ",theta,phi,j,m\n" + rows(prefix=lambda n: f"{n},"),
    "index with no name": '"theta","phi","j","m"\n' + rows(prefix=lambda n: f'"{n + 1}",'),
    "trailing commas": "theta,phi,j,m\n" + rows(suffix=","),
    "a note on two lines": "theta,phi,j,m,note\n" + rows(suffix=',"one, and\ntwo"'),
    "an unclosed quote": "theta,phi,j,m,note\n" + rows(suffix=",ok").replace("ok", '"5 in', 1),
    "repeated header": CLEAN.replace("\n2.0", "\ntheta,phi,j,m\n2.0"),
    "unicode minus": CLEAN.replace("-", "−"),
    "vectors": "x,y,z,j,m\n" + rows(np.column_stack([2 * st.Layout(THETA, PHI).vectors, J, M])),
}


def read(tmp_path, content, **options):
    path = tmp_path / "run.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return st.read_shots(path, **options)


def assert_clean(shots):
    assert np.column_stack([shots.theta, shots.phi, shots.j, shots.m]) == pytest.approx(TABLE, abs=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_arrays_frames_and_workbooks(tmp_path):
    columns = {"Theta (rad)": THETA, "phi_deg": np.degrees(PHI), "j": J, "m": M, "note": ["a", "b", "c"]}
    frame = pd.DataFrame(columns)
    np.savez(tmp_path / "run.npz", **columns)
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("data")
    for row in [["Run 7"], [], [None, *columns], *([None, *row] for row in frame.values.tolist())]:
        sheet.append(row)
    book.save(tmp_path / "run.xlsx")
    for source in (columns, frame, frame.astype(str), frame.to_records(), tmp_path / "run.npz", tmp_path / "run.xlsx"):
        assert_clean(st.read_shots(source))
    book.copy_worksheet(sheet)
    sheet["E5"] = "#DIV/0!"
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(st.InputError, match="--sheet"):
        st.read_shots(tmp_path / "run.xlsx")
    with pytest.raises(st.InputError, match="Row 5, column 'm'"):
        st.read_shots(tmp_path / "run.xlsx", sheet="data")


def test_options(tmp_path):
    assert_clean(read(tmp_path, "theta,phi,j,m\n" + rows(DEGREES), degrees=True))
    assert_clean(read(tmp_path, "tilt,Pulse Phase,j,m\n" + rows(), columns={"theta": "tilt", "phi": "pulse phase"}))
    assert_clean(read(tmp_path, rows(), columns={"theta": 1, "phi": 2, "j": 3, "m": "4"}))
    shots = read(tmp_path, "phi,n_up,counts,weight,σ_N\n0.5,3,7,2,0.5\n", j=2.5)
    assert [c.item() for c in shots.to_dict().values()] == [np.pi / 2, 0.5, 2.5, 0.5, 7, 2, 0.5]
    assert "equator" in shots.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1199.25", "n/a"), "Row 3, column 'j': 'n/a' is not a number"),
        (CLEAN.replace("1199.25", ""), "Row 3, column 'j': the cell is empty"),
        (CLEAN.replace("1199.25", "NaN"), "Row 3, column 'j'"),
        (CLEAN.replace("1199.25", "-4"), "Row 3, column 'j': -4 is outside"),
        (CLEAN.replace("1199.25", "1199,25"), "Row 3 has 5 cells"),
        (CLEAN.replace("\n1.25", "\n#N/A"), "Row 3, column 'theta'"),
        (CLEAN.replace(",", " ").replace("1199.25", ""), "Row 3 has 3 cells"),
        (FORMS["index"].replace("\n1,", "\nTotal,"), "Row 3 is a summary"),
        ("title\n\n" + CLEAN.replace("1199.25", "1e99"), "Row 5, column 'j'"),
    ],
)
def test_a_bad_cell_is_named_and_dropped_only_on_request(tmp_path, content, message):
    with pytest.raises(st.InputError, match=message):
        read(tmp_path, content)
    shots = read(tmp_path, content, drop_bad_rows=True)
    assert shots.m.tolist() == [-3.5, 0] and "Dropped 1 bad row of 3" in shots.notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("theta,phi,j,m\n" + rows(DEGREES), "--degrees"),
        (rows(), "--column"),
        ("theta,phi,j,m\n", "no rows"),
        ("", "empty"),
        ("theta,phi,m\n0,0,1\n", "--j"),
        ("thetta,phi,j,m\n" + rows(), "polar angle"),
        ("phi,j,m,M\n" + rows(), "could both be m"),
        ("theta,phi (gon),j,m\n" + rows(), "unknown unit"),
        ("phi\tj\tm\n1\t1,200\t3\n", "decimal comma or a thousands"),
        ("phi,x,y,z,j,m\n1,1,0,0,1,1\n", "disagrees"),
        ("x,y,z,j,m\n0,0,0,1,1\n", "all zero"),
        ("phi,j,m,spintomo_format\n0,1,1,2\n", "Upgrade"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(tmp_path, content, message):
    with pytest.raises(st.InputError, match=message):
        read(tmp_path, content)


def test_a_bad_cell_deep_in_a_long_file(tmp_path):
    with pytest.raises(st.InputError, match="Row 60005, column 'm'"):
        read(tmp_path, CLEAN + rows() * 20_000 + "0,0,1,?\n" + rows())


def test_too_many_rows_are_refused_before_they_are_read():
    with pytest.raises(st.InputError, match="limit"):
        st.read_shots({"phi": np.broadcast_to(0.0, 10**10), "j": 1, "m": 0})


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_written_shots_come_back_whole(tmp_path, suffix):
    shots = st.Shots(THETA, 100 * PHI, J / 3, M / 7, [1, 0.1, 0], 2.0, sigma_n=[1, 2, 3])
    st.write_shots(shots, tmp_path / f"shots.{suffix}")
    again = st.read_shots(tmp_path / f"shots.{suffix}")
    assert {k: v.tolist() for k, v in again.to_dict().items()} == {k: v.tolist() for k, v in shots.to_dict().items()}


def samples():
    npz, xlsx, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    np.savez(npz, phi=PHI, j=J, m=M)
    for row in [["phi", "j", "m"], [0, 1, 1]]:
        book.active.append(row)
    book.save(xlsx)
    return [npz.getvalue(), xlsx.getvalue(), *(f if isinstance(f, bytes) else f.encode() for f in FORMS.values())]


PIECES = hs.sampled_from([b"", b",", b";", b"\n", b'"', b"\0", b"#", b"e999", b"nan", b"-", b" ", b"\xff", b"phi"])


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    hs.sampled_from(samples()),
    hs.lists(hs.tuples(hs.floats(0, 1), hs.integers(0, 20), PIECES | hs.binary(max_size=4)), max_size=5),
    hs.booleans(),
)
def test_any_file_gives_shots_or_an_input_error(tmp_path, content, edits, drop):
    for place, length, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    try:
        shots = read(tmp_path, content, drop_bad_rows=drop)
    except st.InputError as error:
        assert content.startswith(b"PK") or "damaged" not in str(error)  # text must never need the last resort
    else:
        assert all(np.isfinite(column).all() for column in shots.to_dict().values())


CELLS = hs.none() | hs.floats() | hs.integers() | hs.text(max_size=4) | hs.booleans() | hs.complex_numbers()


@given(hs.fixed_dictionaries(dict.fromkeys(["phi", "j", "m"], CELLS | hs.lists(CELLS | hs.lists(CELLS), max_size=3))))
def test_any_mapping_gives_shots_or_an_input_error(columns):
    with contextlib.suppress(st.InputError):
        assert np.isfinite(st.read_shots(columns).m).all()
