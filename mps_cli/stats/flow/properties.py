"""The flow properties of a grid and of an ensemble, as plain values."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MpsError, check_whole, warn
from ...grid import Array, as_grid, as_numbers, binarized, find_phase, shape_3d, size_of
from ...parallel import Progress, no_progress
from ..description import Facts
from ..phase import axes_of, known_cells
from . import medium
from .fields import Fields, flux_of
from .permeability import network_permeability, require_network
from .solver import Solution, solve

# The results that have a figure for each axis, and their names for people.
ALONG_AXES = {
    "conductivity": "effective conductivity",
    "formation_factor": "formation factor",
    "tortuosity": "tortuosity factor",
    "connected_porosity": "connected porosity",
    "permeability_estimate": "permeability (network estimate)",
}


def flow(
    grid: ArrayLike,
    *,
    conductivity: Mapping[float, float] | None = None,
    phase: float | None = None,
    threshold: float | None = None,
    cell_size: Sequence[float] = (1.0, 1.0, 1.0),
    axes: str | None = None,
    network: bool = False,
    threads: int = 1,
    fields: Callable[[Fields], object] | None = None,
    progress: Progress = no_progress,
) -> Facts:
    """Solve steady flow along each axis, for effective conductivity, formation factor and tortuosity.

    It uses finite volumes, with the heads fixed on two opposite faces of the grid and the other faces closed.

    Args:
        grid: Labels or conductivities, of shape (nz, ny, nx), (ny, nx) or (nx,). NaN lies outside the sample.
        conductivity: That of each label, as in {0: 1, 1: 1000}. Without it or a `phase`, the grid's values are the
            conductivities; but a grid of 0 and 1, or 0 and 255, is a pore image.
        phase: The label of the pores, whose formation factor and tortuosity factor are wanted.
        threshold: Makes a continuous grid binary: values above it are 1, the others 0.
        cell_size: As (dx, dy, dz).
        axes: Such as "xz"; by default all that are longer than one cell.
        network: Whether to estimate the phase's permeability from its pore network, with PoreSpy and OpenPNM.
        threads: How many axes may be solved at once; 0 or less means one for each core.
        fields: A function that gets a named tuple for each axis that has flow: the `axis`, and its `heads` and `flux`
            of shape (nz, ny, nx).
        progress: Is told of one unit for each axis.

    Returns:
        One entry of "grids" in `mps flow --json`, as a dict of plain values. These have a value for each axis:

        - "conductivity": that of the uniform ground which would pass the same flow, in the input's units. For a phase
          alone it is relative to the fluid's.
        - "percolates": whether conducting cells join the two faces. If not, the conductivity is 0.
        - "formation_factor": the fluid's conductivity over the rock's; None if the phase does not percolate.
        - "connected_porosity": the share of the grid in clusters of the phase that touch both faces.
        - "tortuosity": the tortuosity factor, which is formation factor times connected porosity.
        - "permeability_estimate": with `network`, in the square of the cell size's unit.

        "arithmetic_mean" and "harmonic_mean" are what layers along and across the flow would give. "phase", "porosity",
        "size", "cell_size" and "missing" say what was solved.

    Example:
        >>> from mps_cli import flow
        >>> found = flow([[0, 0], [1, 1]], conductivity={0: 1, 1: 3})["conductivity"]
        >>> round(found["x"], 6), round(found["y"], 6)  # along the layers, and across them
        (2.0, 1.5)
    """
    values = as_grid(grid, "the grid")
    values = values.view(np.uint8) if values.dtype == bool else values
    if threshold is not None:
        values, phase = binarized(values, threshold), 1 if phase is None and conductivity is None else phase
    values = values.reshape(shape_3d(values.shape))
    spacing, wanted = _spacing(cell_size), flow_axes(values.shape, axes)
    threads, known = check_whole("`threads`", threads, -(2**63)), known_cells(values)
    cells = values.size if known is None else int(np.count_nonzero(known))
    result: Facts = {
        "size": list(size_of(values.shape)),
        "cell_size": spacing[::-1].tolist(),
        "missing": values.size - cells,
    }
    labels = medium.few_labels(values)
    is_pores_alone = conductivity is None and (phase is not None or medium.is_pore_image(labels))
    if is_pores_alone or phase is not None:
        if labels is None:
            raise MpsError("the grid is continuous, so it has no `phase`; give a `threshold`")
        label = labels[find_phase(labels, phase, "the grid")]
        pores = values == label
        result |= {"phase": float(label), "porosity": int(np.count_nonzero(pores)) / cells}
    if network:
        if "phase" not in result:
            raise MpsError("`network` needs the `phase` of the pores")
        require_network(values.shape, spacing)
    if is_pores_alone:
        field = pores.view(np.uint8)
    elif conductivity is None:
        field = medium.from_values(values, labels)
    else:
        field = medium.from_labels(values, labels, conductivity)

    sample = _Sample(known, spacing, wanted, threads, lambda _: progress(0))
    found = sample.solve(field, progress, fields)
    result["conductivity"] = {name: each.conductivity for name, each in found.items()}
    result["percolates"] = {name: each.connected > 0 for name, each in found.items()}
    result |= medium.bounds(field, known)
    if "phase" in result:
        result |= _pore_factors(found if is_pores_alone else sample.solve(pores.view(np.uint8), sample.tick), cells)
    if network:
        open_axes = {name: axis for name, axis in wanted.items() if result["connected_porosity"][name]}
        estimates = network_permeability(pores[sample.box], open_axes)
        result["permeability_estimate"] = {
            name: sample.within_outline(estimates[name], axis) * float(spacing[0]) ** 2 if estimates.get(name) else None
            for name, axis in wanted.items()
        }
    return result


def flow_axes(shape: Sequence[int], axes: str | None) -> dict[str, int]:
    """The array axis of each name."""
    if axes is None:
        return axes_of(shape_3d(shape)) or {"x": 2}
    if not isinstance(axes, str) or not axes or set(axes) - set("xyz"):
        raise MpsError(f"`axes` must be some of the letters x, y and z, such as xz, not {axes!r}")
    return {name: "zyx".index(name) for name in "xyz" if name in axes}


def _spacing(cell_size: Sequence[float]) -> Array:
    """In array order."""
    sizes = as_numbers(cell_size, "`cell_size`").astype(float)
    if sizes.ndim != 1 or not 1 <= len(sizes) <= 3 or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise MpsError(f"`cell_size` must be up to three numbers above 0, as (x, y, z), not {cell_size!r}")
    return np.append(sizes, [1.0, 1.0])[2::-1]


class _Sample:
    """The known cells, in the smallest box that holds them.

    Its effective conductivity is that of the uniform ground which would pass as much flow within the same outline.
    """

    def __init__(self, known: Array | None, spacing: Array, axes: dict[str, int], threads: int, tick: Progress) -> None:
        self.spacing, self.axes, self.threads, self.tick = spacing, axes, threads, tick
        self.box: tuple[slice, ...] = (slice(None),) * 3
        self._outline: dict[int, Solution] = {}
        if known is None:
            return
        areas = [np.count_nonzero(known, axis=tuple({0, 1, 2} - {axis})) for axis in range(3)]
        self.box = tuple(slice(*np.flatnonzero(area)[[0, -1]] + (0, 1)) for area in areas)
        for name, axis in axes.items():
            if 4 * areas[axis][self.box[axis]][[0, -1]].min() < areas[axis].max():
                warn(f"most of an end face along {name} is missing, so its few known cells weigh heavily on the flow")
        if not known[self.box].all():
            self._outline = solve(known[self.box].view(np.uint8), spacing, list(axes.values()), threads, tick)

    def within_outline(self, value: float, axis: int) -> float:
        """From a value for the whole box."""
        return value / self._outline[axis].conductivity if value and self._outline else value

    def solve(
        self, field: Array, progress: Progress, fields: Callable[[Fields], object] | None = None
    ) -> dict[str, Solution]:
        part = field[self.box]

        def look(axis: int, heads: Array) -> None:
            assert fields is not None
            whole = Fields("zyx"[axis], np.full(field.shape, np.nan), np.zeros(field.shape, np.float32))
            whole.flux[self.box], whole.heads[self.box] = flux_of(part, heads, self.spacing, axis), heads
            fields(whole)

        found = solve(part, self.spacing, list(self.axes.values()), self.threads, progress, look if fields else None)
        return {
            name: found[axis]._replace(conductivity=self.within_outline(found[axis].conductivity, axis))
            for name, axis in self.axes.items()
        }


def _pore_factors(found: dict[str, Solution], cells: int) -> Facts:
    """From the flow through pores of conductivity 1."""
    porosity = {name: each.connected / cells for name, each in found.items()}
    formation = {name: 1 / each.conductivity if each.connected else None for name, each in found.items()}
    tortuosity = {name: factor and factor * porosity[name] for name, factor in formation.items()}
    return {"connected_porosity": porosity, "formation_factor": formation, "tortuosity": tortuosity}


def ensemble_flow(grids: Sequence[Facts]) -> Facts:
    """For each quantity and axis of these results of `flow`, its mean and spread over the grids that have it."""
    collected: dict[str, dict[str, list[float]]] = {}
    for key in ALONG_AXES:
        for grid in grids:
            for name, value in grid.get(key, {}).items():
                collected.setdefault(key, {}).setdefault(name, []).extend([value] * (value is not None))
    return {key: {name: _spread(axes[name]) for name in sorted(axes)} for key, axes in collected.items()}


def _spread(values: list[float]) -> Facts:
    return {
        "grids": len(values),
        "mean": statistics.fmean(values) if values else None,
        "standard_deviation": statistics.stdev(values) if len(values) > 1 else None,
        "lowest": min(values, default=None),
        "highest": max(values, default=None),
    }
