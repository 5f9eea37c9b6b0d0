"""Steady single-phase flow through a grid."""

from .fields import Fields
from .properties import ALONG_AXES, ensemble_flow, flow, flow_axes

__all__ = ["ALONG_AXES", "Fields", "ensemble_flow", "flow", "flow_axes"]
