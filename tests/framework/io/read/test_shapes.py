"""One set of shots in every shape. Each reads rightly, and is refused with the needed option if that is left out."""

import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as hs

import spintomo as st

J = 1.5
PHI = [0, 40, 95]
UP = np.array([[3, 1, 0], [2, 1, 0], [3, 0, 2], [1, 1, 0], [3, 2, 1]])  # [shot, axis]
M = UP - J
COUNTS = np.array([np.bincount(column, minlength=4) for column in UP.T])  # [axis, n_up]
BITS = [[["111", "011", "010", "000"][n] for n in column] for column in UP.T]  # 0 is up
BITS[1][0] = "110"
BIT_ARRAY = np.array([[[int(bit) for bit in shot] for shot in axis] for axis in BITS])
PATTERNS = np.array([np.bincount([int(shot, 2) for shot in axis], minlength=8) for axis in BITS])
DICTIONARIES = [dict(Counter(axis)) for axis in BITS]
EQUATOR = st.Layout(np.pi / 2, np.radians(PHI))
XYZ = st.Layout([np.pi / 2, np.pi / 2, 0], [0, np.pi / 2, 0])


def text(header, rows, separator=","):
    lines = [header] if header else []
    return "".join(f"{line}\n" for line in [*lines, *(separator.join(map(str, row)) for row in rows)])


def beside(firsts, matrix):
    return [[first, *row] for first, row in zip(firsts, np.asarray(matrix).tolist())]


def tally(vectors, j, m, count):
    found = Counter()
    for key, number in zip(np.column_stack([vectors, j, m]).round(6).tolist(), count):
        found[tuple(key)] += round(number, 6)
    return +found


def assert_right(shots, layout=EQUATOR):
    expected = tally(np.tile(layout.vectors, (len(M), 1)), np.full(M.size, J), M.ravel(), np.ones(M.size))
    assert tally(st.Layout(shots.theta, shots.phi).vectors, shots.j, shots.m, shots.count) == expected
    assert not shots.infinite


