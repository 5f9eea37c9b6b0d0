"""NetCDF with CF's conventions. SciPy reads and writes the classic kind. Version 4 is HDF5, see `foreign.hdf5`."""

import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ...errors import MpsError, note, warn
from ...grid import Array, Geometry, compact, size_of
from .. import no_data
from ..dataset import Dataset, ReadOptions, axis_of
from ..facts import category_names, facts_in, facts_text, stored_geometry, with_facts
from ..grids.arrays import grid_dataset, pick
from ..grids.images import decoding
from ..placement import centres, even_step, placed, reversed_along
from ..source import PathLike

_AXES = (r"lon(gitude)?|col(umn)?s?|nx", r"lat(itude)?|rows?|ny", r"lay(er)?s?|lev(el)?|height|alt(itude)?|nz")
_SERIES = r"(?i)time|t|real(i[sz]ations?)?|members?|ens(emble)?|sim(ulation)?s?"


class Variable(NamedTuple):
    dimensions: Sequence[str]  # an empty name for one that has none
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    load: Callable[[], Array] | None  # None if it is not numbers

    def text(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "")
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    from scipy.io import netcdf_file

    with decoding("NetCDF"), netcdf_file(io.BytesIO(data), mmap=False) as file:
        variables = {
            name.encode("latin1").decode(errors="replace"): Variable(
                each.dimensions, each.shape, each._attributes, each.data.view if each.typecode() != "c" else None
            )
            for name, each in file.variables.items()
        }
        return gridded("netcdf", variables, file._attributes, path, options)


def gridded(
    format: str, variables: Mapping[str, Variable], attributes: Mapping[str, Any], path: PathLike, options: ReadOptions
) -> Dataset:
    """The variables that are grids, turned and placed by their coordinates."""
    helpers = {
        word for each in variables.values() for key in ("bounds", "coordinates") for word in each.text(key).split()
    }
    grids = {name: each for name, each in variables.items() if each.load and len(each.shape) > 1}
    grids = {name: each for name, each in grids.items() if name not in helpers} or grids
    names, is_picked = pick({name: (*each.shape, *each.dimensions) for name, each in grids.items()}, options)
    first = grids[names[0]]
    order, series = _axis_order(first, variables)
    shape = [1 if axis is None else first.shape[axis] for axis in order]
    count = math.prod(first.shape[axis] for axis in series)
    moved = [*series, *(axis for axis in order if axis is not None)]
    arrays = [each for name in names for each in _values(grids[name]).transpose(moved).reshape(count, *shape)]
    if count > 1:
        names = [f"{name}, " * (len(names) > 1) + f"realization {i + 1}" for name in names for i in range(count)]
    dataset = grid_dataset(format, names, arrays)._replace(is_picked=is_picked and count == 1)
    axes = ["" if axis is None else first.dimensions[axis] for axis in reversed(order)]
    facts = facts_in(attributes.get("mps", ""))
    dataset = _in_place(dataset, axes, variables, stored_geometry(facts.get("origin"), facts.get("cell_size")), path)
    crs = _crs(first, variables, axes[0], path)
    dataset = with_facts(dataset._replace(geometry=dataset.geometry._replace(crs=crs)), facts)
    labels, meanings = np.ravel(first.attributes.get("flag_values", ())), first.text("flag_meanings").split()
    flags = category_names(zip(labels.tolist(), meanings, strict=True) if len(labels) == len(meanings) else None)
    return dataset._replace(categories=dataset.categories or flags)


def _axis_order(grid: Variable, variables: Mapping[str, Variable]) -> tuple[list[int | None], list[int]]:
    """Which of a variable's axes are z, y and x, and the others, which count realizations."""
    found: dict[int, int] = {}
    for position, name in enumerate(grid.dimensions):
        stated = {"X": 0, "Y": 1, "Z": 2}.get(variables[name].text("axis").upper()) if name in variables else None
        named = next((axis for axis, names in enumerate(_AXES) if re.fullmatch(names, name.lower())), axis_of(name))
        if (axis := named if stated is None else stated) is not None:
            found.setdefault(axis, position)
    rest = [position for position in range(len(grid.shape)) if position not in found.values()]
    free = [each for each in rest if not (re.fullmatch(_SERIES, grid.dimensions[each]) and len(grid.shape) > 2)]
    for axis in range(3):
        if axis not in found and free:
            found[axis] = free.pop()
    return [found.get(axis) for axis in (2, 1, 0)], [position for position in rest if position not in found.values()]


def _values(variable: Variable) -> Array:
    assert variable.load is not None
    values, attributes = variable.load(), variable.attributes
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    codes = [code for key in ("_FillValue", "missing_value") for code in np.ravel(attributes.get(key, ()))]
    gaps = np.isin(values, np.array([code for code in codes if isinstance(code, np.number)]))
    if values.dtype.kind == "i" and variable.text("_Unsigned") == "true":
        values = values.view(f"u{values.itemsize}")
    values = no_data.blanked(values, gaps)
    scale, offset = (float(np.ravel(attributes.get(*key))[0]) for key in (("scale_factor", 1), ("add_offset", 0)))
    return values if (scale, offset) == (1, 0) else values.astype(np.float64) * scale + offset


