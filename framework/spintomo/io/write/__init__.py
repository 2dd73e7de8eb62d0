"""Writing files and results folders so that nothing is lost. Start at `files.py`."""