LONG = [(PHI[axis], axis, int(UP[shot, axis]), BITS[axis][shot]) for shot, axis in np.ndindex(UP.shape)]
HISTOGRAM = [(PHI[axis], n, COUNTS[axis, n]) for axis, n in np.ndindex(COUNTS.shape)]
PATTERN_NAMES = ",".join(format(pattern, "03b") for pattern in range(8))
AS_M = {"outcome": "m", "j": J}
AS_N_UP = {"outcome": "n_up", "j": J}
AS_BITS = {"up": "0", "axes": EQUATOR}
SHAPES = {
    "wide": (text("0.,40.,95.", M / J), {"outcome": "polarisation", "j": J, "degrees": True}),
    "wide, with units": (text("0 deg,40 deg,95 deg", UP / 3), {"outcome": "fraction", "j": J}),
    "wide, with names": (text("shot;phi=0°;phi=40°;phi=95°", beside(range(5), M), ";").replace(".", ","), AS_M),
    "wide, by savetxt": (text("Run 7\n# 0° 40° 95°", UP, " "), AS_N_UP),
    "wide, with a row of units": (text("0,40,95\ndeg,deg,deg", M), AS_M | {"degrees": True}),
    "wide, by pandas": (pd.DataFrame(M, columns=PHI).to_csv(), AS_M | {"degrees": True}),
    "wide, twice": (text("0,40,95", M[:2]) + text("0,40,95", M[2:]), AS_M | {"degrees": True}),
    "wide, with no header": (text("", M), AS_M | {"axes": EQUATOR}),
    "wide, with other names": (text("a,b,c", M), AS_M | {"axes": EQUATOR}),
    "wide, with spaces": (text("0 deg, 40 deg, 95 deg", M, ", "), AS_M),
    "wide, under a date": (text("# 2026, 12, 19\n0,40,95", M), AS_M | {"degrees": True}),
    "wide, under two comments": (text("# 2026 12 19\n# 0 40 95\n", M, " "), AS_M | {"degrees": True}),
    "wide frame": (pd.DataFrame(M, columns=PHI), AS_M | {"degrees": True}),
    "wide array": (M, AS_M | {"axes": EQUATOR}),
    "lists by angle": (dict(zip(PHI, M.T.tolist())), AS_M | {"degrees": True}),
    "a list for each axis": (M.T.tolist(), AS_M | {"axes": EQUATOR}),
    "a row of shots": (text("phi_deg,shot1,shot2,shot3,shot4,shot5", beside(PHI, M.T)), AS_M),
    "a matrix beside a vector": ({"phi_deg": PHI, "m": M}, {"j": J}),
    "a matrix the other way": ({"n_up": UP.T}, {"j": J, "axes": EQUATOR}),
    "histogram": (text("phi_deg,0,1,2,3", beside(PHI, COUNTS)), AS_N_UP),
    "histogram of m": (text("phi_deg,m=3/2,m=1/2,m=-1/2,m=-3/2", beside(PHI, COUNTS[:, ::-1])), {"j": J}),
    "histogram with no axes": (text("-1.5,-0.5,0.5,1.5", COUNTS), AS_M | {"axes": EQUATOR}),
    "histogram of probabilities": (
        text("shots,phi_deg,P0,P1,P2,P3", beside([5] * 3, beside(PHI, COUNTS / 5))),
        AS_N_UP,
    ),
    "histogram frame": (pd.DataFrame(COUNTS), AS_N_UP | {"axes": EQUATOR}),
    "histogram of bits": (text("phi_deg," + PATTERN_NAMES, beside(PHI, PATTERNS)), {"up": "0"}),
    "histogram in columns": (text("n_up,0°,40°,95°", beside(range(4), COUNTS.T)), {"j": J}),
    "histogram as a matrix": ({"phi_deg": PHI, "n_up": range(4), "count": COUNTS}, {"j": J}),
    "N and Jz": (text("phi_deg,N,Jz", [(phi, 3, n - J) for phi, _, n, _ in LONG]), {}),
    "N and a fraction": (text("phi_deg,N,N_up/N", [(phi, 3, n / 3) for phi, _, n, _ in LONG]), {}),
    "per cent": (text("phi_deg,fraction (%)", [(phi, 100 * n / 3) for phi, _, n, _ in LONG]), {"j": J}),
    "bare outcomes": (text("phi_deg,outcome", [(phi, n) for phi, _, n, _ in LONG]), AS_N_UP),
    "numbered axes": (text("axis,n_up", [(axis + 1, n) for _, axis, n, _ in LONG]), {"j": J, "axes": EQUATOR}),
    "probabilities": (text("phi_deg,n_up,prob,shots", [(*row[:2], row[2] / 5, 5) for row in HISTOGRAM]), {"j": J}),
    "a column of bits": (text("phi_deg,bitstring", [(phi, bits) for phi, _, _, bits in LONG]), {"up": 0}),
    "columns of bits": (text("", zip(*BITS)), AS_BITS),
    "bit patterns with no axes": (text(PATTERN_NAMES, PATTERNS), AS_BITS),
    "JSON columns": (json.dumps({"phi_deg": PHI, "counts": DICTIONARIES}), {"up": "0"}),
    "JSON counts": (json.dumps(DICTIONARIES, indent=1), AS_BITS),
    "JSON memory": (json.dumps(BITS), AS_BITS),
    "JSON records": (json.dumps([{"phi_deg": p, "counts": c} for p, c in zip(PHI, DICTIONARIES)]), {"up": "0"}),
    "JSON lines": ("".join(json.dumps({"phi_deg": p, "n_up": n}) + "\n" for p, _, n, _ in LONG), {"j": J}),
    "printed counters": ("# x first\n" + "".join(f"{Counter(axis)}\n" for axis in BITS), AS_BITS),
    "counts of numbers": ([Counter(column.tolist()) for column in M.T], AS_M | {"axes": EQUATOR}),
    "Qiskit's counts": (DICTIONARIES, AS_BITS),
    "Qiskit's memory": (BITS, AS_BITS),
    "Qiskit's raw counts": ([Counter(hex(int(shot, 2)) for shot in axis) for axis in BITS], AS_BITS | {"j": J}),
    "Qiskit's result": (SimpleNamespace(get_counts=lambda: DICTIONARIES), AS_BITS),
    "Cirq's histograms": ([Counter(int(shot, 2) for shot in axis) for axis in BITS], AS_BITS | {"j": J}),
    "Cirq's results": ([SimpleNamespace(measurements={"m": bits}) for bits in BIT_ARRAY], AS_BITS),
    "Cirq's measurements": ([{"m": bits} for bits in BIT_ARRAY], AS_BITS),
    "pytket's counts": ([Counter(map(tuple, bits)) for bits in BIT_ARRAY], AS_BITS),
    "pytket's shots": (list(BIT_ARRAY.astype(np.uint8)), AS_BITS),
    "all bits": (BIT_ARRAY.astype(bool), AS_BITS),
    "all patterns": (PATTERNS, AS_BITS),
}
FLAGS = {"outcome": "--outcome", "up": "--up", "axes": "--axes", "j": "--j", "degrees": "--degrees"}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape(read, shape):
    source, options = SHAPES[shape]
    assert_right(read(source, **options))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_missing_option_is_asked_for(read, shape):
    source, options = SHAPES[shape]
    for missing in options:
        with pytest.raises(st.InputError, match=FLAGS[missing]):
            read(source, **{name: value for name, value in options.items() if name != missing})


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (text("X,Y,Z", M), AS_M),
        (text("m,Jx,Jy,Jz", beside(np.arange(4) - J, COUNTS.T)), {"j": J}),
        (text("X,Y,Z", zip(*BITS)), {"up": "0"}),
        (text("basis,0,1,2,3", beside("xyz", COUNTS)), AS_N_UP),
        (text("axis,bits", [("XYZ"[axis] * 3, bits) for _, axis, _, bits in LONG] + [("XZZ", "000")]), {"up": "0"}),
        (json.dumps(dict(zip(["XXX", "YYY", "ZZZ", "XXY"], [*DICTIONARIES, {"000": 9}]))), {"up": "0"}),
        (DICTIONARIES, {"up": "0", "axes": "X,Y,Z"}),
        (pd.DataFrame(dict(zip("XYZ", BITS))), {"up": "0"}),
        ([{"000": 9}, *DICTIONARIES], {"up": "0", "axes": ["XYZ", "XXX", "YYY", "ZZZ"]}),
    ],
)
def test_labels(read, source, options):
    shots = read(source, **options)
    assert_right(shots, XYZ)
    has_mixed_setting = any(label in repr((source, options)) for label in ("XZZ", "XXY", "'XYZ'"))
    assert ("different axes" in " ".join(shots.notes)) == has_mixed_setting


