"""SNESIM: the training image's patterns are learned once, and each cell counts its data event's replicates."""

from .model import Snesim

__all__ = ["Snesim"]
