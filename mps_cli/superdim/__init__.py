"""Super-dimension reconstruction: a 3D volume from one 2D slice and a dictionary of blocks (Li et al. 2019)."""

from .model import SuperdimModel
from .sampler import Superdim

__all__ = ["Superdim", "SuperdimModel"]
