"""Tables that invite a wrong reading. Each is read rightly, or refused with advice that leads to the right values."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spintomo as st

RNG = np.random.default_rng(5)
DEGREES = np.repeat(np.arange(0.0, 180, 30), 10)
ATOMS = RNG.normal(1260, 25, DEGREES.size).round()
UP = RNG.binomial(ATOMS.astype(int), 0.5) + RNG.normal(0, 5, DEGREES.size).round(2)
DOWN = (ATOMS - UP + RNG.normal(0, 5, DEGREES.size)).round(2)
J, M = (UP + DOWN) / 2, (UP - DOWN) / 2
SCAN = "phi_deg,n_up,n_down"


def table(header, *columns, separator=","):
    rows = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    return header + "\n" + "".join(separator.join(map(repr, row)) + "\n" for row in rows)


CLEAN = table(SCAN, DEGREES, UP, DOWN)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "run.csv").write_text(text, encoding="utf-8")
        return st.read_shots(tmp_path / "run.csv", **options)

    return write_and_read


def refusal(read, text, **options):
    with pytest.raises(st.InputError) as error:
        read(text, **options)
    return str(error.value)


def assert_right(shots):
    assert np.degrees(shots.phi) == pytest.approx(DEGREES)
    assert shots.j == pytest.approx(J) and shots.m == pytest.approx(M) and shots.total == DEGREES.size


def notes(shots):
    return " ".join(shots.notes)


@pytest.mark.parametrize("roles", ["j,m", "j,n_up", "j,n_down", "m,n_up", "m,n_down", "j,m,n_up", "j,m,n_up,n_down"])
def test_any_two_outcome_columns_give_the_others(read, roles):
    columns = {"j": J, "m": M, "n_up": UP, "n_down": DOWN}
    assert_right(read(table(f"phi_deg,{roles}", DEGREES, *(columns[role] for role in roles.split(",")))))


@pytest.mark.parametrize(
    "text",
    [
        table(SCAN + ",J,m", DEGREES, UP, DOWN, 2 * J, M),
        table(SCAN + ",j,m", DEGREES, UP, DOWN, J, 2 * M),
        table(SCAN + ",count", DEGREES, UP, DOWN, np.arange(60) + 1),
        table(SCAN + ",count", DEGREES, UP, DOWN, np.arange(60) % 10 + 1),
        table(SCAN + ",weight", DEGREES, UP, DOWN, np.arange(60) + 1),
    ],
)
def test_following_the_advice_gives_the_right_shots(read, text):
    (role,) = re.findall(r"--column (\w+)=\.", refusal(read, text, drop_bad_rows=True))
    shots = read(text, columns={role: ""})
    assert_right(shots)
    assert shots.weight is None and "Ignored the column" in notes(shots)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table(SCAN + ",m", DEGREES, UP, DOWN, -M), {}, "must agree"),
        (table(SCAN + ",m", DEGREES, UP, DOWN, M), {"j": 1260}, "typical j"),
        (table("phi_deg,z", DEGREES, M / J), {"j": 630, "columns": {"m": "z"}}, "not outcomes of that spin"),
        (table("phi_deg,j,m", DEGREES, 4, RNG.integers(-4, 5, 60) / 4), {}, "not outcomes of that spin"),
        (table(SCAN, DEGREES, UP / (2 * J), DOWN / (2 * J)), {}, "fractions"),
        (table(SCAN, DEGREES, 50 * UP / J, 50 * DOWN / J), {}, "percentages"),
        (table("phi_deg,n_up", DEGREES, UP / (2 * J)), {"j": 630}, "fractions"),
        (table(SCAN, DEGREES, UP / 1e3, DOWN / 1e3), {}, "not outcomes of that spin"),
        (table("phi_deg,n_up (10^3),n_down (10³)", DEGREES, UP / 1e3, DOWN / 1e3), {}, "unit '10\\^3'"),
        (table("phi_deg,n_up,n_down\ndeg,%,%", DEGREES, UP, DOWN), {}, "unit '%'"),
        (table("phi_deg,j,m", DEGREES, 0.5, RNG.choice([-1, 1], 60)), {}, "it is n_up - n_down"),
        (table("phi_deg,j,m", DEGREES, ATOMS, np.rint(UP) - ATOMS / 2), {}, "j is the atom number"),
        (table("theta_deg,phi,j,m", 90, DEGREES / 60, J, M), {}, "--degrees"),
        (table("phi_deg,sigma_phi,j,m", DEGREES, 2, J, M), {}, "--degrees"),
        (table("?,phi,j,m", 1, DEGREES / 60, J, M), {}, "polar angle"),
        (table("tilt (deg),phi_deg,j,m", 10, DEGREES, J, M), {}, "polar angle"),
        (table("theta,phi,x,y,z,j,m", 1, 0, 0, 0, 1, J, M), {}, "disagrees"),
        (table("phi_deg,j,m\nrad,,", DEGREES, J, M), {}, "two units"),
        (table("a,b,c", DEGREES, J, M), {"columns": {"phi": 1, "j": 2, "m": 2}}, "two roles"),
        (CLEAN + table("angle,down,up", DEGREES, DOWN, UP), {}, "looks like a header"),
        (CLEAN + table("phi,n_up,n_down", DEGREES / 60, UP, DOWN), {}, "--degrees"),
        (CLEAN + table("theta_deg," + SCAN, 80, DEGREES, UP, DOWN), {}, "have no theta"),
        ("phi_deg;n_up;n_down\n0;50.123;49.877\n10;50.321;49.650\n", {}, "--decimal"),
        ("phi_deg\tn_up\tn_down\n0\t1.012\t987\n", {}, "--decimal"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused(read, text, options, cause):
    assert re.search(cause, refusal(read, text, drop_bad_rows=True, **options))


def test_the_options_that_settle_an_ambiguity(read):
    thousands = "phi_deg;n_up;n_down\n0;50.123;49.877\n"
    assert read(thousands, decimal=",").m == 123 and read(thousands, decimal=".").m == pytest.approx(0.123)
    assert "--decimal" in notes(read(thousands.replace(";", "\t")))
    mixed = "theta_deg,phi,j,m\n90,3,50,2\n"
    assert read(mixed, degrees=True).phi == np.radians(3) and read(mixed, degrees=False).phi == 3
    assert read("?,phi,j,m\n1,3,50,2\n", columns={"theta": 1}).theta == 1
    assert read(table(SCAN + ",count", DEGREES, UP, DOWN, np.arange(60)), columns={"count": "count"}).total == 1770


@pytest.mark.parametrize("j", [0.5, 1, 2, 4.5, 30])
@pytest.mark.parametrize("sigma_n", [0, 0.1, 1])
@pytest.mark.parametrize("state", ["coherent", "cat", "maximally-mixed"])
def test_real_outcomes_are_not_taken_for_misread_ones(j, sigma_n, state):
    shots = st.simulate(st.make_state(state, j), st.make_layout("fibonacci", axes=6), 8, st.Noise(sigma_n), seed=1)
    assert st.read_shots({"theta": shots.theta, "phi": shots.phi, "j": j, "m": shots.m}).m == pytest.approx(shots.m)


@pytest.mark.parametrize("cut", [1, 10, 45])
@pytest.mark.parametrize(("prefix", "separator"), [("", ","), ("# ", " "), ("", " ")])
def test_each_row_is_read_under_its_own_header(read, cut, prefix, separator):
    first = table(prefix + SCAN.replace(",", separator), DEGREES[:cut], UP[:cut], DOWN[:cut], separator=separator)
    for names, columns in [("phi_deg,n_down,n_up", (DEGREES, DOWN, UP)), ("m,j,phi_rad", (M, J, np.radians(DEGREES)))]:
        second = table(prefix + names.replace(",", separator), *(c[cut:] for c in columns), separator=separator)
        for drop_bad_rows in (False, True):
            assert_right(read(first + second, drop_bad_rows=drop_bad_rows))


def test_a_second_header_far_down(read):
    text = CLEAN + CLEAN.partition("\n")[2] * 400 + table("phi_deg,n_down,n_up", DEGREES, DOWN, UP)
    assert read(text).m == pytest.approx(np.tile(M, 402))


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_a_workbook_with_two_headers_and_cells_beside_them(tmp_path):
    rows = [SCAN.split(","), *np.column_stack([DEGREES, UP, DOWN])[:45].tolist()]
    rows += [["phi_deg", "n_down", "n_up"], *np.column_stack([DEGREES, DOWN, UP])[45:].tolist()]
    rows[3] += [None, "laser relocked"]
    shots = st.read_shots(workbook(tmp_path / "run.xlsx", rows))
    assert_right(shots)
    assert "number 5 (no name)" in notes(shots)


def with_results(path, result):
    """The workbook as a program leaves it that stores this result for every formula."""
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(path.with_name("calculated.xlsx"), "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%d</v>" % result, source.read(name)))
    return path.with_name("calculated.xlsx")


def test_formulas_that_were_never_calculated(tmp_path):
    path = workbook(tmp_path / "run.xlsx", [["phi", "j", "m"], [2, 2, 1], ["=A2", "=B2", "=C2+1"], [0.5, 2, 0]])
    for uncalculated in (path, with_results(path, 0)):
        with pytest.raises(st.InputError, match=r"Row 3 holds formulas.*save it"):
            st.read_shots(uncalculated, drop_bad_rows=True)
    assert st.read_shots(with_results(path, 2)).m.tolist() == [1, 2, 0]


def test_every_unused_row_and_column_is_named(read):
    text = "Run 7\n,phi,j,m,laser\n0,0.5,2,1,on\n# 1,0.5,2,2,on\n2,1.5,2,0,on"
    found = notes(read(text))
    assert "'laser', number 1 (no name)" in found and "rows 1 and 4" in found and "row, 5, has no line end" in found


@pytest.mark.parametrize("bad_row", ["Mean,0.5,2,1,9", "7,2,1,9"])
def test_a_summary_or_a_lost_cell_among_many_rows(read, bad_row):
    rows = "7,0.5,2,1,9\n" * 30
    text = f"run,phi,j,m,laser\n{rows}{bad_row}\n{rows}"
    assert "Row 32" in refusal(read, text) and read(text, drop_bad_rows=True).total == 60


def test_the_levels_of_an_index_are_columns():
    frame = pd.DataFrame({"theta": 0.7, "phi": np.radians(DEGREES), "j": J, "m": M})
    for indexed in (frame.set_index("theta"), frame.set_index(["theta", "phi"]), frame.set_index("theta", drop=False)):
        shots = st.read_shots(indexed)
        assert_right(shots)
        assert np.all(shots.theta == 0.7)


def test_angles_with_units():
    import pint
    from astropy import units

    for degree, metre in [(units.deg, units.m), (pint.Unit("degree"), pint.Unit("metre"))]:
        small = np.array([1.0, 5.0]) * degree
        expected = pytest.approx(np.radians([1, 5]))
        assert st.read_shots({"phi": small, "j": 2, "m": [0, 1]}).phi == expected
        assert st.Shots(small, small, 2, 0).theta == expected and st.Layout(small, small).phi == expected
        up = st.Multipoles.from_state([1, 0])
        assert up.probabilities(60 * degree, 0, j=0.5) == pytest.approx([0.75, 0.25])
        with pytest.raises(st.InputError, match="two units"):
            st.read_shots({"phi_rad": small, "j": 2, "m": 0})
        with pytest.raises(st.InputError, match="unit"):
            st.Layout(np.ones(2) * metre, 0)
        with pytest.raises(st.InputError, match="radians"):
            st.make_layout("explicit", theta=small, phi=0)


@pytest.mark.parametrize("last_row", ["21,633,0\n", "21,65535,630\n", "21,633.12,6"])
def test_a_failed_shot_is_named_and_the_offered_cut_removes_it_alone(read, last_row):
    shots = read(CLEAN + last_row)
    assert shots.total == 61 and "atom number in row 62" in notes(shots)
    assert ("no line end" in notes(shots)) == (not last_row.endswith("\n"))
    try:
        advice = " ".join(st.squeezing(shots).notes)
    except st.InputError as error:
        advice = str(error)
    assert "--atoms" in advice and "more shots" not in advice
    low, high = re.search(r"--atoms (\d+):(\d+)", notes(shots)).groups()
    kept = read(CLEAN + last_row, atoms=(int(low), int(high)))
    assert_right(kept)
    assert "Kept 60 of 61 shots (98.36%)" in notes(kept)
    assert notes(kept).count("Warning") == 1 and "Warning: every result is post-selected" in notes(kept)


def test_ordinary_atom_numbers_are_not_named(read):
    assert "Warning" not in notes(read(CLEAN))
    assert "Warning" not in notes(read(table("phi,j,m", 0.5, [4] * 30 + [3.5, 3, 2.5], [0] * 30 + [0.5, 0, 0.5])))
    assert "±j in row 62" in notes(read(table("phi_deg,n_up", DEGREES, UP) + "21,65535\n", j=630))
    assert "runs from" in refusal(read, CLEAN, atoms=(None, 100))


def test_the_flags(cli, tmp_path):
    (tmp_path / "run.csv").write_text("phi;n_up;n_down\n" + "0;1.002;1.000\n" * 30 + "0;1.000;0\n")
    assert "MIN:MAX" in cli("reconstruct", "run.csv", "--atoms", "2000").err
    result = cli("reconstruct", "run.csv", "--decimal", ",", "--atoms", "1500:")
    assert "Kept 30 of 31 shots" in result.out and "2,002 atoms" in result.out


def test_dropping_bad_rows_does_not_drop_one_sign_in_silence(read):
    assert read("phi,j,m\n0.5,4,(2)\n0.5,4,3-\n0.5,4,1\n", drop_bad_rows=True).m.tolist() == [-2, -3, 1]
    assert "bias" in notes(read("phi,j,m\n" + "0.5,4,\n0.5,4,1\n" * 5, drop_bad_rows=True))