def test_the_other_bit_and_the_opposite_axis():
    assert st.read_shots({"001": 1}, "Z", up="1").m == -0.5 and st.read_shots({"001": 1}, "Z", up="0").m == 0.5
    assert st.read_layout("-Y").vectors[0] == pytest.approx([0, -1, 0])


def test_grids_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Run 7"], PHI, *M.tolist()]:
        book.active.append(row)
    sheet = book.create_sheet("histogram")
    for row in [["phi (deg)", 0, 1, 2, 3], *beside(PHI, COUNTS)]:
        sheet.append(row)
    book.save(tmp_path / "run.xlsx")
    assert_right(st.read_shots(tmp_path / "run.xlsx", sheet="Sheet", degrees=True, **AS_M))
    assert_right(st.read_shots(tmp_path / "run.xlsx", sheet="histogram", **AS_N_UP))
    with pytest.raises(st.InputError, match="--sheet"):
        st.read_shots(tmp_path / "run.xlsx", degrees=True, **AS_M)


WIDE = text("0°,40°,95°", M)
SCAN = text("0,10,20,30", np.zeros((4, 4)))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (WIDE, AS_M | {"axes": EQUATOR}, "Leave out --axes"),
        (WIDE.replace("40°", "4O°"), AS_M, "named differently"),
        (WIDE.replace("40°", "0.7rad"), AS_M, "different units"),
        (WIDE.replace("1.5,-1.5,0.5", "1.5,,0.5"), AS_M, "Row 4, column '40°': the cell is empty"),
        (WIDE.replace(",", " ").replace("1.5 -1.5 0.5", "1.5 0.5"), AS_M, "Row 4 has 2 cells"),
        (text("0°,40°,95°", UP), {"outcome": "fraction", "j": J}, "runs from 0 to 1"),
        (text("0°,40°,95°", M / J), {"outcome": "fraction", "j": J}, "runs from 0 to 1"),
        (text("0°,40°,95°", 50 * COUNTS.T), AS_N_UP, "not n_up of a spin 1.5"),
        ("phi_deg;-0,5;0,5\n22.5;1.566;302\n", {"outcome": "m", "j": 0.5}, "--decimal"),
        (text("phi_deg,,1,2,3", beside(PHI, COUNTS)), AS_N_UP, "named differently"),
        (text("nan,40,95", M), AS_M | {"degrees": True}, "named differently"),
        (text("", M).replace("1.5", "1.5x", 1), AS_M | {"axes": EQUATOR}, "Row 1, column 'column 1'"),
        (pd.DataFrame(COUNTS, index=PHI).to_csv(), AS_N_UP | {"degrees": True}, "does not number the rows"),
        (pd.DataFrame(COUNTS, index=PHI), AS_N_UP | {"degrees": True}, "look like histograms"),
        (text("dial,1,2,3", beside(PHI, COUNTS[:, 1:])), AS_N_UP | {"degrees": True}, "--column phi='dial'"),
        (text("X,Y,Z,note", [[*row, "ok"] for row in M]), AS_M, "remove all others"),
        (text("", M), AS_M | {"axes": "X,Y"}, "2 axes, and the data have 3"),
        (SCAN, {"outcome": "m", "j": 50, "axes": "X,Y,Z,-X"}, "looks like a header"),
        (text("0,40,95", M / J), {"outcome": "polarisation", "j": J, "axes": EQUATOR}, "looks like a header"),
        (M.T, AS_M | {"axes": EQUATOR}, "transpose"),
        (COUNTS, AS_N_UP | {"axes": EQUATOR}, "look like histograms"),
        (COUNTS.tolist(), AS_N_UP | {"axes": EQUATOR}, "look like histograms"),
        (text("phi_deg,1,2,3,4,5", beside(PHI, UP.T)), {"outcome": "n_up", "j": 3}, "may number the shots"),
        (text("phi_deg,00,01,10,11", beside(PHI, COUNTS)), AS_N_UP, "which bit is up"),
        (text("phi_deg,m=0,m=0,m=1", beside(PHI, COUNTS[:, :3])), {"j": 1}, "one outcome"),
        (text("phi_deg,shots,0,1,2,3", beside(PHI, beside([9] * 3, COUNTS))), AS_N_UP, "neither 1 nor its 9"),
        (text("m,X,Y,Z", beside(np.arange(4) - J, COUNTS.T + 1)), {"j": J}, "name them Jx"),
        (text("phi_deg,m,N", [(phi, n - J, count) for phi, n, count in HISTOGRAM]), {}, "count=N"),
        (text("n,phi,m", [(row + 1, 0.5, 0) for row in range(9)]), {}, "numbers the rows"),
        (text("phi,fraction,shots", [(0.5, 0.31, 100)]), {"j": 5}, "mean over many shots"),
        (text("phi,m,probability", [(0.5, 0, 0.3), (0.5, 1, 0.3)]), {"j": 1}, "add up to 0.6"),
        (text("phi,m,count", [(0.5, 0, 70), (0.5, 1, 30)]), {"j": 1, "shots": 100}, "need no --shots"),
        (text("phi,m", [(0.5, 0)]), {"j": 1, "shots": 100}, "has none"),
        (text("phi,m", [(0.5, 0)]), {"j": 1, "up": "0"}, "leave out --up"),
        (text("phi,n_down", [(0.5, 0.2)]), {"j": 1, "outcome": "fraction"}, "outcome as fraction"),
        (text("phi,m", [(0.5, 0)]), {"j": 1, "axes": "X"}, "its own axes"),
        (text("axis,m", [(1, 0), (2, 0)]), {"j": 1, "axes": "X,Y,Z"}, "from 0 or from 1"),
        (text("phi,bits", [(0.5, "11"), (0.5, "110")]), {"up": "0"}, "leading zeros"),
        ({"phi": 0.5, "bits": [110, 101]}, {"up": "0"}, "leading zeros"),
        ({"phi": [0, 1, 2], "m": np.zeros((3, 3))}, {"j": 1}, "either dimension"),
        (DICTIONARIES, {"up": "0", "axes": "XYZ"}, "write X,Y,Z"),
        (DICTIONARIES, AS_BITS | {"j": 2}, "length 3"),
        (DICTIONARIES, AS_N_UP | {"axes": EQUATOR}, "which bit is up"),
        (DICTIONARIES, {"up": "up", "axes": EQUATOR}, "'0' or '1'"),
        ([{"00": 1}, {"000": 1}], {"up": "0", "axes": "X,Y"}, "2 to 3 bits"),
        ("011,40\n000,3\n", {"up": "0", "axes": "X,Z"}, "2 axes, and the data have 1"),
        ("10,11\n11,11\n", {"up": "0", "axes": "X,Z"}, "bit strings or counts"),
        ("phi,q0,q1\n0,1,1\n1,1,0\n", {"up": "0", "axes": "Z"}, "in one column"),
        (pd.Series([1, 0, 1]), AS_N_UP | {"axes": "Z"}, "to_numpy"),
        ({"01 00": 5}, {"up": "0", "axes": "Z"}, "several registers"),
        ({"01": 5, "02": 1}, {"up": "0", "axes": "Z"}, "'02' is not a string of 0s and 1s"),
        ({"01": 1.1, "00": -0.1}, {"up": "0", "axes": "Z"}, "outside the range"),
        ({9: 5}, {"up": "0", "axes": "Z", "j": J}, "no pattern of 3 bits"),
        (np.eye(4), {"up": "0", "axes": "X,Y,Z,X"}, "one shot of 4 bits, or"),
        ('{"01": 5, "01": 7}', {"up": "0", "axes": "Z"}, "twice"),
        ('{"01": 5}\n{"01": 7\n', {"up": "0", "axes": "X,Z", "drop_bad_rows": True}, "line 2"),
        ("{'01': open('x', 'w')}", {"up": "0", "axes": "Z"}, "plain Python"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused(read, source, options, cause):
    with pytest.raises(st.InputError, match=cause):
        read(source, **options)


PIECES = hs.sampled_from(["", ",", ";", "\n", '"', "#", "e999", "nan", "-", " ", "X", "0", "phi", "{", "]", "null"])


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    hs.sampled_from([name for name, (source, _) in SHAPES.items() if isinstance(source, str)]),
    hs.lists(hs.tuples(hs.floats(0, 1), hs.integers(0, 20), PIECES), min_size=1, max_size=3),
    hs.booleans(),
)
def test_any_damage_gives_shots_or_a_cause(read, shape, edits, drop):
    content, options = SHAPES[shape]
    for place, length, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    try:
        shots = read(content, drop_bad_rows=drop, **options)
    except st.InputError as error:
        assert "is damaged" not in str(error)  # text must never need the last resort
    else:
        assert np.isfinite(shots.m).all()


