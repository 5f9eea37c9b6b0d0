"""The settings of hard data, soft data and masks, and the one place that reads their files."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..conditioning import GivenData
from ..errors import MpsError, holding_warnings, warn
from ..formats.data.categories import CATEGORIES, NUMBER, names_of
from ..formats.parameters import kinds
from ..formats.parameters.settings import Heading, Setting, Settings
from ..formats.reader import read_dataset
from ..grid import Array, CellData, Geometry, Grid, is_categorical, number_text, numbers_text, value_counts
from .options import ImageReading, OtherPlace, Reading

if TYPE_CHECKING:
    from ..formats.data.hard import Hard
    from ..formats.wells.tables import Files, HardFiles

Declared = TypeVar("Declared", bound=Settings)


class WellSettings(Reading):
    """How to read hard data. `mps info` takes these too."""

    heading = Heading.HARD

    hard_columns = Setting(
        kinds.NAMES,
        None,
        "The columns of x, y, z (if any) and the value, by name or number; or only the value's; or roles, such as "
        "well=ID,top=From,bottom=To,value=Rock.",
    )
    categories = Setting(CATEGORIES, None, "The categories' names, which the data may use: clay=0,sand=1.")
    collars = Setting(
        kinds.DATA_FILES, None, "A table of the wells' names, x, y and elevations, for intervals and logs."
    )
    survey = Setting(kinds.DATA_FILES, None, "The paths of deviated wells: depth, azimuth, and inclination or dip.")
    hard_z = Setting(
        kinds.choice("depth", "elevation"),
        None,
        "Whether z is depth or elevation; by default as its column is named.",
        arguments=["z"],
    )
    z_unit = Setting(kinds.choice("m", "ft"), None, "The unit of the grid's z, to which wells are converted.")

    @property
    def category_names(self) -> dict[float, str]:
        """The name of each label that has one. Of a run record, `names_of(record["settings"].get("categories"))`."""
        return names_of(self.categories)

    def files_of(self, hard: "Files") -> "HardFiles":
        from ..formats.wells.tables import HardFiles

        return HardFiles(
            hard,
            self.collars,
            self.survey,
            self.hard_columns,
            codes=self.categories,
            z=self.hard_z,
            z_unit=self.z_unit,
            options=self.data_options("hard"),
        )


class _Hard(Reading):
    heading = Heading.HARD

    hard = Setting(
        kinds.DATA_FILES,
        None,
        "Hard data to honour: points (x, y, z, value), borehole intervals, LAS logs, or a grid with missing cells. "
        "Give a file or a folder, or repeat it.",
    )


class HardSettings(_Hard, WellSettings):
    heading = Heading.HARD

    upscale = Setting(
        kinds.SWITCH,
        False,
        "Give a cell with several points their commonest facies or their mean, not the last one listed.",
    )

    @property
    def hard_files(self) -> "HardFiles":
        return self.files_of(self.hard)._replace(upscale=self.upscale)


class DataSettings(HardSettings):
    heading = Heading.SOFT

    soft = Setting(
        kinds.OPTIONAL_FILES, None, "Probabilities of the categories: one file, or a grid for each but the last."
    )
    soft_categories = Setting(kinds.LABELS, None, "The order of the soft data's categories; by default ascending.")
    soft_columns = Setting(
        kinds.NAMES, None, "The columns of x, y, z (if any) and the probabilities, by name or number."
    )
    mask = Setting(kinds.OPTIONAL_FILE, None, "Simulate only the cells that this grid, or these points, mark with 1.")


class CheckedData(HardSettings, OtherPlace):
    """For commands that hold finished grids against hard data."""

    hard = HardSettings.hard.but(help="Hard data that the grids should honour.")


def with_image_names(settings: Declared) -> Declared:
    """Without --categories, the words of --hard are the names in the training image's file."""
    if not (isinstance(settings, HardSettings) and isinstance(settings, ImageReading)):
        return settings
    path = str(np.ravel(settings.by_name().get("ti") or "")[0])
    if settings.categories or not settings.hard or not os.path.isfile(path):
        return settings
    try:
        with holding_warnings():
            image = read_dataset(path, settings.image_options._replace(variable=None))
    except MpsError:  # the simulator reports it
        return settings
    words = _words({label: name for label, name in image.categories.items() if (image.arrays[0] == label).any()})
    return settings.resolved(categories=words) if words else settings


def _words(names: Mapping[float, str]) -> dict[str, float]:
    """The label of each word. `names_of` joins those that share one."""
    return {word: label for label, name in names.items() for word in name.split("/") if not NUMBER.fullmatch(word)}


