import gc
import os
import textwrap
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from spintomo.app.main import main
from spintomo.support.own_process import OBJECTS_BETWEEN_COLLECTIONS, reuse_freed_memory

matplotlib.use("agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SMALL_SCENARIO = """
seed = 3
shots_per_axis = 20
pictures = false
state = { name = "random-mixed", j = 1.5 }
layout = { name = "gauss-legendre", degree = 3 }
estimators = [{ name = "fbp" }, { name = "direct" }]
"""


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """Parallel test processes would otherwise fight over the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """No test cuts the power."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture(autouse=True)
def _blank_panels(request, monkeypatch):
    """Every panel of a page is still plotted. Only the tests of pages and plots wait for its pixels."""
    if "pages" in request.path.parts or "plot" in request.path.name or "papers_experiment" in request.node.name:
        return
    from spintomo.plots import panels

    saved = panels._saved
    monkeypatch.setattr(panels, "_saved", lambda figure, **how: b"" if "pil_kwargs" in how else saved(figure, **how))


@pytest.fixture
def few_rehearsals(monkeypatch):
    """A design for a claim then takes a third of the time, and knows its power to 3 points."""
    monkeypatch.setattr("spintomo.design.claim_search._CONFIRMING_RUNS", 100)
    monkeypatch.setattr("spintomo.design.claim_search._RUNS_OF_A_BATCH", 15)


def pytest_collection_finish():
    """As in a command. The imported libraries stay to the end, so the collector need not search them."""
    reuse_freed_memory()
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder. It prints everything, unless it is to be ``brief``."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, brief=False):
        if not brief and arguments and not str(arguments[0]).startswith("-"):
            arguments = (arguments[0], "--verbose", *arguments[1:])
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=captured.out, err=captured.err)

    return run


@pytest.fixture
def scenario(tmp_path):
    """Write a small scenario. The given lines replace those with the same key, or are added."""

    def write(changes="", name="study.toml"):
        changes = textwrap.dedent(changes)
        keys = {line.split(" = ")[0] for line in changes.splitlines()}
        kept = [line for line in SMALL_SCENARIO.splitlines() if line.split(" = ")[0] not in keys]
        (tmp_path / name).write_text("\n".join([*kept, changes]), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a plugin package on the path, for this process and its children, as pip would."""

    def add(name, source, version="1.0"):
        site = tmp_path / f"site-{name}-{version}"
        info = site / f"{name}-{version}.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(f"[spintomo]\n{name} = {name}\n")
        (site / f"{name}.py").write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(site)
        monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        return site

    return add


@pytest.fixture
def lab_data():
    """Other people's measurements, which may not be copied into the project."""
    folder = os.environ.get("SPINTOMO_LAB_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SPINTOMO_LAB_DATA does not name a folder of real measurements")
    return Path(folder)
