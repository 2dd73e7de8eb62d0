"""The values that pass between the stages, and the measurement chain. Start at `shots.py` and `noise.py`."""
