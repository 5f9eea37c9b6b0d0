"""Commands that make, show and convert files."""
