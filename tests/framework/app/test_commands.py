import subprocess
import sys

import numpy as np
import pytest

from spintomo.study.catalogue import bundled

LOADED = """
import sys
from spintomo.app.main import main
try:
    main(sys.argv[1:])
finally:
    print("loaded:", [name for name in ("numba", "qutip", "matplotlib") if name in sys.modules])
"""


@pytest.mark.parametrize(
    "arguments", [["--help"], ["plugins"], ["scenarios"], ["run", "missing.toml"], ["run", "study.toml"]]
)
def test_help_and_input_errors_load_nothing_heavy(scenario, tmp_path, arguments):
    scenario('checks = [{ name = "no-such-check" }]')
    result = subprocess.run([sys.executable, "-c", LOADED, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert "loaded: []" in result.stdout and "Traceback" not in result.stderr


def test_scenarios_lists_one_name_a_line(cli):
    assert [line.split()[0] for line in cli("scenarios").out.splitlines()] == list(bundled())
    assert "Did you mean 'quickstart'" in cli("run", "quikstart").err


def test_simulate_writes_plain_csv_and_spares_other_files(cli, scenario, tmp_path):
    for _ in range(2):
        assert cli("simulate", scenario(), "--out", "shots.csv").status == 0
    table = np.genfromtxt(tmp_path / "shots.csv", delimiter=",", names=True)
    assert table.size == 14 * 20 and set(table["m"]) == {-1.5, -0.5, 0.5, 1.5}
    (tmp_path / "mine.csv").write_text("theta,phi,j,m\n")
    assert cli("simulate", scenario(), "--out", "mine.csv").status == 2
    assert (tmp_path / "mine.csv").read_text() == "theta,phi,j,m\n"