def read_hard_data(
    settings: HardSettings,
    shape: tuple[int, ...],
    geometry: Geometry,
    labels: Array | None,
    variable: str | None = None,
) -> CellData | None:
    """Without `labels` the values are continuous. `variable` picks the value's column."""
    if labels is not None and (foreign := {*settings.category_names} - {*labels.tolist()}):
        listed = ", ".join(f"{settings.category_names[label]}={number_text(label)}" for label in sorted(foreign))
        warn(f"--categories has {listed}, but the training image has only {numbers_text(labels)}")
    if settings.is_default(HardSettings.hard) and (settings.collars or settings.survey):
        warn("--collars and --survey only place the wells of --hard, which is not given")
    return placed_hard(settings, shape, geometry, labels, labels is None, variable).data if settings.hard else None


def placed_hard(
    settings: HardSettings,
    shape: tuple[int, ...],
    geometry: Geometry,
    labels: Array | None,
    continuous: bool,
    variable: str | None = None,
    well_column: str | None = None,
) -> "Hard":
    """The data of --hard, which must be given, and the name of each cell's well if the files tell."""
    from ..formats.data.hard import place_hard
    from ..formats.data.points import site_of

    files = settings.hard_files._replace(variable=variable, well_column=well_column)
    return place_hard(files, site_of(shape, geometry), labels, continuous)


def hard_extent(settings: HardSettings, continuous: bool = False) -> tuple[Array, Array]:
    """The lowest and the highest (x, y, z) of the data of --hard, or (x, y) if they have no z. No grid is needed."""
    from ..formats.data.hard import extent_of

    return extent_of(settings.hard_files, continuous)


def read_data(settings: DataSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array | None) -> GivenData:
    """`labels` is None for a continuous image."""
    if settings.soft and labels is None:
        raise MpsError("the training image is continuous, and only categories can have --soft")
    data = GivenData(read_hard_data(settings, shape, geometry, labels))
    if not (settings.soft or settings.mask):
        return data
    from ..formats.data.conditioning import read_mask, read_soft

    if settings.soft and labels is not None:
        order, options = _soft_order(settings, labels), settings.data_options("soft")
        soft = read_soft(
            settings.soft,
            shape,
            geometry,
            categories=order,
            columns=settings.soft_columns,
            options=options,
            names=settings.categories,
        )
        data = data._replace(soft=soft)
    if settings.mask:
        data = data._replace(mask=read_mask(settings.mask, shape, geometry, options=settings.data_options("mask")))
    return data


def read_map(settings: Reading, path: str, shape: tuple[int, ...] | None, geometry: Geometry) -> Array:
    """A value for each cell of the simulation grid, such as its region. Without a `shape`, the map sets it."""
    from ..formats.data.maps import read_cell_map

    return read_cell_map(path, shape, geometry, settings.data_options())


def _soft_order(settings: DataSettings, labels: Array) -> Array:
    if not (listed := settings.soft_categories):
        return labels
    if len(listed) != len(labels) or not np.allclose(sorted(listed), labels, rtol=1e-7, atol=0):
        if listed != (0, 1):  # what wrappers write whatever the image
            warn(
                f"the soft data categories ({numbers_text(listed)}) are not the training image's; "
                f"using {numbers_text(labels)}, in that order"
            )
        return labels
    # MPSlib has no probabilities, so a run with those was not written for it.
    if list(listed) != sorted(listed) and settings.by_name().get("soft-mode") != "probability":
        warn(f"reading the soft data in the listed order ({numbers_text(listed)}); MPSlib would sort the categories")
    return np.array(listed)


class HardData:
    """The hard data for any grid, read once for each size and place."""

    def __init__(self, settings: CheckedData) -> None:
        self._settings, self._placed = settings, dict[Any, CellData]()

    def on(self, grid: Grid, are_facies: bool = False) -> CellData | None:
        """The data are of the grid's kind, unless they `are_facies`."""
        if not self._settings.hard:
            return None
        site = grid.values.shape, self._settings.geometry_for(grid.geometry, grid.shape)
        if site not in self._placed:
            is_continuous = not (are_facies or is_categorical(*value_counts(grid.values)))
            # The grid's names serve for the wells' words. `names_of` joins those that share a label.
            own = {word: label for label, name in grid.categories.items() for word in (name, *name.split("/"))}
            settings = self._settings.resolved(categories=self._settings.categories or own or None)
            self._placed[site] = placed_hard(settings, *site, None, is_continuous).data
        return self._placed[site]
