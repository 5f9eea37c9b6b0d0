"""Continuous textures from two-point statistics: Fourier synthesis, and prediction-error filters on a helix."""

from .discontinuity import coherency
from .filling import Infill
from .model import TextureModel
from .synthesis import Texture

__all__ = ["Infill", "Texture", "TextureModel", "coherency"]
