"""What a fresh process pays before any real work. The other benchmarks leave this out."""

FIRST_ESTIMATE = """
import spintomo as st
shots = st.simulate(st.state_function("coherent"), st.make_layout("fibonacci", axes=50), 5, seed=0, j=2)
st.reconstruct(shots, "fbp").multipoles.wigner([1.0], [1.0])
"""
EMPTY_CACHE = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


class Startup:
    repeat, rounds, number = 2, 1, 1

    def setup(self):
        exec(FIRST_ESTIMATE)  # fills the cache

    def timeraw_command_line(self):
        return "import spintomo.__main__"

    def timeraw_first_estimate_from_the_cache(self):
        return FIRST_ESTIMATE

    def timeraw_first_estimate_with_compilation(self):
        return FIRST_ESTIMATE, EMPTY_CACHE
