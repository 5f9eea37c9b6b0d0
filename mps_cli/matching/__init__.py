"""Template matching: where in an image a partly known pattern fits best."""

from .matcher import Match, Matcher

__all__ = ["Match", "Matcher"]
