"""Whether a run went wrong: drifts, stray shots, and errors of the axes. Start at `diagnose.py`."""
