"""Conformance of witnesses."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from spintomo.analysis.certification import certify
from spintomo.api import make_layout, make_state, simulate, state_function
from spintomo.host.witness import Witness
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.claim import Claim
from spintomo.support.wording import listed

from .expect import require

Table = dict[str, Any]

_RATE = 0.025
_RUNS = 20
_MOST_ALARMS = 7  # of those runs; a sound witness exceeds it less than once in a million
_USUAL_J = 2
_FEW_SHOTS = 30  # on each axis
MANY_SHOTS = 500
_COUNTING_NOISE = Noise(sigma_n=0.5)
_NULL_STATES = 1  # that the suite tries; `validate` tries all
_HIGHEST_DEGREE = 6  # of a layout, which then has 46 axes
LAYOUT = "gauss-legendre"
TARGET = {"name": "cat"}

_SEPARABLE: tuple[Table, ...] = (
    {"name": "coherent", "theta": 0.2, "phi": 1.0},
    {"name": "coherent", "j": 630, "theta": 0.7},
    {"name": "maximally-mixed", "j": 2.5},
)
_ENTANGLED: tuple[Table, ...] = (
    {"name": "squeezed", "j": 20, "db": -6},
    {"name": "dicke", "m": 0},
    {"name": "cat"},
    {"name": "singlet"},
)


def degree_for(j: float) -> int:
    """Of the `LAYOUT`: enough to determine a small spin, and even, so that x is among the axes."""
    return min(2 * math.ceil(j), _HIGHEST_DEGREE)


def _claim(plugin: Witness, shots: Shots, noise: Noise | None = None) -> Claim:
    target = make_state(TARGET["name"], j=round(2 * shots.mean_j) / 2)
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


def null_states(plugin: Witness) -> list[Table]:
    """Those for which its claim is false."""
    separable = _SEPARABLE if plugin.proves_entanglement else ()
    return [{"j": _USUAL_J} | state for state in (*separable, *plugin.false_for)]


def true_states(plugin: Witness) -> list[Table]:
    """It must make its claim for at least one of them."""
    return [{"j": _USUAL_J} | state for state in plugin.true_for or _ENTANGLED]


def _runs(plugin: Witness, state: Table, shots_per_axis: int, noise: Noise | None = None) -> Iterator[Claim]:
    options = dict(state)
    j = options.pop("j")
    source, layout = state_function(**options), make_layout(LAYOUT, degree=degree_for(j))
    for seed in range(_RUNS):
        yield _claim(plugin, simulate(source, layout, shots_per_axis, noise, seed, j=j), noise)


def makes_no_claim_that_is_false(plugin: Witness) -> None:
    """Few shots show an error that is too small, and many a bound that is too generous or a noise removed twice."""
    for state in null_states(plugin)[:_NULL_STATES]:
        for shots_per_axis, noise in ((_FEW_SHOTS, None), (MANY_SHOTS, _COUNTING_NOISE)):
            alarms = sum(claim.significant for claim in _runs(plugin, state, shots_per_axis, noise))
            message = f"It makes its claim for the state {state['name']!r} in {alarms} of {_RUNS} runs."
            require(alarms <= _MOST_ALARMS, f"{message} Check its bound, its error, and how it removes the noise.")


def makes_a_claim_that_is_true(plugin: Witness) -> None:
    states = true_states(plugin)
    first_claims = []
    for state in states:
        claim = next(_runs(plugin, state, MANY_SHOTS))
        if claim.significant and claim.p_value is not None:
            return
        first_claims.append(claim)
    if all(claim.p_value is None for claim in first_claims) and any(claim.interval for claim in first_claims):
        require(not plugin.proves_entanglement, "A witness of entanglement must give a p-value.")
        return  # it only measures a quantity, and tests no hypothesis
    require(
        any(claim.significant for claim in first_claims),
        f"It makes its claim for none of these states: {listed(list(dict.fromkeys(s['name'] for s in states)))}. "
        "If it is meant for another, name that in true_for.",
    )


CASES: list[Callable[..., None]] = [
    says_what_starved_data_lack,
    lists_and_histograms_agree,
    makes_no_claim_that_is_false,
    makes_a_claim_that_is_true,
]
