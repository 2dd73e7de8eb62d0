"""Every installed effect, in each part of spintomo that asks something of it."""

import spintomo as st

from . import plugins
from .problems import Problem

PROBLEM = Problem("fibonacci", j=10, axes=100, shots_per_axis=100)
NUDGE = 0.01  # small as a chance, as a gain and as an angle


def switched_on(name):
    """The noise of this effect alone. At their defaults most effects do nothing.

    An option takes the first of its field's ``examples``. Without any, a real one is NUDGE above its default, or zero.
    """
    options = {}
    for option, field in plugins.REGISTRY.entry("effect", name).plugin.model_fields.items():
        if field.examples:
            options[option] = field.examples[0]
        elif field.annotation is float:
            default = 0.0 if field.is_required() else field.get_default(call_default_factory=True)
            options[option] = default + NUDGE
    return st.Noise(effects=[plugins.make("effect", name, **options)])


class Effects:
    """The sampler draws it, the exact sampler and the likelihood use its response, and the squeezing its moments."""

    params = (plugins.names("effect"), ["sampler", "exact", "squeezing", "likelihood"])
    param_names = ("effect", "use")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, use):
        with plugins.skipped_if_refused():
            noise = switched_on(name)
            shots = PROBLEM.shots(noise)
            self.use = {
                "sampler": lambda: PROBLEM.shots(noise),
                "exact": lambda: PROBLEM.shots(noise, sampler="exact"),
                "squeezing": lambda: st.squeezing(shots, noise),
                "likelihood": lambda: st.reconstruct(shots, "likelihood", noise=noise),
            }[use]
            self.use()

    def time_use(self, name, use):
        self.use()

    def peakmem_use(self, name, use):
        self.use()


class EffectsUndone:
    """How near the likelihood comes to the true state, when it is told of the effect."""

    params, param_names = plugins.names("effect"), ("effect",)

    def setup(self, name):
        with plugins.skipped_if_refused():
            noise = switched_on(name)
            self.estimate = st.reconstruct(PROBLEM.shots(noise), "likelihood", noise=noise)

    def track_wigner_error(self, name):
        return PROBLEM.wigner_error(self.estimate)

    track_wigner_error.unit = "relative error"
