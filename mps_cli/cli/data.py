"""The settings of hard data, soft data and masks, and the one place that reads their files."""

from typing import Any

import numpy as np

from ..conditioning import GivenData
from ..errors import MpsError, warn
from ..formats.parameters import kinds
from ..formats.parameters.settings import Setting
from ..grid import Array, CellData, Geometry, Grid, is_categorical, numbers_text, value_counts
from .options import OtherPlace, Reading


class HardSettings(Reading):
    hard = Setting(kinds.OPTIONAL_FILE, None, "Hard data: points x, y, z, value, or a grid with missing cells.")
    hard_columns = Setting(kinds.NAMES, None, "The hard data's x, y, z (if any) and value, by name or number.")


class DataSettings(HardSettings):
    soft = Setting(kinds.OPTIONAL_FILES, None, "Soft data: one file, or a grid for each category but the last.")
    soft_categories = Setting(kinds.LABELS, None, "The order of the soft data's categories; by default ascending.")
    soft_columns = Setting(kinds.NAMES, None, "The soft data's x, y, z (if any) and probabilities, by name or number.")
    mask = Setting(kinds.OPTIONAL_FILE, None, "A grid or points; cells marked 1 are simulated.")


class CheckedData(HardSettings, OtherPlace):
    """For commands that hold finished grids against hard data."""

    hard = HardSettings.hard.but(kind=kinds.FILE, help="Hard data that the grids should honour.")


def read_hard_data(
    settings: HardSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array | None
) -> CellData | None:
    """Without `labels` the values are continuous."""
    return _read_hard(settings, shape, geometry, labels, labels is None) if settings.hard else None


def _read_hard(
    settings: HardSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array | None, continuous: bool
) -> CellData:
    from ..formats.data.conditioning import read_hard

    path, columns, options = str(settings.hard), settings.hard_columns, settings.data_options("hard")
    return read_hard(path, shape, geometry, categories=labels, columns=columns, options=options, continuous=continuous)


def read_data(settings: DataSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array | None) -> GivenData:
    """`labels` is None for a continuous image."""
    if settings.soft and labels is None:
        raise MpsError("the training image is continuous, and only categories can have --soft")
    data = GivenData(read_hard_data(settings, shape, geometry, labels))
    if not (settings.soft or settings.mask):
        return data
    from ..formats.data.conditioning import read_mask, read_soft

    if settings.soft and labels is not None:
        order, options = _soft_order(settings.soft_categories, labels), settings.data_options("soft")
        soft = read_soft(
            settings.soft, shape, geometry, categories=order, columns=settings.soft_columns, options=options
        )
        data = data._replace(soft=soft)
    if settings.mask:
        data = data._replace(mask=read_mask(settings.mask, shape, geometry, options=settings.data_options("mask")))
    return data


def read_map(settings: Reading, path: str, shape: tuple[int, ...] | None, geometry: Geometry) -> Array:
    """A value for each cell of the simulation grid, such as its region. Without a `shape`, the map sets it."""
    from ..formats.data.maps import read_cell_map

    return read_cell_map(path, shape, geometry, settings.data_options())


def _soft_order(listed: tuple[float, ...] | None, labels: Array) -> Array:
    if not listed:
        return labels
    if len(listed) != len(labels) or not np.allclose(sorted(listed), labels, rtol=1e-7, atol=0):
        if listed != (0, 1):  # what wrappers write whatever the image
            warn(
                f"the soft data categories ({numbers_text(listed)}) are not the training image's; "
                f"using {numbers_text(labels)}, in that order"
            )
        return labels
    if list(listed) != sorted(listed):
        warn(f"reading the soft data in the listed order ({numbers_text(listed)}); MPSlib would sort the categories")
    return np.array(listed)


class HardData:
    """The hard data for any grid, read once for each size and place."""

    def __init__(self, settings: CheckedData) -> None:
        self._settings, self._placed = settings, dict[Any, CellData]()

    def on(self, grid: Grid) -> CellData | None:
        if not self._settings.hard:
            return None
        site = grid.values.shape, self._settings.geometry_for(grid.geometry)
        if site not in self._placed:
            is_continuous = not is_categorical(*value_counts(grid.values))
            self._placed[site] = _read_hard(self._settings, *site, None, is_continuous)
        return self._placed[site]
