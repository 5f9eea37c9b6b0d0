"""Parameter files, and the values on their lines."""
