"""SNESIM's patterns and its search for replicates."""
