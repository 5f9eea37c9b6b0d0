"""Filters on a helix, and their noise."""
