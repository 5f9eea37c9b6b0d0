"""Super-dimension reconstruction."""
