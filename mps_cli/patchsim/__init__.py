"""Patch simulation: whole overlapping patches of the training image are fitted together, from coarse to fine."""

from .model import Patchsim

__all__ = ["Patchsim"]
