"""Fitting the effects of an apparatus to reference shots of a coherent state. Start at `fit.py`."""
