"""The kernels give the same results at each width of the lanes.

The other tests run at this processor's width. LLVM can split any width into the registers that there are,
so the remaining one runs here too, in a process of its own. It shares the cache, and compiles only once.
"""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oracles
from spintomo import kernels
from spintomo.kernels import processor

K_MAX = 700  # so high that sin(theta)^q underflows, and that the axes take several chunks at each width
AXES = 403  # leaves spare lanes at each width
POLAR = [0.0, 1e-9, 1e-3, np.pi / 2, np.pi - 1e-4, np.pi]

AT_ANOTHER_WIDTH = """
import pickle, sys
from spintomo import kernels
from spintomo.kernels import processor

processor.WIDTH, calls = pickle.load(sys.stdin.buffer)
results = [getattr(kernels, name)(*arguments) for name, arguments in calls]
pickle.dump((sys.modules["spintomo.kernels.lanes"].LANES, results), sys.stdout.buffer)
"""


def python(code, given=b"", **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, input=given, env=os.environ | environment, stdout=subprocess.PIPE, check=True).stdout


def test_the_other_width_agrees_to_rounding():
    rng = np.random.default_rng(0)
    theta = np.concatenate([POLAR, rng.uniform(0, np.pi, AXES - len(POLAR))])
    phi, sigma = rng.uniform(-7, 7, AXES), rng.uniform(0, 0.01, AXES)
    values, sums = oracles.random_multipoles(K_MAX), rng.normal(size=(AXES, K_MAX + 1))
    calls = [
        ("synthesize", (values, theta)),
        ("project", (values, theta, phi, sigma)),
        ("project", (values[:, :3], theta[:1], phi[:1])),
        ("backproject", (sums, theta, phi, sigma)),
        ("backproject", (sums[:1], theta[:1], phi[:1], None, 3)),
    ]
    expected = [getattr(kernels, name)(*arguments) for name, arguments in calls]

    (other,) = {processor.WIDE, processor.NARROW} - {processor.WIDTH}
    lanes, results = pickle.loads(python(AT_ANOTHER_WIDTH, pickle.dumps((other, calls))))
    assert lanes == other.lanes
    for result, own in zip(results, expected, strict=True):
        assert_allclose(result, own, rtol=0, atol=1e-14 * np.abs(own).max(), equal_nan=False)


@pytest.mark.parametrize(
    ("features", "lanes"),
    [("+avx2,+avx512f,+fma", 32), ("+avx2,-avx512f,-avx512fp16,+fma", 8), ("+neon,+fp-armv8", 8), ("", 8)],
)
def test_only_avx512_gets_the_wide_lanes(features, lanes):
    assert processor.width_for(features).lanes == lanes


def test_the_width_follows_what_numba_compiles_for_and_not_the_machine():
    features = "" if processor.WIDTH == processor.WIDE else "+avx512f"
    code = "from spintomo.kernels.processor import WIDTH; print(WIDTH.lanes)"
    assert int(python(code, NUMBA_CPU_FEATURES=features)) != processor.WIDTH.lanes
