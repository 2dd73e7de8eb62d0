"""Quantities of a state or an estimate: fidelity, purity, variances, and the distance from the truth."""
