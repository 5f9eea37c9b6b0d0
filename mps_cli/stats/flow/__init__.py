"""Steady single-phase flow through a grid. See docs/flow.md."""

from .properties import flow

__all__ = ["flow"]
