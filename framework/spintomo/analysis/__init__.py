"""Figures derived from shots and estimates."""
