"""The commands and their reports, one folder for each. Start at `main.py`."""
