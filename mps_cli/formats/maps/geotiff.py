"""GeoTIFF, north up. `grids.tiff` decodes the pixels, and rasterio knows their place. A volume has a band a layer."""

import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ... import memory
from ...errors import MpsError, note
from ...grid import Array, compact, number_text, size_of
from ..dataset import Dataset
from ..facts import facts_in, facts_text, stored_geometry, with_facts
from ..grids.images import decoding
from ..placement import centres, placed
from ..source import PathLike
from .crs import gdal, system_of, text_of
from .resampling import transform_of

_TAG = "MPS"


def georeferenced(dataset: Dataset, data: bytes, path: PathLike) -> Dataset:
    """The pixels of a TIFF that has GeoTIFF's tags, in their place."""
    with decoding("GeoTIFF"), gdal() as rasterio, rasterio.MemoryFile(data) as file, file.open(driver="GTiff") as tiff:
        transform, crs, facts = tiff.transform, text_of(tiff.crs), facts_in(tiff.tags().get(_TAG, ""))
        shape, titles = tiff.shape, tiff.descriptions
    if transform.is_identity or dataset.arrays[0].shape[-2:] != shape:
        note(f"{path}: its GeoTIFF tags give no origin and cell size; the first stored row is y = 0")
        return dataset
    names = dataset.names
    if len(titles) == len(names) and all(titles) and len(set(titles)) == len(titles):
        names = list(titles)
    if facts.get("layers") == len(titles) and dataset.arrays[0].ndim == 2:
        layers = (dataset.arrays * 3)[: len(titles)]  # three equal bands have been taken for grey
        dataset = Dataset("", "grid", [str(facts.get("name", "value"))], [np.stack(layers)])
        names = dataset.names
    dataset = dataset._replace(format="geotiff", names=names, geometry=dataset.geometry._replace(crs=crs))
    dataset = north_up(with_facts(dataset, facts), transform[:6], path)
    if stored := stored_geometry(facts.get("origin"), facts.get("cell_size")):
        origin, cell_size = ((*flat[:2], deep[2]) for flat, deep in zip(dataset.geometry, stored, strict=True))
        dataset = dataset._replace(geometry=dataset.geometry._replace(origin=origin, cell_size=cell_size))
    return dataset


def north_up(dataset: Dataset, transform: Sequence[float], path: PathLike) -> Dataset:
    """A raster by its affine transform. A rotated one is resampled to the nearest cell, on cells of the same size."""
    a, b, x, d, e, y = transform
    rows, columns = dataset.arrays[0].shape[-2:]
    if abs(b) * rows <= 1e-3 * abs(a) and abs(d) * columns <= 1e-3 * abs(e):
        return placed(dataset, (x, y), (a, e))
    if not all(map(math.isfinite, (*transform, a * e - b * d))) or not a * e - b * d:
        raise MpsError("is a rotated raster whose cells have no area")
    step = float(f"{min(math.hypot(a, d), math.hypot(b, e)):.12g}")
    corners = np.array([[a, b], [d, e]]) @ [[0, columns, 0, columns], [0, 0, rows, rows]]
    low, counts = corners.min(axis=1), np.ptp(corners, axis=1) / step
    if counts.prod() > max(100 * rows * columns, 1 << 20):
        raise MpsError("is a long rotated raster; warp it to north up first, as `gdalwarp` does")
    nx, ny = np.ceil(counts - 1e-6).astype(int).tolist()
    layers = sum(array.size for array in dataset.arrays) // (rows * columns)
    memory.require(nx * ny * (40 + 8 * layers), "turning it north up")
    east, north = low[0] + step * (np.arange(nx) + 0.5), low[1] + step * (np.arange(ny)[:, None] + 0.5)
    column, row = (e * east - b * north) / (a * e - b * d), (a * north - d * east) / (a * e - b * d)
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    cells = row[inside].astype(np.intp), column[inside].astype(np.intp)

    def turned(array: Array) -> Array:
        result = np.full((*array.shape[:-2], ny, nx), np.nan, np.promote_types(array.dtype, np.float32))
        result[..., inside] = array[..., cells[0], cells[1]]
        return result

    angle = math.degrees(math.atan2(d, a))
    note(f"{path}: is rotated by {angle:.3g} degrees, and is resampled north up on {nx}x{ny} cells (nearest cell)")
    dataset = dataset._replace(arrays=list(map(turned, dataset.arrays)), colours=None)
    return placed(dataset, (x + low[0], y + low[1]), (step, step))


def write(file: BinaryIO, dataset: Dataset) -> None:
    values, geometry = dataset.arrays[0], dataset.geometry
    nx, ny, nz = size_of(values.shape)
    if values.dtype.kind != "f" and values.dtype not in (np.uint8, np.int16, np.uint16, np.int32):
        values = compact(values)  # older GIS programs lack the other types
    elif values.dtype == np.float16:
        values = values.astype(np.float32)
    layout = {"width": nx, "height": ny, "count": nz, "dtype": values.dtype.name, "interleave": "band"}
    layout |= {"photometric": "minisblack", "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    volume = {"layers": nz, "name": dataset.names[0]} if nz > 1 else {}
    with gdal() as rasterio, rasterio.MemoryFile() as memory_file:
        with memory_file.open(
            driver="GTiff",
            crs=geometry.crs and system_of(geometry.crs),
            transform=rasterio.Affine(*transform_of(geometry, ny)),
            nodata=math.nan if values.dtype.kind == "f" else None,
            **layout,
        ) as tiff:
            tiff.write(values.reshape(nz, ny, nx)[:, ::-1])
            tiff.descriptions = [f"z = {number_text(z)}" for z in centres(dataset, 2)] if volume else dataset.names[:1]
            tiff.update_tags(**{_TAG: facts_text(dataset, False, **geometry._asdict(), **volume)})
        file.write(memory_file.read())
