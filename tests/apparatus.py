"""Shots of a coherent state through a faulty apparatus, in plain NumPy. Of spintomo it uses only `Shots`."""

import numpy as np

import spintomo as st

DETECTOR = {
    "gain_up": 0.85,
    "gain_down": 0.9,
    "offset_up": 12.0,
    "offset_down": -8.0,
    "sigma_up": 7.0,
    "sigma_down": 9.0,
    "growth_up": 0.05,
    "growth_down": 0.08,
}
RUNS = (150, 400, 1200, 3600)
RABI = np.pi * np.array([0, 0.25, 0.5, 0.5, 0.5, 0.75, 1])


def direction(theta, phi):
    theta, phi = np.broadcast_arrays(theta, phi)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def detected(atoms, name, detector, rng):
    signal = detector[f"gain_{name}"] * atoms
    variance = detector[f"sigma_{name}"] ** 2 + detector[f"growth_{name}"] * signal
    return rng.normal(signal + detector[f"offset_{name}"], np.sqrt(variance))


def measured(theta, phi, atoms, rng, *, state=(0, 0, 1), area=0.0, detector=None, lost=(0, 0)):
    """``state`` is the Bloch vector, or one for each shot."""
    theta, phi, atoms = np.broadcast_arrays(theta, phi, np.rint(atoms).astype(int))
    cosine = np.sum(direction((1 + area) * theta, phi) * state, axis=-1)
    up = rng.binomial(atoms, np.clip((1 + cosine) / 2, 0, 1))
    up, down = rng.binomial(up, 1 - lost[0]), rng.binomial(atoms - up, 1 - lost[1])
    if detector:
        up, down = detected(up, "up", detector, rng), detected(down, "down", detector, rng)
    return st.Shots(theta, phi, (up + down) / 2, (up - down) / 2)


def reference(seed=0, runs=RUNS, scatter=0.03, areas=RABI, shots=3000, **faults):
    rng = np.random.default_rng(seed)
    theta = np.resize(areas, shots)
    return [measured(theta, 0.0, rng.normal(atoms, scatter * atoms, shots), rng, **faults) for atoms in runs]
