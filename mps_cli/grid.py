"""Grids, their place in the world, and their categories. Arrays are (z, y, x), or (y, x) in 2D."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import MpsError, check_whole

Array = NDArray[Any]
Shape = tuple[int, int, int]
Triple = tuple[float, float, float]

MAX_CATEGORIES = 64


class _CornerAndCell(NamedTuple):
    origin: Triple = (0.0, 0.0, 0.0)
    cell_size: Triple = (1.0, 1.0, 1.0)


class Geometry(_CornerAndCell):
    """Where a grid lies in the world. It unpacks and compares as its origin and cell size.

    Args:
        origin: The outer corner of cell (0, 0, 0), which is the lowest and south-western one, as (x, y, z).
        cell_size: As (dx, dy, dz), in the same units.
        crs: The coordinate system, such as "EPSG:25832" or WKT; None if it is unknown.

    Example:
        >>> from mps_cli import Geometry
        >>> place = Geometry((562000, 6225000, -40), (50, 50, 2), "EPSG:25832")
        >>> place.cell_of([[562120, 6225010, -35]]).tolist()
        [[2.0, 0.0, 2.0]]
    """

    crs: str | None = None

    def __new__(
        cls, origin: Triple = (0.0, 0.0, 0.0), cell_size: Triple = (1.0, 1.0, 1.0), crs: str | None = None
    ) -> Self:
        geometry = super().__new__(cls, origin, cell_size)
        geometry.crs = crs
        return geometry

    def _replace(self, /, **fields: Any) -> Self:
        return type(self)(**{**self._asdict(), "crs": self.crs, **fields})

    __replace__ = _replace

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + (f", crs={self.crs!r})" if self.crs else ")")

    @property
    def is_placed(self) -> bool:
        """Whether it says more than the default does."""
        return self != UNIT_GEOMETRY or self.crs is not None

    def cell_of(self, points: ArrayLike) -> Array:
        """The cells that hold some points.

        Args:
            points: World coordinates of shape (n, 3), with a row (x, y, z) for each.

        Returns:
            The cells' (x, y, z), of shape (n, 3). They are whole numbers as floats, and may lie outside any grid.
        """
        origin, cell_size = geometry_3d(self) if np.shape(points)[-1:] == (3,) else self
        with np.errstate(all="ignore"):
            position = np.subtract(points, origin) / cell_size
            # The subtraction loses a few units in the last place of the coordinates, which may be large.
            slack = 1e-9 + 4e-16 * (np.abs(points) + np.abs(origin)) / cell_size
            cells = np.floor(position + slack)
            return np.where((position - slack > -1) & (cells < 0), 0.0, cells)


UNIT_GEOMETRY = Geometry()


def geometry_3d(geometry: Geometry) -> Geometry:
    """Check a geometry. Where it gives only x and y, its origin is at z = 0 and its cells are 1 thick."""
    try:
        origin, cell_size = (tuple(map(float, part)) for part in geometry)
        x, y, z = (*origin, 0.0) if len(origin) == 2 else origin
        dx, dy, dz = (*cell_size, 1.0) if len(cell_size) == 2 else cell_size
    except (TypeError, ValueError):
        raise MpsError(f"geometry must be an origin and a cell size, each (x, y[, z]), not {geometry!r}") from None
    return Geometry((x, y, z), (dx, dy, dz), getattr(geometry, "crs", None))


class _NamedValues(NamedTuple):
    values: Array
    geometry: Geometry = UNIT_GEOMETRY
    name: str = "value"


class Grid(_NamedValues):
    """One variable of a grid file, with its place. It serves wherever an array of its values does.

    It unpacks as values, geometry and name. Every argument is also an attribute.

    Args:
        values: Of shape (nz, ny, nx) or (ny, nx). Missing cells are NaN.
        geometry: Its place; by default cells of size 1 from (0, 0, 0).
        name: The variable's name.
        is_oriented: Its file stated its place or direction, so y grows northward and z upward.
        is_picture: It is a plain picture or a seismic line, which is seen with row 0 on top.
        categories: The name of each label that has one, as in {0: "clay", 1: "sand"}.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Geometry, Grid
        >>> grid = Grid(np.eye(2, 3), Geometry(cell_size=(50, 50, 1)), "facies", categories={1: "sand"})
        >>> grid.shape, grid.categories[1], float(np.sum(grid))
        ((2, 3), 'sand', 2.0)
    """

    is_oriented: bool = False
    is_picture: bool = False
    categories: Mapping[float, str] = {}

    def __new__(
        cls,
        values: Array,
        geometry: Geometry = UNIT_GEOMETRY,
        name: str = "value",
        *,
        is_oriented: bool = False,
        is_picture: bool = False,
        categories: Mapping[float, str] | None = None,
    ) -> Self:
        grid = super().__new__(cls, values, geometry, name)
        grid.is_oriented, grid.is_picture, grid.categories = is_oriented, is_picture, dict(categories or {})
        return grid

    def _replace(self, /, **fields: Any) -> Self:
        return type(self)(**{**self._asdict(), **vars(self), **fields})

    __replace__ = _replace

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of its values, in array order."""
        return np.shape(self.values)


