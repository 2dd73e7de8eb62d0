"""A stored trial is reused only by the code that made it."""

import importlib
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

import spintomo as st
from spintomo.study.scenario import load_plan
from spintomo.study.worker import Job, Worker

NOTEBOOK = """
import functools
from dataclasses import dataclass
import numpy as np
from pydantic import Field, field_validator
import spintomo as st
from spintomo.plugin import Estimator

DEGREES = np.array([1, 3])

@dataclass
class Settings:
    offset: int = 0

settings = Settings()

def degree(shift=0):
    return int(DEGREES[0]) + shift + settings.offset

class Base(Estimator):
    def method(self):
        return "fbp" if "a" in {"a", "b", "c"} else None

class Mine(Base):
    name = "mine"
    extra: int = Field(0, ge=0)

    @field_validator("extra")
    @classmethod
    def keep(cls, value):
        return value

    def estimate(self, shots, noise):
        return st.reconstruct(shots, super().method(), k_max=degree() + self.extra)
"""
PLUGIN = """
import spintomo as st
from spintomo.plugin import Estimator

class Mine(Estimator):
    name = "mine"

    def estimate(self, shots, noise):
        from mine_helper import degree
        return st.reconstruct(shots, "fbp", k_max=degree())

@st.hookimpl
def spintomo_estimators():
    return [Mine]
"""
HELPER = "import mine_constants\n\ndef degree():\n    return mine_constants.DEGREE\n"
MODULES = ("mine_plugin", "mine_helper", "mine_constants")


@pytest.fixture
def path(scenario):
    return scenario('repeats = 2\nestimators = [{ name = "mine" }]')


@pytest.fixture
def notebook(monkeypatch):
    """Run a cell in a __main__ that has no file, and return a registry with its plugin."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run_cell(source):
        exec(source, vars(main))
        return st.Registry([main.Mine])

    return run_cell


@pytest.fixture
def site(install, monkeypatch):
    """An installed plugin whose helper has a helper."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    folder = install("mine_plugin", PLUGIN)
    (folder / "mine_helper.py").write_text(HELPER)
    (folder / "mine_constants.py").write_text("DEGREE = 1\n")
    yield folder
    for name in MODULES:
        sys.modules.pop(name, None)


def first_job(path, registry=None):
    cell = load_plan(path, registry or st.Registry()).parts[0].cells[0]
    return Job(cell.setup, cell.methods[0], 0)


def key(path, registry=None):
    """What the estimator's trials are stored under."""
    return first_job(path, registry).method.key


def keys_in_a_new_process(path, **environment):
    program = (
        "import sys, spintomo as st\n"
        "from spintomo.study.scenario import load_plan\n"
        "cell = load_plan(sys.argv[1], st.Registry()).parts[0].cells[0]\n"
        "print(cell.methods[0].key, cell.setup.key, cell.setup.truth_key, cell.setup.entropy)"
    )
    command = [sys.executable, "-c", program, path]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


def error_of(result):
    return result.results["cells"][0]["means"]["multipole_error"]


def test_a_notebook_resumes_until_its_estimator_is_redefined(notebook, path, tmp_path):
    first = st.run_scenario(path, tmp_path / "out", registry=notebook(NOTEBOOK))
    assert st.run_scenario(path, tmp_path / "out", registry=notebook("\n\n" + NOTEBOOK)).reused == 2
    second = st.run_scenario(path, tmp_path / "out", registry=notebook(NOTEBOOK.replace("+ self.extra", "+ 1")))
    assert second.ok and second.reused == 0 and error_of(second) != error_of(first)


@pytest.mark.parametrize(
    "cell",
    [
        "DEGREES[0] = 2",
        "settings.offset = 1",
        "def degree(shift=1):\n    return int(DEGREES[0]) + shift + settings.offset",
        "Base.method = lambda self: 'direct'",
        NOTEBOOK.replace("Field(0,", "Field(1,"),
        NOTEBOOK.replace("return value", "return value + 1"),
    ],
    ids=["array", "object", "function", "base class", "default", "validator"],
)
def test_all_that_a_notebook_plugin_uses_counts(notebook, path, cell):
    before = key(path, notebook(NOTEBOOK))
    assert key(path, notebook("unrelated = 1")) == before
    assert key(path, notebook(cell)) != before


def test_a_cached_function_counts(notebook, path):
    notebook(NOTEBOOK)
    cell = "@functools.cache\ndef degree():\n    return {}"
    keys = [key(path, notebook(cell.format(degree))) for degree in (1, 1, 2)]
    assert keys[0] == keys[1] != keys[2]


