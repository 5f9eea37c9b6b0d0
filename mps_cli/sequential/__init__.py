"""Sequential simulation: cells are drawn one at a time, each given those before it."""