def test_following_the_advice(read):
    scan = {"outcome": "m", "j": 50, "axes": "X,Y,Z,-X"}
    assert read(SCAN, select="[1:]", **scan).m.tolist() == [0] * 16
    assert read(SCAN, select="[:]", **scan).m[:4].tolist() == [0, 10, 20, 30]
    assert_right(read(M.T, select=".T", axes=EQUATOR, **AS_M))
    assert_right(read(text("phi_deg,m,N", [(p, n - J, c) for p, n, c in HISTOGRAM]), j=J, columns={"count": "N"}))
    assert_right(read(text("dial,0,1,2,3", beside(PHI, COUNTS)), columns={"phi": "dial"}, degrees=True, **AS_N_UP))
    assert read("011,40\n000,3\n", up="0", axes="Z").count.tolist() == [40, 3]
    shares = text("phi_deg,n_up,n_down", [(phi, n / 3, 1 - n / 3) for phi, _, n, _ in LONG])
    with pytest.raises(st.InputError, match="--outcome fraction"):
        read(shares)
    assert_right(read(shares, outcome="fraction", j=J))
    assert_right(read(text("phi_deg,j,m", [(phi, J, n / J - 1) for phi, _, n, _ in LONG]), outcome="polarisation"))
    assert read({"01 00": 5}, up="0", axes="Z", j=2).m == 1


