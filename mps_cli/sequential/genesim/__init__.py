"""GENESIM: each cell scans the training image for replicates of its data event."""

from .model import Genesim

__all__ = ["Genesim"]
