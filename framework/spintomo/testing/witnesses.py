"""Conformance of witnesses."""

from collections.abc import Callable

import numpy as np

from spintomo.analysis.certification import certify
from spintomo.api import make_layout, make_state, simulate
from spintomo.host.witness import Witness
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.claim import Claim

from .expect import require

_RATE = 0.025
_RUNS = 20
_MOST_ALARMS = 7  # of those runs; a sound witness exceeds it less than once in a million


def _claim(plugin: Witness, shots: Shots, noise: Noise | None = None) -> Claim:
    target = make_state("cat", j=round(2 * shots.mean_j) / 2)
    return certify(shots, noise, target, false_alarm=_RATE, witnesses=[plugin])[plugin.name]


def _sphere() -> Layout:
    return make_layout("fibonacci", axes=16)


def says_what_starved_data_lack(plugin: Witness) -> None:
    starved = {
        "One shot": Shots(0.0, 0.0, 2, 1),
        "One axis": Shots(0.0, 0.0, 2, [2, 1], [90, 10]),
        "A single atom": simulate(make_state("coherent", j=0.5), _sphere(), 10, seed=0),
    }
    for name, shots in starved.items():
        claim = _claim(plugin, shots)
        require(claim.value is not None or claim.notes, f"{name}: a claim without a value must say what to measure.")
        if plugin.proves_entanglement:
            require(not claim.significant, f"{name} cannot show this entanglement.")


def lists_and_histograms_agree(plugin: Witness) -> None:
    listed = simulate(make_state("one-axis-twisted", j=2, twist=0.3), _sphere(), 40, seed=0)
    rows, count = np.unique(np.array([listed.theta, listed.phi, listed.m]), axis=1, return_counts=True)
    theta, phi, m = rows
    first, second = _claim(plugin, listed), _claim(plugin, Shots(theta, phi, 2, m, count))
    if first.value is None or second.value is None:
        require(first.value is second.value, "Only one of a list and its histogram gives a value.")
    else:
        require(np.isclose(first.value, second.value), "A list of shots and its histogram give different values.")
    if first.significant:
        require(first.p_value is not None and first.p_value < _RATE, "A significant claim needs so small a p-value.")


def finds_no_entanglement_in_a_product_state(plugin: Witness) -> None:
    if not plugin.proves_entanglement:
        return
    state = make_state("coherent", j=2, theta=0.2, phi=1.0)
    alarms = sum(_claim(plugin, simulate(state, _sphere(), 30, seed=seed)).significant for seed in range(_RUNS))
    require(alarms <= _MOST_ALARMS, f"It calls a coherent state entangled in {alarms} of {_RUNS} runs.")


CASES: list[Callable[..., None]] = [
    says_what_starved_data_lack,
    lists_and_histograms_agree,
    finds_no_entanglement_in_a_product_state,
]