def test_columns_of_unequal_length_and_gaps(read):
    assert read({"phi": [0, 1], "m": [[1, 0], [1, 0, -1]]}, j=1).phi.tolist() == [0, 0, 1, 1, 1]
    ragged = read(WIDE + "0.5,,\n", **AS_M)
    assert ragged.total == 16 and "from 5 to 6 shots" in " ".join(ragged.notes)
    dropped = read(WIDE.replace("\n", "\n0.5,,0.5\n", 1), drop_bad_rows=True, **AS_M)
    assert_right(dropped)
    assert "Dropped 1 bad row: 2" in " ".join(dropped.notes)


def test_probabilities_are_infinite_data_until_the_shots_are_given():
    probabilities = [dict(zip(counts, np.array(list(counts.values())) / 5)) for counts in DICTIONARIES]
    assert st.read_shots(probabilities, **AS_BITS).infinite
    assert_right(st.read_shots(probabilities, shots=5, **AS_BITS))
    assert "not whole" in " ".join(st.read_shots(probabilities, shots=7, **AS_BITS).notes)


def test_a_table_that_was_complete_ignores_the_other_ways(read):
    shots = read("n,phi,j,m,Jz,fraction,axis,shots\n1,0.5,2,1,9,9,Q,9\n")
    assert (shots.j, shots.m, shots.total) == (2, 1, 1)
    assert "'n', 'Jz', 'fraction', 'axis', 'shots'" in shots.notes[0]


