"""Hierarchical annealing: frozen-state (Campaigne and Fieguth) for two phases, and `sampled` for all else."""

from .model import AnnealModel
from .sampler import Anneal

__all__ = ["Anneal", "AnnealModel"]
