"""Commands that measure grids."""
