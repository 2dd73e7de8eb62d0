"""The cache of compiled kernels never answers for other code, and its faults cost only time."""

import importlib
import shutil
import sys
from pathlib import Path

import numba
import pytest
from numba.core.registry import cpu_target

from spintomo.kernels import processor

HELPER = """
from spintomo.kernels.compiler import inlined

@inlined
def scale(x):
    return {factor} * x
"""
KERNEL = """
from spintomo.kernels.compiler import kernel
from toy_helper import scale

@kernel
def scaled(x):
    return scale(x)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a small kernel as a new process would."""
    (tmp_path / "toy_helper.py").write_text(HELPER.format(factor=2))
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in ("toy_helper", "toy_kernel"):
            sys.modules.pop(name, None)
        if "spintomo.kernels.cache" in sys.modules:
            sys.modules["spintomo.kernels.cache"]._imported_sources.cache_clear()

    def load():
        forget()
        return importlib.import_module("toy_kernel").scaled

    yield load
    forget()


def is_loaded_from_disk(kernel, expected):
    assert kernel(3) == expected
    return bool(kernel.stats.cache_hits)


def test_a_changed_helper_is_compiled_again(start, tmp_path):
    assert not is_loaded_from_disk(start(), 6)
    assert is_loaded_from_disk(start(), 6)
    (tmp_path / "toy_helper.py").write_text(HELPER.format(factor=5))
    assert not is_loaded_from_disk(start(), 15)
    assert is_loaded_from_disk(start(), 15)


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_behind(start, tmp_path):
    old = start()
    (tmp_path / "toy_helper.py").write_text(HELPER.format(factor=5))
    assert old(3) == 6
    assert start()(3) == 15


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (processor, "WIDTH", processor.Width(lanes=2, register=2)),
        (numba.config, "CPU_NAME", "another"),
        (cpu_target.target_context.codegen(), "_tm_features", "+another"),
    ],
    ids=["width", "processor", "features"],
)
def test_machines_that_share_a_folder_each_keep_their_own_code(start, monkeypatch, owner, name, value):
    start()(3)
    with monkeypatch.context() as another_machine:
        another_machine.setattr(owner, name, value)
        assert not is_loaded_from_disk(start(), 6)
        assert is_loaded_from_disk(start(), 6)
    assert is_loaded_from_disk(start(), 6)


def flip_a_bit(content):
    damaged = bytearray(content)
    damaged[len(content) // 4] ^= 1
    return bytes(damaged)


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[: len(content) // 2], flip_a_bit])
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, damage):
    start()(3)
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded_from_disk(start(), 6)
    assert is_loaded_from_disk(start(), 6)


def test_one_signature_never_answers_for_another(start, tmp_path):
    kernel = start()
    kernel(3)
    kernel(0.25)
    first, second = (tmp_path / "cache").rglob("*.nbc")
    shutil.copy(first, second)
    kernel = start()
    assert (kernel(3), kernel(0.25)) == (6, 0.5)
    assert len(kernel.stats.cache_hits) == 1


def test_a_cache_that_cannot_be_written_is_done_without(start, tmp_path):
    kernel = start()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("a file in place of the folder")
    assert kernel(3) == 6


def test_a_full_disk_leaves_no_partial_file(start, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("partial")
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert start()(3) == 6
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize("lost", ["_impl", "_cache_file", "_index_key"])
def test_a_numba_with_other_private_names_runs_uncached(start, monkeypatch, lost):
    from numba.core.caching import Cache

    numbas_own = Cache.__init__

    def with_another_name(self, function):
        numbas_own(self, function)
        vars(self).pop(lost, None)

    monkeypatch.setattr(Cache, "__init__", with_another_name)
    monkeypatch.delattr(Cache, lost, raising=False)
    assert not is_loaded_from_disk(start(), 6)
    assert not is_loaded_from_disk(start(), 6)
