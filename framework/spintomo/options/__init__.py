"""Typed, validated settings, and the base of every plugin."""