def test_what_cannot_be_compared_is_never_reused(notebook, path, tmp_path, caplog):
    notebook(NOTEBOOK)
    registry = notebook("import threading; settings.lock = threading.Lock()")
    for _ in range(2):
        result = st.run_scenario(path, tmp_path / "out", registry=registry)
        assert result.ok and result.reused == 0
    assert "cannot be resumed, because Mine uses" in caplog.text


def test_a_notebook_plugin_runs_on_workers(notebook, path, tmp_path):
    registry = notebook(NOTEBOOK + "\n__file__ = '<stdin>'")
    here = st.run_scenario(path, tmp_path / "here", registry=registry)
    on_workers = st.run_scenario(path, tmp_path / "pool", registry=registry, workers=2)
    assert on_workers.ok and error_of(on_workers) == error_of(here)
    assert st.run_scenario(path, tmp_path / "pool", registry=registry).reused == 2


def test_a_plugin_that_cannot_travel_is_named(notebook, path, tmp_path):
    notebook(NOTEBOOK)
    registry = notebook("import threading; settings.lock = threading.Lock()")
    with pytest.raises(st.InputError, match=r"could not be sent to a worker .*lock.* use one worker"):
        st.run_scenario(path, tmp_path / "out", registry=registry, workers=2)


def test_an_edited_helper_counts_in_a_new_process(site, path):
    before = key(path)
    assert keys_in_a_new_process(path)[0] == before
    (site / "mine_constants.py").write_text("DEGREE = 2\n")
    assert keys_in_a_new_process(path)[0] != before


@pytest.mark.parametrize("is_reloaded", [False, True])
def test_a_module_edited_after_its_import_is_never_trusted(site, path, is_reloaded):
    before = key(path)
    constants = importlib.import_module("mine_constants")
    assert key(path) == before
    (site / "mine_constants.py").write_text("DEGREE = 1 + 1\n")
    if is_reloaded:
        importlib.reload(constants)
    assert len({before, key(path), key(path)}) == 3


def test_a_constant_set_from_outside_counts(site, path):
    before = key(path)
    importlib.import_module("mine_constants").DEGREE = 2
    assert key(path) != before


def test_a_method_replaced_from_a_notebook_counts(site, path, notebook):
    before = key(path)
    notebook("import mine_plugin; Mine = type('Other', (mine_plugin.Mine,), {'name': 'other'})")
    assert key(path) == before
    notebook("mine_plugin.Mine.estimate = lambda self, shots, noise: None")
    assert key(path) != before


def test_a_helper_with_no_file_is_never_trusted(site, path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mine_constants", types.ModuleType("mine_constants"))
    assert key(path) != key(path)


def test_a_plugin_that_is_called_by_name_counts(site, scenario):
    path = scenario('estimators = [{ name = "projected", of = "mine" }]')
    before = key(path)
    assert key(path) == before
    (site / "mine_constants.py").write_text("DEGREE = 2\n")
    assert key(path) != before


def test_an_edited_framework_changes_every_key_but_no_seed(scenario, tmp_path):
    path = scenario()
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(st.__file__).parent, tmp_path / "copy/spintomo", ignore=ignored)
    search_path = os.pathsep.join([str(copy.parent), os.environ.get("PYTHONPATH", "")])
    job = first_job(path)
    before = [job.method.key, job.setup.key, job.setup.truth_key, str(job.setup.entropy)]
    assert keys_in_a_new_process(path, PYTHONPATH=search_path) == before
    with (copy / "tomography/weights.py").open("a") as file:
        file.write("EDITED = True\n")
    after = keys_in_a_new_process(path, PYTHONPATH=search_path)
    assert [old == new for old, new in zip(before, after)] == [False, False, False, True]


def test_a_worker_with_other_code_is_refused(site, path):
    job = first_job(path)
    importlib.import_module("mine_constants")
    Worker(st.Registry()).verify(job)
    (site / "mine_constants.py").write_text("DEGREE = 2\n")
    with pytest.raises(st.InputError, match="another version of the files of mine_constants"):
        Worker(st.Registry()).verify(job)
    (site / "mine_constants.py").write_text("DEGREE = 1\n")
    with pytest.raises(st.InputError, match="Restart the workers"):
        Worker(st.Registry()).verify(job)


def test_a_helper_edited_during_the_run_stores_no_trial(site, path):
    worker = Worker(st.Registry())
    job = first_job(path)
    (site / "mine_constants.py").write_text("DEGREE = 2\n")
    with pytest.raises(st.InputError, match="mine_constants were edited during the run"):
        worker.run(job)
