"""Parallel, resumable and reproducible runs."""

import csv
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

import spintomo as st
from spintomo.io.write.files import OutputFolder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

PLUGIN = """
import os, time
from pathlib import Path
import spintomo as st
from spintomo.plugin import Estimator

class Logged(Estimator):
    "Backprojection that logs each call, and misbehaves while a file of that name exists."
    name = "logged"
    folder: str
    pause: float = 0.0

    def estimate(self, shots, noise):
        with Path(self.folder, "calls").open("a") as log:
            print(os.getpid(), file=log)
        if Path(self.folder, "raise").exists():
            raise RuntimeError("not now")
        if Path(self.folder, "crash").exists():
            os._exit(9)
        if not Path(self.folder, "hurry").exists():
            time.sleep(self.pause)
        return st.reconstruct(shots, "fbp")

@st.hookimpl
def spintomo_estimators():
    return [Logged]
"""


def trials(folder):
    rows = csv.DictReader(Path(folder, "trials.csv").read_text().splitlines())
    return [{name: value for name, value in row.items() if not name.endswith("_seconds")} for row in rows]


def calls(folder):
    return Path(folder, "calls").read_text().split() if Path(folder, "calls").exists() else []


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def listen_for_interrupts():
    """A shell starts a background job with SIGINT ignored, and its children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def process(*arguments, **options):
    child = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()
        child.stderr.close()


@pytest.fixture
def logged(install, scenario, tmp_path):
    install("logged_plugin", PLUGIN)

    def write(repeats, pause=0.0):
        own = f'{{ name = "logged", folder = "{tmp_path}", pause = {pause} }}'
        return scenario(f'repeats = {repeats}\nestimators = [{own}, {{ name = "direct" }}]')

    yield write
    sys.modules.pop("logged_plugin", None)


def test_trials_do_not_depend_on_how_they_are_run(scenario, tmp_path):
    names = ['{ name = "fbp" }', '{ name = "likelihood" }', '{ name = "direct", policy = "rescale", k_max = 6 }']
    common = (
        'repeats = 2\nstate = { name = "one-axis-twisted", j = 10, twist = 0.1 }\n'
        "noise = { sigma_n = 1, sigma_atoms = 2 }\n"
        'layout = { name = "fibonacci", axes = 150 }\nestimators = '
    )
    path = scenario(f"{common}[{', '.join(names)}]")
    expected = trials(st.run_scenario(path, tmp_path / "one").folder)
    assert [row["status"] for row in expected] == ["done"] * 6
    assert trials(st.run_scenario(path, tmp_path / "pool", workers=2).folder) == expected
    with ThreadPoolExecutor(3) as executor:
        assert trials(st.run_scenario(path, tmp_path / "threads", executor=executor).folder) == expected
    assert (
        trials(st.run_scenario(scenario(f"{common}[{', '.join(names[::-1])}]"), tmp_path / "turned").folder) == expected
    )


def test_a_grown_study_keeps_its_trials_and_a_changed_one_does_not(scenario, tmp_path):
    small = scenario('repeats = 2\nestimators = [{ name = "fbp" }]\nsweep.noise.sigma_phi = [0.1]', "small.toml")
    grown = scenario("repeats = 3\nsweep.noise.sigma_phi = [0, 0.1]", "grown.toml")
    before = trials(st.run_scenario(small, tmp_path / "out").folder)
    assert st.run_scenario(grown, tmp_path / "out").reused == 2
    afresh = trials(st.run_scenario(grown, tmp_path / "afresh").folder)
    assert trials(tmp_path / "out") == afresh and all(row in afresh for row in before)
    for change in ("seed = 4", "shots_per_axis = 21", 'estimators = [{ name = "fbp", k_max = 2 }]'):
        assert st.run_scenario(scenario(change), tmp_path / "out").reused == 0


def test_failed_trials_are_tried_again_and_a_new_version_starts_afresh(logged, install, tmp_path):
    path = logged(3)
    (tmp_path / "raise").touch()
    assert st.run_scenario(path, tmp_path / "out").results["trials"] == {"done": 3, "failed": 3, "pending": 0}
    (tmp_path / "raise").unlink()
    result = st.run_scenario(path, tmp_path / "out")
    assert result.ok and result.reused == 3 and st.run_scenario(path, tmp_path / "out").reused == 6
    install("logged_plugin", PLUGIN, version="1.1")
    assert st.run_scenario(path, tmp_path / "out").reused == 3


def test_a_crashing_worker_fails_only_its_own_trial(logged, tmp_path):
    (tmp_path / "crash").touch()
    rows = trials(st.run_scenario(logged(1), tmp_path / "out", workers=2).folder)
    assert [row["status"] for row in rows] == ["done", "failed"] and "died" in rows[1]["message"]


@pytest.mark.parametrize(("signal_number", "workers"), [(signal.SIGINT, 2), (signal.SIGKILL, 2), (signal.SIGKILL, 1)])
def test_an_interrupted_run_goes_on(logged, cli, tmp_path, signal_number, workers):
    path = logged(30, pause=0.05)
    command = ["spintomo", "run", path, "--out", "out", "--workers", workers]
    with process(*command, cwd=tmp_path, preexec_fn=listen_for_interrupts) as run:
        wait_for(lambda: len(calls(tmp_path)) >= 12)
        children = psutil.Process(run.pid).children()
        run.send_signal(signal_number)
        assert "Traceback" not in run.communicate()[1] and run.returncode in (130, -9)
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    started = len(calls(tmp_path))
    (tmp_path / "hurry").touch()  # the pauses only gave the signal time to arrive
    assert "pending" in cli("report", "out").out
    result = st.run_scenario(path, tmp_path / "out")
    assert result.ok and len(calls(tmp_path)) - started <= 30 - started + 3 * workers
    assert trials(tmp_path / "out") == trials(st.run_scenario(path, tmp_path / "whole").folder)


def test_a_full_disk_loses_nothing(scenario, tmp_path):
    import resource

    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    path = scenario("repeats = 60")
    expected = trials(st.run_scenario(path, tmp_path / "whole").folder)
    with process("spintomo", "run", path, "--out", tmp_path / "out", "--workers", 1, preexec_fn=small_disk) as run:
        message = run.communicate()[1]
    assert run.returncode == 2 and "Free some space" in message and "Traceback" not in message
    assert 0 < st.run_scenario(path, tmp_path / "out").reused < 120 and trials(tmp_path / "out") == expected


def test_two_runs_cannot_share_a_folder_and_a_damaged_store_is_not_trusted(cli, scenario, tmp_path):
    with OutputFolder(tmp_path / "out", ()):
        assert "Another spintomo" in cli("run", scenario(), "--out", "out").err
    assert cli("run", scenario("repeats = 20"), "--out", "out").status == 0
    store = tmp_path / "out/trials.sqlite"
    store.write_bytes(store.read_bytes()[:30_000])
    assert "damaged" in cli("report", "out").err
    resumed = cli("run", scenario("repeats = 20"), "--out", "out")
    assert (
        resumed.status == 0
        and "stored already" not in resumed.out
        and (tmp_path / "out/trials.sqlite.damaged").exists()
    )


def test_a_dry_run_and_a_rebuilt_report(cli, scenario, tmp_path):
    path = scenario('repeats = 3\nchecks = [{ name = "matches-truth" }]')
    assert (
        "6 trials, 0 of them stored" in cli("run", path, "--out", "out", "--dry-run").out
        and not (tmp_path / "out").exists()
    )
    assert cli("run", path, "--out", "out").err == ""
    assert "6 trials, 6 of them stored" in cli("run", path, "--out", "out", "--dry-run").out
    before = {name: (tmp_path / "out" / name).read_bytes() for name in ("report.html", "results.json", "trials.csv")}
    for file in (path, *(tmp_path / "out" / name for name in before)):
        file.unlink()
    assert cli("report", "out").status == 0
    assert before == {name: (tmp_path / "out" / name).read_bytes() for name in before}


def test_a_dask_cluster_that_loses_a_worker_and_then_its_scheduler(logged, install, cli, tmp_path):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, path = f"tcp://127.0.0.1:{port}", logged(40, pause=0.1)
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:

        def start_worker():
            command = "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"
            return stack.enter_context(process(*command, cwd=tmp_path))

        scheduler = stack.enter_context(process("distributed.cli.dask_scheduler", *local, "--port", port, cwd=tmp_path))
        workers = [start_worker(), start_worker()]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        with process("spintomo", "run", path, "--out", "out", "--scheduler", address, cwd=tmp_path) as run:
            wait_for(lambda: len(set(calls(tmp_path))) == 2 and len(calls(tmp_path)) > 6)
            workers[0].kill()
            assert len(calls(tmp_path)) < 40 and "Traceback" not in run.communicate()[1] and run.returncode == 0
        (tmp_path / "hurry").touch()
        assert trials(tmp_path / "out") == trials(st.run_scenario(path, tmp_path / "here").folder)
        (tmp_path / "hurry").unlink()

        # The worker that is left was started before either of these packages was installed.
        install("late_plugin", PLUGIN.replace('"logged"', '"late"'))
        late = tmp_path / "late.toml"
        late.write_text(path.read_text().replace('"logged"', '"late"'))
        assert "lacks the estimator plugin 'late'" in cli("run", late, "--scheduler", address).err
        newer = install("logged_plugin", PLUGIN, version="2.0")
        result = cli("run", path, "--scheduler", address)
        assert result.status == 2 and "another version" in result.err

        shutil.rmtree(newer)
        (tmp_path / "calls").unlink()
        with process("spintomo", "run", path, "--out", "lost", "--scheduler", address, cwd=tmp_path) as run:
            wait_for(lambda: len(calls(tmp_path)) > 4)
            scheduler.kill()
            message = run.communicate()[1]
        assert run.returncode == 2 and "was lost" in message and "Traceback" not in message
        stored = st.rebuild_report(tmp_path / "lost").results["trials"]
        assert stored["done"] > 0 and stored["pending"] > 0 and stored["failed"] == 0
