"""Training images made from a seed, and the data that a survey of one would give."""

from .images import KINDS, generate, with_holes
from .surveys import Borehole, blurred_attribute, drill, grey_section, sample_hard, sample_soft

__all__ = [
    "KINDS",
    "Borehole",
    "blurred_attribute",
    "drill",
    "generate",
    "grey_section",
    "sample_hard",
    "sample_soft",
    "with_holes",
]
