"""What whole histograms prove: a fidelity, a Fisher information, a negative Wigner function. Start at `cells.py`."""
