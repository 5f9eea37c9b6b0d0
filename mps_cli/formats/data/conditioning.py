"""Hard data, soft data and masks from files, placed on the simulation grid."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import MpsError, counted, errors_about, note, quoted, warn
from ...grid import (
    UNIT_GEOMETRY,
    Array,
    CellData,
    Geometry,
    number_text,
    numbers_text,
)
from ..dataset import DEFAULTS, Dataset, ReadOptions
from ..no_data import without
from ..source import PathLike
from . import points
from .categories import NUMBER, Codes, by_key, word_key
from .placing import NO_DATA, Place, cell_place, load, on_site, scalar_field
from .points import Columns, Site, site_of

_SUM_TOLERANCE = 1.5e-3  # three decimals of 1/3 add up to 0.999


def read_hard(
    path: PathLike | Sequence[PathLike],
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    categories: ArrayLike | Codes | None = None,
    columns: Sequence[str] | None = None,
    options: ReadOptions = DEFAULTS,
    continuous: bool = False,
    variable: str | int | None = None,
    collars: PathLike | Sequence[PathLike] | None = None,
    survey: PathLike | Sequence[PathLike] | None = None,
    z: str | None = None,
    z_unit: str | None = None,
    upscale: bool = False,
) -> CellData:
    """Read hard data, and place them in the cells of a simulation grid.

    The files may hold points (x, y[, z], value), a grid with missing cells, tables of borehole intervals, or LAS logs.
    Intervals and logs give a cell its most frequent facies by length, or their mean if they are continuous.

    Args:
        path: A file or a folder, or a list of them.
        shape: The simulation grid's, as (nz, ny, nx) or (ny, nx).
        geometry: Its place; by default cells of size 1 from (0, 0, 0).
        categories: The labels, or the label of each word, as in {"clay": 0, "sand": 1}. Any other value is refused.
        columns: x, y, perhaps z, and the value; or roles, such as ["top=From", "value=Rock"]. By default they are found
            by their names, or else by their order.
        options: For unusual files: a `mps_cli.formats.dataset.ReadOptions` with keywords of `read_grid`.
        continuous: Of several columns, one that is not named like facies is taken.
        variable: The value's column, or a grid's variable. The other columns are found as usual.
        collars: Tables of the wells' names, x, y and elevations.
        survey: Tables of the depths and angles, or the coordinates, along deviated wells.
        z: "depth" or "elevation", where the header does not say which the data have.
        z_unit: "m" or "ft": that of the grid's z, to which lengths in another unit are converted.
        upscale: Points too give a cell their most frequent facies or their mean, and not the last one listed.

    Returns:
        `CellData` with a value for each cell that has data, for a model's `hard`.

    Example:
        >>> from pathlib import Path
        >>> from mps_cli import Geometry, read_hard
        >>> _ = Path("wells.csv").write_text("x,y,facies\\n120,10,sand\\n260,70,clay\\n")
        >>> wells = read_hard("wells.csv", (4, 10), Geometry(cell_size=(50, 50, 1)), categories={"clay": 0, "sand": 1})
        >>> wells.cells.tolist(), wells.values.tolist()
        ([2, 15], [1.0, 0.0])
    """
    from ..wells.tables import HardFiles
    from .hard import place_hard

    codes, labels = _codes_and_labels(categories)
    files = HardFiles(path, collars, survey, columns, variable, codes, z, z_unit, upscale, options)
    return place_hard(files, site_of(shape, geometry), labels, continuous).data


def _codes_and_labels(categories: ArrayLike | Codes | None) -> tuple[Codes | None, Array | None]:
    if not isinstance(categories, Mapping):
        return None, None if categories is None else np.asarray(categories)
    labels = np.unique(list(by_key(categories).values()))
    return categories, labels[labels == labels]


def read_mask(
    path: PathLike,
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    options: ReadOptions = DEFAULTS,
) -> NDArray[np.bool_]:
    """Read which cells are to be simulated.

    Args:
        path: A grid, or points (x, y[, z], flag). A flag of 1, 255 or true means simulate; 0, or none, means skip.
        shape: The simulation grid's, as (nz, ny, nx) or (ny, nx).
        geometry: Its place; by default cells of size 1 from (0, 0, 0).
        options: For unusual files: a `mps_cli.formats.dataset.ReadOptions` with keywords of `read_grid`.

    Returns:
        Booleans of this `shape`, for a model's `mask`.

    Example:
        >>> from mps_cli import read_mask, write_grid
        >>> write_grid("mask.gslib", [[0, 1, 1], [0, 0, 1]])
        >>> read_mask("mask.gslib", (2, 3)).tolist()
        [[False, True, True], [False, False, True]]
    """
    data, place = scalar_field(path, site_of(shape, geometry), options, "mask")
    is_flag = (data.values == 0) | (data.values == 1) | (data.values == 255)
    if not is_flag.all():
        bad = int(np.argmin(is_flag))
        raise MpsError(
            f"{path}: {place(bad)}: a mask holds 0 to skip a cell, and 1 or 255 to simulate it, "
            f"not {number_text(data.values[bad])}"
        )
    if not data.values.any():
        raise MpsError(f"{path}: the mask leaves no cell to simulate; 1 means simulate")
    mask = np.zeros(tuple(shape), bool)
    mask.reshape(-1)[data.cells] = data.values != 0
    return mask


def read_soft(
    paths: PathLike | Sequence[PathLike],
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    categories: ArrayLike,
    columns: Sequence[str] | None = None,
    options: ReadOptions = DEFAULTS,
    names: Codes | None = None,
) -> CellData:
    """Read the categories' probabilities, and place them in the cells of a simulation grid.

    Args:
        paths: One file of points or a grid, with a column for each category; or a list with a file for each. The last
            category is always taken as the remainder, so it may be left out.
        shape: The simulation grid's, as (nz, ny, nx) or (ny, nx).
        geometry: Its place; by default cells of size 1 from (0, 0, 0).
        categories: The labels, in the order that the files have them.
        columns: x, y, perhaps z, and the probabilities. By default they are found by their names, or else by their
            order.
        options: For unusual files: a `mps_cli.formats.dataset.ReadOptions` with keywords of `read_grid`.
        names: With such as {"clay": 0, "sand": 1}, columns named like sand or p_sand go to their categories.

    Returns:
        `CellData` for a model's `soft`. Its values have the shape (cells, categories), in ascending order of label.

    Example:
        >>> from pathlib import Path
        >>> from mps_cli import read_soft
        >>> _ = Path("soft.csv").write_text("x,y,p_sand\\n2,0,0.75\\n")
        >>> read_soft("soft.csv", (4, 10), categories=[0, 1], names={"clay": 0, "sand": 1}).values.tolist()
        [[0.25, 0.75]]
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    remedy = f"{options.argument('categories')} gives another order"
    return read_shares(files, site_of(shape, geometry), np.asarray(categories), columns, options, remedy, names)


