"""Commands of template matching."""
