"""Frozen-state hierarchical annealing (Campaigne and Fieguth), for two-phase images in 2D and 3D."""

from .model import AnnealModel
from .sampler import Anneal

__all__ = ["Anneal", "AnnealModel"]
