"""Boreholes and logs as they come: from tables and LAS files, along their paths, to the cells that they cross."""
