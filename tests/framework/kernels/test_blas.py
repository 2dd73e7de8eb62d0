"""BLAS keeps to one thread during our work, and is the user's again afterwards."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded before the threads are set)
from threadpoolctl import threadpool_info, threadpool_limits

import spintomo as st
from spintomo import kernels
from spintomo.kernels import blas

PATIENCE = 60


def blas_threads():
    """Of the libraries that have threads at all; a solver that QuTiP loads brings one without."""
    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return {library["num_threads"] for library in libraries if library.get("threading_layer") != "disabled"}


@pytest.fixture(autouse=True)
def _two_blas_threads():
    with threadpool_limits(2):
        if not blas_threads():
            pytest.skip("threadpoolctl cannot set this BLAS")
        assert blas_threads() == {2}
        yield


def test_overlapping_limits_restore_the_threads():
    """As with two likelihood fits: the second starts under the limit of the first, and outlasts it."""
    second_is_inside = threading.Event()
    first_is_done = threading.Event()

    def second_fit():
        with kernels.single_threaded_blas():
            second_is_inside.set()
            first_is_done.wait(PATIENCE)
            return blas_threads()

    with ThreadPoolExecutor(1) as pool:
        with kernels.single_threaded_blas():
            second = pool.submit(second_fit)
            second_is_inside.wait(PATIENCE)
        first_is_done.set()
        assert second.result() == {1}
    assert blas_threads() == {2}


class LibrarySetForEachThread(threading.local):
    num_threads = 8

    def set_num_threads(self, count):
        self.num_threads = count


def test_a_library_that_is_set_for_each_thread(monkeypatch):
    library = LibrarySetForEachThread()
    monkeypatch.setattr(blas, "_loaded_libraries", lambda: [library])
    monkeypatch.setattr(blas, "_one_thread", blas._Limit())
    second_limit = kernels.single_threaded_blas()
    with ThreadPoolExecutor(1) as second:
        with kernels.single_threaded_blas():
            second.submit(second_limit.__enter__).result()
            assert library.num_threads == 1
        assert library.num_threads == 8
        assert second.submit(lambda: library.num_threads).result() == 1
        second.submit(second_limit.__exit__, None, None, None).result()
        assert second.submit(lambda: library.num_threads).result() == 8


def test_likelihood_fits_on_two_threads_restore_the_threads():
    shots = st.simulate(st.make_state("coherent", j=1), st.make_layout("fibonacci", axes=9), 20, seed=1)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: st.reconstruct(shots, "likelihood"), range(6)))
    assert blas_threads() == {2}


def test_the_limit_decorates_each_call_and_survives_an_error():
    @kernels.single_threaded_blas()
    def fail():
        raise RuntimeError(blas_threads())

    for _ in range(2):
        assert blas_threads() == {2}
        with pytest.raises(RuntimeError, match=r"\{1\}"):
            fail()
    assert blas_threads() == {2}


def test_decorating_loads_nothing_heavy():
    program = (
        "import sys; from spintomo import kernels; kernels.single_threaded_blas()(print);"
        "print([name for name in ('numba', 'scipy') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "[]"


def test_a_worker_on_one_core_starts_no_blas_threads():
    with kernels.limit_threads(1):
        assert blas_threads() == {1}
    assert blas_threads() == {2}


def test_commands_and_design_functions_run_on_one_blas_thread(cli, scenario, monkeypatch):
    seen = []
    real_init = st.Multipoles.__init__

    def init(self, values):
        if not seen:
            seen.append(blas_threads())
        real_init(self, values)

    state = st.make_state("coherent", j=1)
    layout = st.Layout(np.pi / 2, np.arange(4) * np.pi / 4, shots=10)
    cli("simulate", scenario(), "--out", "shots.csv")
    monkeypatch.setattr(st.Multipoles, "__init__", init)
    for call in (
        lambda: cli("reconstruct", "shots.csv"),
        lambda: st.predict(layout, "fbp-plane", 1, state=state),
        lambda: st.predict_squeezing(layout, state),
        lambda: st.score_layout(layout, 1, state=state),
    ):
        seen.clear()
        call()
        assert seen[0] == {1} and blas_threads() == {2}


def test_a_large_product_is_right_and_the_same_on_any_number_of_threads():
    rng = np.random.default_rng(0)
    left = rng.normal(size=(400, 500)).T
    right = rng.normal(size=(400, 300)) + 1j
    with kernels.limit_threads(1):
        alone = kernels.matrix_product(left, right)
    with kernels.limit_threads(3):
        shared = kernels.matrix_product(left, right)
    assert np.array_equal(alone, shared)
    assert np.abs(shared - left @ right).max() < 1e-10
