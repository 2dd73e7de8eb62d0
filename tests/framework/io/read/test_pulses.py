"""Axes that are given by the pulse before the read-out."""

import numpy as np
import pytest
import qutip

import spintomo as st


@pytest.mark.parametrize("about", ["x", "-x", "y", "-y", (1, -2, 0.5), "phase"])
def test_a_pulse_has_the_sense_that_qutip_gives_it(about):
    j, angle, phase = 2.5, np.array([0.3, 1.9, -4.0]), np.array([0.7, 2.0, 5.0])
    spin = qutip.jmat(j)
    table = {"angle": angle, "j": j, "m": 0.5} | ({"phase": phase} if about == "phase" else {})
    shots = st.read_shots(table, about=about)
    named = {"x": (1, 0, 0), "-x": (-1, 0, 0), "y": (0, 1, 0), "-y": (0, -1, 0)}
    for row, measured in enumerate(st.Layout(shots.theta, shots.phi).vectors):
        n = np.array((np.cos(phase[row]), np.sin(phase[row]), 0) if about == "phase" else named.get(about, about))
        pulse = (-1j * angle[row] * sum(c * s for c, s in zip(n / np.linalg.norm(n), spin))).expm()
        assert (pulse.dag() * spin[2] * pulse - sum(c * s for c, s in zip(measured, spin))).norm() < 1e-10


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("angle_deg,m\n90,1\n", {}),
        ("pulse duration (µs),m\n20,1\n", {"rabi_frequency": "12.5 kHz"}),
        ("duration_ms,m\n0.02,1\n", {"rabi_frequency": "12500Hz"}),
        ("duration,m\n20,1\n", {"rabi_frequency": 0.0125}),
        ("20 us,100 us\n1,1\n", {"rabi_frequency": "0.0125MHz", "outcome": "m"}),
        ("90,450\n1,1\n", {"degrees": True, "outcome": "m"}),
        ([[1]], {"axes": {"duration_us": [20]}, "rabi_frequency": "12.5kHz", "outcome": "m"}),
    ],
)
def test_a_quarter_turn_about_x_measures_y(read, source, options):
    shots = read(source, about="x", j=1, **options)
    assert np.allclose(st.Layout(shots.theta, shots.phi).vectors, [0, 1, 0])


@pytest.mark.parametrize(
    ("header", "options", "cause"),
    [
        ("angle,m,run", {}, "--about x.*--column phi=1"),
        ("duration_us,m,run", {}, "--rabi-frequency"),
        ("duration_us,m,run", {"about": "x"}, "--rabi-frequency"),
        ("duration_us,m,run", {"about": "x", "rabi_frequency": 12.5}, "has no unit"),
        ("duration,m,run", {"about": "x", "rabi_frequency": "12.5kHz"}, "have no unit"),
        ("duration_us,m,run", {"about": "x", "rabi_frequency": "78 krad/s"}, "Ω/2π"),
        ("angle,m,phase", {"about": "x"}, "--about phase"),
        ("angle,m,phi", {"about": "x"}, "its own axes"),
        ("angle,m,run", {"about": "z"}, "does not change Jz"),
    ],
)
def test_a_pulse_is_never_guessed(read, header, options, cause):
    with pytest.raises(st.InputError, match=cause):
        read(f"{header}\n2,1,1\n", j=1, **options)