def read_shares(
    files: Sequence[PathLike],
    site: Site,
    labels: Array,
    columns: Sequence[str] | None,
    options: ReadOptions,
    remedy: str,
    codes: Codes | None = None,
) -> CellData:
    """What `read_soft` gives. `remedy` tells users how to pair the columns with other categories."""
    source = "; ".join(map(str, files))
    if len(files) == 1:
        (cells, given), place = _soft_file(files[0], site, labels, columns, options, remedy, codes)
    elif len(labels) - len(files) in (0, 1):
        fields = [scalar_field(path, site, options, "continuous", columns)[0] for path in files]
        named = [label for path in files if (label := _label_in(Path(path).stem, codes)) in labels.tolist()]
        if len(set(named)) == len(files):
            labels = np.array([*named, *(label for label in labels.tolist() if label not in named)])
            remedy = "their names say so"
        note(f"{_pairing(list(map(str, files)), labels)}; {remedy}")
        cells = np.unique(np.concatenate([field.cells for field in fields]))
        given = np.full((len(cells), len(files)), np.nan)
        for column, field in zip(given.T, fields, strict=True):
            column[cells.searchsorted(field.cells)] = field.values
        place = cell_place(cells, site)
    else:
        raise MpsError(f"{source}: {len(labels)} categories need one soft data file, or one for each but the last")

    leading = given[:, : len(labels) - 1]
    is_valid = ((leading >= -1e-6) & (leading <= 1 + _SUM_TOLERANCE)).all(axis=1)
    if not is_valid.all():
        bad = int(np.argmin(is_valid))
        raise MpsError(f"{source}: {place(bad)}: probabilities must be from 0 to 1, not {numbers_text(given[bad])}")
    total = sum(leading.T, np.zeros(len(cells)))
    excess = total + (np.nan_to_num(given[:, -1]) if given.shape[1] == len(labels) else np.maximum(1 - total, 0)) - 1
    if (is_off := np.abs(excess) > _SUM_TOLERANCE).any():
        warn(
            f"{source}: the probabilities do not sum to 1 in {counted(int(is_off.sum()), 'row')}, such as "
            f"{place(int(np.argmax(is_off)))}; category {number_text(labels[-1])} gets what the others leave"
        )
    probabilities = np.column_stack([np.maximum(leading, 0), np.where(total < 1 - 1e-9, 1 - total, 0)])
    return CellData(cells, probabilities[:, np.argsort(labels)], shape=site.shape)


