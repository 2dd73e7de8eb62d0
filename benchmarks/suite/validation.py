"""`spintomo validate`, and the Cramér–Rao bound."""

import shutil
import tempfile
from pathlib import Path

import spintomo as st

from . import plugins
from .processes import run_command

TUTORIAL = Path(__file__).parents[2] / "docs/example-plugin/rrr.py"
KINDS = ("estimator", "witness", "sampler")
BAD_INPUT = 2  # the exit status for a plugin that needs options


class ValidateTheTutorial:
    """The plain RρR estimator, from its file. The second run follows an edit elsewhere in that file."""

    params, param_names = ["seconds", "GB", "seconds of a second run"], ("quantity",)
    timeout = 600

    def setup_cache(self):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(shutil.copy(TUTORIAL, folder))
            seconds, gigabytes, status = run_command(["validate", file], folder)
            if status:
                raise RuntimeError("The validation failed.")
            with file.open("a") as text:
                text.write("\n\ndef unrelated():\n    pass\n")
            again, _, _ = run_command(["validate", file], folder)
        return dict(zip(self.params, (seconds, gigabytes, again)))

    def track_validate(self, results, quantity):
        return round(results[quantity], 2)


class ValidateEveryPlugin:
    """Those whose validation has a scenario that is too long for the tests."""

    params, param_names = [f"{kind}/{name}" for kind in KINDS for name in plugins.names(kind)], ("plugin",)
    timeout = 1800

    def track_seconds_to_pass(self, plugin):
        with tempfile.TemporaryDirectory() as folder:
            seconds, _, status = run_command(["validate", plugin], folder)
        if status not in (0, BAD_INPUT):
            raise RuntimeError(f"{plugin} fails its validation.")
        return float("nan") if status else round(seconds)


class CramerRao:
    params, param_names = ([10, 25], ["cat", "random-mixed"]), ("j", "state")
    repeat, rounds, warmup_time = (1, 3, 5.0), 1, 0

    def setup(self, j, state):
        axes = st.make_layout("fibonacci", axes=8 * j)
        self.layout = st.Layout(axes.theta, axes.phi, shots=100)
        self.state = st.make_state(state, j=j)

    def time_bound(self, j, state):
        st.cramer_rao(self.layout, self.state)
