"""Readers for the grids of other programs, which mps does not write."""
