"""Immutable values: what is measured, how, and what is concluded."""
