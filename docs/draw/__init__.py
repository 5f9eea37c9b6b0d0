"""Draws the manual's pictures from generated data: `make picture`."""