class _CellsAndValues(NamedTuple):
    cells: Array
    values: Array


class CellData(_CellsAndValues):
    """Data in a few cells, as `read_hard` and `read_soft` give them. It unpacks as cells and values.

    Models take these, or an array of the grid's shape with NaN where there is no datum.

    Args:
        cells: Positions in the flattened grid, of shape (n,).
        values: Of shape (n,) for hard data, and (n, categories) for soft data.
        shape: That of its grid, in array order. If it is given, a grid of any other shape refuses the data.

    Example:
        >>> import numpy as np
        >>> from mps_cli import CellData
        >>> y, x = [2, 7], [3, 15]
        >>> wells = CellData(np.ravel_multi_index((y, x), (10, 20)), np.array([0, 1]), shape=(10, 20))
        >>> wells.cells.tolist()
        [43, 155]
        >>> wells.check_shape((20, 10), "hard")
        Traceback (most recent call last):
        mps_cli.errors.MpsError: the hard data were made for a grid of shape (10, 20), not (20, 10); ...
    """

    shape: tuple[int, ...] | None = None

    def __new__(cls, cells: Array, values: Array, *, shape: Sequence[int] | None = None) -> Self:
        data = super().__new__(cls, cells, values)
        data.shape = None if shape is None else tuple(shape)
        return data

    def _replace(self, /, **fields: Any) -> Self:
        return type(self)(**{**self._asdict(), "shape": self.shape, **fields})

    __replace__ = _replace

    def check_shape(self, shape: Sequence[int], name: str) -> None:
        """Raise `MpsError` for a grid in which these positions would be other cells.

        Args:
            shape: The grid's, in array order.
            name: What the message calls these data, such as "hard".
        """
        if self.shape is not None and shape_3d(self.shape) != shape_3d(shape):
            raise MpsError(
                f"the {name} data were made for a grid of shape {self.shape}, not {shape_of(size_of(shape))}; "
                "read them again for this shape"
            )


def shape_3d(shape: Sequence[int], name: str = "shape") -> Shape:
    """Check a shape in array order, and pad it to (nz, ny, nx)."""
    if np.ndim(shape) != 1 or not 1 <= len(shape) <= 3:
        raise MpsError(f"{name} must have one to three sizes, not {shape!r}")
    nz, ny, nx = [1] * (3 - len(shape)) + [check_whole(f"each size of {name}", size, 1) for size in shape]
    return nz, ny, nx


def shape_of(size: Sequence[int]) -> tuple[int, ...]:
    """The array shape of a grid of (nx, ny[, nz]) cells. It is 2D if there is one layer."""
    nx, ny, nz = (*size, 1, 1)[:3]
    return (ny, nx) if nz == 1 else (nz, ny, nx)


def size_of(shape: Sequence[int]) -> Shape:
    """(nx, ny, nz) of an array shape."""
    nx, ny, nz = (*reversed(shape), 1, 1)[:3]
    return nx, ny, nz


def size_text(shape: Sequence[int]) -> str:
    """An array shape as users write a size: 250x100 or 250x100x40."""
    return "x".join(map(str, reversed(shape_of(size_of(shape)))))


def cell_text(cell: int, shape: Sequence[int]) -> str:
    """A position in the flattened grid as users write it."""
    z, y, x = np.unravel_index(cell, shape_3d(shape))
    return f"x={x}, y={y}, z={z}"


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def numbers_text(values: Iterable[float], separator: str = ", ") -> str:
    return separator.join(map(number_text, values))


def as_numbers(values: ArrayLike, name: str) -> Array:
    """An array of real numbers, with NaN for the masked cells of a masked array."""
    values = values.values if isinstance(values, Grid) else values
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise MpsError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise MpsError(f"{name} must hold real numbers, not {array.dtype}")
    hidden = getattr(values, "mask", False) if isinstance(values, np.ndarray) else False
    return np.where(hidden, np.nan, array) if np.any(hidden) else array


def as_grid(values: ArrayLike, name: str) -> Array:
    array = as_numbers(values, name)
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise MpsError(f"{name} must have one to three axes and at least one cell, not shape {array.shape}")
    return array