def _pairing(names: Sequence[str], labels: Array) -> str:
    pairs = [f"{name} is for category {number_text(label)}" for name, label in zip(names, labels, strict=False)]
    return ", ".join(pairs) + (f", and {number_text(labels[-1])} gets the rest" if len(names) < len(labels) else "")


def note_pairing(dataset: Dataset, columns: Sequence[int], labels: Array, path: PathLike, remedy: str) -> None:
    """Say which category each column was given, unless its name does or all are nameless and in order."""
    names = [dataset.names[i] for i in columns]
    is_named = all(_named_category(name) == label for name, label in zip(names, labels.tolist(), strict=False))
    is_nameless = len(names) == len(labels) and all(re.match(r"(?i)col(umn)? ?\d", name) for name in names)
    if not (is_named or is_nameless):
        note(f"{path}: {_pairing(list(map(quoted, names)), labels)}; {remedy}")


def _named_category(name: str) -> float | None:
    pattern = r"(?:p|pr|prob|probability|cat|category|facies|class)?[\s_(=]*(?:facies|cat)?[\s_=]*(-?\d+(?:\.\d+)?)\)?"
    return float(found[1]) if (found := re.fullmatch(pattern, name.casefold())) else None


def _soft_file(
    path: PathLike,
    site: Site,
    labels: Array,
    wanted: Sequence[str] | None,
    options: ReadOptions,
    remedy: str,
    codes: Codes | None,
) -> tuple[CellData, Place]:
    count = len(labels)
    dataset = load(path, site, options, [count - 1, count], are_categories=False)
    with errors_about(path):
        if not wanted and dataset.kind == "grid" and len(dataset.names) == 1:
            dataset = _named_as_its_file(dataset, path, labels, codes, options)
        if not wanted and (worded := _by_words(dataset, labels, codes, options)):
            return on_site(*worded, site, path, options)
        if wanted:
            columns = points.given_columns(dataset, wanted, count, options.argument("columns"))
        elif dataset.kind == "grid" and len(dataset.names) <= count:
            columns = by_category(dataset, Columns([], list(range(len(dataset.names)))), labels, options)
        elif named := points.named_columns(dataset, options.argument("columns")):
            columns = by_category(dataset, named, labels, options)
        else:
            columns = _soft_columns_in_order(dataset, count)
        if count - len(columns.values) not in (0, 1) or not columns.values:
            raise MpsError(
                f"has {counted(len(columns.values), 'column')} of probabilities, but the training image has {count} "
                f"categories ({numbers_text(labels)}); {options.argument('columns')} picks x, y, z and one for each"
            )
        note_pairing(dataset, columns.values, labels, path, remedy)
        return on_site(dataset, columns, site, path, options)


def _label_in(name: str, codes: Codes | None) -> float | None:
    """The category whose word is in a name such as "sand", "P(sand)" or "sand_probability"."""
    keys, key = by_key(codes or {}), word_key(name)
    bare = re.sub(r"^(p|pr|prob|probability)\b\W*(of )?|\W*\b(p|prob|probability)$|\W+$", "", key)
    spellings = (key, bare, re.sub("^p(rob)?", "", bare))
    return next((keys[each] for each in spellings if each in keys and not NUMBER.fullmatch(each)), None)


