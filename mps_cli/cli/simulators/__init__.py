"""A module for each simulator of `mps_cli.simulators`."""