def test_a_probability_of_excitation_is_not_that_of_the_row():
    n_up = np.random.default_rng(1).binomial(40, 0.5, 300)
    table = {"phi": 0.5, "n_up": n_up, "n_down": 40 - n_up}
    shots = st.read_shots(table | {"prob": n_up / 40})
    assert shots.total == 300 and "Ignored the column 'prob'" in " ".join(shots.notes)
    with pytest.raises(st.InputError, match="--column probability="):
        st.read_shots(table | {"prob": 0.5})
    twice = {"phi": 0.5, "j": 0.5, "m": [0.5, -0.5] * 2, "probability": [0.2, 0.8, 0.3, 0.7], "shots": 10}
    assert st.read_shots(twice).count.tolist() == [2, 8, 3, 7]


def test_a_long_preamble_of_numbers_is_no_grid(read):
    assert read("# settings\n" + "gain, 3\n" * 150 + "phi,j,m\n0.5,2,1\n").m == 1


def test_a_histogram_of_the_size_of_the_paper(read):
    counts = np.random.default_rng(1).poisson(2, (3, 1261))
    shots = read(text("phi_deg," + ",".join(map(str, range(1261))), beside(PHI, counts)), outcome="n_up", j=630)
    assert np.array_equal(shots.count, counts.ravel()) and np.array_equal(shots.m, np.tile(np.arange(-630, 631), 3))


VECTORS = np.array([[0.6, 0, 0.8], [0, -1, 0], [-0.48, 0.64, 0.6]])
ANGLES = np.column_stack([np.arccos(VECTORS[:, 2]), np.arctan2(VECTORS[:, 1], VECTORS[:, 0])])


@pytest.mark.parametrize(
    ("content", "is_assumed"),
    [
        (text("", VECTORS), False),
        (text("A design of 3 points", VECTORS, ";").replace(".", ","), False),
        (json.dumps(VECTORS.tolist()), False),
        (text("# phi theta", ANGLES[:, ::-1], " "), False),
        (text("", ANGLES, "\t"), True),
        (text("", VECTORS.reshape(-1, 1)), True),
    ],
)
def test_layouts_with_no_header(tmp_path, caplog, content, is_assumed):
    (tmp_path / "axes.txt").write_text(content)
    assert st.read_layout(tmp_path / "axes.txt").vectors == pytest.approx(VECTORS)
    assert ("no header" in caplog.text) == is_assumed
    shots = st.read_shots(M, tmp_path / "axes.txt", **AS_M)
    assert_right(shots, st.Layout(*ANGLES.T))
    assert ("The axes have no header" in " ".join(shots.notes)) == is_assumed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text("", 2 * VECTORS), "not unit vectors"),
        (text("", ANGLES[:, ::-1]), "cannot be a polar angle"),
        (text("lat,lon", ANGLES), "names no axis"),
        (text("", VECTORS).replace("0.6", "n/a", 1), "Row 1, column 1"),
    ],
)
def test_a_layout_whose_columns_cannot_be_told(tmp_path, content, cause):
    (tmp_path / "axes.txt").write_text(content)
    with pytest.raises(st.InputError, match=cause):
        st.read_layout(tmp_path / "axes.txt")