def _named_as_its_file(
    grid: Dataset, path: PathLike, labels: Array, codes: Codes | None, options: ReadOptions
) -> Dataset:
    """A raster's one variable seldom has a name, so that of its file tells which category it is for."""
    stem = Path(path).stem
    if _label_in(grid.names[0], codes) is not None or _named_category(grid.names[0]) is not None:
        return grid
    if (label := _label_in(stem, codes)) is not None:
        note(f"{path} is for category {number_text(label)}, as its name says")
        return grid._replace(names=[stem])
    number = re.search(r"(?i)(?:^|_)prob(?:ability)?_?(\d+)$", stem)
    if number and len(labels) == 2 and float(number[1]) == labels[1]:
        warn(
            f"{path} is named for category {number[1]}, but one file is taken for the first, {number_text(labels[0])}; "
            f"if its name is right, give {options.argument('categories')} '{numbers_text(labels[::-1], ';')}'"
        )
    return grid


def _by_words(
    dataset: Dataset, labels: Array, codes: Codes | None, options: ReadOptions
) -> tuple[Dataset, Columns] | None:
    """A column for each of `labels`, if those of the file are named by the words. One may be the remainder."""
    found = dict[float, list[int]]()
    for i, name in enumerate(dataset.names):
        if (label := _label_in(name, codes)) is not None:
            found.setdefault(label, []).append(i)
    if not found:
        return None
    lacking = [label for label in labels.tolist() if label not in found]
    if len(lacking) > 1 or not set(found) <= set(labels.tolist()):
        raise MpsError(
            f"its columns ({dataset.listing()}) are named for the categories {numbers_text(found)}, but the training "
            f"image has {numbers_text(labels)}; only one may be left out"
        )
    named = None if dataset.kind == "grid" else points.named_columns(dataset, options.argument("columns"))
    if named is None and dataset.kind != "grid":
        raise MpsError(f"the header does not name x and y ({dataset.listing()}); give {options.argument('columns')}")
    shares = {
        label: np.sum([without([NO_DATA], dataset.values(i)) for i in columns], axis=0)
        for label, columns in found.items()
    }
    for label, share in shares.items():
        if (share > 1 + _SUM_TOLERANCE).any():
            raise MpsError(
                f"probabilities must be from 0 to 1, but {quoted(dataset.names[found[label][0]])} reaches "
                f"{number_text(np.nanmax(share))}; divide percentages by 100"
            )
    rest = np.maximum(1 - np.sum(list(shares.values()), axis=0), 0)
    arrays = [*dataset.arrays, *(shares.get(label, rest) for label in labels.tolist())]
    added = list(range(len(dataset.arrays), len(arrays)))
    dataset = dataset._replace(arrays=arrays, names=[*dataset.names, *map(number_text, labels)])
    return dataset, Columns(named.axes if named else [], added)


def by_category(dataset: Dataset, columns: Columns, labels: Array, options: ReadOptions) -> Columns:
    """Put columns named like p0, P(1) or prob_2 in the order of `labels`."""
    found = {label: i for i in columns.values if (label := _named_category(dataset.names[i])) is not None}
    wanted = labels.tolist()
    if set(found) == set(wanted):
        return columns._replace(values=[found[label] for label in wanted])
    if len(found) == len(wanted) - 1 and set(found) < set(wanted):
        if wanted[-1] in found:
            order = [*found, *(label for label in wanted if label not in found)]
            raise MpsError(
                f"its columns are named for the categories {numbers_text(found)}, but are expected for "
                f"{numbers_text(wanted[:-1])}; give {options.argument('categories')} "
                f"'{numbers_text(order, ';')}', or rename them"
            )
        return columns._replace(values=[found[label] for label in wanted[:-1]])
    if len(found) == len(columns.values):  # numbered in some other way, such as from 1
        return columns._replace(values=[found[number] for number in sorted(found)])
    return columns


def _soft_columns_in_order(table: Dataset, count: int) -> Columns:
    """x, y, z and the probabilities. One column fewer lacks either z or the last probability."""
    width, axes = len(table.names), 3
    if width == count + 2:
        sums = sum(table.values(i) for i in range(2, width))
        axes = 2 if not (np.abs(sums - 1) > _SUM_TOLERANCE).any() else 3
    elif width == count + 1:
        axes = 2
    return Columns(list(range(axes)), list(range(axes, width)))
