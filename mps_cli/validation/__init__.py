"""Cross-validation on whole wells: how well an ensemble predicts the wells that it was not given."""

from .study import validate

__all__ = ["validate"]
