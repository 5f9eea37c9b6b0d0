"""Brings a grid that has a place onto another grid.

Another coordinate system is reprojected: categories to the nearest cell, and amounts averaged or bilinear. A grid of
the wanted size is taken cell by cell if either has no place, or if they do not overlap and it has no coordinate system.
"""

from collections.abc import Sequence

import numpy as np

from ... import memory
from ...errors import MpsError, counted, note, warn
from ...grid import (
    Array,
    Geometry,
    Grid,
    geometry_3d,
    is_categorical,
    number_text,
    shape_3d,
    size_of,
    size_text,
    value_counts,
)
from ..dataset import Dataset
from .crs import crs_name, differ, gdal, system_of

_SLACK = 1e-3  # of a cell: files round their corners and cell sizes


def onto_grid(
    grid: Grid, shape: Sequence[int], geometry: Geometry, path: object, are_categories: bool | None = None
) -> Grid:
    """The grid on this shape and geometry, with a note if that took resampling. Cells that it does not cover are NaN.

    Categories take the value at each cell's centre. Other values are averaged over cells that are larger than theirs,
    and interpolated linearly in smaller ones. By default the values tell which they are. A map of one layer stays one
    layer. A grid with no place of its own comes back as it is, whatever its shape.
    """
    dataset = Dataset("", "grid", [grid.name], [grid.values], grid.geometry, is_oriented=grid.is_oriented)
    moved = dataset_onto_grid(dataset, shape, geometry, path, are_categories)
    return grid if moved is dataset else grid._replace(values=moved.arrays[0], geometry=moved.geometry)


def dataset_onto_grid(
    dataset: Dataset, shape: Sequence[int], geometry: Geometry, path: object, are_categories: bool | None = None
) -> Dataset:
    """The same for all variables of a file."""
    source, target = geometry_3d(dataset.geometry), geometry_3d(geometry)
    if dataset.kind != "grid" or not (source.is_placed or dataset.format in ("geotiff", "asc")):
        return dataset
    have, wanted = size_of(dataset.arrays[0].shape), size_of(shape_3d(shape))
    wanted = wanted if have[2] > 1 else (*wanted[:2], 1)
    is_foreign = differ(source.crs, target.crs)
    axes = [axis for axis in range(3 if have[2] > 1 else 2) if not _agree(source, have, target, wanted, axis)]
    if not (axes or is_foreign) or (have == wanted and not (source.is_placed and target.is_placed)):
        return dataset
    if are_categories is None:
        are_categories = all(is_categorical(*value_counts(array)) for array in dataset.arrays)
    memory.require(24 * len(dataset.arrays) * int(np.prod(wanted)), f"resampling {path}")

    def moved(values: Array) -> Array:
        values = values.reshape(have[::-1])
        if is_foreign:
            values = _reprojected(values, source, wanted, target, are_categories, path)
        for axis in axes:
            if axis == 2 or not is_foreign:
                values = _along(values, axis, source, wanted[axis], target, are_categories)
        return values.reshape(wanted[::-1] if wanted[2] > 1 else wanted[1::-1])

    covered = moved(np.ones(dataset.arrays[0].shape, np.uint8))
    if (outside := int(np.count_nonzero(covered != covered))) == covered.size:
        apart = f"{path} covers {_extent(source, have)}, and the grid {_extent(target, wanted)}"
        if have == wanted and not source.crs:
            warn(f"{apart}; as they have one size, it is taken cell by cell")
            return dataset
        remedy = "check the grid's origin, cell size and coordinate system"
        raise MpsError(f"{apart}, so they do not overlap; {remedy}, or give this file as the `grid`")
    how = "nearest cell" if are_categories else "averaged or interpolated"
    systems = f" from {crs_name(source.crs or '')} to {crs_name(target.crs or '')}, and" if is_foreign else ""
    note(
        f"{path}: {f'reprojected{systems} ' if is_foreign else ''}resampled from {size_text(have[::-1])} to the grid's "
        f"{size_text(wanted[::-1])} cells ({how})" + (f"; it misses {counted(outside, 'cell')}" if outside else "")
    )
    return dataset._replace(arrays=[moved(array) for array in dataset.arrays], geometry=target, colours=None)


