import numpy as np

import spintomo as st
from spintomo.plugin import Witness


class Singlet(Witness):
    """The three variances add up to less than N/2."""

    name = "singlet"
    proves_entanglement = True

    def claim(self, evidence):
        if not evidence.moments.measures_total or evidence.moments.j < 1:
            raise st.InputError("Measure two atoms or more along three perpendicular axes.")
        margin = evidence.moments.measure(lambda spin: np.trace(spin.covariance) - spin.j)
        p_value = margin.p_value_below(0)
        return st.Claim(
            margin.value,
            error=margin.error,
            interval=margin.interval(evidence.false_alarm),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            notes=evidence.what_would_settle(margin),
        )


@st.hookimpl
def spintomo_witnesses() -> list[type[Witness]]:
    return [Singlet]
