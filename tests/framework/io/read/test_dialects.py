"""Any table in any supported dialect reads back equal. A damaged one is refused, or loses only rows that it names."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as hs

import spintomo as st

SPELLINGS = {
    "theta": ["theta", "Theta", "θ"],
    "phi": ["phi", "PHI", "φ"],
    "j": ["j", "J"],
    "m": ["m", "M"],
    "n_up": ["n_up", "Nup", "N↑"],
    "n_down": ["n_down", "N_dn", "N↓"],
    "count": ["count", "Counts"],
    "laser": ["laser"],
    "note": ["note"],
}
MANY = settings(
    max_examples=200,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
SHOT = hs.tuples(
    hs.integers(0, 314).map(lambda n: n / 100),  # theta
    hs.integers(-314, 314).map(lambda n: n / 100),  # phi
    hs.integers(800, 12_000).map(lambda n: n / 4),  # n_up
    hs.integers(800, 12_000).map(lambda n: n / 4),  # n_down
    hs.integers(1, 5000),  # count
)


@dataclass
class Dialect:
    roles: list
    names: list
    in_degrees: bool
    delimiter: str
    decimal: str
    thousands: str
    quoting: int
    title: str
    header_marker: str
    line_end: str
    encoding: str

    def cell(self, role, value):
        if role in ("theta", "phi"):
            return repr(float(np.degrees(value) if self.in_degrees else value)).replace(".", self.decimal)
        if role == "note":
            return value
        return f"{value:_.4f}".replace(".", self.decimal).replace("_", self.thousands)

    def header(self):
        unit = "_deg" if self.in_degrees else ""
        return [name + unit if role in ("theta", "phi") else name for role, name in zip(self.roles, self.names)]

    def rows(self, shots):
        return [[self.cell(role, values_of(shot)[role]) for role in self.roles] for shot in shots]

    def write(self, path, rows):
        text = io.StringIO()
        text.write(self.title + self.header_marker + self.delimiter.join(self.header()) + "\n")
        csv.writer(text, delimiter=self.delimiter, quoting=self.quoting, lineterminator="\n").writerows(rows)
        path.write_bytes(text.getvalue().replace("\n", self.line_end).encode(self.encoding))
        return path


def values_of(shot):
    theta, phi, up, down, count = shot
    outcomes = {"n_up": up, "n_down": down, "j": (up + down) / 2, "m": (up - down) / 2}
    return {"theta": theta, "phi": phi, "count": count, "laser": 7, "note": "ok", **outcomes}


@hs.composite
def dialects(draw):
    outcome = draw(hs.sampled_from([["j", "m"], ["n_up", "n_down"], ["j", "m", "n_up", "n_down"]]))
    unused = draw(hs.sampled_from([[], ["laser"], ["note"], ["laser", "note"]]))
    roles = draw(hs.permutations(["theta", "phi", "count", *outcome, *unused]))
    delimiter = draw(hs.sampled_from([",", ";", "\t", " ", "|"]))
    decimal, thousands = draw(hs.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", ".")]))
    return Dialect(
        roles=roles,
        names=[draw(hs.sampled_from(SPELLINGS[role])) for role in roles],
        in_degrees=draw(hs.booleans()),
        delimiter=delimiter,
        decimal=decimal,
        thousands=thousands,
        quoting=draw(hs.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        title=draw(hs.sampled_from(["", "Scan of phi\n\n", "# taken 2026, 12\n"])),
        header_marker=draw(hs.sampled_from(["", "# "])),
        line_end=draw(hs.sampled_from(["\n", "\r\n", "\r"])),
        encoding=draw(hs.sampled_from(["utf-8", "utf-8-sig", "utf-16"])),
    )


def assert_holds(found, shots):
    theta, phi, up, down, count = np.array(shots).T
    expected = np.array([theta, phi, (up + down) / 2, (up - down) / 2, count])
    assert np.array([found.theta, found.phi, found.j, found.m, found.count]) == pytest.approx(expected, abs=1e-9)


@MANY
@given(dialects(), hs.lists(SHOT, min_size=1, max_size=7))
def test_any_text_reads_back_equal(tmp_path, dialect, shots):
    assert_holds(st.read_shots(dialect.write(tmp_path / "run.txt", dialect.rows(shots))), shots)


@settings(MANY, max_examples=25)
@given(dialects(), hs.lists(SHOT, min_size=1, max_size=7))
def test_any_workbook_or_mapping_of_text_reads_back_equal(tmp_path, dialect, shots):
    book = openpyxl.Workbook()
    for row in [[dialect.title], dialect.header(), *dialect.rows(shots)]:
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    assert_holds(st.read_shots(tmp_path / "run.xlsx"), shots)
    assert_holds(st.read_shots(dict(zip(dialect.header(), zip(*dialect.rows(shots))))), shots)


DAMAGE = {
    "a word": lambda row, at: [*row[:at], "n/a", *row[at + 1 :]],
    "a spreadsheet's error": lambda row, at: [*row[:at], "#DIV/0!", *row[at + 1 :]],
    "an empty cell": lambda row, at: [*row[:at], "", *row[at + 1 :]],
    "an overflow": lambda row, at: [*row[:at], "1e999", *row[at + 1 :]],
    "a lost cell": lambda row, at: row[:at] + row[at + 1 :],
    "a doubled cell": lambda row, at: row[: at + 1] + row[at:],
    "a lost line end": lambda row, at: row + row,
    "half a row": lambda row, at: row[:at] or ["x"],
    "a hash": lambda row, at: [*row[:at], "#" + row[at], *row[at + 1 :]],
}


@MANY
@given(dialects(), hs.lists(SHOT, min_size=3, max_size=7), hs.sampled_from(list(DAMAGE)), hs.booleans(), hs.data())
def test_a_damaged_row_is_refused_or_named(tmp_path, dialect, shots, damage, drop_bad_rows, data):
    rows = dialect.rows(shots)
    victim = data.draw(hs.integers(0, len(rows) - 1))
    used = [index for index, role in enumerate(dialect.roles) if role not in ("laser", "note")]
    rows[victim] = DAMAGE[damage](rows[victim], data.draw(hs.sampled_from(used)))
    try:
        found = st.read_shots(dialect.write(tmp_path / "run.txt", rows), drop_bad_rows=drop_bad_rows)
    except st.InputError as error:
        assert "is damaged" not in str(error)  # text must never need the last resort
        return
    assert_holds(found, shots[:victim] + shots[victim + 1 :])
    number = str(dialect.title.count("\n") + 2 + victim)
    assert any(number in note for note in found.notes if note.startswith(("Dropped", "Skipped")))