def _agree(source: Geometry, have: Sequence[int], target: Geometry, wanted: Sequence[int], axis: int) -> bool:
    start = source.origin[axis] - target.origin[axis]
    end = start + have[axis] * (source.cell_size[axis] - target.cell_size[axis])
    return have[axis] == wanted[axis] and max(abs(start), abs(end)) <= _SLACK * target.cell_size[axis]


def _extent(geometry: Geometry, size: Sequence[int]) -> str:
    ends = zip("xyz"[: 2 + (size[2] > 1)], geometry.origin, geometry.cell_size, size, strict=False)
    text = ", ".join(f"{axis} {number_text(low)} to {low + count * step:.12g}" for axis, low, step, count in ends)
    return text + (f" in {crs_name(geometry.crs)}" if geometry.crs else "")


def _along(values: Array, axis: int, source: Geometry, count: int, target: Geometry, are_categories: bool) -> Array:
    """Resample along x, y or z. A cell is missing if its centre is, or with averaging if all of it is."""
    values = np.moveaxis(values, 2 - axis, 0)
    step, last = target.cell_size[axis] / source.cell_size[axis], len(values) - 1
    start = (target.origin[axis] - source.origin[axis]) / source.cell_size[axis]
    centres = start + step * (np.arange(count) + 0.5)  # in the source's cells
    nearest = np.floor(centres + 1e-9)
    inside = (nearest >= 0) & (nearest <= last)
    result = values[np.clip(nearest, 0, last).astype(np.intp)]
    if not are_categories and inside.any():
        # Either way a cell is the mean over a window about its centre: at one source cell wide, that is linear.
        half = max(step, 1) / 2
        low, high = np.clip(centres - half, 0, last + 1), np.clip(centres + half, 0, last + 1)
        total, weight = np.zeros(result.shape), np.zeros(result.shape)
        for offset in range(int(np.ceil((high - low).max())) + 1):
            cell = np.floor(low) + offset
            share = np.minimum(high, cell + 1) - np.maximum(low, cell)
            part = values[np.minimum(cell, last).astype(np.intp)]
            share = np.where(share > 1e-9, share, 0)[:, None, None] * (part == part)
            total += np.where(share > 0, part, 0) * share
            weight += share
        is_known = (weight > 0) & ((result == result) | (step > 1 + _SLACK))
        result = np.divide(total, weight, out=np.full(total.shape, np.nan), where=is_known)
    if not inside.all():
        result = result.astype(np.promote_types(result.dtype, np.float32))
        result[~inside] = np.nan
    return np.ascontiguousarray(np.moveaxis(result, 0, 2 - axis))


def transform_of(geometry: Geometry, rows: int) -> tuple[float, ...]:
    """The affine transform of a raster whose first row is the northernmost."""
    (x, y, _), (dx, dy, _) = geometry
    return dx, 0.0, x, 0.0, -dy, y + rows * dy


def _reprojected(
    values: Array, source: Geometry, size: Sequence[int], target: Geometry, are_categories: bool, path: object
) -> Array:
    result = np.full((len(values), size[1], size[0]), np.nan)
    with gdal() as rasterio:
        from rasterio import warp

        before, after = system_of(source.crs or ""), system_of(target.crs or "")
        method = warp.Resampling.nearest
        try:
            if not are_categories:
                (x, y, _), (dx, dy, _) = target
                (west, east), (south, north) = warp.transform(after, before, [x, x + dx], [y, y + dy])
                is_coarser = np.hypot(east - west, north - south) > 1.5 * np.hypot(*source.cell_size[:2])
                method = warp.Resampling.average if is_coarser else warp.Resampling.bilinear
            warp.reproject(
                values[:, ::-1].astype(np.float64),
                result,
                src_transform=rasterio.Affine(*transform_of(source, values.shape[1])),
                dst_transform=rasterio.Affine(*transform_of(target, size[1])),
                src_crs=before,
                dst_crs=after,
                src_nodata=np.nan,
                dst_nodata=np.nan,
                resampling=method,
            )
        except MemoryError:
            raise
        except Exception:  # GDAL's errors have no public base class
            systems = f"{crs_name(source.crs or '')} to the grid's {crs_name(target.crs or '')}"
            raise MpsError(f"{path}: cannot be reprojected from {systems}; check both systems") from None
    return np.ascontiguousarray(result[:, ::-1])
