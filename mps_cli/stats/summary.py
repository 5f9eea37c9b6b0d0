"""The single numbers among a grid's descriptors, by name, and their spread over an ensemble."""

import math
from collections.abc import Sequence
from typing import Any

from .description import Facts

Measures = dict[str, float | None]

_NETWORK = (
    "shape_factor",
    "pore_radius",
    "throat_radius",
    "pore_volume",
    "throat_volume",
    "radius_ratio",
    "coordination_number",
)
_CURVES = {"autocorrelation": "autocorrelation", "lineal_path": "lineal path", "c2": "cluster function"}


def measures(descriptors: Facts, per_cell: bool = False) -> Measures:
    """With `per_cell`, counts are per million cells, so that grids of different sizes compare."""

    def each(name: str, values: dict[str, Any]) -> Measures:
        return {f"{name} {key}": value for key, value in values.items()}

    lengths = each("correlation length", descriptors["correlation_length"]) | each(
        "decay length", descriptors["decay_length"]
    )
    if descriptors["kind"] == "continuous":
        quantiles = {key: descriptors["quantiles"][key] for key in ("0", "0.1", "0.5", "0.9", "1")}
        return {
            "mean": descriptors["mean"],
            "standard deviation": descriptors["std"],
            **each("quantile", quantiles),
            **lengths,
        }
    clusters = descriptors["clusters"]
    unit, factor = (
        (" per 10^6 cells", 1e6 / (math.prod(descriptors["size"]) - descriptors["missing"])) if per_cell else ("", 1)
    )
    connected = f"{descriptors['connectivity']}-connected"
    return {
        **each("proportion of", descriptors["proportions"]),
        **each("specific surface", descriptors["specific_surface"]),
        **lengths,
        **each("mean chord", descriptors["mean_chord"]),
        f"clusters{unit}, {connected}": clusters["count"] * factor,
        f"Euler number{unit}, {connected}": descriptors["euler"] * factor,
        "share in the largest cluster": clusters["largest_share"],
        "share of pairs that are connected": clusters["connected_pairs"],
        **each("percolating share", clusters["percolating_share"]),
        **{
            f"network {key.replace('_', ' ')}": descriptors["network"][key]
            for key in _NETWORK
            if "network" in descriptors
        },
    }


def _departures(descriptors: Facts) -> Measures:
    """The measures that only a comparison has."""
    found: Measures = {}
    for key, errors in descriptors["errors"].items():
        found[f"largest error of {_CURVES[key]}"] = max((e for e in errors.values() if e is not None), default=None)
    found |= {f"pattern divergence, spacing {at}": value for at, value in descriptors["divergence_by_spacing"].items()}
    bound = " (lower bound)" if descriptors["largest_copy"]["is_lower_bound"] else ""
    found[f"side of the largest copied patch{bound}"] = descriptors["largest_copy"]["side"]
    if "hard_data" in descriptors:
        found["share of hard data honoured"] = descriptors["hard_data"]["share"]
    if "difference_from_previous" in descriptors:
        kind = "share of cells that differ" if descriptors["kind"] == "categorical" else "RMS difference"
        found[f"{kind} between grids"] = descriptors["difference_from_previous"]
    return found


def summarize(reference: Facts, members: Sequence[Facts]) -> dict[str, Measures]:
    """For each measure: the reference's value, the grids' mean, lowest and highest, and the difference."""
    expected = measures(reference, per_cell=True)
    found = [measures(descriptors, per_cell=True) | _departures(descriptors) for descriptors in members]
    if any(descriptors.get("connectivity") != reference.get("connectivity") for descriptors in members):
        # Between 2D and 3D, only what is measured along lines means the same.
        lost = ("clusters", "Euler", "share in", "share of pairs", "percolating", "specific surface total")
        expected = {name: value for name, value in expected.items() if not name.startswith(lost)}
    rows: dict[str, Measures] = {}
    names = dict.fromkeys(name for each in (expected, *found) for name in each)
    for name in sorted(names, key=lambda name: not name.startswith("proportion")):
        absent = 0 if name.startswith("proportion") else None
        values = [value for each in found if (value := each.get(name, absent)) is not None]
        target, mean = expected.get(name, absent), sum(values) / len(values) if values else None
        rows[name] = {
            "reference": target,
            "mean": mean,
            "lowest": min(values, default=None),
            "highest": max(values, default=None),
            "difference": None if target is None or mean is None else mean - target,
        }
    return rows


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def summary_table(summary: dict[str, Measures]) -> list[list[str]]:
    """A header and rows of text."""
    rows = [["measure", "reference", "mean", "lowest", "highest", "difference", "relative"]]
    for name, row in summary.items():
        target, difference = row["reference"], row["difference"]
        relative = f"{difference / abs(target):+.1%}" if target and difference is not None else "-"
        rows.append([name, *map(figure, row.values()), relative])
    return rows


def phase_text(descriptors: Facts, is_rock: bool = False) -> str:
    """Which category the curves and clusters are of. Only a rock has pores."""
    if descriptors["kind"] == "continuous":
        return "continuous"
    if is_rock or "network" in descriptors:
        return f"pore phase {descriptors['phase']}"
    return f"lengths, surface and clusters are of category {descriptors['phase']}"
