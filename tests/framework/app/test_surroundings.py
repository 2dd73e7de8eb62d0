"""Other systems, other versions of numba, limits on memory, and flags that are given twice."""

import errno
import os
import subprocess
import sys
from importlib import metadata
from pathlib import PureWindowsPath

import h5py
import pytest
from packaging.requirements import Requirement

import spintomo as st
from spintomo.io.read import containers, hdf5
from spintomo.io.write.files import OutputFolder

on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl and resource")


@pytest.mark.parametrize(
    "flags",
    [
        "--effect misread:up=0.01,up=0.2",
        "--select a --select=b",
        "--sigma-n 1 --sigma-n 2",
        "--option k-max=1 --option k_max=2",
        "--column phi=a --column b=phi",
    ],
)
def test_two_values_for_one_setting_are_refused(cli, flags):
    result = cli("reconstruct", "run.csv", *flags.split())
    assert result.status == 2 and "given twice" in result.err


@pytest.fixture
def grouped(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        for name, column in {"theta": [0.0, 1.0], "phi": [0.0, 0.5], "j": [1, 1], "m": [1, 0]}.items():
            file[f"day/run/{name}"] = column
    return tmp_path / "run.h5"


def test_hdf5_groups_with_the_paths_of_windows(grouped, monkeypatch):
    monkeypatch.setattr(containers, "Path", PureWindowsPath)
    assert st.read_shots(grouped).m.tolist() == [1, 0]


def test_an_internal_error_is_not_called_damage(grouped, monkeypatch):
    monkeypatch.setattr(hdf5, "_attributes", lambda stored: {}["a fault of ours"])
    with pytest.raises(st.InputError, match="fault of spintomo") as caught:
        st.read_shots(grouped)
    assert "damaged" not in str(caught.value)


@on_unix
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(scenario, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    path, out = scenario(), tmp_path / "a folder #1"
    assert [st.run_scenario(path, out).reused for _ in range(2)] == [0, 2]
    with OutputFolder(out, ()), pytest.raises(st.InputError, match="Another spintomo"):
        st.run_scenario(path, out)


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


def test_with_the_compiler_switched_off(tmp_path):
    command = ["score", "fibonacci:axes=9", "--j", "1", "--out", str(tmp_path)]
    result = python(f"from spintomo.app.main import main; main({command})", NUMBA_DISABLE_JIT="1")
    assert result.returncode == 2 and "Unset NUMBA_DISABLE_JIT" in result.stderr and "Traceback" not in result.stderr


@on_unix
def test_a_cap_on_the_address_space():
    result = python(
        "import resource\n"
        "from spintomo.support.limits import require_memory\n"
        "require_memory(1.5e9, 'It', '')\n"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "print('fitted before')\n"
        "require_memory(1.5e9, 'It', '')\n"
    )
    assert "fitted before" in result.stdout and "It needs about 1.5 GB" in result.stderr


def test_the_cloudpickle_of_amazon_braket_is_allowed():
    (cloudpickle,) = (each for each in map(Requirement, metadata.requires("spintomo")) if each.name == "cloudpickle")
    assert "2.2.1" in cloudpickle.specifier
