"""Scoring layouts, and optimising them."""
