"""Loops of the descriptors."""
