"""The data files of SNESIM and GENESIM. Those named in MPSlib's layout are read as MPSlib reads them."""

import math
from typing import TypeVar

import numpy as np

from ...conditioning import GivenData
from ...errors import MpsError, counted, holding_warnings, note, warn
from ...grid import Array, CellData, number_text, numbers_text, value_counts
from ..data import placed_hard, read_hard_data
from ..soft import read_with_sources
from .sequential import SequentialSettings

Sequential = TypeVar("Sequential", bound=SequentialSettings)


def read_sequential_data(
    settings: Sequential, shape: tuple[int, ...], labels: Array | None
) -> tuple[Sequential, GivenData, CellData | None]:
    """The settings as restated, the model's data, and the hard data that are no categories, which it must leave out."""
    if not (settings.hard or settings.soft or settings.mask):
        return settings, GivenData(), None
    settings = _with_mask_value(_with_columns(settings, shape, labels), shape)
    hard, foreign = _read_hard(settings, shape, labels)
    is_by_value = settings.mask and settings.mask_value is not None
    rest = settings.resolved(hard=None, mask=None if is_by_value else settings.mask)
    data = read_with_sources(rest, shape, settings.geometry, labels)._replace(hard=hard)
    if is_by_value:
        flags, mask = _mask_values(settings, shape), np.zeros(shape, bool)
        mask.flat[flags.cells] = flags.values == settings.mask_value
        if not mask.any():
            raise MpsError(f"{settings.mask}: no cell has the --mask-value {number_text(settings.mask_value or 0)}")
        data = data._replace(mask=mask)
    if foreign is not None:
        mask = np.ones(shape, bool) if data.mask is None else np.array(data.mask)
        mask.flat[foreign.cells] = False
        data = data._replace(mask=mask)
    return settings, data, foreign


def _with_columns(settings: Sequential, shape: tuple[int, ...], labels: Array | None) -> Sequential:
    from ...formats.data.mpslib import columns_by_position

    tables = {"hard": (settings.hard, 1)}
    if settings.soft and len(settings.soft) == 1 and labels is not None:
        tables["soft"] = settings.soft[0], len(labels)
    for name, (path, count) in tables.items():
        if not isinstance(path, str) or name not in settings.positional or f"{name}-columns" in settings.explicit:
            continue
        if columns := columns_by_position(path, count, shape, settings.geometry, settings.data_options(name)):
            settings = settings.restated({f"{name}-columns": columns})
    return settings


def _mask_values(settings: SequentialSettings, shape: tuple[int, ...]) -> CellData:
    from ...formats.data.conditioning import read_hard

    return read_hard(str(settings.mask), shape, settings.geometry, options=settings.data_options("mask"))


def _with_mask_value(settings: Sequential, shape: tuple[int, ...]) -> Sequential:
    """MPSlib simulates only the ones. A mask without any would leave it nothing to do, and so keeps our meaning."""
    from ...formats.data.mpslib import can_read

    if not (settings.mask and "mask" in settings.positional and can_read(settings.mask)):
        return settings
    if settings.mask_value is not None:
        return settings
    try:
        with holding_warnings():
            found = value_counts(_mask_values(settings, shape).values)[0]
    except MpsError:  # the mask's own reader says what is wrong
        return settings
    if 1 not in found or not len(others := found[(found != 0) & (found != 1)]):
        return settings
    note(
        f"{settings.mask}: as in MPSlib, only cells marked 1 are simulated, not those marked {numbers_text(others[:6])}"
    )
    return settings.restated({"mask-value": 1.0})


def _read_hard(
    settings: SequentialSettings, shape: tuple[int, ...], labels: Array | None
) -> tuple[CellData | None, CellData | None]:
    from ...formats.data.mpslib import can_read, split_hard

    try:
        return read_hard_data(settings, shape, settings.geometry, labels), None
    except MpsError:
        if labels is None or "hard" not in settings.positional or not can_read(str(settings.hard)):
            raise
        found = placed_hard(settings, shape, settings.geometry, None, continuous=False).data
        hard, foreign = split_hard(found, labels)
        if not 0 < len(foreign.cells) < math.prod(shape) or not np.isfinite(foreign.values).all():
            raise
    warn(
        f"{settings.hard}: the training image ({numbers_text(labels)}) lacks the hard value of "
        f"{counted(len(foreign.cells), 'cell')} ({numbers_text(value_counts(foreign.values)[0][:6])}); as in MPSlib "
        "such a value is kept, but it conditions no other cell"
    )
    return hard, foreign
