"""Lines in MPSlib's layout mean what they mean to MPSlib. Here they are restated as the flags that say the same.

The run record therefore has one meaning for each setting, wherever its value came from. A line is restated only where
that changes the results, so that the other runs of earlier releases can be resumed.
"""

import math
from typing import Any, TypeVar

from ...errors import note
from ...formats.parameters.mpslib_values import NO_DISTANCE
from ...grid import Array, size_of
from .sequential import SequentialSettings

Sequential = TypeVar("Sequential", bound=SequentialSettings)


def for_snesim(settings: Sequential, labels: Array) -> Sequential:
    values, lines, changes = settings.by_name(), settings.positional, dict[str, Any]()
    is_high = values["quality"] == "high"  # it replaces the positional lines
    if "max-points" in lines and values["max-points"] == 0 and not is_high:
        _note_no_neighbours("0 conditioning points", "-1 means all")
        changes["template"] = ((1, 1, 1),) * 2
    return _restated(settings, changes, labels, is_high or values["multiple-grids"] > 0)


def for_genesim(settings: Sequential, shape: tuple[int, ...], labels: Array | None) -> Sequential:
    values, lines = settings.by_name(), settings.positional
    changes = _box(values["radius"], "radius", "search-box", shape) if "radius" in lines else {}
    if changes.get("search-box") == 0:
        _note_no_neighbours("a search radius below 1", "-1 means no limit")
    if "max-points" in lines and values["max-points"] == 0:
        _note_no_neighbours("0 conditioning points", "-1 means all")
        changes["search-box"] = 0
    if values["distance"] == NO_DISTANCE:
        _note_no_neighbours("distance 0", "1 is mismatch, and 2 the absolute difference")
        changes |= {"distance": None, "search-box": 0}
    if "max-iterations" in lines and values["max-iterations"] == 0:
        note("as in MPSlib, 0 iterations scan two positions for each cell; -1 means the whole image")
        changes["max-iterations"] = 2
    if "max-count" in lines and values["max-count"] == 0:
        note("as in MPSlib, 0 counts end each scan at its first position; -1 means no limit")
        changes |= {"max-count": 1, "max-iterations": 1}

    # The older layout has no line for distances, nor any value about soft data to leave out.
    if settings.soft and lines & {"distance", "colocated", "radius"}:
        left_out = {"max-soft-points", "soft-radius"} - lines - settings.explicit if "soft" in lines else set()
        if "max-soft-points" in left_out:
            note(
                "as in MPSlib, the soft data are not used, since the line of conditioning points gives no count of "
                "soft ones; add a second number to it, or give --max-soft-points"
            )
            changes |= {"max-soft-points": 0, "soft": None}
        if "soft-radius" in lines | left_out:
            changes |= _box(values["soft-radius"], "soft-radius", "soft-search-box", shape)
    return _restated(settings, changes, labels, has_levels=False)


def _box(radius: float, name: str, box: str, shape: tuple[int, ...]) -> dict[str, Any]:
    """MPSlib's radius is half the side of a square or cube."""
    if radius < 0 or radius >= math.hypot(*(size - 1 for size in size_of(shape))):
        return {}
    return {name: 0, box: int(radius)}


def _note_no_neighbours(cause: str, remedy: str) -> None:
    note(f"as in MPSlib, with {cause} no neighbour conditions a cell, so the realizations are noise; {remedy}")


def _restated(settings: Sequential, changes: dict[str, Any], labels: Array | None, has_levels: bool) -> Sequential:
    """With the changes that both methods share. None of them replaces a flag or a labelled line."""
    lines = settings.positional
    rules_differ = labels is not None and (len(labels) > 2 if settings.path == "preferential" else has_levels)
    if rules_differ and changes.get("soft", settings.soft) and {"soft", "path"} <= lines:
        changes["soft-rule"] = "mpslib"
    other_files = {
        "debug": settings.debug == 2 or (settings.debug == -2 and (settings.entropy or settings.estimation)),
        "entropy": settings.entropy and settings.mask,
    }
    if (asked := {name for name, is_asked in other_files.items() if is_asked}) and asked <= lines:
        changes["mpslib-files"] = True
    return settings.restated({name: value for name, value in changes.items() if name not in settings.explicit})
