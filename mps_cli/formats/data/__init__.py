"""Conditioning data from files, placed on the simulation grid."""
