"""Whole jobs: each computes, then fills an output folder with results and a report."""