def compact(values: Array) -> Array:
    """The same numbers in the smallest of the usual types that holds them exactly."""
    if values.dtype == np.uint8 or values.dtype == bool:
        return values.view(np.uint8)
    with np.errstate(all="ignore"):
        for dtype in map(np.dtype, (np.uint8, np.int16, np.int32, np.float32)):
            if dtype.itemsize >= values.dtype.itemsize or (dtype.kind == "f" and values.dtype.kind != "f"):
                break
            # A glance at the first cells spares a full pass for most types that do not fit.
            for part in (values.flat[:256], values):
                narrow = part.astype(dtype)
                if not np.array_equal(narrow, part, equal_nan=dtype.kind == "f"):
                    break
            else:
                return narrow
    return values


def value_counts(values: Array) -> tuple[Array, Array]:
    """The distinct values that are not missing, ascending and in the array's own type, and their counts."""
    small = compact(values).reshape(-1)
    if small.dtype == np.uint8:
        step = 1 << 18  # bincount widens its input eightfold
        parts = (np.bincount(small[i : i + step], minlength=256) for i in range(0, small.size, step))
        counts = sum(parts, np.zeros(256, np.int64))
        labels = np.flatnonzero(counts)
        return labels.astype(values.dtype), counts[labels]
    labels, counts = np.unique(small[small == small], return_counts=True)
    return labels.astype(values.dtype), counts


def is_categorical(labels: Array, counts: Array) -> bool:
    """Few distinct values make categories, unless they are fractions that hardly ever repeat."""
    if len(labels) > MAX_CATEGORIES or not np.isfinite(labels).all():
        return False
    whole = labels.dtype.kind != "f" or bool((labels == np.round(labels)).all())
    return whole or 2 * len(labels) <= counts.sum()


def categories_of(image: Array) -> Array:
    """The labels of a categorical training image, ascending."""
    labels, counts = value_counts(image)
    if len(labels) == 0:
        raise MpsError("every cell of the training image is missing")
    if not is_categorical(labels, counts):
        raise MpsError(
            f"the training image looks continuous: it has {len(labels):,} distinct values from "
            f"{number_text(labels[0])} to {number_text(labels[-1])}, and this method takes at most "
            f"{MAX_CATEGORIES} categories; classify it, or use `mps genesim` or `mps texture`"
        )
    return labels


def is_label(label: float, value: float) -> bool:
    """Text holds a fraction to about six digits, and single precision to seven. Whole numbers must be equal."""
    return bool(label == value or (label % 1 != 0 and abs(value - label) <= 1e-6 * abs(label)))


def find_phase(labels: Array, phase: object, owner: str) -> int:
    """The position of the pore phase among ascending labels; by default the last."""
    if phase is None:
        return len(labels) - 1
    shown = repr(phase)
    if isinstance(phase, SupportsFloat) and not getattr(phase, "ndim", 0):
        nearest, shown = int(np.argmin(np.abs(labels.astype(float) - float(phase)))), number_text(float(phase))
        if is_label(float(labels[nearest]), float(phase)):
            return nearest
    raise MpsError(f"phase {shown} is not a label of {owner}; choose from {numbers_text(labels)}")


def binarized(values: Array, threshold: float) -> Array:
    """1 above the threshold, and 0 up to it. Missing cells stay missing."""
    above, known = values > threshold, values == values
    return np.asarray(above if known.all() else np.where(known, above, np.float32(np.nan)))


def united(label_sets: Sequence[Array]) -> Array:
    """The distinct labels, ascending. `np.unique` would import `numpy.ma`, a twentieth of a short run."""
    labels = np.sort(np.concatenate(label_sets))
    return np.asarray(labels[np.append(True, labels[1:] != labels[:-1])])


def encode(values: Array, labels: Array) -> NDArray[np.uint8]:
    """Codes 1 to K for the labels, and 0 for anything else."""
    small = compact(values)
    if small.dtype == np.uint8 and small.size > 256:
        return encode(np.arange(256), labels)[small]
    codes = np.zeros(values.shape, np.uint8)
    for code, label in enumerate(labels, 1):
        codes += (values == label) * np.uint8(code)
    return codes


def decode(codes: NDArray[np.uint8], labels: Array, gaps: bool) -> Array:
    """Labels for codes. With `gaps`, the result is of a float type and code 0 gives NaN."""
    if not gaps and np.array_equal(labels, np.arange(len(labels))):
        return (codes - np.uint8(1)).astype(labels.dtype, copy=False)
    table = np.zeros(len(labels) + 1, np.promote_types(labels.dtype, np.float32) if gaps else labels.dtype)
    table[1:] = labels
    if gaps:
        table[0] = math.nan
    return table[codes]
