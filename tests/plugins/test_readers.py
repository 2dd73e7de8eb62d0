"""The built-in readers on what the real libraries return, the tutorial's reader, and readers with planted faults."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import spintomo as st
from spintomo.plugin import Reader

TUTORIAL = Path(__file__).parents[2] / "docs/example-plugin/ghz_reader.py"
GHZ = {
    "ions": 2,
    "populations": [49, 2, 49],
    "parity_scan": [{"phase_deg": 0, "histogram": [50, 1, 49]}, {"phase_deg": 90, "histogram": [1, 99, 0]}],
}


def outcomes(shots):
    return sorted(zip(shots.j.tolist(), shots.m.tolist(), shots.count.tolist()))


def test_qiskit():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    with pytest.raises(st.InputError, match="Statevector of 3 subsystems"):
        st.simulate(qiskit.quantum_info.Statevector(circuit), st.Layout(0, 0), 1)
    circuit.measure_all()
    result = qiskit.primitives.StatevectorSampler().run([circuit], shots=7).result()
    for source in (result, result[0], result[0].data.meas):
        assert outcomes(st.read_shots(source, "Z", up=0)) == [(1.5, 0.5, 7)]


def test_cirq():
    cirq = pytest.importorskip("cirq")
    qubits = cirq.LineQubit.range(3)
    result = cirq.Simulator().run(cirq.Circuit(cirq.X(qubits[0]), cirq.measure(*qubits, key="m")), repetitions=2)
    assert outcomes(st.read_shots({"X": result, "Z": result}, up=0)) == [(1.5, 0.5, 1)] * 4


def test_pytket_without_its_scratch_bits():
    pytket = pytest.importorskip("pytket")
    from pytket.backends.backendresult import BackendResult
    from pytket.utils.outcomearray import OutcomeArray

    bits = [pytket.Bit("c", 0), pytket.Bit("c", 1), pytket.Bit("tk_SCRATCH_BIT", 0)]
    result = BackendResult(c_bits=bits, shots=OutcomeArray.from_readouts([[0, 1, 0], [0, 1, 1], [0, 0, 0]]))
    assert outcomes(st.read_shots([result], "Z", up=0)) == [(1, 0, 2), (1, 1, 1)]


def test_empty_sites_hold_no_atom(tmp_path):
    np.savez(tmp_path / "run.npz", pre_sequence=[[1, 1, 1], [1, 0, 1]], post_sequence=[[1, 0, 0], [1, 1, 1]])
    shots = st.read_shots(tmp_path / "run.npz", "Z", up=0)
    assert (shots.j.tolist(), shots.m.tolist()) == ([1.5, 1], [0.5, -1])
    with pytest.raises(st.InputError, match="Say which is up"):
        st.read_shots(tmp_path / "run.npz", "Z")


def test_one_file_for_each_shot(tmp_path):
    for number in range(3):
        with h5py.File(tmp_path / f"{number}.h5", "w") as file:
            file.create_group("globals").attrs["phi"] = 30 * number
            file.create_group("globals/scan").attrs["phi"] = "linspace(0, 60, 3)"
            file.create_group("globals/scan/units").attrs["phi"] = "deg"
            file.create_group("results/count").attrs.update(N_up=5 + number, N_down=5)
            file["images/raw"] = np.zeros((4, 4))
    shots = st.read_shots(sorted(tmp_path.iterdir()))
    assert shots.m.tolist() == [0, 0.5, 1] and np.degrees(shots.phi) == pytest.approx([0, 30, 60])


def test_the_tutorials_reader(cli):
    assert len(TUTORIAL.read_text(encoding="utf-8").splitlines()) < 20
    shutil.copy(TUTORIAL, ".")
    Path("ghz.json").write_text(json.dumps(GHZ))
    refused = cli("inspect", "ghz.json")
    assert refused.status == 2 and "write a reader" in refused.err and "parity_scan" in refused.out
    shown = cli("inspect", "ghz.json", "--reader", "ghz_reader.py").out
    assert shown.startswith("300 shots on 3 axes; 2 atoms.") and "Read by the reader 'ghz-json'" in shown
    assert cli("validate", "ghz_reader.py").status == 0


def test_inspect_shows_what_the_report_shows(cli):
    Path("run.csv").write_text("Phi,N_up,N_down,remark\n0,3,1,a\n0,1,3,b\n90,4,0,c\n")
    refused = cli("inspect", "run.csv")
    assert refused.status == 2 and "spintomo inspect run.csv --degrees" in refused.out
    lines = [" ".join(line.split()) for line in cli("inspect", "run.csv", "--degrees").out.splitlines()]
    assert lines[0] == "3 shots on 2 axes; 4 atoms." and "- Ignored the column 'remark'." in lines
    assert "Phi azimuth φ of the axis deg assumed" in lines and "90 90 2 2" in lines
    assert any(line.startswith("90.00 0.00 2 0.0") and "2.0 ±" in line for line in lines)
    assert cli("reconstruct", "run.csv", "--degrees").status == 0
    page = Path("results/run/report.html").read_text(encoding="utf-8")
    assert "3 shots on 2 axes; 4 atoms." in page and "azimuth φ of the axis" in page


class Pairs(Reader):
    """A line for each shot: the azimuth in degrees, and the atoms up and down. Its option plants a fault."""

    name = "pairs"
    fault: str = ""

    def accepts(self, path):
        return path.suffix == ".pairs" or (self.fault == "greedy" and path.suffix == ".json")

    def read(self, path):
        phi, up, down = np.loadtxt(path, ndmin=2).T
        if self.fault == "writes":
            path.write_text(path.read_text() + "\n")
        if self.fault == "mirrored":
            up, down = down, up
        if self.fault == "shots":
            return st.Shots(np.pi / 2, np.radians(phi), (up + down) / 2, up - down)
        name = "phi (rad)" if self.fault == "unit" else "phi (deg)"
        return None if self.fault == "nothing" else {name: phi, "n_up": up, "n_down": down}

    def example(self, folder):
        (folder / "run.pairs").write_text("0 3 1\n45 1 2\n")
        return folder / "run.pairs", st.Shots(np.pi / 2, [0, np.pi / 4], [2, 1.5], [1, -0.5])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("greedy", "accepts table.json"),
        ("writes", "changed the file"),
        ("mirrored", "outcomes are wrong"),
        ("shots", "outcomes are wrong"),
        ("unit", "axes are wrong"),
        ("nothing", "returned NoneType"),
    ],
)
def test_validate_catches_a_faulty_reader(tmp_path, fault, words):
    result = st.validate(Pairs(fault=fault), tmp_path)
    assert not result.ok and words in repr(result)


def test_what_a_reader_returns_is_checked_like_any_table(tmp_path):
    assert st.validate(Pairs(), tmp_path / "out").ok
    np.savetxt(tmp_path / "run.pairs", np.column_stack([np.arange(30), np.full(30, 0.3), np.full(30, 0.7)]))
    with pytest.raises(st.InputError, match="they are fractions"):
        st.read_shots(tmp_path / "run.pairs", reader=Pairs())
    (tmp_path / "run.pairs").write_text("a b c")
    with pytest.raises(st.InputError, match=r"The reader 'pairs' failed \(ValueError"):
        st.read_shots(tmp_path / "run.pairs", reader=Pairs())
