"""Annealing on levels that are point samples of the grid, for any number of phases, and for volumes from sections.

A plane of a sampled volume is a sampled plane, so what a section shows holds on every level. It does not hold in the
frozen-state pyramid, whose grey cells cover four cells in 2D and eight in 3D.
"""
