"""Patch simulation."""
