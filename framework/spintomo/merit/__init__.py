"""Figures of merit of a state or an estimate: fidelity, purity, and distance from the truth."""
