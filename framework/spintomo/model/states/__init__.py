"""Quantum states in each form that spintomo holds them: kets, blocks, multipoles and moments."""