def _in_place(
    dataset: Dataset, axes: Sequence[str], variables: Mapping[str, Variable], stored: Geometry | None, path: PathLike
) -> Dataset:
    """`axes` names the dimensions x, y and z. Our own `stored` geometry counts where the coordinates still fit it."""
    start, steps, precision, is_stated = [0.5] * 3, [1.0] * 3, 4e-16, False
    for axis, (name, count) in enumerate(zip(axes, size_of(dataset.arrays[0].shape), strict=True)):
        if name not in variables or variables[name].shape != (count,) or not variables[name].load:
            if stored and axis == 2 and count == 1:
                start[2], steps[2] = stored.origin[2] + stored.cell_size[2] / 2, stored.cell_size[2]
            continue
        positions = _values(variables[name])
        positions = positions if positions.dtype.kind == "f" else positions.astype(np.float64)
        direction = variables[name].text("positive").lower() or (
            "down" if name.lower().startswith(("dep", "lay")) else ""
        )
        positions = -positions if axis == 2 and direction == "down" else positions
        step = even_step(positions) if count > 1 else stored.cell_size[axis] if stored else 1.0
        if step is None or (axis == 2 and name.lower().startswith("lay")):
            if step is None:
                (note if axis == 2 else warn)(f"{path}: its {'xyz'[axis]} coordinates are uneven; taking unit cells")
            dataset = reversed_along(dataset, [axis] if positions[0] > positions[-1] else [])
        else:
            start[axis], steps[axis] = float(positions[0]), step
            precision = max(precision, float(np.finfo(positions.dtype).eps) / 2)
        is_stated = True
    if not is_stated:
        return dataset
    # Coordinates that only number the cells from 0 give no place.
    if start[:2] == [0, 0] and steps == [1, 1, 1] and start[2] in (0, 0.5) and not stored:
        return dataset
    dataset = placed(dataset, start, steps, True, precision)
    is_same = stored and np.allclose(stored, dataset.geometry, rtol=0, atol=1e-6 * min(stored.cell_size))
    return dataset._replace(geometry=stored) if stored and is_same else dataset


def _crs(grid: Variable, variables: Mapping[str, Variable], x: str, path: PathLike) -> str | None:
    mappings = [variables[name] for name in (grid.text("grid_mapping"), "spatial_ref", "crs") if name in variables]
    texts = [each.text(key) for each in mappings for key in ("crs_wkt", "spatial_ref", "epsg_code", "epsg")]
    if text := next(filter(None, texts), None):
        from .crs import system_of, text_of

        try:
            return text_of(system_of(text.strip("[]")) if text.startswith("[") else system_of(text))
        except MpsError:
            note(f"{path}: its coordinate system is not known, and is passed over")
    return "EPSG:4326" if x in variables and re.match(r"degrees?_?(east|E)", variables[x].text("units")) else None


class _Captured(io.BytesIO):
    """SciPy closes what it writes to."""

    final = b""

    def close(self) -> None:
        self.final = self.final if self.closed else self.getvalue()
        super().close()


def write(file: BinaryIO, dataset: Dataset) -> None:
    from scipy.io import netcdf_file

    axes, geometry = "zyx"[-dataset.arrays[0].ndim :], dataset.geometry
    with netcdf_file(content := _Captured(), "w", version=2) as netcdf:
        netcdf.Conventions, netcdf.mps = "CF-1.8", facts_text(dataset, False, **geometry._asdict())
        described: list[dict[str, str]] = [{}, {}, {"positive": "up"}]
        if geometry.crs:
            from .crs import system_of

            system, mapping = system_of(geometry.crs), netcdf.createVariable("crs", "i", ())
            mapping.data[...] = 0
            mapping.crs_wkt = mapping.spatial_ref = system.to_wkt().encode()
            for axis, (name, direction) in enumerate((("longitude", "east"), ("latitude", "north"))):
                flat = f"projection_{'xy'[axis]}_coordinate", system.linear_units
                name, units = (name, f"degrees_{direction}") if system.is_geographic else flat
                described[axis] = {"standard_name": name, "units": units}
        for name, count in zip(axes, dataset.arrays[0].shape, strict=True):
            netcdf.createDimension(name, count)
            coordinate = netcdf.createVariable(name, "d", (name,))
            coordinate[:] = centres(dataset, "xyz".index(name))
            for key, value in {"axis": name.upper(), **described["xyz".index(name)]}.items():
                setattr(coordinate, key, value)
        for name, values in zip(dataset.names, map(_classic, dataset.arrays), strict=True):
            word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:200] or "value"
            while word in (*netcdf.variables, "crs", "z"):
                word += "_"
            variable = netcdf.createVariable(word, values.dtype, tuple(axes))
            variable[:], variable.long_name = values, name.encode()
            if values.dtype.kind == "f":
                variable._FillValue = values.dtype.type(np.nan)
            if geometry.crs:
                variable.grid_mapping = "crs"
            if dataset.categories and np.isin(values[values == values], labels := list(dataset.categories)).all():
                variable.flag_values = np.array(labels).astype(values.dtype)
                variable.flag_meanings = " ".join("_".join(x.split()) for x in dataset.categories.values()).encode()
    file.write(content.final)


def _classic(values: Array) -> Array:
    """The same numbers in one of the types that classic NetCDF has."""
    if values.dtype.kind == "f":
        values = values.astype(np.float32 if values.itemsize <= 4 else np.float64, copy=False)
    elif (values := compact(values)).dtype not in (np.int16, np.int32):
        if max(int(values.max()), -int(values.min())) > 2**53:
            raise MpsError("whole numbers beyond 2^53 do not survive in NetCDF; write .npy, .tif or .vti")
        values = values.astype({1: np.int16, 2: np.int32}.get(values.itemsize, np.float64))
    if values.nbytes >= 2**31:
        raise MpsError("a variable of a classic NetCDF file holds under 2 GiB; write .npy, .tif or .vti")
    return values
