"""The loop along the simulation path, which SNESIM and GENESIM share."""
