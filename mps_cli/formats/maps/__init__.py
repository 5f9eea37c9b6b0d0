"""Grids on the map: coordinate systems, resampling, and the formats of GIS programs."""
