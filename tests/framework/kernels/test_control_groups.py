"""Memory limits and CPU quotas, on mock trees of control groups."""

import os
from types import SimpleNamespace

import psutil
import pytest

import spintomo as st
from spintomo import kernels
from spintomo.kernels import control_groups, threads
from spintomo.support.limits import require_memory

GB = 10**9
V1_UNLIMITED = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine of 64 cores and 500 GB, on which this process is in the given group."""
    monkeypatch.setattr(control_groups, "PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)

    def build(version, group, files, top="/"):
        mount = tmp_path / "control groups"
        listed_mount = str(mount).replace(" ", r"\040")
        if version == 1:
            groups = f"4:cpu,cpuacct,memory:{group}\n3:cpuset:/elsewhere\n0::/\n"
            file_system = "cgroup cgroup rw,cpu,cpuacct,memory"
        else:
            groups = f"0::{group}\n"
            file_system = "cgroup2 cgroup2 rw"
        (tmp_path / "cgroup").write_text(groups)
        (tmp_path / "mountinfo").write_text(f"36 32 0:33 {top} {listed_mount} rw shared:9 - {file_system}\n")
        for name, content in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{content}\n")

    threads._cores_within_quota.cache_clear()
    yield build
    threads._cores_within_quota.cache_clear()


SLURM_V2 = {
    "slurm/job/step/memory.max": "max",
    "slurm/job/step/cpu.max": "max 100000",
    "slurm/job/memory.max": 8 * GB,
    "slurm/job/memory.current": 7 * GB,
    "slurm/job/memory.stat": f"anon {4 * GB}\nfile {3 * GB}\nshmem {GB}\nactive_file {GB}\ninactive_file {GB}",
    "slurm/job/cpu.max": "250000 100000",
    "slurm/memory.max": 100 * GB,
    "slurm/cpu.max": "800000 100000",
}
SLURM_V1 = {
    "slurm/job/step/memory.limit_in_bytes": V1_UNLIMITED,
    "slurm/job/step/cpu.cfs_quota_us": -1,
    "slurm/job/step/cpu.cfs_period_us": 100000,
    "slurm/job/memory.limit_in_bytes": 8 * GB,
    "slurm/job/memory.usage_in_bytes": 7 * GB,
    "slurm/job/memory.stat": f"inactive_file 0\ntotal_active_file {GB}\ntotal_inactive_file {GB}",
    "slurm/job/cpu.cfs_quota_us": 150000,
    "slurm/job/cpu.cfs_period_us": 50000,
}
CONTAINER_V1 = {name.removeprefix("slurm/job/"): content for name, content in SLURM_V1.items()}


@pytest.mark.parametrize(
    "tree",
    [(2, "/slurm/job/step", SLURM_V2), (1, "/slurm/job/step", SLURM_V1), (1, "/docker/1", CONTAINER_V1, "/docker/1")],
)
def test_a_job_with_three_gigabytes_left_and_three_cores(machine, tree):
    machine(*tree)
    require_memory(2.9 * GB, "This", "")
    with pytest.raises(st.InputError, match="and 3 GB are free"):
        require_memory(3.1 * GB, "This", "")
    assert kernels.thread_count() == 3


@pytest.mark.parametrize("tree", [None, (2, "/other", SLURM_V2), (1, "/other", SLURM_V1)])
def test_without_a_limit_the_machine_counts(machine, tree):
    if tree:
        machine(*tree)
    with pytest.raises(st.InputError, match="and 500 GB are free"):
        require_memory(501 * GB, "This", "")
    assert kernels.thread_count() == 64


def test_a_small_quota_leaves_one_thread_and_the_user_may_overrule_it(machine, monkeypatch):
    machine(2, "/", {"cpu.max": "10000 100000"})
    assert kernels.thread_count() == 1
    monkeypatch.setenv("NUMBA_NUM_THREADS", "4")
    assert kernels.thread_count() == 4
